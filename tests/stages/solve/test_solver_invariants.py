"""The paper's invariants and step bounds, checked while its algorithms run."""

import random
from collections import Counter

import pytest

import oracle
from fairstep.core.settings import SolveSection
from fairstep.engines.objective import Objective
from fairstep.stages.solve import mecs, sccs, streett
from fairstep.stages.solve.lockstep import Candidate, lock_step_search
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.reach import attractor
from support.set_graph import counted

SEEDS = range(300)


def arenas(probabilistic):
    for seed in SEEDS:
        rng = random.Random(seed)
        vertices, edges, chance, pairs = oracle.random_arena(rng, 20, probabilistic)
        pairs = [(frozenset(left), frozenset(right)) for left, right in pairs]
        yield counted(vertices, edges, chance), pairs


def extremes(arena, inside):
    """The top and the bottom SCCs of G[inside]."""
    return (
        [scc for scc in arena.sccs(inside) if all(edges[v] & inside <= scc for v in scc)]
        for edges in (arena.before, arena.after)
    )


def check_start_vertices(arena, candidate, *, bottom_only=False):
    s, heads, tails = candidate.vertices, candidate.heads, candidate.tails
    assert heads | tails <= s
    if heads or tails:
        tops, bottoms = extremes(arena, s)
        assert all(scc & tails for scc in bottoms)
        assert bottom_only or all(scc & heads for scc in tops)
    else:
        assert len(arena.sccs(s)) <= 1


def watched_search(seen, *, bottom_only=False):
    """Lock-step search, held to its precondition, its result and its bound."""

    def search(g, candidate):
        arena, s, before = g.graph.arena, candidate.vertices, g.ledger.total
        check_start_vertices(arena, candidate, bottom_only=bottom_only)
        found = lock_step_search(g, candidate)
        scc, rest = found.scc, found.searched
        assert found.has_edge == any(arena.after[v] & scc for v in scc)
        tops, bottoms = extremes(arena, s)
        allowed = bottoms if bottom_only else tops + bottoms
        assert scc in allowed
        starts = len(candidate.heads) + len(candidate.tails)
        assert g.ledger.total - before <= starts * min(map(len, allowed))
        check_start_vertices(arena, rest, bottom_only=bottom_only)
        seen["whole" if scc == s else "split"] += 1
        seen["in H and T"] += bool(candidate.heads & candidate.tails)
        seen["start dropped"] += rest != candidate
        return found

    return search


class Watched(list):
    """The list of candidates. It checks the invariants before each round of the main loop."""

    def __init__(self, candidates, arena, pairs):
        super().__init__(candidates)
        self.arena, self.components, self.good = arena, arena.good_components(pairs), []

    def pop(self):
        arena = self.arena
        sets = [c.vertices if isinstance(c, Candidate) else c for c in self] + self.good
        assert sum(map(len, sets)) == len(frozenset().union(*sets))
        assert all(any(component <= s for s in sets) for component in self.components)
        assert all(arena.after[v] <= s for s in sets for v in s & arena.random)
        for candidate in self:
            if isinstance(candidate, Candidate):
                check_start_vertices(arena, candidate)
        return super().pop()

    def follow(self, loop):
        for component in loop:
            self.good.append(component)
        assert Counter(self.good) == Counter(self.components)


def basic_mecs(g, within):
    return mecs.basic(g, within, sccs.skeleton)


@pytest.mark.parametrize(
    ("loop", "first"), [(streett.graph_basic, sccs.skeleton), (streett.mdp_basic, basic_mecs)]
)
def test_the_basic_loops_keep_the_invariants(loop, first):
    for g, pairs in arenas(probabilistic=first is basic_mecs):
        pending = Watched(first(g, g.vertices), g.graph.arena, pairs)
        pending.follow(loop(g, pending, Objective(pairs), first))


@pytest.mark.parametrize(
    ("loop", "first"), [(streett.graph_improved, sccs.skeleton), (streett.mdp_improved, basic_mecs)]
)
def test_the_improved_loops_keep_the_invariants_on_every_branch(loop, first, monkeypatch):
    seen = Counter()
    monkeypatch.setattr(streett, "lock_step_search", watched_search(seen))
    for g, pairs in arenas(probabilistic=first is basic_mecs):
        for threshold in (4, 1000):
            candidates = [Candidate.connected(g, part) for part in first(g, g.vertices)]
            pending = Watched(candidates, g.graph.arena, pairs)
            pending.follow(loop(g, pending, Objective(pairs), sccs.skeleton, threshold))
        seen.update(g.ledger.branches)
    cases = ("top", "bottom", "recomputed", "whole", "split", "in H and T", "start dropped")
    assert all(seen[case] >= 10 for case in cases), seen


def test_improved_mecs_search_from_a_tail_in_each_bottom_scc(monkeypatch):
    seen = Counter()
    monkeypatch.setattr(mecs, "lock_step_search", watched_search(seen, bottom_only=True))
    for g, _ in arenas(probabilistic=True):
        for threshold in (2, 1000):
            found = Counter(mecs.improved(g, g.vertices, sccs.skeleton, threshold))
            assert found == Counter(g.graph.arena.good_components())
        seen.update(g.ledger.branches)
    cases = ("bottom", "recomputed", "whole", "split", "start dropped")
    assert all(seen[case] >= 10 for case in cases) and not seen["top"], seen


@pytest.mark.parametrize(("edge", "side"), [((0, 1), "top"), ((1, 0), "bottom")])
def test_a_vertex_in_h_and_t_is_searched_from_both_ways(edge, side):
    """One set for both searches would grow to the whole graph, which is no SCC."""
    g = counted([], [(0, 0), edge, (1, 2), (2, 3), (3, 1)])
    alone, both = frozenset({0}), frozenset({0, 3})
    heads, tails = (alone, both) if side == "top" else (both, alone)
    assert lock_step_search(g, Candidate(g.vertices, heads, tails)).scc == alone
    assert g.ledger.branches == {side: 1}


def test_the_attractor_is_that_of_the_definition():
    for seed, (g, _) in zip(SEEDS, arenas(probabilistic=True), strict=True):
        rng, arena = random.Random(-seed), g.graph.arena
        within = frozenset(v for v in sorted(g.vertices) if rng.random() < 0.8)
        target = frozenset(v for v in sorted(within) if rng.random() < 0.2)
        expected = set(target)
        for _ in within:
            for v in within:
                after = arena.after[v] & within
                if after & expected and (v in g.random or after <= expected):
                    expected.add(v)
        assert attractor(g, target, within) == expected
        assert g.ledger.total <= 2 * (len(expected - target) + 1)


@pytest.mark.parametrize("decomposer", [sccs.skeleton, sccs.chain])
def test_sccs_take_linear_steps(decomposer):
    for seed in range(30):
        vertices, edges, _, _ = oracle.random_arena(random.Random(seed), 300, probabilistic=False)
        g = counted(vertices, edges)
        assert set(decomposer(g, g.vertices, trivial=True)) == oracle.sccs(vertices, edges)
        assert g.ledger.total <= 5 * len(vertices)


@pytest.mark.parametrize("probabilistic", [False, True], ids=["graphs", "mdps"])
def test_no_step_is_spent_on_a_component_that_is_good_or_bad_as_a_whole(probabilistic):
    edges = [(0, 1), (1, 0), (1, 2), (2, 2), (2, 3), (3, 4), (4, 3), (4, 5)]
    objective = Objective([(frozenset({3, 4}), frozenset({0}))])
    for algorithm in ("basic", "improved"):
        g = counted([], edges, [0] if probabilistic else [])
        method = Method(g, SolveSection(algorithm=algorithm, prune=False))
        components, before = list(method.decompose(g.vertices)), g.ledger.total
        assert set(method.refine(components, objective)) == {frozenset({0, 1}), frozenset({2})}
        assert g.ledger.total == before
