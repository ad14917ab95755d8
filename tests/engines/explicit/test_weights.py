"""The probabilities and rewards that arrays give, against plain evaluation."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest

from fairstep import InputError
from fairstep.engines.choice import Spaces
from fairstep.engines.explicit import expand, from_program
from fairstep.engines.protocol import Shape
from fairstep.model.automaton import Automaton, Edge
from fairstep.model.expressions import evaluate
from fairstep.model.formula import Atom, negation
from fairstep.stages.read import read_model

SPLITS = [
    ["1"],
    ["0.5", "0.5"],
    ["0.333333", "0.333333", "0.333333"],
    ["x/3", "1-x/3"],
    ["(y+1)/(x+y+2)", "(x+1)/(x+y+2)"],
]


def built(tmp_path, text, name="model.prism"):
    (path := tmp_path / name).write_text(text)
    model = read_model(str(path), {}, None)
    return model, Spaces(model, print).on("explicit")


def random_text(rng, kind):
    def command(own):
        guard = rng.choice(["true", "x<3", "y!=1", "z>0", "x+y>z", "x=y"])
        values = ["0", "3", own, f"mod({own}+1,4)", "max(x,y)"]
        branches = [f"{p} : ({own}'={rng.choice(values)})" for p in rng.choice(SPLITS)]
        if kind == "ctmc":
            branches = [
                f"{rng.choice(['2', 'z', '0.1'])}*({b.replace(' :', ') :')}" for b in branches
            ]
        return f"[{rng.choice(['', '', 'a', 'b'])}] {guard} -> {' + '.join(branches)};"

    modules = (
        f"module m{v} {v} : [0..3]; {' '.join(command(v) for _ in range(3))} endmodule"
        for v in "xyz"
    )
    rewards = "rewards x>0 : 1/x; [a] true : y/2; [] z=0 : 3; endrewards"
    return "\n".join([kind, *modules, rewards])


def plain_choices(model, state):
    """Each with its distribution and its reward."""
    choices = []
    for sync in model.syncs:
        menus = [
            [c for c in model.modules[i].commands if c.action == a and evaluate(c.guard, state)]
            for i, a in sync.participants
        ]
        for commands in product(*menus):
            weights = Counter()
            for branches in product(*(c.branches for c in commands)):
                changes = {n: evaluate(e, state) for b in branches for n, e in b.assignments}
                weight = math.prod(evaluate(b.probability, state) for b in branches)
                weights[tuple((state | changes).values())] += weight
            reward = evaluate(model.rewards[0].of_choice(sync, commands), state)
            choices.append((+weights if model.rates else normal(+weights), reward))
    if not choices:
        return [(Counter({tuple(state.values()): 1}), 0)]
    if model.kind == "dtmc":
        mean = Fraction(sum(reward for _, reward in choices), len(choices))
        return [(normal(sum((weights for weights, _ in choices), Counter())), mean)]
    return choices


def normal(weights):
    return Counter({key: Fraction(w) / weights.total() for key, w in weights.items()})


def value(column, index):
    return column.values[column.codes[index]]


def distribution(w, choice):
    entries = range(*w.successor_start[choice : choice + 2])
    assert len(set(w.successors[entries])) == len(entries)
    return [(int(w.successors[i]), value(w.probabilities, i)) for i in entries]


@pytest.mark.parametrize("kind", ["mdp", "dtmc", "ctmc"])
@pytest.mark.parametrize("seed", range(8))
def test_weights_and_rewards_are_those_of_the_commands(tmp_path, monkeypatch, kind, seed):
    if seed % 2:
        monkeypatch.setattr(from_program, "_TRANSITIONS", 40)
        monkeypatch.setattr(expand, "_MOST_PLANNED", 50)
    model, space = built(tmp_path, random_text(random.Random(seed), kind))
    w, (by_state, by_choice) = space.weighted(), space.rewards(model.rewards[0])
    assert w.probabilities.is_exact
    for position in range(w.size):
        state = w.state(position)
        found = [
            (
                sorted((tuple(w.state(t).values()), p) for t, p in distribution(w, c)),
                value(by_choice, c),
            )
            for c in range(*w.choice_start[position : position + 2])
        ]
        assert sorted(found) == sorted(
            (sorted(d.items()), r) for d, r in plain_choices(model, state)
        )
        assert value(by_state, position) == evaluate(model.rewards[0].state, state)


@pytest.mark.parametrize("kind", ["mdp", "dtmc"])
@pytest.mark.parametrize("rows", [1, 2, 300])
@pytest.mark.parametrize("shape", [Shape(True), Shape(True, True, from_initial=True)])
def test_a_product_has_the_weights_of_its_model(tmp_path, kind, rows, shape):
    _, space = built(tmp_path, random_text(random.Random(3), kind))
    taken, last = Atom("@a", actions=frozenset("a")), min(rows, 6)
    edges = tuple(
        (Edge(taken, (q + 1) % last, frozenset()), Edge(negation(taken), q, frozenset()))
        for q in range(rows)
    )
    joint = space.product(Automaton(edges, ()), shape)
    w, own = (
        joint.weighted(joint.forward(joint.start(space.initial), joint.vertices)),
        space.weighted(),
    )
    assert (w.size > own.size) == (rows > 1)
    for choice in range(len(w.choice_state)):
        projected, row = Counter(), joint.describe(w.nodes[w.choice_state[choice]])[1]
        for target, probability in distribution(w, choice):
            projected[w.model_state[target]] += probability
            if kind == "mdp":
                moved = (row + (w.choice(choice).action == "a")) % last
                assert joint.describe(w.nodes[target])[1] == moved
        assert projected == dict(distribution(own, w.model_choice[choice]))


def test_a_table_is_normalised_and_its_deadlocks_loop(tmp_path):
    text = "4 4\n0 1 0.333333\n0 3 0.666666\n2 0 1\n3 0 1\n"
    w = built(tmp_path, text, "model.tra")[1].weighted()
    assert [w.state(position) for position in range(w.size)] == [0, 1, 3]
    thirds = [(1, Fraction(1, 3)), (2, Fraction(2, 3))]
    assert [distribution(w, choice) for choice in range(3)] == [thirds, [(1, 1)], [(0, 1)]]


def test_an_irrational_probability_is_marked(tmp_path):
    text = """dtmc const double p = pow(0.5, 0.5);
        module m x : [0..2]; [] x=0 -> p : (x'=1) + 1-p : (x'=2); endmodule"""
    chances = built(tmp_path, text)[1].weighted().probabilities
    assert not chances.is_exact
    assert abs(value(chances, 0) ** 2 - Fraction(1, 2)) < 2**-150
    assert value(chances, 0) + value(chances, 1) == 1


def test_an_undefined_reward_is_an_error_where_it_is_earned(tmp_path):
    text = """module m x : [0..2]; [a] x<2 -> (x'=x+1); endmodule
        rewards [a] true : 1/({}-x); endrewards"""
    model, space = built(tmp_path, text.format(2))
    assert space.rewards(model.rewards[0])[1].floats().tolist() == [0.5, 1, 0]
    model, space = built(tmp_path, text.format(1))
    with pytest.raises(InputError, match="division by zero in the reachable state x=1"):
        space.rewards(model.rewards[0])
