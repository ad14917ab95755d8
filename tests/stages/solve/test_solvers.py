"""Every algorithm and setting, on plain sets and on both engines, against the oracle.

FAIRSTEP_ROUNDS=50 runs fifty times as many random graphs.
"""

import os
import random
from collections import Counter
from itertools import product

import pytest

import oracle
from fairstep.core.settings import SolveSection
from fairstep.engines.objective import Objective
from fairstep.stages.solve import mecs, prune, sccs, turns
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.winning import Goal, Search, solve
from oracle.graphs import Arena
from support.set_graph import counted, decode, encode, on_engine

ROUNDS = int(os.environ.get("FAIRSTEP_ROUNDS", "1"))
GRAPHS = {"sets": 150 * ROUNDS, "explicit": 60 * ROUNDS, "bdd": 45 * ROUNDS}
THRESHOLDS = ("theory", "log", 0, 1000)
SCCS, MECS = ("skeleton", "chain"), ("basic", "improved", "interleave")
PUBLISHED = [
    SolveSection(algorithm=algorithm, prune=False, threshold=threshold, sccs=scc, mecs=mec)
    for algorithm, threshold, scc, mec in product(("basic", "improved"), THRESHOLDS, SCCS, MECS)
    if "improved" in (algorithm, mec) or threshold == "log"
]

LOOP = [(0, 0)]
# Without 0, vertex 1 has lost an edge each way. It is on top in one graph and below in the other.
BOTH_WAYS = [(0, 1), (1, 0), (1, 1), (2, 2)]
CORNERS = [  # vertices, edges, random vertices, pairs, and the winning set
    (1, [], [], [], []),
    (1, [], [0], [], []),
    (1, LOOP, [], [], [0]),
    (1, LOOP, [0], [([], [])], [0]),
    (1, LOOP, [], [([], [0])], [0]),
    (1, LOOP, [], [([0], [0])], [0]),
    (1, LOOP, [0], [([0], [])], []),
    (2, [(0, 0), (0, 1)], [], [], [0]),
    (2, [(0, 0), (0, 1)], [0], [], []),
    (2, [(0, 0), (0, 1)], [1], [([0], [1])], []),
    (2, [(0, 0), (0, 1), (1, 1)], [0], [([1], [])], []),
    (3, [*BOTH_WAYS, (1, 2), (2, 0)], [], [([0, 2], [])], [0, 1, 2]),
    (3, [*BOTH_WAYS, (1, 2), (2, 0)], [], [([0], []), ([1], [2])], [0, 1, 2]),
    (3, [*BOTH_WAYS, (1, 2), (2, 0)], [], [([0], []), ([1], [2]), ([2], [1])], []),
    (3, [*BOTH_WAYS, (2, 1), (0, 2)], [], [([0], []), ([1], [2]), ([2], [1])], []),
    (3, [*BOTH_WAYS, (2, 1), (0, 2)], [1], [([0], []), ([2], [1])], []),
]


def arenas(engine, probabilistic):
    for seed in range(GRAPHS[engine]):
        size = (6, 12, 24)[seed % 3]
        yield oracle.random_arena(random.Random(f"{engine} {seed}"), size, probabilistic)


def winning(graph, chance, pairs, settings, *, shortcuts=False):
    g = Counted(graph, Ledger(), graph if shortcuts else None, encode(graph, chance))
    objective = Objective([(encode(graph, left), encode(graph, right)) for left, right in pairs])
    result = solve(g, [Search(g.vertices, objective)], Goal(), settings)
    return decode(graph, result.winning), g.ledger


@pytest.mark.parametrize("probabilistic", [False, True], ids=["graphs", "mdps"])
@pytest.mark.parametrize("engine", GRAPHS)
def test_the_papers_algorithms_find_the_winning_set(engine, probabilistic):
    branches, outcomes = Counter(), set()
    for vertices, edges, chance, pairs in arenas(engine, probabilistic):
        graph = on_engine(engine, vertices, edges)
        expected = oracle.winning(vertices, edges, chance, pairs)
        outcomes.add((bool(expected), len(expected) < len(vertices)))
        for settings in PUBLISHED:
            if chance or settings.mecs == "basic":
                found, ledger = winning(graph, chance, pairs, settings)
                assert found == expected, (settings, edges, chance, pairs)
                assert ledger.steps["pruning"] == 0
                if settings.mecs == "basic":  # so that the branches are the main loop's own
                    branches += ledger.branches
    assert branches.keys() >= {"top", "recomputed", *(["bottom"] if engine == "sets" else [])}
    assert outcomes >= {(False, True), (True, True)}


@pytest.mark.parametrize(("budget", "share"), [(32, 4), (0.1, 4), (0.1, 0.01)])
@pytest.mark.parametrize("probabilistic", [False, True], ids=["graphs", "mdps"])
@pytest.mark.parametrize("engine", GRAPHS)
def test_pruned_runs_find_the_winning_set(engine, probabilistic, budget, share, monkeypatch):
    monkeypatch.setattr(turns, "FIRST_BUDGET", budget)
    monkeypatch.setattr(turns, "SHARE", share)
    deciders = set()
    for vertices, edges, chance, pairs in arenas(engine, probabilistic):
        graph = on_engine(engine, vertices, edges)
        expected = oracle.winning(vertices, edges, chance, pairs)
        for algorithm in ("basic", "improved"):
            settings = SolveSection(algorithm=algorithm)
            found, ledger = winning(graph, chance, pairs, settings, shortcuts=engine != "sets")
            assert found == expected, (settings, edges, chance, pairs)
            assert ledger.decided_by in ("pruning", algorithm)
            deciders.add(ledger.decided_by)
    assert deciders >= ({"basic", "improved"} if share < 1 else {"pruning"})


@pytest.mark.parametrize("engine", GRAPHS)
@pytest.mark.parametrize(("size", "edges", "chance", "pairs", "expected"), CORNERS)
def test_corner_cases(engine, size, edges, chance, pairs, expected):
    assert oracle.winning(range(size), edges, chance, pairs) == set(expected)
    graph = on_engine(engine, range(size), edges)
    for settings in [*PUBLISHED, SolveSection()]:
        shortcuts = settings.prune and engine != "sets"
        assert winning(graph, chance, pairs, settings, shortcuts=shortcuts)[0] == set(expected)


@pytest.mark.parametrize("engine", GRAPHS)
def test_decompositions_find_each_component_once(engine):
    branches = Counter()
    for vertices, edges, chance, _ in arenas(engine, probabilistic=True):
        graph = on_engine(engine, vertices, edges)
        expected = {
            "sccs": Counter(oracle.sccs(vertices, edges)),
            "mecs": Counter(oracle.mecs(vertices, edges, chance)),
        }
        runs = [("sccs", SolveSection(sccs=name)) for name in SCCS]
        runs += [("mecs", settings) for settings in PUBLISHED if settings.algorithm == "basic"]
        runs.append(("mecs", SolveSection()))
        for into, settings in runs:
            g = Counted(graph, Ledger(), None, encode(graph, chance))
            found = Counter(decode(graph, part) for part in Method(g, settings).components(into))
            assert found == expected[into], (into, settings, edges, chance)
            branches += g.ledger.branches
    assert branches.keys() == {"bottom", "recomputed"}


def test_the_ledger_holds_every_pre_and_post():
    for vertices, edges, chance, pairs in list(arenas("sets", probabilistic=True))[:30]:
        for settings in [*PUBLISHED, SolveSection()]:
            graph = on_engine("sets", vertices, edges)
            ledger = winning(graph, chance, pairs, settings)[1]
            assert graph.calls == ledger.total == sum(ledger.steps.values())


def test_pruning_keeps_every_good_end_component_and_a_cores_bottoms_are_good():
    cores = 0
    for vertices, edges, chance, pairs in arenas("sets", probabilistic=True):
        g, arena = counted(vertices, edges, chance), Arena(vertices, edges, chance)
        objective = Objective([(frozenset(left), frozenset(right)) for left, right in pairs])
        region, is_core = prune.prune(g, g.vertices, objective)
        assert arena.good(pairs) <= region == arena.staying(region)
        for scc in arena.sccs(region) if is_core else ():
            if g.post(scc) & region <= scc:
                assert not objective.bad(scc)
                cores += 1
    assert cores


def path(size, order):
    names = list(range(size))
    if order == "backward":
        names.reverse()
    elif order == "shuffled":
        random.Random(1).shuffle(names)
    return names, list(zip(names, names[1:], strict=False))


@pytest.mark.parametrize("order", ["forward", "backward", "shuffled"])
@pytest.mark.parametrize("decomposer", [sccs.skeleton, sccs.chain])
def test_a_long_chain_of_sccs_takes_linear_steps_and_no_recursion(decomposer, order):
    vertices, edges = path(size := 3000, order)
    g = Counted(on_engine("explicit", vertices, edges), Ledger())
    assert sum(1 for _ in decomposer(g, g.vertices, trivial=True)) == size
    assert g.ledger.total <= 5 * size


@pytest.mark.parametrize("name", MECS)
def test_a_long_chain_of_mecs_takes_linear_steps_and_no_recursion(name):
    vertices, edges = path(size := 1500, "forward")
    graph = on_engine("explicit", vertices, edges + [(v, v) for v in vertices])
    g = Counted(graph, Ledger(), None, encode(graph, range(0, size, 2)))
    assert sum(1 for _ in Method(g, SolveSection(mecs=name)).components("mecs")) == size // 2
    assert g.ledger.total <= 8 * size


def test_interleave_drops_what_can_only_move_down_without_splitting_it():
    leaves = range(1, 200)
    g = counted([], [(0, 0), *((leaf, 0) for leaf in leaves)])
    assert list(mecs.interleave(g, g.vertices)) == [{0}]
    assert g.ledger.total < 10


@pytest.mark.parametrize(
    ("threshold", "starts", "branch"),
    [("log", 5, "bottom"), ("log", 6, "recomputed"), (3, 2, "bottom"), (3, 3, "recomputed")]
    + [("theory", 8, "bottom"), ("theory", 9, "recomputed")],
)
def test_the_threshold_chooses_between_search_and_recomputation(threshold, starts, branch):
    """A ring of 62, whose first vertices lose an edge to a coin: n = 64, and m = 64 + starts."""
    ring, coin, sink = range(62), 62, 63
    edges = [(v, (v + 1) % 62) for v in ring] + [(coin, 0), (coin, sink)]
    g = counted([], edges + [(v, coin) for v in range(starts)], [coin])
    method = Method(g, SolveSection(mecs="improved", threshold=threshold))
    assert list(method.components("mecs")) == [set(ring)]
    assert g.ledger.branches == {branch: 1}
