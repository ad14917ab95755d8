"""Builds a model's space on arrays, in turns of counted work."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fairstep.engines.explicit.explore import ProgramSearch
from fairstep.engines.explicit.from_relation import RelationSearch
from fairstep.engines.explicit.from_table import TableListing
from fairstep.engines.explicit.search import Search
from fairstep.engines.explicit.space import ArraySpace
from fairstep.model.models import Model
from fairstep.model.program import Program
from fairstep.model.table import Table

_MANY_LAYERS = 64


class ArrayBuilder:
    """A unit of work is about a microsecond. The turns have no effect on the result."""

    def __init__(self, model: Model) -> None:
        # Once glibc has freed a block this large, it reuses smaller ones rather than maps them.
        np.empty(2**25 - 2**16, np.uint8)
        self.space: ArraySpace | None = None
        self.work = self.states = self.transitions = 0
        self.is_deep = False  # it has many layers or few waiting states, and they branch little
        self._pieces: Iterator[Search] = iter(())
        if isinstance(model, Table):
            self.space = ArraySpace(TableListing(model))
        else:
            search = ProgramSearch(model) if isinstance(model, Program) else RelationSearch(model)
            self._pieces = self._run(search)

    def _run(self, search: Search) -> Iterator[Search]:
        for _ in search.run():
            yield search
        self.space = ArraySpace(search.listing())

    def advance(self, work: int, most: int) -> ArraySpace | None:
        """The space, if about `work` more units finish it. It stops beyond `most` transitions."""
        end = self.work + work
        while self.work <= end and self.transitions <= most:
            if (search := next(self._pieces, None)) is None:
                break
            self.work, self.states = int(search.work), search.table.size
            waiting = self.states - search.done
            self.transitions = search.transitions + max(search.expected, waiting)
            is_long = search.depth > _MANY_LAYERS or 4 * waiting < self.states
            self.is_deep = is_long and search.transitions < 4 * search.done
        return self.space
