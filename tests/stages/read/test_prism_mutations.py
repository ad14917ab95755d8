"""Damaged models, formulas and properties give a result or an `InputError`, and nothing else."""

import random
import re

import pytest

from fairstep.core.errors import InputError
from fairstep.core.settings import Config, ModelSection, SpecSection
from fairstep.model.expressions import variables_in
from fairstep.model.vocabulary import DEADLOCK, Vocabulary
from fairstep.run.job import run_each
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.read.prism import parse_prism
from support.prism_samples import EVERYTHING, GAMBLE, PROPERTIES

PIECES = [
    *"()[]{}<>=!&|?:;,+-*/^'\"\\#$.\n FGXUWRMPAE",
    *("", "0", "1", "0.5", "1e999", "1e99999", "9" * 30, "²", "é", "“", "”", "□", "\u2028", "\0"),
    *("..", "->", "=>", "<=>", "||", "//", "/*", "<<", ">>", "=?", "true", "min", "func", "xor"),
    *(
        "init",
        "const",
        "label",
        "prob",
        "filter",
        "multi",
        "clock",
        "int",
        "to",
        "pow(0,-1)",
        "1/0",
    ),
]
FORMULAS = [
    'G (x + 1 < N * 2 -> F "done") & GFup U X[2] !full',
    '(up ? x : y) = min(g, 1) W ([]<> "x>0 & on" xor F[0:N] (y>0 -> x/y>=1))',
    '"send*" R (FG i | "send(1)" M deadlock) <-> 1',
]


def mutate(rng, text):
    parts = re.findall(r"\w+|\W", text)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        at = rng.randrange(len(parts))
        alike = [part for part in parts if part.isalnum() == parts[at].isalnum()]
        parts[at : at + rng.choice([0, 1, 1, 1, 3])] = [rng.choice(rng.choice([PIECES, alike]))]
    return "".join(parts)


def test_damaged_models():
    rng, accepted = random.Random(1), 0
    for _ in range(500):
        try:
            program = parse_prism(mutate(rng, EVERYTHING), "m.prism", {})
        except InputError as error:
            assert str(error).startswith("m.prism:")
            continue
        accepted += 1
        guards = [command.guard for module in program.modules for command in module.commands]
        assert all(guard.type == "bool" for guard in guards)
        assert set(variables_in(*guards)) <= {variable.name for variable in program.variables}
    assert 20 < accepted < 400


@pytest.mark.parametrize(
    "vocabulary",
    [
        None,
        parse_prism(EVERYTHING, "m.prism", {}).vocabulary,
        Vocabulary({"deadlock": DEADLOCK}, actions=("i", "send(1)", "F", "U")),
    ],
    ids=["free", "variables", "actions"],
)
def test_damaged_formulas(vocabulary):
    rng, accepted = random.Random(2), 0
    for _ in range(900):
        text = mutate(rng, rng.choice(FORMULAS))
        try:
            formula = parse_ltl(text, vocabulary)
        except InputError as error:
            assert str(error).startswith("formula")
            continue
        accepted += 1
        assert parse_ltl(str(formula), vocabulary) == formula, text
    assert accepted > 10


def test_damaged_property_files(tmp_path):
    rng, verdicts = random.Random(3), set()
    model, props = tmp_path / "m.nm", tmp_path / "p.props"
    model.write_text(GAMBLE)
    config = Config(model=ModelSection(str(model)), spec=SpecSection(props=str(props)))
    *declarations, rest = PROPERTIES.split("\n", 4)
    sound = [*rest.splitlines(), "S=? [ true ]"]
    for text in [*sound, *(mutate(rng, rng.choice(sound)) for _ in range(80))]:
        lines = [mutate(rng, line) if rng.random() < 0.05 else line for line in declarations]
        props.write_text("\n".join([*lines, text]))
        try:
            reports = [report.to_dict() for report in run_each(config)]
        except InputError as error:
            assert str(error).startswith(str(props))
            continue
        verdicts |= {report["verdict"] for report in reports}
        assert all(str(props) in report["reason"] for report in reports if "reason" in report)
    assert verdicts == {"holds", "violated", "value", "unsupported", "error"}
