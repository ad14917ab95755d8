"""The trap that ignores loops, unless they are fair by themselves."""

import pytest

from fairstep.config.load import load_config
from fairstep.engines.bdd.loops import without_waiting
from fairstep.run.pipeline import Pipeline
from fairstep.stages.translate.zones import zones

# One module can always wait, and the other walks up to 3, which is out of bounds.
MODEL = """mdp
module idler
  [] true -> true;
endmodule
module walker
  x : [0..3];
  [] x<3 -> (x'=x+1);
  %s
endmodule
"""


def values_kept(tmp_path, command, formula):
    (path := tmp_path / "m.prism").write_text(MODEL % command)
    flags = {"model.path": str(path), "spec.formula": "true", "spec.fair": "modules"}
    pipeline = Pipeline(load_config(None, flags | {"product.engine": "bdd"}))
    problem = pipeline.problem(pipeline.parse(formula), "some-almost-sure")
    g, space = problem.product, problem.space
    [zone] = zones(problem.automaton, *problem.automaton.acceptance)
    states = g.at(space.where(pipeline.parse("x<3").condition), zone.states).states
    gates = [states & some for some in g.vertices.choices]
    is_random = [some != g.manager.false for some in g.random.choices]
    *_, last = without_waiting(g, states, gates, is_random, problem.pairs.objective(()).pairs)
    return [state["x"] for state in space.listing(g.model_states(g.wrap(last)))]


@pytest.mark.parametrize(
    ("command", "kept"),
    [
        ("", []),
        ("[] x=1 -> true;", [0, 1]),
        ("[] x=1 -> 0.5 : true + 0.5 : true;", [0, 1]),
        ("[] x=1 -> 0.5 : true + 0.5 : (x'=2);", []),
        ("[] x=2 -> (x'=1);", [0, 1, 2]),
        ("[] x=2 -> 0.5 : true + 0.5 : (x'=0);", [0, 1, 2]),
        ("[] x=2 -> 0.5 : (x'=1) + 0.5 : (x'=3);", []),
    ],
)
def test_a_state_stays_if_it_leads_to_a_cycle_or_to_fair_waiting(tmp_path, command, kept):
    assert values_kept(tmp_path, command, "G F x<3") == kept


def test_the_automaton_takes_one_step_with_each_move(tmp_path):
    assert values_kept(tmp_path, "[] x=2 -> (x'=1);", "G (x=1 <-> X x=2)") == [0, 1, 2]
