"""What the sieve works on, and its tests."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from functools import cached_property

from fairstep.engines.bdd.gated import Gated, Spread, grouped
from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.loops import without_waiting
from fairstep.engines.bdd.manager import Bdd
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.bdd.windows import Window

Pair = tuple[Vertices, Vertices]
Progress = Iterator[tuple[Vertices, int]]

NEARBY_IMAGES = 12  # the most in one search of `skim`


class Region:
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

    @cached_property
    def _granting(self) -> list[set[str]]:
        return [self._bits_of(grants) for _, grants in self._pairs]

    @property
    def vertices(self) -> Vertices:
        return self._g.wrap(self._states, self._gates[self._direct :])

    def _bits_of(self, grants: Vertices) -> set[str]:
        m, g = self._m, self._g
        bits = m.support(m.restrict(grants.states, g.vertices.states))
        return bits.union(*(self._moves[i].written for i, _ in self._choosing(grants)))

    def _fit(self, indices: Sequence[int]) -> None:
        """Drops the choices of these moves that start or end outside the states."""
        g, states = self._g, self._states
        stale = [i for i in indices if self._fitted[i] != states]
        for i in stale:
            if (gate := self._gates[i] & states) != self._m.false:
                move = self._moves[i]
                gate &= g.back(move.pre_surely(states) if self._is_random[i] else move.pre(states))
            self._gates[i], self._fitted[i] = gate, states
        g.spend(states, 2 * len(stale))

    def drop_stuck(self) -> None:
        self._fit(range(len(self._moves)))
        gates = zip(self._moves, self._gates, strict=True)
        self._states = self._m.any_of(self._m.exists(move.choice_bits, f) for move, f in gates)

    def drop_waiting(self, most_work: float) -> Progress:
        """See `loops.py`. The sets on the way are irregular, so it is all or nothing."""
        g, states, deadline = self._g, self._states, self._g.work + most_work
        self._fit(range(len(self._moves)))
        for smaller in without_waiting(g, states, self._gates, self._is_random, self._pairs):
            if g.work > deadline:
                return
            states = smaller
            yield self.vertices, 1
        self._states = states
        yield self.vertices, 0

    def narrow(
        self, windows: Sequence[Window]
    ) -> Generator[tuple[Vertices, int], None, list[Window]]:
        """Looks through the windows until none shows anything new. Returns those that did."""
        idle = turn = 0
        useful: dict[Window, None] = {}
        while idle < len(windows):
            before = self._states, list(self._gates)
            self._look(window := windows[turn % len(windows)])
            if before == (self._states, self._gates):
                idle, turn = idle + 1, turn + 1
            else:
                idle, useful[window] = 0, None
            yield self.vertices, 1
        return list(useful)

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
            for i, some in self._choosing(requests):
                self._gates[i] &= ~(some & where)

    def skim(self, loose: Sequence[str]) -> Progress:
        """`answer`, for the pairs that a few moves decide. It ignores the `loose` bits."""
        before, pairs = None, list(self._pairs)
        while self.vertices != before:
            before = self.vertices
            for requests, grants in pairs:
                for forwards in (False, True):
                    self._fit([i for i, _ in self._choosing(grants)])
                    beside = self._beside(grants, forwards=forwards)
                    wanted = self._requesting(requests)
                    self._drop(requests, ~self._nearby(beside, wanted, loose, forwards=forwards))
                yield self.vertices, 1
            pairs.reverse()  # one pair's loss often leads to its neighbour's, on either side

    def _nearby(self, start: Bdd, wanted: Bdd, loose: Sequence[str], *, forwards: bool) -> Bdd:
        """At least what a search from `start` finds: all, if it finds `wanted` or goes far.

        Only a move that writes a bit which the set depends on can cross its border.
        """
        g, m = self._g, self._m
        found, care = m.exists(loose, start), m.exists(loose, self._states)
        untried: list[int] | None = None
        for _ in range(NEARBY_IMAGES):
            g.spend(care, 2)
            if not m.meets(wanted, ~found):
                break
            if untried is None:
                bits = m.support(m.restrict(found, care))
                untried = [i for i, written in self._writes if not bits.isdisjoint(written)]
            if not untried:
                return found
            move, gate = self._moves[untried[-1]], self._gates[untried.pop()] & self._states
            if forwards:
                image = m.exists(loose, move.post(g.ahead(found & gate)) & self._states)
            else:
                image = m.and_exists(g.back(move.pre(found)), gate, (*loose, *move.choice_bits))
            if m.meets(image, ~found):
                found, untried = found | image, None
        return m.true

    @cached_property
    def _writes(self) -> list[tuple[int, tuple[str, ...]]]:
        memory = self._g.automaton.written if self._g.automaton else ()
        return [(i, move.written + memory) for i, move in enumerate(self._moves)]

    def _choosing(self, vertices: Vertices) -> list[tuple[int, Bdd]]:
        """The moves that have a choice in `vertices`, each with those choices."""
        choices = enumerate(vertices.choices, self._direct)
        return [(i, some) for i, some in choices if some != self._m.false]

    def answer(self, *, forwards: bool) -> Progress:
        """Drops the requests that cannot reach a grant or, going `forwards`, come after none.

        One search from the states that are next to the grants of many pairs settles most states
        for all of them. Each then needs a search of its own only in what is left, less what the
        pairs before it have dropped.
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
                rest &= self._states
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
        for i, some in self._choosing(grants):
            move, gate = self._moves[i], self._gates[i]
            if forwards:
                beside |= move.post(g.ahead(some & gate))
            else:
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
