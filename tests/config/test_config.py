import json
import random
import subprocess
import sys
from importlib.resources import files

import pytest

from fairstep.config.expand import read_entries
from fairstep.config.layers import config_of
from fairstep.config.load import load_config, load_sweep
from fairstep.config.schema import DESCRIPTIONS, schema
from fairstep.config.values import key_types
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.sizes import parse_size

MODEL = "model: {path: m.prism}\n"
BASE = MODEL + "spec: {formula: G a}\n"
FULL = """\
version: 1
model:
  path: my models/m.prism  # café
  constants: {on: 3, no: true, p: 0.1, q: 1/3}
spec:
  formula: 'G (a -> F "b")'
  assume:
    - GF a
  all_states: yes
solve: {threshold: 2.5, prune: false}
limits: {timeout: 1e3, memory: 512M}
"""


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "c.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return write


def configs(path):
    return [config_of(entry.settings) for entry in read_entries(path, {})]


def test_values_get_the_types_of_their_keys(write, tmp_path):
    config = load_config(write(FULL), {})
    assert config.model.path == str(tmp_path / "my models" / "m.prism")
    assert config.model.constants == {"on": 3, "no": True, "p": 0.1, "q": "1/3"}
    assert (config.spec.assume, config.spec.all_states) == (("GF a",), True)
    assert (config.solve.threshold, config.solve.prune) == (2.5, False)
    assert (config.limits.timeout, config.limits.memory_bytes) == (1000, 2**29)


@pytest.mark.parametrize("formula", ["on", "no", "true", "1", "P>=1 [ F a ]", "□ ◇ a"])
def test_a_formula_stays_text(write, formula):
    assert load_config(write(f"{MODEL}spec:\n  formula: {formula}"), {}).spec.formula == formula


def test_a_constant_keeps_every_digit(write):
    path = write(BASE + "model.constants.p: 0.10000000000000000001")
    assert load_config(path, {}).model.constants == {"p": f"{10**19 + 1}/{10**20}"}


@pytest.mark.parametrize(
    "content",
    [
        FULL.encode("utf-8-sig"),
        FULL.encode("utf-16"),
        FULL.encode("latin-1"),
        FULL.replace("\n", " \t\r\n\t\r\n"),
        FULL.rstrip(),
        FULL.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t"),
        FULL.replace("\n  ", "\n\xa0\xa0"),
        FULL.replace(": ", ":\t"),
        FULL.replace(" 'G", " ‘G").replace(")'", ")’"),
        f"---\n{FULL}---\n",
    ],
    ids=range(10),
)
def test_files_as_people_save_them(write, content):
    assert load_config(write(content), {}) == load_config(write(FULL), {})


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (BASE + "solve:\n  algoritm: basic", 4, "'solve.algoritm'; did you mean 'algorithm'"),
        (BASE + "slove: {}", 3, "did you mean 'solve'"),
        (BASE + "timeout: 3", 3, "did you mean 'limits.timeout'"),
        (BASE + "solve: {algorithm: improvd}", 3, "solve.algorithm.*did you mean 'improved'"),
        (BASE + "solve: {algorithm: [basic]}", 3, "under `matrix`"),
        (BASE + "solve: basic", 3, "'solve' must be a mapping"),
        (BASE + "randomize: {fraction: 20}", 3, "from 0 to 1"),
        (BASE + "limits: {timeout: inf}", 3, "above 0"),
        (BASE + "limits: {memory: 4X}", 3, "limits.memory.*512M"),
        (BASE + "limits: {memory: 512}", 3, "only 512 bytes"),
        (BASE + "limits:\n  timeout:", 4, "has no value"),
        (BASE + "version: 2", 3, "reads version 1"),
        (BASE + "spec: {}", 3, "'spec' is repeated; it is also on line 2"),
        (BASE + "spec.formula: F b", 3, "given twice"),
        (BASE + "spec.props: a.pctl", 3, "both 'spec.formula' and 'spec.props'"),
        (BASE + "model.constants: {N: many}", 3, "not a value for the constant 'N'"),
        (BASE + "matrix:\n  solve.prun: [true]", 4, "did you mean 'prune'"),
        (BASE + "matrix:\n  solve.prune:\n    - true\n    - maybe", 6, "true or false"),
        (BASE + "matrix: {solve.prune: []}", 3, "one or more values"),
        (BASE + "matrix:\n  solve: [{prune: no}]\n  solve.prune: [yes]", 5, "twice"),
        (BASE + "jobs: {a: 1}", 3, "list of jobs"),
        (BASE + "---\na: 1", 4, "second YAML document"),
        (BASE + "name: \x01", 3, "U\\+0001"),
        (
            MODEL + "spec:\n  formula\uff1a a\n  fair: choices",
            4,
            "line 3 .*U.FF1A .fullwidth colon",
        ),
        (MODEL + "spec:\n  formula\u200b: a", 3, "U.200B .zero width space"),
        (BASE + "matrix:\n  model.constants.N: 5:1", 4, "never gets"),
        (MODEL + "spec:\n  formula: !F a", 3, "'!'.*single quotes"),
        (MODEL + "spec:\n  formula: ! F a", 3, "'!'.*single quotes"),
        (MODEL + 'spec:\n  formula: !"a" U b', 3, "'!'.*single quotes"),
        (MODEL + "spec:\n  formula: !!python/name:os.system", 3, "tag"),
        (MODEL + 'spec:\n  formula: "a" U "b"', 3, "closing quote.*single quotes"),
        (MODEL + "spec:\n  formula: []<> a", 3, "single quotes"),
        (MODEL + "spec: {formula: P>=1 [ F a ]}", 2, "single quotes"),
        (MODEL + "spec: {formula: G min(x, y)>0}", 2, "comma"),
        (MODEL + "spec:\n  formula: a\n\tfair: choices", 4, "tabs"),
        ("model:\n  path: *.aut", 2, "alias.*single quotes"),
        ("model: {path: '*.aut'}\nspec: {formula: a}", 1, "no model matches"),
        ("a: &a [*a]", 1, "no complete anchor"),
        ("- 1", 1, "must be a mapping"),
    ],
)
def test_a_mistake_is_named_with_its_line(write, text, line, message):
    path = write(text)
    with pytest.raises(InputError, match=message) as caught:
        load_config(path, {})
    assert str(caught.value).startswith(f"{path}:{line}: ")


HUNDRED = str(list(range(1, 101)))


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
        "a: " + "[" * 200,
        BASE + "matrix:\n" + "".join(f"  model.constants.{c}: {HUNDRED}\n" for c in "abcdef"),
    ],
    ids=["aliases", "nesting", "matrix"],
)
def test_limits(write, text):
    with pytest.raises(UnsupportedError, match="limit"):
        load_config(write(text), {})


def test_flags_override_the_file(write):
    flags = {"model.constants": "on=4,K=2", "spec.props": "a.pctl", "solve.threshold": "theory"}
    config = load_config(write(FULL), flags | {"solve.prune": None, "spec.assume": []})
    assert config.model.constants == {"on": 4, "no": True, "p": 0.1, "q": "1/3", "K": 2}
    assert (config.spec.formula, config.spec.props) == (None, "a.pctl")
    assert (config.solve.threshold, config.solve.prune) == ("theory", False)
    assert config.spec.assume == ("GF a",)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"spec.formula": "a"}, "no model"),
        ({"model.path": "m", "spec.formula": "a", "spec.automaton": "h"}, "both"),
        ({"model.path": "m", "spec.formula": "a", "limits.timeout": float("nan")}, "above 0"),
    ],
)
def test_flags_are_checked(flags, message):
    with pytest.raises(InputError, match=message):
        load_config(None, flags)


def test_flags_alone_do_not_import_yaml():
    code = "from fairstep.config.load import load_config, load_sweep; import sys;"
    code += "load_config(None, {'model.path': 'm', 'spec.formula': 'a'}); print(*sys.modules)"
    assert b"yaml" not in subprocess.check_output([sys.executable, "-c", code]).split()


def test_a_single_run_needs_a_single_job(write):
    path = write(BASE + "matrix: {solve.algorithm: [basic, improved]}")
    with pytest.raises(InputError, match="fairstep run"):
        load_config(path, {})
    assert load_config(path, {"solve.algorithm": "basic"}).solve.algorithm == "basic"


def test_jobs_take_defaults_and_the_matrix(write):
    text = """
        model: {path: m.prism, constants: {K: 1}}
        spec: {formula: G a, fair: modules}
        matrix: {model.constants.N: [2, 3]}
        jobs:
          - &first
            spec: {fair: null}
            solve: {prune: false}
          - <<: *first
            spec: {formula: F b}
            matrix: {model.constants.N: [4], solve: {algorithm: [basic, improved]}}
    """
    found = [
        (c.model.constants, c.spec.formula, c.spec.fair, c.solve.prune, c.solve.algorithm)
        for c in configs(write(text))
    ]
    assert found == [
        ({"K": 1, "N": 2}, "G a", None, False, "improved"),
        ({"K": 1, "N": 3}, "G a", None, False, "improved"),
        ({"K": 1, "N": 4}, "F b", "modules", False, "basic"),
        ({"K": 1, "N": 4}, "F b", "modules", False, "improved"),
    ]


def test_a_glob_finds_models_only(tmp_path):
    folder = tmp_path / "a [1]"
    (folder / "sub").mkdir(parents=True)
    for name in ("b.AUT.gz", "sub/a.tra", "sub/a.lab", "README"):
        (folder / name).touch()
    (folder / "c.yaml").write_text("model: {path: '**/*'}\nspec: {formula: a}")
    found = [config.model.path for config in configs(str(folder / "c.yaml"))]
    assert found == [str(folder / "b.AUT.gz"), str(folder / "sub" / "a.tra")]


def test_sizes():
    assert list(map(parse_size, ["4G", "1.5 GiB", "512mb", 2**21])) == [
        2**32,
        3 << 29,
        2**29,
        2**21,
    ]


def test_the_shipped_schema_is_current():
    shipped = json.loads(files("fairstep.config").joinpath("schema.json").read_text())
    assert shipped == json.loads(json.dumps(schema())), "run python -m fairstep.config.schema"
    assert list(DESCRIPTIONS.keys() ^ key_types().keys()) == []


def test_a_mutated_config_loads_or_is_refused(write):
    text = FULL + "matrix: {solve.sccs: [chain]}\njobs:\n  - &a {name: x}\n  - <<: *a\n"
    pieces = [*"\n\t :-[]{}!&*'\"#,|>?%@~\\.", "null", "<<", "---", "1e999", "\\ud800", "é"]
    draw, refused = random.Random(1), 0
    for _ in range(600):
        mutant = text
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(mutant))
            mutant = mutant[:at] + draw.choice(pieces) + mutant[at + draw.choice([0, 1, 6]) :]
        try:
            load_config(write(mutant), {})
        except InputError as error:
            assert error.place.source.endswith("c.yaml")
            refused += 1
    assert 200 < refused < 600


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000"])
def test_wide_spaces_that_lay_out_yaml_are_spaces_and_quoted_ones_stay(write, space):
    text = (
        "model:_{path:_m.prism,_format:_prism_}\nspec_:\n__formula:_'a,_b'_# c\n__assume:\n__-_GF a"
    )
    config = load_config(write(text.replace("_", space)), {})
    assert (config.model.format, config.spec.assume) == ("prism", ("GF a",))
    assert config.spec.formula == f"a,{space}b"


def test_fairness_may_be_a_list_also_in_a_matrix(write):
    path = write(BASE + "matrix:\n  spec.fair: [none, [modules, 'action:a', modules], choices]")
    found = [config_of(entry.settings).spec.fair for entry in read_entries(path, {})]
    assert found == [None, "modules,action:a", "choices"]


@pytest.mark.parametrize(
    ("constants", "swept"),
    [
        ("N=3", [{}]),
        ("N=2:3:9,K=1", [{"N": 2}, {"N": 5}, {"N": 8}]),
        ("p=0.1:0.1:0.3", [{"p": 0.1}, {"p": 0.2}, {"p": 0.3}]),
        ("p=1:-1/3:0.5", [{"p": 1.0}, {"p": "2/3"}]),
        ("a=1:2, b=0:1", [{"a": a, "b": b} for a in (1, 2) for b in (0, 1)]),
    ],
)
def test_ranges_of_constants_are_exact(constants, swept):
    points = load_sweep(None, {"model.path": "m", "model.constants": constants})
    assert [point.swept for point in points] == swept
    assert all(p.swept.items() <= p.config.model.constants.items() for p in points)


@pytest.mark.parametrize(
    "text", ["1:", "1:0:5", "3:1", "1:2:3:4", "a:b", "1:1e30", "1:999,K=1:999"]
)
def test_a_bad_range_is_refused(text):
    with pytest.raises(InputError, match="range"):
        load_sweep(None, {"model.path": "m", "model.constants": f"N={text}"})


def test_an_error_in_a_formula_gets_the_line_that_wrote_it(write):
    [point] = load_sweep(path := write(BASE + "spec.assume: GF b"), {})
    assert point.origins.error(InputError("x", Place("formula", 1, 4))).place == Place(path, 2)
    assert point.origins.reason("--assume:1:2: x") == f"{path}:3: x"
    [point] = load_sweep(path, {"spec.formula": "b"})
    assert point.origins.reason("formula: x") == "formula: x"
