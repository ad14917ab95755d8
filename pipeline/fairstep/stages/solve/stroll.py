"""Looks for one good cycle by walking, which needs only small sets."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Generic

from fairstep.engines.graph import S
from fairstep.stages.solve.reach import layers
from fairstep.stages.solve.steps import Counted

FIRST_DEPTH = 16  # edges in one leg; each walk that finds them too few adds a quarter


class Stroll(Generic[S]):
    """Walks in a `region` with no random vertex.

    Each leg of a walk is a shortest path to a grant of the pair that has waited longest. The walk
    ends when it closes a cycle in which nothing waits, or when that grant is out of reach. This may
    miss a good cycle and has no bound, so the caller limits its work.
    """

    def __init__(self, g: Counted[S], region: S, pairs: Sequence[tuple[S, S]]) -> None:
        self._g, self._region, self._pairs = g, region, pairs
        self._tried, self._depth = g.empty, FIRST_DEPTH
        self._walk: Iterator[S] | None = None

    def advance(self, starts: S, is_over: Callable[[], bool]) -> S:
        """The vertices of a good cycle, or none. It goes on with the walk that it was on."""
        while not is_over():
            if self._walk is None:
                if not (fresh := (starts & self._region) - self._tried):
                    break
                self._tried |= (start := self._g.pick(fresh))
                self._walk = self._from(start)
            if (cycle := next(self._walk, None)) is None:
                self._walk = None
            elif cycle:
                return cycle
        return self._g.empty

    def _from(self, here: S) -> Iterator[S]:
        """Yields the empty set now and then, and at last the cycle, if there is one."""
        pairs, cycle = self._pairs, self._g.empty
        legs: list[S] = []
        starting: dict[S, list[int]] = {}  # the legs that start at each vertex
        requested, granted = [-1] * len(pairs), [-1] * len(pairs)  # the last leg of each
        while here:
            for first in reversed(starting.setdefault(here, [])):
                if all(r < first or first <= u for r, u in zip(requested, granted, strict=True)):
                    for leg in legs[first:]:
                        cycle |= leg
                    yield cycle
                    return
            starting[here].append(len(legs))
            waiting = [i for i in range(len(pairs)) if requested[i] > granted[i]]
            target = pairs[min(waiting, key=granted.__getitem__)][1] if waiting else self._region
            leg, here = yield from self._leg(here, target)
            for i, (requests, grants) in enumerate(pairs):
                if grants & leg:
                    granted[i] = len(legs)
                elif requests & leg:
                    requested[i] = len(legs)
            legs.append(leg)

    def _leg(self, start: S, target: S) -> Generator[S, None, tuple[S, S]]:
        """The vertices after `start` on a shortest path to `target`, and the last; or none."""
        g, seen = self._g, start
        rings: list[S] = []
        for ring in layers(g.post, g.post(start) & self._region, self._region):
            yield g.empty
            if arrived := ring & target:
                path = vertex = end = g.pick(arrived)
                for earlier in reversed(rings):
                    vertex = g.pick(g.pre(vertex) & earlier)
                    path |= vertex
                return path, end
            rings.append(ring)
            seen |= ring
            if len(rings) >= self._depth:
                self._depth += self._depth // 4 + 1
                return g.empty, g.empty
        self._region -= seen
        return g.empty, g.empty
