"""PRISM properties and files of formulas. The expected values can be read off `GAMBLE`."""

import random

import pytest

from fairstep.core.errors import InputError
from fairstep.core.settings import Config, ModelSection, RandomizeSection, SpecSection
from fairstep.run.job import run_each
from fairstep.run.properties import is_property, stepping
from support.prism_samples import GAMBLE, PROPERTIES

RING = 'des (0,5,4)\n(0,"a",1)\n(1,"b",2)\n(2,"a",0)\n(2,"c",3)\n(3,"c",3)\n'


@pytest.fixture
def check(tmp_path):
    def run(model=GAMBLE, constants="", **spec):
        path = tmp_path / ("m.aut" if model.startswith("des") else "m.nm")
        path.write_text(model)
        for key in spec.keys() & {"props", "formulas"}:
            (tmp_path / key).write_text(spec[key])
            spec[key] = str(tmp_path / key)
        config = Config(model=ModelSection(str(path), constants), spec=SpecSection(**spec))
        return [report.to_dict() for report in run_each(config)]

    return run


def results(reports):
    return [report.get("value", report["verdict"]) for report in reports]


@pytest.mark.parametrize(
    ("text", "holding"),
    [
        ('P>=1 [ F "won" ]', "24"),
        ('P>0 [ F "won" ]', "24"),
        ('P<1 [ F "won" ]', "1"),
        ('P<1 [ F "lost" ]', "0234"),
        ('P<=0 [ F "lost" ]', "234"),
        ('Pmax>=1 [ F "won" ]', "0234"),
        ('Pmax>0 [ F "lost" ]', "01"),
        ('Pmin<=0 [ F "won" ]', "013"),
        ('Pmin<1 [ F "won" ]', "013"),
        ('P min>=1 [ F "won" ]', "24"),
        ('A [ F "won" ]', "2"),
        ("E [ G s>2 ]", "34"),
        ('P>=0 [ F false ] & P<=1 [ F "won" ] & !P>1 [ F "won" ] & !P<0 [ F "won" ]', "01234"),
        ('A [ F "won" | s=3 ]', "23"),
        ('A [ (F "won") | s=3 ]', "23"),
        ("A [ X s=2 | s=3 ]", "2"),
        ("A [ (X s=2) | s=3 ]", "23"),
        ('P>=1 [ G s=4 => F "won" ]', "01234"),
        ('P>=1 [ s>2 W "won" ]', "234"),
        ('A [ "won" R s>1 ]', "234"),
        ('E [ F<=1 "won" ]', "024"),
        ('E [ F<GOAL ("won") ]', "024"),
        ("E [ F=2 s=4 ]", "034"),
        ("E [ s>2 U[2,3] s=2 ]", "34"),
        ("E [ s>2 U>=1000 s=2 ]", "34"),
        ('P>=1 [ F<=1000 "won" ]', "2"),
        ('P>=1 [ F>1000 "won" ]', "24"),
        ('P>0 [ G<=100000 !"won" ]', "0134"),
        ('E [ X P>=1 [ F "won" ] ] => s=0', "01"),
        ('P>=1 [ F "won" ] ? s=4 : "init"', "04"),
        ("A [ □ “lost” ]", "1"),
    ],
)
def test_where_properties_hold(check, text, holding):
    expected = " | ".join(f"s={state}" for state in holding)
    same, alone = check(props=f"filter(forall, ({text}) <=> ({expected}));\n{text}")
    assert same["verdict"] == "holds", same.get("reason") or same["failing_state"]
    assert alone["verdict"] == ("holds" if "0" in holding else "violated")


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ('Pmin=? [ F "won" ]', "0"),
        ('Pmax=? [ F "won" ]', "1"),
        ('Pmax=? [ F "lost" ]', "strictly between"),
        ('Pmin=? [ F<=1000 "won" {s=4} ]', "strictly between"),
        ('Pmin=? [ F "won" {s>1}{min} ]', "0"),
        ('Pmin=? [ F "won" {s>1}{max} ]', "1"),
        ('Pmin=? [ F "won" {s>1}{min}{max} ]', "from 0 to 1"),
        ('filter(avg, Pmin=? [ F "won" ])', "strictly between"),
        ('filter(count, P>=1 [ F "won" ], s>2)', 1),
        ("filter(count, true) / 2", "5/2"),
        ("filter(count, s>2) = 2", "holds"),
        ('filter(exists, "won", s!=2)', "violated"),
        ('filter(|, "won")', "holds"),
        ('P>=1 [ F "won" {s=2 | s=4} ]', "holds"),
        ('P>=0.5 [ F "won" ]', "violated"),
        ('Pmax=? [ F "won" ] > 0', "holds"),
        ('S>0 [ "won" ]', "unsupported"),
        ('Pmax=? [ F "won" ] - Pmin=? [ F "won" ]', 1),
        ('multi(Pmax=? [ F "won" ], P>=1 [ F "lost" ])', "unsupported"),
        ('<<1,2>> P>=1 [ F "won" ]', "unsupported"),
        ('filter(sum, Pmin=? [ F "won" ])', 2),
        ('P>0 [ F<=unset "won" ]', "unsupported"),
        ("P>0 [ F late ]", "unsupported"),
        ('filter(state, s, "init")', 0),
    ],
)
def test_inline_properties(check, text, result):
    (report,) = check(formula=text)
    assert results([report]) == [result]
    assert (report["property"], "reason" in report) == (text, result == "unsupported")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('P=? [ F "won" ]', "Pmin=\\? or Pmax=\\?"),
        ('P>=2 [ F "won" ]', "between 0 and 1"),
        ('P>=1 [ F "wan" ]', "1:10: .*did you mean 'won'"),
        ('P>=0 [ F "wan" ]', "did you mean 'won'"),
        ('P>=1 [ X<=3 "won" ]', "X takes no step bound"),
        ('P>=0 [ F A [ X[1,2] "won" ] ]', "X takes no step bound"),
        ("P>=1 [ F 1 ]", "must be a Boolean"),
        ('P>=1 [ F<=s "won" ]', "must be constant"),
        ('P>=1 [ F<=-1 "won" ]', "negative"),
        ('P>=1 [ F "won"', "expected.*'\\]'"),
        ("A [ s=0 U s=1 U s=2 ]", "put brackets"),
        ('G P>=1 [ F "won" ]', "outside a path formula"),
        ("filter(forall, true, s>9)", "no reachable state"),
        ("filter(state, true)", "picks 5"),
        ("filter(foral, true)", "did you mean 'forall'"),
        ('A [ F "won" ]; A [ F "lost" ]', "--props"),
    ],
)
def test_bad_inline_properties(check, text, message):
    with pytest.raises(InputError, match=message):
        check(formula=text)


def test_a_query_does_not_go_with_a_property(check):
    with pytest.raises(InputError, match="--query"):
        check(formula='A [ F "won" ]', query="some-path")


def test_a_file_with_its_own_constants_labels_and_names(check):
    reports = check(props=PROPERTIES)
    expected = ["violated", "holds", "strictly between", "error", 1, "violated"]
    assert results(reports) == expected
    assert [report["name"] for report in reports[:2]] == ["sure", None]
    assert reports[0]["property"] == 'P>=1 [ F "over" ]'
    assert (reports[0]["formula"], reports[0]["witness"]["kind"]) == ("F(won | lost)", "scheduler")
    assert check(props=PROPERTIES, fair="choices")[0]["verdict"] == "holds"


def test_constants_go_to_the_file_that_declares_them(check):
    props = "const int k; const bool b;\nfilter(count, late & s<k)\nb"
    reports = check(props=props, constants="unset=1,k=4")
    assert results(reports) == [2, "unsupported"]
    assert "give --const b=VALUE" in reports[1]["reason"]
    assert reports[0]["model"]["constants"] == {"unset": 1}


def test_one_bad_property_leaves_the_others(check):
    reports = check(
        props="""fiter(forall, s<5)
        "two": P>=1 [ F & "won"   // a comment
                      | "lost" ]
        s=0 &
           s<1
        (s=1)
        P>=1 [ F "won"
        E [ F "won" ]; "loop": !"loop";
        s=0 s=0
        "two"
        """
    )
    expected = ["error", "error", "holds", "violated", "error", "holds", "error", "error", "error"]
    assert results(reports) == expected
    assert "props:1:1: unknown function 'fiter'; did you mean 'filter'?" in reports[0]["reason"]
    assert reports[1]["property"] == 'P>=1 [ F & "won" | "lost" ]'
    assert "props:2:" in reports[1]["reason"]
    assert "in terms of itself" in reports[6]["reason"]


@pytest.mark.parametrize(
    ("props", "message"),
    [
        ("// nothing\nconst k;", "nothing to check"),
        ("const k\ntrue", "props:1:7: .*';'"),
        ('label "won" = true;\ntrue', "already defines 'won'"),
        ("const GOAL = 1;\ntrue", "already defines 'GOAL'"),
        ('"a": true\n"a": false', "props:2:1: .*declared twice"),
    ],
)
def test_bad_files(check, props, message):
    with pytest.raises(InputError, match=message):
        check(props=props)


def test_a_fault_in_the_model_stops_the_run(check):
    with pytest.raises(InputError, match="m.nm:1"):
        check("module m x : [0..1]; [] true -> (x'=x+1); endmodule", props="x=0")


def test_labels_that_double_are_refused(check):
    labels = "".join(f'label "l{i + 1}" = "l{i}" & "l{i}";' for i in range(80))
    assert results(check(props=f'label "l0" = s=0; {labels} "l80"; "l3"')) == [
        "unsupported",
        "holds",
    ]


def test_a_violated_filter_names_a_state(check):
    (report,) = check(formula='filter(forall, s>2 => P>=1 [ F "won" ])')
    assert report["failing_state"] == {"s": 3}


def test_a_dtmc_has_one_probability_for_each_initial_state(check):
    chain = GAMBLE.replace("mdp", "dtmc")
    assert results(check(chain, formula='P=? [ F "won" ]')) == ["strictly between"]
    several = check(chain + "init s=0 | s=3 endinit", formula='P=? [ F "won" ]')
    assert results(several) == ["from strictly between to 1"]


def test_unmeetable_assumptions_are_reported(check):
    (report,) = check(formula='!P<1 [ F "won" ]', assume=('GF "lost"',))
    assert report["vacuous"] and "VACUOUS" in report["warnings"][-1]
    (report,) = check(formula='!P<1 [ F "won" ]', assume=('GF "won"',))
    assert not report["vacuous"] and "1 of the reachable states" in report["warnings"][-1]


def test_actions_are_atoms_of_path_formulas(check):
    props = 'filter(count, E [ G !"c" ])\nE [ F=999 "b" ]\nE [ F=1000 "b" ]\n"a"'
    assert results(check(RING, props=props)) == [3, "violated", "holds", "error"]


def test_nested_operators_need_one_draw_of_random_vertices(tmp_path):
    (tmp_path / "m.aut").write_text(RING)
    for over, verdict in (("product", "unsupported"), ("model", "holds")):
        (report,) = run_each(
            Config(
                model=ModelSection(str(tmp_path / "m.aut")),
                spec=SpecSection(formula='!Pmax<1 [ F "c" ]'),
                randomize=RandomizeSection(fraction=0.5, over=over),
            )
        )
        assert report.verdict == verdict


@pytest.mark.parametrize(
    ("model", "atoms", "fairness"),
    [
        (GAMBLE, ["s>2", '"won"', "s!=3", "s<4"], {"fair": "choices"}),
        (GAMBLE, ["s>2", '"won"', "s!=3", "s<4"], {"assume": ('GF "won"',)}),
        (RING, ['"a"', '!"b"', '!"c"'], {"assume": ("GF a",)}),
    ],
)
def test_stepping_agrees_with_the_written_out_formula(check, monkeypatch, model, atoms, fairness):
    rng, lines = random.Random(2), []
    for _ in range(25):
        low, high = sorted(rng.sample(range(8), 2))
        bound = rng.choice([f"<={high}", f">={high}", f"[{low},{high}]", f"={high}"])
        left = rng.choice(["F", "G", *(f"{rng.choice(atoms)} {op}" for op in "UWR")])
        operator = rng.choice(["A", "E", "P>=1", "P>0", "P<1", "P<=0", "Pmax>=1", "Pmin<1"])
        lines.append(f"filter(count, {operator} [ {left}{bound} {rng.choice(atoms)} ])")
    written = results(check(model, props="\n".join(lines), **fairness))
    monkeypatch.setattr(stepping, "UNROLLED_STEPS", 0)
    assert results(check(model, props="\n".join(lines), **fairness)) == written
    assert all(isinstance(count, int) for count in written)


def test_a_file_of_formulas(check):
    text = '# liveness\n\n  F "won"  // why\nF "w#n" # typo\nG s<5\nPmax=? [ F won ]\nA [ F\n'
    reports = check(formulas=text, query="some-path")
    assert results(reports) == ["holds", "error", "holds", "1", "error"]
    assert reports[0]["property"] == 'F "won"'
    assert "formulas:4:3: the model has no name or label 'w#n'" in reports[1]["reason"]


@pytest.mark.parametrize(
    "text", ["P>=1[F a]", "a => A [ G b ]", 'R{"t"}max=? [F a]', "P>1-p [X a]", "filter(&, a)"]
)
def test_what_is_a_property(text):
    assert is_property(text)


@pytest.mark.parametrize(
    "text",
    ["G F a", "P>1", "P>1 U F[1:2] a", "x<R U []a", "A U []E", '"P>=1 [ F a ]"', "[][]a", "filter"],
)
def test_what_is_ltl(text):
    assert not is_property(text)


@pytest.mark.parametrize(
    ("model", "props", "fair", "expected"),
    [
        ("phil/phil3.nm", "phil.pctl", "choices", ["holds"]),
        ("phil/phil3.nm", "phil.pctl", None, ["violated"]),
        ("mutual/mutual3.nm", "mutual.pctl", "choices", ["holds"] * 4),
        ("phil_nofair/phil-nofair3.nm", "phil.pctl", None, ["holds", 51]),
        ("rabin/rabin3.nm", "rabin.pctl", None, ["holds", "holds", "0"]),
        (
            "leader_async/leader3.nm",
            "leader.pctl",
            None,
            ["error", "holds", *[pytest.approx(10 / 3)] * 2],
        ),
        ("dining_crypt/dining_crypt3.nm", "correctness.pctl", None, ["holds"] * 2),
        ("ij/ij5.nm", "ij.pctl", None, ["holds", 10]),
        ("beauquier/beauquier3.nm", "beauquier.pctl", None, ["holds", 2]),
    ],
)
def test_the_property_files_of_the_corpus(corpus, model, props, fair, expected):
    path = corpus / "prism" / model
    spec = SpecSection(props=str(path.with_name(props)), fair=fair)
    found = results(r.to_dict() for r in run_each(Config(model=ModelSection(str(path)), spec=spec)))
    assert [result for result in found if result != "unsupported"] == expected
