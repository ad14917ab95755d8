"""What the searches of programs and of relations share. A unit of work is about a microsecond."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from fairstep.engines.explicit.keys import Keys, KeyTable, Layout
from fairstep.engines.explicit.listing import Listing
from fairstep.engines.explicit.solutions import Solver
from fairstep.engines.protocol import State
from fairstep.model.circuit import Column
from fairstep.model.expressions import Expr
from fairstep.model.program import Variable
from fairstep.model.table import Indices


class Search(ABC):
    """Breadth first. States are numbered as they are found, and the first `done` are expanded."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.layout = Layout(variables)
        self.table = KeyTable(self.layout.words)
        self.initial = self.done = self.transitions = self.depth = self._layer_end = 0
        self.expected = 0  # transitions of the waiting states, if they are known to be very many
        self.work = 0.0

    @abstractmethod
    def run(self) -> Iterator[None]:
        """Pauses after each small piece of work. The pieces do not depend on the caller."""

    @abstractmethod
    def listing(self) -> Listing: ...

    def _pass(self, states: int) -> None:
        self.done += states
        if self.done >= self._layer_end:
            self.depth, self._layer_end = self.depth + 1, self.table.size

    def _solutions(self, solver: Solver, given: Indices) -> Iterator[Indices]:
        for table in solver.extend(given):
            self.work, solver.work = self.work + solver.work, 0
            if table.size:
                self.expected = solver.multiple
            yield table
        self.expected = 0

    def _seed(self, variables: Sequence[Variable], conditions: Sequence[Expr]) -> Iterator[None]:
        solver = Solver((), variables, conditions)
        for table in self._solutions(solver, np.zeros((0, 1), np.int64)):
            if size := table.shape[1]:
                self.table.number(
                    self.layout.pack(dict(zip(solver.rows, table, strict=False)), size)
                )
                self.initial, self.work = self.table.size, self.work + size / 10
            yield


class KeyListing(Listing):
    """Its states are valuations, which `keys` holds."""

    layout: Layout
    keys: Keys

    def state(self, index: int) -> State:
        return {**self.layout.state(self.keys[:, index].tolist())}

    def _column(self, name: str, states: Column | None) -> Column:
        word = self.layout.fields[name][0]
        return self.layout.column(
            self.keys[word] if states is None else self.keys[word][states], name
        )

    def order(self, states: Indices) -> Indices:
        return np.lexsort(self.keys[:, states])


def gathered(pieces: list[Column]) -> Column:
    """Empties the list, to free its memory."""
    whole = np.concatenate(pieces, axis=-1)
    pieces.clear()
    return whole
