"""A model's reachable part as arrays, from a table or from BDDs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fairstep.engines.explicit.adjacency import Adjacency, offsets, ranges
from fairstep.engines.protocol import Choice, State
from fairstep.model.columns import columns_of, holds_in, mask_of
from fairstep.model.expressions import Expr
from fairstep.model.table import NO_ACTION, Indices, Mask, Table
from fairstep.model.vocabulary import Kind


@dataclass(frozen=True)
class Family:
    """What fairness and atoms can tell of a choice."""

    action: str | None = None
    modules: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Listing:
    """States are numbered in the order of `Space.sample`. Deadlocks have their self-loop."""

    kind: Kind
    initial: Mask
    deadlocks: Mask
    choice_state: Indices
    choice_family: Indices  # an index into `families`
    families: Sequence[Family]
    successor_start: Indices
    successors: Indices
    where: Callable[[Expr], Mask]
    bind: Callable[[Expr, Mask], None]
    state: Callable[[int], State]
    choice: Callable[[int], Choice]


def list_table(table: Table) -> Listing:
    size, widths = table.state_count, np.diff(table.successor_start)
    edges = Adjacency.of(np.repeat(table.choice_state, widths), table.successors, size)
    reachable = edges.spread(table.initial, np.ones(size, np.int32))[0] >= 0
    del edges
    numbers, renumbered = np.flatnonzero(reachable), np.cumsum(reachable) - 1
    kept = np.flatnonzero(reachable[table.choice_state])
    deadlocks = ~mask_of(table.choice_state, size)[numbers]
    loops = np.flatnonzero(deadlocks)
    successors = table.successors[ranges(table.successor_start[kept], widths[kept])]
    columns = columns_of(table)

    def bind(name: Expr, states: Mask) -> None:
        columns[name.name] = mask_of(numbers[states], size)

    def choice(index: int) -> Choice:
        if index >= len(kept):
            return Choice()
        row = int(kept[index])
        first = np.searchsorted(table.choice_state, table.choice_state[row])
        action = int(table.choice_action[row])
        return Choice(None if action == NO_ACTION else table.actions[action], row - int(first))

    return Listing(
        table.kind,
        mask_of(table.initial, size)[numbers],
        deadlocks,
        np.concatenate([renumbered[table.choice_state[kept]], loops]),
        np.concatenate([table.choice_action[kept] - NO_ACTION, np.zeros_like(loops)]),
        [Family(), *map(Family, table.actions)],
        offsets(np.concatenate([widths[kept], np.ones_like(loops)])),
        np.concatenate([renumbered[successors], loops]),
        lambda condition: holds_in(condition, columns, numbers),
        bind,
        lambda index: int(numbers[index]),
        choice,
    )
