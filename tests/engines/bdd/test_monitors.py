"""Monitors run beside the main automaton, with their product never listed."""

import numpy as np
import pytest

from fairstep.engines.bdd.build import BddBuilder
from fairstep.engines.protocol import Shape
from fairstep.model.automaton import ONE_STATE, Automaton, Edge
from fairstep.model.expressions import apply, literal, variable
from fairstep.model.formula import TRUE, Atom, negation
from fairstep.stages.read import read_model

SIZE = 60


def at(value):
    return Atom(f"x={value}", apply("=", variable("x", "int"), literal(value)))


def counting(atom, most):
    """Counts the steps at which `atom` holds, up to `most`."""
    rows = [
        (Edge(atom, q + 1, frozenset()), Edge(negation(atom), q, frozenset())) for q in range(most)
    ]
    return (*rows, (Edge(TRUE, most, frozenset()),))


@pytest.fixture
def ring(tmp_path):
    (path := tmp_path / "m.prism").write_text(
        f"mdp module m x : [0..{SIZE}]; [on] x<{SIZE} -> (x'=x+1); [back] x={SIZE} -> (x'=0); "
        "endmodule"
    )
    return BddBuilder(read_model(str(path))).space()


@pytest.mark.parametrize("all_choices", [False, True])
def test_sixty_monitors_of_one_variable(ring, all_choices):
    back = Atom("@back", actions=frozenset({"back"}))
    monitors = (*(counting(at(i), 2) for i in range(SIZE)), counting(back, 1))
    graph = ring.product(Automaton(counting(at(3), 1), (), monitors), Shape(False, all_choices))
    start = graph.start(ring.initial)
    assert graph.describe(next(graph.nodes(start))) == ({"x": 0}, 0)
    reached = graph.forward(start, graph.vertices) & graph.states
    # The monitors are full one step before the second lap ends; from then on nothing is new.
    assert graph.count(reached) == 2 * (SIZE + 1) - 1 + SIZE + 1
    assert len(set(map(str, map(graph.describe, graph.nodes(reached))))) == graph.count(reached)
    assert graph.count(reached & graph.monitoring(9, [0])) == 10
    assert graph.count(reached & graph.monitoring(9, [1])) == SIZE + 1
    assert graph.count(reached & graph.monitoring(SIZE, [0])) == SIZE + 1
    assert graph.count(reached & graph.at(ring.states, [0])) == 4
    assert graph.model_states(reached) == ring.states
    assert graph.sample(reached, np.array([0])) == start
    assert graph.backward(reached - start, reached | graph.choices_of(reached), None)[0] & start
    assert graph.size()["relation_nodes"] < 100_000
    if all_choices:
        assert not graph.neglecting(reached | graph.choices_of(reached))
        assert graph.neglecting(start) == start


def test_a_later_product_is_not_disturbed_by_the_bits_of_an_earlier_one(ring):
    for atom, most, states in ((at(5), 3, 2 * (SIZE + 1) + 6), (at(7), 1, 8), (at(5), 1, 6)):
        graph = ring.product(Automaton(ONE_STATE.edges, (), (counting(atom, most),)), Shape(False))
        reached = graph.forward(graph.start(ring.initial), graph.vertices)
        assert graph.count(reached & graph.monitoring(0, range(most))) == states
