"""Pruning, the paper's algorithms and the search in small parts, in turns of tiny budgets."""

import random
from collections import Counter
from dataclasses import replace

import pytest

import fairstep
import oracle
from experiments import families
from fairstep.core.settings import SolveSection
from fairstep.engines.bdd.sieve import BddSieve
from fairstep.engines.objective import Objective
from fairstep.stages.solve import turns
from fairstep.stages.solve.prune import prune
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.stroll import Stroll
from fairstep.stages.solve.takeover import Takeover
from fairstep.stages.solve.winning import Goal, Search, solve
from oracle.graphs import Arena
from support.set_graph import counted, decode, encode, on_engine, small_cudd


def arenas(count, probabilistic):
    for seed in range(count):
        vertices, edges, chance, pairs = oracle.random_arena(random.Random(seed), 20, probabilistic)
        yield (
            vertices,
            edges,
            chance,
            [(frozenset(left), frozenset(right)) for left, right in pairs],
        )


def is_core(arena, vertices, pairs):
    bottoms = [s for s in arena.sccs(vertices) if all(arena.after[v] & vertices <= s for v in s)]
    return vertices == arena.staying(vertices) and not any(map(Objective(pairs).bad, bottoms))


@pytest.mark.parametrize("algorithm", ["basic", "improved"])
@pytest.mark.parametrize("probabilistic", [False, True], ids=["graphs", "mdps"])
def test_a_takeover_that_is_cut_short_again_and_again_finds_each_component_once(
    algorithm, probabilistic
):
    branches, settings = Counter(), SolveSection(algorithm=algorithm, threshold=6)
    for vertices, edges, chance, pairs in arenas(150, probabilistic):
        g, found, allowed = counted(vertices, edges, chance), [], 0
        takeover = Takeover(g, g.vertices, Objective(pairs), None, settings)
        while takeover.left:
            allowed += 1
            end = g.ledger.total + allowed
            found += takeover.turn(lambda: g.ledger.total >= end)  # noqa: B023
        assert Counter(found) == Counter(g.graph.arena.good_components(pairs))
        branches += g.ledger.branches
    assert algorithm == "basic" or branches.keys() == {"top", "bottom", "recomputed"}


def test_a_stroll_finds_only_good_cycles_and_most_graphs_that_have_one():
    found = possible = 0
    for vertices, edges, _, pairs in arenas(300, probabilistic=False):
        g = counted(vertices, edges)
        arena = g.graph.arena
        cycle = Stroll(g, g.vertices, pairs).advance(g.vertices, lambda: g.ledger.total > 300)  # noqa: B023
        assert not cycle or (len(arena.sccs(cycle)) == 1 and is_core(arena, cycle, pairs))
        found, possible = found + bool(cycle), possible + bool(arena.good(pairs))
    assert found > 0.8 * possible


@pytest.mark.parametrize("probabilistic", [False, True], ids=["graphs", "mdps"])
def test_a_search_that_may_stop_early_gives_the_verdict_and_cores(probabilistic, monkeypatch):
    monkeypatch.setattr(turns, "FIRST_BUDGET", 0.05)
    monkeypatch.setattr(turns, "SHARE", 0.2)
    deciders = set()
    for vertices, edges, chance, pairs in arenas(60, probabilistic):
        graph, arena = on_engine("bdd", vertices, edges), Arena(vertices, edges, chance)
        g, start = Counted(graph, Ledger(), graph, encode(graph, chance)), encode(graph, [0])
        objective = Objective([(encode(graph, a), encode(graph, b)) for a, b in pairs])
        search = Search(g.vertices, objective, sieve=BddSieve(graph, start))
        result = solve(g, [search], Goal(None, lambda won: bool(won & start)), SolveSection())  # noqa: B023
        expected = oracle.winning(vertices, edges, chance, pairs)
        assert decode(graph, result.winning) <= expected
        assert bool(result.winning & start) == (0 in expected)
        assert all(is_core(arena, decode(graph, core.vertices), pairs) for core in result.cores)
        deciders.add(g.ledger.decided_by)
    assert deciders == {"pruning", "improved"}


def test_pairs_with_a_common_grant_share_one_search():
    edges = [(v, (v + 1) % 60) for v in range(60)]
    g = counted([], edges)
    pairs = [(g.vertices, frozenset({0, v})) for v in range(1, 51)]
    assert prune(g, g.vertices, Objective(pairs)) == (g.vertices, True)
    assert g.ledger.total < 70


@pytest.mark.parametrize("make", [families.streett_graph, families.streett_mdp])
def test_the_default_stays_linear_where_nothing_wins_before_the_last_gadget_falls(make):
    steps = []
    for k in (60, 240):
        instance = make(k)
        ring = frozenset(range(k))
        instance = replace(instance, pairs=(*instance.pairs, (instance.vertices, ring)))
        found = fairstep.solve_streett(instance.edges, instance.pairs, random=instance.random)
        assert ring <= found.winning
        assert found.branches["top"] + found.branches["bottom"] > k // 2
        steps.append(found.steps["total"])
    assert steps[1] < 5 * steps[0]


def ring_of_users(users, lets_go):
    """Each waits for one lock, which its holder gives back only if `lets_go` is assumed."""
    lines = ["MODULE main", "VAR", f"turn : 0..{users - 1};", "free : boolean;"]
    lines += [f"s{i} : 0..2;" for i in range(users)]
    lines += ["ASSIGN", "init(free) := TRUE;", "next(free) := case"]
    lines += [f"turn = {i} & s{i} = 1 & free : FALSE;" for i in range(users)]
    lines += [f"turn = {i} & s{i} = 2 : TRUE;" for i in range(users)]
    lines += ["TRUE : free; esac;"]
    for i in range(users):
        moves = f"s{i} = 0 : {{0, 1}}; s{i} = 1 & free : 2; s{i} = 2 : 0;"
        lines += [f"init(s{i}) := 0;"]
        lines += [f"next(s{i}) := case turn != {i} : s{i}; {moves} TRUE : s{i}; esac;"]
    lines += [f"COMPASSION (s{i} = 1 & free, s{i} = 2)" for i in range(users)]
    lines += [f"JUSTICE s{i} != 2" for i in lets_go]
    return "\n".join([*lines, "LTLSPEC G (s0 = 1 -> F s0 = 2)"])


@pytest.mark.parametrize("budget", [0.05, 32])
@pytest.mark.parametrize(
    ("lets_go", "verdict"), [(range(7), "holds"), (range(1, 7), "holds"), (range(6), "violated")]
)
def test_many_pairs_under_a_scheduler(lets_go, verdict, budget, tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "FIRST_BUDGET", budget)
    (path := tmp_path / "lock.smv").write_text(ring_of_users(7, lets_go))
    with small_cudd():
        (report,) = fairstep.load(path, engine="bdd").verify_all()
    assert report.to_dict()["verdict"] == verdict


def test_a_sample_decides_where_one_module_can_win_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "FIRST_BUDGET", 0.05)
    cores, core_in = [], turns.Turns._core_in

    def watched(self, part):
        budget, self._budget = self._budget, 1000  # enough to finish with the sample
        cores.append(core_in(self, part))
        self._budget = budget
        return cores[-1]

    monkeypatch.setattr(turns.Turns, "_core_in", watched)
    module = (
        "module m{0} x{0} : [0..3]; [] true -> 0.5:(x{0}'=mod(x{0}+1,4)) + 0.5:(x{0}'=0); endmodule"
    )
    (path := tmp_path / "m.prism").write_text("\n".join(["mdp", *map(module.format, range(6))]))
    with small_cudd():
        report = fairstep.verify(path, "GF x0=3 & FG x1!=3", query="some-almost-sure", engine="bdd")
    assert report.to_dict()["verdict"] == "holds" and any(cores)
    assert fairstep.replay(report)
