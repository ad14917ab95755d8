"""Pruning on BDDs, in an order that keeps the sets regular.

In a model of many modules, plain pruning peels off a few irregular layers in each round. The
sieve gets to the same place by tests that each speak of few variables.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from math import inf

from fairstep.engines.bdd.gated import Spread, grouped
from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.manager import primed
from fairstep.engines.bdd.region import Pair, Progress, Region
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.bdd.windows import Window, windows

NODES_PER_WORK = 3_000
ENTERING_SWEEPS = 32
SAMPLE_NODES = 4  # the most for each bit of a state
SAMPLE_IMAGES = 100  # the most for one or two groups of moves
MODULES = 3  # groups of moves, below which no test is local
WAITING_SHARE = 2  # `drop_waiting` may take one part in so many of the work before it
GROWTH = 1.5  # of the region's nodes under plain pruning, beyond which the sieve is due


class BddSieve:
    """See `graph.Sieve`. It may drop what the state vertices `roots` cannot reach."""

    def __init__(self, g: BddGraph, roots: Vertices) -> None:
        self._g, self._roots = g, roots
        self._exact: set[Vertices] = set()  # the results of `_reached`

    @cached_property
    def _is_modular(self) -> bool:
        return len({move.written for move in (*self._g.direct, *self._g.split)}) >= MODULES

    @cached_property
    def _windows(self) -> list[Window]:
        return windows(self._g)

    @cached_property
    def _loose(self) -> tuple[str, ...]:
        """The bits of variables that every move sets at will, as a scheduler's are."""
        m, moves = self._g.manager, (*self._g.direct, *self._g.split)
        if not moves or not moves[0].is_plain:
            return ()
        relation, loose = moves[0].relation, list[str]()
        for bits in self._g.registers:
            if bits and all(bits[0] in move.written for move in moves):
                following = [primed(bit) for bit in bits]
                values = m.exists(sorted(moves[0].support.difference(following)), relation)
                is_free = m.exists(following, relation) & values == relation
                loose += bits if is_free and m.count(values, len(bits)) > 1 else ()
        return tuple(loose)

    @property
    def work(self) -> float:
        return self._g.work / NODES_PER_WORK

    def is_due(self, first: Vertices, region: Vertices) -> bool:
        return self._is_modular and len(region.states) > GROWTH * self._usual_nodes(first)

    def trap(self, within: Vertices, random: Vertices) -> Progress:
        before = 0
        for region, steps in self._g.towards_trap(within, random, within - within):
            yield region, steps - before
            before = steps

    def entered(self, within: Vertices) -> Progress:
        return self._reached(within, ENTERING_SWEEPS) if self._is_modular else iter([(within, 0)])

    def _reached(self, within: Vertices, sweeps: float = inf) -> Progress:
        """`within` itself, if the search takes more `sweeps` over the moves, or swells."""
        g, most = self._g, sweeps * self._usual_nodes(within) / 2
        if within in self._exact:
            yield within, 0
            return
        entries = (self._roots | g.post(g.vertices - within)) & within
        groups = grouped(g, g.gates(within))
        spread = Spread(g, groups, g.first_states(entries, within))
        for _ in spread.each(forwards_in=within.states):
            is_swept = spread.images % len(groups) == 0
            if is_swept and (spread.steps > sweeps or len(spread.found) > most):
                yield within, spread.steps
                return
        found = g.wrap(spread.found, [spread.found & some for some in within.choices])
        self._exact.add(found)
        yield found, spread.steps + 1

    def _usual_nodes(self, vertices: Vertices) -> int:
        return max(len(vertices.states), 2 * len(self._g.bits))

    def skim(self, within: Vertices, random: Vertices, pairs: Sequence[Pair]) -> Progress:
        if self._is_modular:
            yield from Region(self._g, within, random, pairs).skim(self._loose)

    def glance(self, within: Vertices, random: Vertices, pairs: Sequence[Pair]) -> Progress:
        region = Region(self._g, within, random, pairs)
        yield from region.narrow(self._windows)
        region.drop_stuck()
        yield region.vertices, 1

    def sift(self, within: Vertices, random: Vertices, pairs: Sequence[Pair]) -> Progress:
        start = self._g.work
        ((within, steps),) = self._reached(within)
        yield within, steps
        region, before = Region(self._g, within, random, pairs), None
        rounds, useful = 0, self._windows
        while region.vertices != before:
            before, rounds = region.vertices, rounds + 1
            # Windows that showed nothing get another look only more and more rarely.
            useful = yield from region.narrow(self._windows if rounds.bit_count() == 1 else useful)
            if rounds > 1 and rounds.bit_count() == 1:
                yield from region.drop_waiting((self._g.work - start) / WAITING_SHARE)
            yield from region.answer(forwards=False)
            yield from region.answer(forwards=True)

    def samples(self) -> Iterator[tuple[Vertices, int]]:
        """The roots' neighbours; what they reach by only one group of moves; then, by two."""
        g, m = self._g, self._g.manager
        near = self._roots | g.post(self._roots)
        near, most = near | g.post(near - g.wrap(near.states)), SAMPLE_NODES * len(g.bits)
        if len(near.states) <= most:
            yield near, 2
        groups = grouped(g, [(move, m.true) for move in (*g.direct, *g.split)])
        for width in [n for n in (1, 2) if len(groups) > 2 * n]:
            reached, images = m.false, 0
            for i in range(len(groups)):
                spread = Spread(g, (groups + groups)[i : i + width], self._roots.states)
                for _ in islice(spread.each(forwards_in=g.vertices.states), SAMPLE_IMAGES):
                    if len(spread.found) > most:
                        return  # it is no small part
                reached, images = reached | spread.found, images + spread.images
            if len(reached) > 2 * most:
                return
            yield g.wrap(reached, [some & reached for some in g.vertices.choices]), g.steps(images)
