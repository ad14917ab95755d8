"""A graph on the vertices `range(size)`, given by its edges."""

from __future__ import annotations

import numpy as np

from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.manager import Manager, number, primed, register
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.rows import from_rows, to_rows
from fairstep.engines.bdd.sets import Vertices
from fairstep.model.table import Indices

_FEW = 16  # vertices, below which NumPy's fixed costs outweigh its speed


class NumberedGraph(BddGraph):
    def __init__(self, sources: Indices, targets: Indices, size: int) -> None:
        m, bits = Manager(), register("v", size)
        for bit in bits:
            m.declare(bit, with_prime=True)
        # With one vertex there are no bits, and the two registers are the same empty one.
        edges = from_rows(m, {bits: sources, tuple(map(primed, bits)): targets})
        super().__init__(m, bits, from_rows(m, {bits: np.arange(size)}), [Move(m, edges, bits)])

    def from_numbers(self, numbers: Indices) -> Vertices:
        m = self._m
        if len(numbers) < _FEW:
            return self.wrap(m.any_of(m.code(self.bits, n) for n in numbers.tolist()))
        return self.wrap(from_rows(m, {self.bits: numbers}))

    def to_numbers(self, vertices: Vertices) -> list[int]:
        m, states = self._m, vertices.states
        if self.count(vertices) < _FEW:
            return [number(values, self.bits) for values, _ in m.assignments(states, self.bits)]
        return list(map(int, to_rows(m, states, [self.bits])[0]))
