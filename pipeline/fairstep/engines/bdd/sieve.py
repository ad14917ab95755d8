"""Pruning for many pairs on BDDs, in an order that keeps the sets regular.

With a pair for each module, plain pruning peels off a few irregular layers in each round. The
sieve gets to the same place by tests that each speak of few variables.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.manager import Bdd, primed
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.bdd.windows import Window, staying, windows

Pair = tuple[Vertices, Vertices]


GROWTH = 2  # of the region's nodes under plain pruning, beyond which the sieve takes over


class BddSieve:
    """See `solve.graph.Sieve`. It also drops what the state vertices `roots` cannot reach."""

    def __init__(self, g: BddGraph, roots: Vertices) -> None:
        self._g, self._m, self._roots = g, g.manager, roots
        self._reachable: Vertices | None = None
        self._is_random: list[bool] = []
        self._steps = 0

    @cached_property
    def _windows(self) -> list[Window]:
        return windows(self._m, self._g.registers, [*self._g.direct, *self._g.split])

    def is_due(self, first: Vertices, region: Vertices) -> bool:
        return len(region.states) > GROWTH * len(first.states)

    def sift(
        self, within: Vertices, random: Vertices, pairs: Sequence[Pair], most: int
    ) -> tuple[Vertices, int]:
        self._is_random, self._steps = [some != self._m.false for some in random.choices], 0
        if self._reachable is None:
            self._reachable, self._steps = self._g.onward(self._roots, self._g.vertices, None)
        region, before = self._without(within, within - self._reachable), None
        while region != before:
            before = region
            while self._steps <= most and (narrowed := self._narrowed(region)) != region:
                region = narrowed
            for pair in pairs:
                if self._steps <= most:
                    region = self._answered(region, *pair)
        return region, self._steps

    def _answered(self, region: Vertices, requests: Vertices, grants: Vertices) -> Vertices:
        """Without the requests that do not both reach a grant and come after one."""
        g = self._g
        if waiting := (requests & region) - grants:
            found, steps = g.backward(grants & region, region, lambda found: not waiting - found)
            region = self._without(region, waiting - found)
            self._steps += steps
        if waiting := (requests & region) - grants:
            given = grants & region
            after = g.wrap((given | g.post(given)).states & region.states)
            found, steps = g.onward(after, region, lambda found: not waiting - found)
            region = self._without(region, waiting - found)
            self._steps += steps + 1
        return region

    def _without(self, region: Vertices, lost: Vertices) -> Vertices:
        """Also drops the choices that then leave.

        States left with no choice stay: to follow those up would make the sets irregular.
        """
        if not lost:
            return region
        region -= lost
        self._steps += 1
        choices = self._g.choices_inside(region.states, region.choices, self._is_random)
        return self._g.wrap(region.states, [some & region.states for some in choices])

    def _narrowed(self, region: Vertices) -> Vertices:
        """Without the choices that leave an SCC of some window."""
        g, choices = self._g, list(region.choices)
        for window in self._windows:
            writing = [i for i, move in enumerate(g.split) if _writes(move, window)]
            if not writing:
                continue
            gates = [(move, region.states) for move in g.direct if _writes(move, window)]
            same = staying(self._m, window, gates + [(g.split[i], choices[i]) for i in writing])
            for i in writing:
                choices[i] &= self._returning(g.split[i], self._is_random[i], window, same)
        self._steps += len(self._windows)
        return g.wrap(region.states, choices)

    def _returning(self, move: Move, is_random: bool, window: Window, same: Bdd) -> Bdd:
        m, following = self._m, [primed(bit) for bit in move.written]
        kept = [bit for bit in window if bit not in move.written]
        stays = m.and_exists(same, m.unchanged(kept), [primed(bit) for bit in kept])
        if is_random:
            return ~m.and_exists(move.relation, ~stays, following)
        return m.and_exists(move.relation, stays, following)


def _writes(move: Move, window: Window) -> bool:
    return not set(window).isdisjoint(move.written)
