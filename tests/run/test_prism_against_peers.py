"""PRISM models, built by fairstep and compared with what Storm and PRISM build."""

import random

import pytest
import stormpy

from fairstep.core.settings import Config, ModelSection, ProductSection, SpecSection
from fairstep.run.checker import Checker
from fairstep.run.job import run_each
from support.prism_programs import random_program, random_property

ENGINES = ["bdd", "explicit"]


def config(path, engine="auto", **spec):
    return Config(
        model=ModelSection(str(path)),
        spec=SpecSection(**(spec or {"formula": "true"})),
        product=ProductSection(engine=engine),
    )


def build(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "model.prism"
    path.write_text(random_program(rng, "dtmc" if seed % 3 == 0 else "mdp"))
    program = stormpy.parse_prism_program(str(path), simplify=False)
    # Exact numbers, or a probability just under 1 would round to it.
    return rng, path, program, stormpy.build_model[stormpy.Rational](program)


@pytest.mark.parametrize("seed", range(30))
def test_random_programs_have_the_size_that_storm_finds(tmp_path, seed):
    _, path, _, model = build(tmp_path, seed)
    checker = Checker(config(path, ENGINES[seed % 2]))
    space = checker.space
    census = space.census()
    assert (census.states, census.choices) == (model.nr_states, model.nr_choices)
    assert census.transitions == model.nr_transitions
    assert space.count(space.initial) == len(model.initial_states)
    for name in ("a", "b", "deadlock"):
        holding = space.where(checker.vocabulary.labels[name])
        assert space.count(holding) == len(list(model.labeling.get_states(name)))


@pytest.mark.parametrize("seed", range(100, 112))
def test_random_properties_hold_where_storm_finds_them_to(tmp_path, seed):
    rng, path, program, model = build(tmp_path, seed)
    texts = [random_property(rng) for _ in range(4)]
    (tmp_path / "p.props").write_text("\n".join(texts))
    job = config(path, ENGINES[seed % 2], props=str(tmp_path / "p.props"), all_states=True)
    for text, report in zip(texts, run_each(job), strict=True):
        (parsed,) = stormpy.parse_properties(text, program)
        holding = set(stormpy.model_checking(model, parsed).get_truth_values_vector())
        assert report.to_dict()["satisfying_states"] == len(holding), text
        assert (report.verdict == "holds") == holding.issuperset(model.initial_states), text


MODULES = """mdp
module l x : [0..2];
  [a] x<2 -> 0.5 : (x'=x+1) + 0.5 : true; [b] x=2 -> (x'=0); [] x=1 -> (x'=0);
endmodule
module m y : [0..2]; [a] y=0 -> (y'=1); [a] y=0 -> (y'=2); [c] y>0 -> (y'=y-1); endmodule
module r z : [0..1] init 1;
  [b] z=0 -> (z'=1); [c] z=1 -> 0.5 : (z'=0) + 0.5 : true; [a] z=1 -> (z'=0);
endmodule
"""


# Storm reads only some of these. The counts are those of PRISM 4.10.
@pytest.mark.parametrize(
    ("system", "states", "transitions"),
    [
        ("l || m || r", 5, 8),
        ("l ||| m ||| r", 18, 96),
        ("l ||| m || r", 18, 63),
        ("(l ||| m) || r", 5, 8),
        ("(l || m) ||| r", 18, 76),
        ("l |[a]| m || r", 5, 8),
        ("l |[b]| (m ||| r)", 18, 84),
        ("(l |[c]| m) || r", 5, 8),
        ("(l || m) / {a} || r", 18, 48),
        ("l {a<-c} || m || r / {a}", 18, 48),
        ("l {a<-b, b<-a} || m {a<-d, c<-d} || r {c<-d} / {a}", 18, 57),
        ("l / {a} |[a]| (m || r)", 3, 6),
        ('"top" "s" || r endsystem system "s" (l ||| m) {b<-c}', 18, 51),
    ],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_systems(tmp_path, engine, system, states, transitions):
    (tmp_path / "m.nm").write_text(f"{MODULES} system {system} endsystem")
    census = Checker(config(tmp_path / "m.nm", engine)).space.census()
    assert (census.states, census.transitions) == (states, transitions)
