"""A graph on arrays, with its fixpoints."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fairstep.engines.explicit.adjacency import Adjacency, Counters
from fairstep.engines.explicit.bits import Bits
from fairstep.model.table import Indices


class ArrayGraph:
    """The vertices are `range(size)`. A step of a fixpoint is one layer of its search."""

    def __init__(self, edges: Adjacency, random: Bits) -> None:
        self._out, self._in = edges, edges.reversed()
        self._size = random.size
        self.vertices = Bits((1 << self._size) - 1, self._size)
        self.random = random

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
        return Bits(vertices.value & -vertices.value, self._size)

    def count(self, vertices: Bits) -> int:
        return vertices.value.bit_count()

    def edge_count(self) -> int:
        return int(np.diff(self._out.starts)[self.vertices.mask()].sum())

    def _search(self, edges: Adjacency, start: Bits, within: Bits) -> tuple[Counters, int]:
        return edges.spread(start.members(), within.mask().astype(np.int32))

    def forward(self, start: Bits, within: Bits) -> Bits:
        return Bits.where(self._search(self._out, start, within)[0] >= 0)

    def backward(
        self, target: Bits, within: Bits, until: Callable[[Bits], bool] | None
    ) -> tuple[Bits, int]:
        layers, steps = self._search(self._in, target, within)
        return Bits.where(layers >= 0), steps

    def trap(self, within: Bits, random: Bits, keep: Bits) -> tuple[Bits, int]:
        inside, is_random, starts = within.mask(), random.mask(), self._out.starts
        running = np.zeros(len(self._out.targets) + 1, np.int32)
        np.cumsum(inside[self._out.targets], out=running[1:])
        staying = np.diff(running[starts])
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
        return (v for v in self._out.neighbours(np.array([node])).tolist() if v in within)

    def compass(self, target: Bits, within: Bits) -> Callable[[int], int | None]:
        layers = self._search(self._in, target, within)[0].data

        def nearer(node: int) -> int | None:
            options = [(layers[v], v) for v in self.successors(node, within) if layers[v] >= 0]
            return min(options)[1] if options else None

        return nearer
