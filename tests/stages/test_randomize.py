"""The draw of random vertices."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest

import fairstep
import oracle
from fairstep.config.load import load_config
from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.settings import RandomizeSection
from fairstep.run.checker import Checker
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.product.problem import build_problem
from fairstep.stages.randomize import randomize
from fairstep.stages.translate import translate
from oracle.models import aut_model
from support.set_graph import small_cudd

ENGINES = ("bdd", "explicit")


@pytest.fixture(autouse=True)
def small_tables():
    with small_cudd():
        yield


def ring(directory, size):
    edges = [(v, "ab"[v % 2], (v + 1) % size) for v in range(size)]
    return aut_model(0, size, edges).write(directory)


def drawer(path, engine, formula="true"):
    """Maps settings to the (model state, automaton state) that they draw, and the population."""
    settings = {"model.path": path, "spec.formula": formula, "product.engine": engine}
    checker = Checker(load_config(None, settings))
    automaton = translate(checker.parse(formula), state_based=True)
    problem = build_problem(
        checker.space, automaton, Fairness(), "some-positive", pruned=True, all_states=False
    )
    product = problem.product

    def draw(**settings):
        found = randomize(RandomizeSection(**settings), problem)
        return [product.describe(node) for node in product.nodes(found.vertices)], found

    return draw


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("size", "fraction", "count"),
    [(1, 0.2, 0), (1, 1, 1), (10, 0.1, 1), (37, 0.2, 7), (38, 0.2, 8), (45, 0.7, 32), (50, 1, 50)],
)
def test_the_number_is_exact(engine, size, fraction, count, tmp_path):
    """In floating point, 0.7 * 45 is just below 31.5."""
    vertices, draw = drawer(ring(tmp_path, size), engine)(fraction=fraction)
    assert (len(set(vertices)), draw.count, draw.population) == (count, count, size)


@pytest.mark.parametrize("engine", ENGINES)
def test_only_reachable_product_vertices_are_drawn(engine, tmp_path):
    draw = drawer(ring(tmp_path, 6), engine, "X X a")
    vertices, drawn = draw(fraction=1)
    # The automaton decides in three steps, and then goes round with the ring.
    assert drawn.population == 3 + 6
    assert Counter(state for state, _ in vertices) == Counter([0, 1, 2, *range(6)])
    vertices, drawn = draw(fraction=0.5, over="model")
    assert (drawn.count, drawn.population) == (3, 6)
    assert set(Counter(state for state, _ in vertices).values()) == {5}


def test_every_subset_is_as_likely(tmp_path):
    draw = drawer(ring(tmp_path, 6), "explicit")
    seen = Counter(tuple(s for s, _ in draw(fraction=0.5, seed=seed)[0]) for seed in range(2000))
    assert seen.keys() == set(combinations(range(6), 3))
    # Chi-squared with 19 degrees of freedom is above 43.8 once in a thousand.
    assert sum((count - 100) ** 2 / 100 for count in seen.values()) < 43.8


def test_a_seed_gives_one_draw_on_both_engines_and_in_every_release(tmp_path):
    for engine in ENGINES:
        draw = drawer(ring(tmp_path, 20), engine)
        assert sorted(state for state, _ in draw(fraction=0.2, seed=1)[0]) == [2, 9, 16, 18]
        assert sorted(state for state, _ in draw(fraction=0.2, seed=2)[0]) != [2, 9, 16, 18]


GRID = """mdp
module row  x: [-2..3] init 1;  [] x<3 -> (x'=x+1);  [] x=3 -> (x'=-2);  endmodule
module column  y: [0..4];  b: bool;
  [] y<4 & x!=0 -> (y'=y+1) & (b'=!b);  [] x=2 -> (y'=0); endmodule
"""


@pytest.mark.parametrize("over", ["product", "model"])
def test_the_engines_draw_alike_from_a_program(over, tmp_path):
    (path := tmp_path / "grid.prism").write_text(GRID)
    one, other = (
        sorted(map(str, drawer(str(path), engine, "G (b -> X F y=0)")(fraction=0.3, over=over)[0]))
        for engine in ENGINES
    )
    assert len(one) > 10 and one == other


def as_mdp(model, chance):
    """For the oracle. It suits formulas on states only, as the choices lose their actions."""
    merged = {
        state: (oracle.Choice(frozenset().union(*(choice.successors for choice in choices))),)
        for state, choices in model.choices.items()
        if choices and state in chance
    }
    return replace(model, kind="mdp", choices=model.choices | merged)


def test_random_model_states_give_the_mdp_that_they_stand_for(tmp_path):
    changed = 0
    for seed in range(60):
        rng = random.Random(seed)
        # Each state's steps carry one action, which is then as good as a label of the state.
        size = rng.randint(2, 7)
        action = ["a", "b", *rng.choices("ab", k=size)]
        edges = [(v, action[v], t) for v in range(size) for t in rng.sample(range(size), 2)]
        graph = aut_model(0, size, edges)
        path, formula = graph.write(tmp_path), oracle.random_formula(rng, graph.atoms)
        graph = replace(graph, labels={v: {action[v]} for v in range(size)}, action_atoms=False)
        drawn = drawer(path, "explicit")(fraction=0.6, seed=seed, over="model")[0]
        query = oracle.QUERIES[seed % 6]
        expected = oracle.answer(as_mdp(graph, {state for state, _ in drawn}), formula, query)
        changed += expected != oracle.answer(graph, formula, query)
        settings = {"engine": rng.choice(ENGINES), "prune": rng.random() < 0.5, "over": "model"}
        report = fairstep.verify(
            path, formula, query=query, random_vertices=0.6, seed=seed, all_states=True, **settings
        ).to_dict()
        assert report["satisfying_states"] == len(expected.satisfying), (edges, formula, settings)
        assert report["verdict"] == expected.verdict
    assert changed


def test_no_setting_of_the_solver_changes_the_draw_or_the_verdict(tmp_path):
    verdicts = set()
    for seed in range(12):
        rng = random.Random(seed)
        model = oracle.random_aut(rng, 12)
        path, formula = model.write(tmp_path), oracle.random_formula(rng, model.atoms)
        question = {"query": oracle.QUERIES[2 + seed % 4], "random_vertices": 0.5, "seed": seed}
        first, *others = (
            fairstep.verify(path, formula, engine=engine, prune=prune, **question).to_dict()
            for engine in ENGINES
            for prune in (True, False)
        )
        for key in ("verdict", "random_vertices"):
            assert all(other[key] == first[key] for other in others)
        verdicts.add(first["verdict"])
    assert verdicts == {"holds", "violated"}


def test_a_probabilistic_model_is_refused(tmp_path):
    text = "mdp module m x: bool; [] true -> 0.5: (x'=true) + 0.5: (x'=false); endmodule"
    (path := tmp_path / "coin.prism").write_text(text)
    with pytest.raises(InputError, match="already probabilistic"):
        fairstep.verify(path, "F x", random_vertices=0.2)


def test_a_model_too_large_to_draw_from_is_refused_before_it_is_listed(tmp_path):
    bits = (f"module m{i} x{i}: bool; [] true -> (x{i}'=!x{i}); endmodule" for i in range(60))
    (path := tmp_path / "bits.prism").write_text("\n".join(["mdp", *bits]))
    assert limits.RANDOM_VERTICES >= 10**7
    with pytest.raises(UnsupportedError, match=f"there are {2**60:,}"):
        fairstep.verify(path, "F x0", random_vertices=0.2)


def test_the_limit_counts_what_is_drawn_from(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RANDOM_VERTICES", 6)
    path = ring(tmp_path, 6)
    with pytest.raises(UnsupportedError, match="at most 6, and here there are 9"):
        fairstep.verify(path, "X X a", random_vertices=0.5)
    assert fairstep.verify(path, "X X a", random_vertices=0.5, over="model").verdict == "holds"


@pytest.mark.parametrize(
    "settings", [{"random_vertices": 1.5}, {"random_vertices": -0.1}, {"seed": -1}]
)
def test_settings_out_of_range_are_refused(settings, tmp_path):
    with pytest.raises(InputError):
        fairstep.verify(ring(tmp_path, 2), "F a", **settings)
