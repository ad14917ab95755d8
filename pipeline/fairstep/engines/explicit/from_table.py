"""Lists the reachable part of a table."""

from __future__ import annotations

import numpy as np

from fairstep.engines.explicit import exact
from fairstep.engines.explicit.adjacency import Adjacency, offsets, ranges
from fairstep.engines.explicit.listing import Family, Listing
from fairstep.engines.protocol import Choice, State
from fairstep.engines.weighted import Coded
from fairstep.model.annotations import RewardStructure
from fairstep.model.circuit import Column
from fairstep.model.columns import columns_of
from fairstep.model.table import NO_ACTION, Indices, Numbers, Table, TableRewards
from fairstep.model.vocabulary import DEADLOCK


class TableListing(Listing):
    def __init__(self, table: Table) -> None:
        self._table, size = table, table.state_count
        self._first = first = offsets(np.bincount(table.choice_state, minlength=size))
        edges = Adjacency(table.successor_start[first], table.successors.astype(np.int32))
        layers = edges.spread(table.initial, np.ones(size, np.int32))[0]
        del edges
        self._numbers = numbers = np.flatnonzero(layers >= 0)
        renumbered = np.cumsum(layers >= 0, dtype=np.int32) - 1
        counts = np.diff(first)[numbers]
        deadlocks, counts = counts == 0, np.maximum(counts, 1)
        choice_start = offsets(counts)
        self._loops = loops = choice_start[:-1][deadlocks]
        # A loop reads the row after the table's last, which has one branch.
        self._rows = rows = ranges(first[numbers], counts)
        rows[loops] = len(table.choice_state)
        starts = offsets(np.append(np.diff(table.successor_start), 1)[rows])
        successors = np.append(renumbered[table.successors], np.int32(0))[self._entries(starts)]
        successors[starts[loops]] = np.flatnonzero(deadlocks)
        super().__init__(
            table.kind,
            layers[numbers] == 0,
            deadlocks,
            choice_start,
            (np.append(table.choice_action, NO_ACTION) - NO_ACTION).astype(np.int32)[rows],
            [Family(), *map(Family, table.actions)],
            Adjacency(starts, successors),
        )
        self._columns = columns_of(table)
        del self.bound[DEADLOCK.name]  # the file may label more states so

    def _entries(self, starts: Indices) -> Indices:
        """The position of each branch in the table."""
        return ranges(self._table.successor_start[self._rows], np.diff(starts))

    def state(self, index: int) -> State:
        return int(self._numbers[index])

    def choice(self, index: int) -> Choice:
        table, row = self._table, int(self._rows[index])
        if row == len(table.choice_state):
            return Choice()
        action = self.families[self.choice_family[index]].action
        return Choice(action, row - int(self._first[table.choice_state[row]]))

    def _column(self, name: str, states: Column | None) -> Column:
        return self._columns[name][self._numbers if states is None else self._numbers[states]]

    def _text(self, index: int) -> str:
        return str(self.state(index))

    def order(self, states: Indices) -> Indices:
        return np.argsort(states, kind="stable")

    def probabilities(self) -> Coded:
        starts = self.branches.starts
        weights = _coded(self._table.weights, self._entries(starts), 1)
        return exact.shares(weights, starts)

    def rewards(self, structure: RewardStructure) -> tuple[Coded, Coded]:
        assert isinstance(structure, TableRewards)
        return _coded(structure.state, self._numbers, 0), _coded(structure.choice, self._rows, 0)


def _coded(numbers: Numbers | None, rows: Indices, default: int) -> Coded:
    """`default` also stands in the row after the last."""
    if numbers is None:
        return exact.constant(default, len(rows))
    return exact.coded(np.append(numbers.codes, -1)[rows], [*numbers.values, default])
