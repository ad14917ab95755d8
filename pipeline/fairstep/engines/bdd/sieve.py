"""Pruning on BDDs, in an order that keeps the sets regular.

In a model of many modules, plain pruning peels off a few irregular layers in each round. The
sieve gets to the same place by tests that each speak of few variables.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from functools import cached_property
from itertools import islice

from fairstep.engines.bdd.gated import Gated, Spread, grouped
from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.manager import Bdd
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.bdd.windows import Window, windows

Pair = tuple[Vertices, Vertices]
Progress = Iterator[tuple[Vertices, int]]

NODES_PER_WORK = 3_000
SAMPLE_IMAGES = 100  # the most for one or two groups of moves
GROWTH = 2  # of the region's nodes under plain pruning, beyond which the sieve is due


class BddSieve:
    """See `graph.Sieve`. It may drop what the state vertices `roots` cannot reach."""

    def __init__(self, g: BddGraph, roots: Vertices) -> None:
        self._g, self._roots = g, roots

    @cached_property
    def _windows(self) -> list[Window]:
        return windows(self._g)

    @property
    def work(self) -> float:
        return self._g.work / NODES_PER_WORK

    def is_due(self, first: Vertices, region: Vertices) -> bool:
        return len(region.states) > GROWTH * len(first.states)

    def trap(self, within: Vertices, random: Vertices) -> Progress:
        before = 0
        for region, steps in self._g.towards_trap(within, random, within - within):
            yield region, steps - before
            before = steps

    def glance(self, within: Vertices, random: Vertices, pairs: Sequence[Pair]) -> Progress:
        region = _Region(self._g, within, random, pairs)
        yield from region.narrow(self._windows)
        region.drop_stuck()
        yield region.vertices, 1

    def sift(self, within: Vertices, random: Vertices, pairs: Sequence[Pair]) -> Progress:
        g = self._g
        entries = (self._roots | g.post(g.vertices - within)) & within
        within, steps = g.onward(entries, within, None)
        yield within, steps + 1
        region, before = _Region(g, within, random, pairs), None
        rounds, look_at = 0, 0
        while region.vertices != before:
            before = region.vertices
            if rounds == look_at:  # more and more rarely, while the windows show nothing
                yield from region.narrow(self._windows)
                look_at = rounds + 1 if region.vertices != before else 4 * rounds + 1
            yield from region.answer(forwards=False)
            yield from region.answer(forwards=True)
            rounds += 1

    def samples(self) -> Iterator[tuple[Vertices, int]]:
        """What the roots reach while only one group of moves is used; then, only two."""
        g, m = self._g, self._g.manager
        groups = grouped(g, [(move, m.true) for move in (*g.direct, *g.split)])
        for width in (1, 2):
            if len(groups) > 2 * width:
                reached, images = m.false, 0
                for i in range(len(groups)):
                    spread = Spread(g, (groups + groups)[i : i + width], self._roots.states)
                    images += sum(1 for _ in islice(spread.each(g.vertices.states), SAMPLE_IMAGES))
                    reached |= spread.found
                choices = [some & reached for some in g.vertices.choices]
                yield g.wrap(reached, choices), g.steps(images)


class _Region:
    """States, and for each move the gate from which an end component may still take it.

    States that are left with no move stay: to follow those up would make the sets irregular.
    """

    def __init__(
        self, g: BddGraph, within: Vertices, random: Vertices, pairs: Sequence[Pair]
    ) -> None:
        self._g, self._m, self._pairs = g, g.manager, pairs
        self._moves, self._direct = [*g.direct, *g.split], len(g.direct)
        self._is_random = [False] * self._direct + [c != g.manager.false for c in random.choices]
        self._states = within.states
        self._gates = [within.states] * self._direct + list(within.choices)
        self._fitted = [self._m.false] * len(self._moves)  # the states that each gate stays in
        self._granting = [self._bits_of(grants) for _, grants in pairs]

    @property
    def vertices(self) -> Vertices:
        return self._g.wrap(self._states, self._gates[self._direct :])

    def _bits_of(self, grants: Vertices) -> set[str]:
        m, g = self._m, self._g
        bits = m.support(m.restrict(grants.states, g.vertices.states))
        moves = zip(g.split, grants.choices, strict=True)
        return bits.union(*(move.written for move, some in moves if some != m.false))

    def _fit(self, indices: Sequence[int]) -> None:
        """Drops the choices of these moves that start or end outside the states."""
        g, states = self._g, self._states
        stale = [i for i in indices if self._fitted[i] != states]
        for i in stale:
            if (gate := self._gates[i] & states) != self._m.false:
                move = self._moves[i]
                gate &= g.back(~move.pre(~states) if self._is_random[i] else move.pre(states))
            self._gates[i], self._fitted[i] = gate, states
        g.spend(states, 2 * len(stale))

    def drop_stuck(self) -> None:
        self._fit(range(len(self._moves)))
        gates = zip(self._moves, self._gates, strict=True)
        self._states = self._m.any_of(self._m.exists(move.choice_bits, f) for move, f in gates)

    def narrow(self, windows: Sequence[Window]) -> Progress:
        """Looks through each window in turn, until none shows anything new."""
        idle = turn = 0
        while idle < len(windows):
            before = self._states, list(self._gates)
            self._look(windows[turn % len(windows)])
            if before == (self._states, self._gates):
                idle, turn = idle + 1, turn + 1
            else:
                idle = 0
            yield self.vertices, 1

    def _look(self, window: Window) -> None:
        """Drops the choices that leave an SCC of the window, and requests with no grant in it."""
        g, gates = self._g, self._gates
        self._fit(window.writers)
        same = window.staying([(self._moves[i], gates[i]) for i in window.writers])
        for i in window.writers:
            gates[i] &= window.returning(self._moves[i], same, surely=self._is_random[i])
        g.spend(self._states, 2 * len(window.writers))
        for (requests, grants), bits in zip(self._pairs, self._granting, strict=True):
            if not bits.isdisjoint(window.bits):
                granted = window.around(grants, self.vertices, same)
                self._drop(requests, ~granted)
                g.spend(self._states, 2)

    def _drop(self, requests: Vertices, where: Bdd) -> None:
        if self._m.meets(where, self._states):
            self._states &= ~(requests.states & where)
            for i, some in enumerate(requests.choices, self._direct):
                self._gates[i] &= ~(some & where)

    def answer(self, *, forwards: bool) -> Progress:
        """Drops the requests that cannot reach a grant or, going `forwards`, come after none.

        One search from the states that are next to the grants of many pairs settles most states
        for all of them. Each then needs a search of its own only in what is left.
        """
        g, m = self._g, self._m
        self._fit(range(len(self._moves)))
        common = self._states
        shared: list[tuple[Vertices, Bdd]] = []
        apart: list[tuple[Vertices, Bdd]] = []
        for requests, grants in self._pairs:
            beside = self._beside(grants, forwards=forwards)
            if m.meets(self._requesting(requests), ~beside):
                (shared if m.meets(common, beside) else apart).append((requests, beside))
                common = common & beside if m.meets(common, beside) else common
        g.spend(common, len(self._pairs))
        if len(shared) > 1:
            groups = self._groups(self._states)
            settled = yield from self._search(groups, common, self._states, forwards)
            rest = self._states & ~settled
            groups = self._groups(rest)
            for requests, beside in shared if rest != m.false else ():
                found = yield from self._search(groups, beside & rest, rest, forwards)
                self._drop(requests, rest & ~found)
        else:
            apart += shared
        states, groups = m.false, []
        for requests, beside in apart:
            if states != self._states:
                states, groups = self._states, self._groups(self._states)
            waiting = self._requesting(requests)
            found = yield from self._search(groups, beside & states, states, forwards, waiting)
            self._drop(requests, ~found)
        yield self.vertices, 1

    def _requesting(self, requests: Vertices) -> Bdd:
        return (requests.states | self._g.owners_of(requests.choices)) & self._states

    def _beside(self, grants: Vertices, *, forwards: bool) -> Bdd:
        """The states that are grants, or come just before or after one."""
        g, beside = self._g, grants.states
        for move, some, gate in zip(g.split, grants.choices, self.vertices.choices, strict=True):
            if some != self._m.false and forwards:
                beside |= move.post(g.ahead(some & gate))
            elif some != self._m.false:
                beside |= self._m.and_exists(some, gate, move.choice_bits)
        return beside & self._states

    def _groups(self, within: Bdd) -> list[Gated]:
        return grouped(
            self._g, [(a, b & within) for a, b in zip(self._moves, self._gates, strict=True)]
        )

    def _search(
        self,
        groups: list[Gated],
        start: Bdd,
        within: Bdd,
        forwards: bool,
        wanted: Bdd | None = None,
    ) -> Generator[tuple[Vertices, int], None, Bdd]:
        spread, wanted = Spread(self._g, groups, start), within if wanted is None else wanted
        for has_grown in spread.each(within if forwards else None):
            if has_grown and not self._m.meets(wanted, ~spread.found):
                break
            if spread.images % len(groups) == 0:
                yield self.vertices, 1
        return spread.found
