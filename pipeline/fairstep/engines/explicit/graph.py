"""A graph on arrays, with its fixpoints."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from fairstep.engines.explicit.adjacency import Adjacency, Counters
from fairstep.engines.explicit.bits import Bits
from fairstep.model.table import Indices


class ArrayGraph:
    """The vertices are `range(size)`. A step of a fixpoint is one layer of its search."""

    def __init__(self, edges: Adjacency, random: Bits) -> None:
        self._out, self._size = edges, random.size
        self.vertices = Bits((1 << self._size) - 1, self._size)
        self.random = random

    @cached_property
    def _in(self) -> Adjacency:
        return self._out.reversed()

    @staticmethod
    def of_edges(sources: Indices, targets: Indices, size: int) -> ArrayGraph:
        return ArrayGraph(Adjacency.of(sources, targets, size), Bits(0, size))

    def from_numbers(self, numbers: Indices) -> Bits:
        return Bits.of(numbers, self._size)

    def to_numbers(self, vertices: Bits) -> list[int]:
        return list(self.nodes(vertices))

    def pre(self, vertices: Bits) -> Bits:
        return Bits.of(self._in.neighbours(vertices.members()), self._size) & self.vertices

    def post(self, vertices: Bits) -> Bits:
        return Bits.of(self._out.neighbours(vertices.members()), self._size)

    def pick(self, vertices: Bits) -> Bits:
        return vertices.least()

    def count(self, vertices: Bits) -> int:
        return len(vertices)

    def edge_count(self) -> int:
        return int(self._degrees.sum(where=self.vertices.mask()))

    @cached_property
    def _degrees(self) -> Counters:
        return self._out.distinct_degrees()

    def _search(self, edges: Adjacency, start: Bits, within: Bits) -> tuple[Counters, int]:
        return edges.spread(start.members(), within.mask().astype(np.int32))

    def forward(self, start: Bits, within: Bits) -> Bits:
        return self.onward(start, within, None)[0]

    def backward(
        self, target: Bits, within: Bits, until: Callable[[Bits], bool] | None
    ) -> tuple[Bits, int]:
        layers, steps = self._search(self._in, target, within)
        return Bits.where(layers >= 0), steps

    def onward(
        self, start: Bits, within: Bits, until: Callable[[Bits], bool] | None
    ) -> tuple[Bits, int]:
        layers, steps = self._search(self._out, start, within)
        return Bits.where(layers >= 0), steps

    def trap(self, within: Bits, random: Bits, keep: Bits) -> tuple[Bits, int]:
        if not within - keep:
            return within, 1
        inside, is_random, starts = within.mask(), random.mask(), self._out.starts
        running = np.zeros(len(self._out.targets) + 1, np.int32)
        running[1:] = inside[self._out.targets]
        staying = np.diff(running.cumsum(out=running).take(starts))
        del running
        losable = (within - keep).mask()
        lost = losable & ((staying == 0) | is_random & (staying < np.diff(starts)))
        need = np.where(is_random, np.int32(1), staying) * losable
        layers, steps = self._in.spread(np.flatnonzero(lost), need)
        return within - Bits.where(layers >= 0), steps + 1

    def nodes(self, vertices: Bits) -> Iterator[int]:
        return map(int, vertices.members())

    def as_set(self, nodes: Iterable[int]) -> Bits:
        return Bits.of(np.fromiter(nodes, np.int64), self._size)

    def contains(self, vertices: Bits, node: int) -> bool:
        return node in vertices

    def successors(self, node: int, within: Bits) -> Iterator[int]:
        first, end = self._out.starts[node : node + 2].tolist()
        return (v for v in sorted(set(self._out.targets[first:end].tolist())) if v in within)

    def compass(self, target: Bits, within: Bits) -> Callable[[int], int | None]:
        layers = self._search(self._in, target, within)[0].data

        def nearer(node: int) -> int | None:
            options = [(layers[v], v) for v in self.successors(node, within) if layers[v] >= 0]
            return min(options)[1] if options else None

        return nearer
