"""Lists a program's reachable states and transitions, breadth first and in batches."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from fairstep.engines.explicit.adjacency import Adjacency
from fairstep.engines.explicit.expand import Expander, FaultError, TooLargeError
from fairstep.engines.explicit.keys import Keys, KeyTable, Layout
from fairstep.engines.explicit.listing import Family, Listing
from fairstep.engines.protocol import Choice
from fairstep.model.columns import holds_in, mask_of
from fairstep.model.expressions import Expr, variables_in
from fairstep.model.program import Program
from fairstep.model.states import state_text
from fairstep.model.table import Indices, Mask
from fairstep.model.vocabulary import DEADLOCK, INITIAL

Valuation = dict[str, int | bool]

_BATCH_CELLS = 2**19  # states times menus in one batch, which then stays in the processor's cache
_BATCH_VALUES = 2**24  # states times the values computed for each
_BATCH_TRANSITIONS = 2**21


def explore(
    program: Program,
    layout: Layout,
    seeds: Sequence[Indices],
    most: int,
    diagnose: Callable[[Valuation], NoReturn],
    progress: Callable[[str], None],
) -> Listing | None:
    """None if there are over `most` transitions.

    `seeds` are the keys of reachable states, the initial ones included. `diagnose`
    explains the fault that the model has in a state.
    """
    np.empty(
        2**25 - 2**16, np.uint8
    )  # once glibc frees this, it reuses blocks rather than maps them
    search = _Search(program, layout, seeds)
    try:
        search.run(most, progress)
    except TooLargeError:
        return None
    except FaultError as fault:
        diagnose(search.layout.state(search.table.keys[:, search.done + fault.position].tolist()))
    return search.listing()


class _Search:
    def __init__(self, program: Program, layout: Layout, seeds: Sequence[Indices]) -> None:
        self._program = program
        self.layout = layout
        self._expander = Expander(program, self.layout)
        self.table = KeyTable(self.layout.words)
        self.table.number(np.array(seeds))
        self.done = 0
        # One entry for each block of choices.
        self._starts = [0]
        self._commands: list[Indices] = []
        self._owners: list[Indices] = []
        self._syncs: list[Indices] = []
        self._edges: list[Indices] = []  # a choice in the upper half, a successor in the lower

    def run(self, most: int, progress: Callable[[str], None]) -> None:
        expander, table, transitions = self._expander, self.table, 0
        menus = max(len(expander.tables.menus), len(self._program.syncs), 32)
        fitting = min(_BATCH_CELLS // menus, _BATCH_VALUES // expander.tables.evaluator.width)
        batch = largest = max(fitting, 64)
        small = np.min_scalar_type(len(expander.tables.numbers))
        while self.done < table.size:
            keys = table.keys[:, self.done : self.done + batch].copy()
            expander.room = most if batch == 1 else min(most, _BATCH_TRANSITIONS)
            try:
                blocks = list(expander.expand(keys))
            except TooLargeError:
                if batch == 1:
                    raise
                batch = max(keys.shape[1] // 4, 1)
                continue
            if 4 * sum(len(block.choices) for block in blocks) < _BATCH_TRANSITIONS:
                batch = min(2 * batch, largest)
            if blocks:
                successors = table.number(np.concatenate([b.successors for b in blocks], axis=1))
                if (transitions := transitions + len(successors)) > most:
                    raise TooLargeError
                choices = []
                for block in blocks:
                    choices.append(block.choices + self._starts[-1] << 32)
                    self._starts.append(self._starts[-1] + len(block.owners))
                    self._commands.append(np.array(block.commands, small))
                    self._owners.append(block.owners + self.done)
                    self._syncs.append(block.syncs)
                self._edges.append(np.concatenate(choices) | successors)
            if self.done >> 16 != self.done + keys.shape[1] >> 16:
                progress(f"{table.size:,} states")
            self.done += keys.shape[1]

    def listing(self) -> Listing:
        program, size, keys = self._program, self.table.size, self.table.keys
        order = np.lexsort(keys[::-1]) if len(keys) > 1 else np.argsort(keys[0])
        rank = np.empty(size, np.int64)
        rank[order] = np.arange(size)
        keys = keys.take(order, axis=1)
        owners = rank[_joined(self._owners)]
        deadlocks = ~mask_of(owners, size)
        loops = np.flatnonzero(deadlocks)
        edges = _joined(self._edges)
        successors = Adjacency.of(
            np.concatenate([edges >> 32, np.arange(len(loops)) + len(owners)]),
            np.concatenate([rank[edges & 2**32 - 1], loops]),
            len(owners) + len(loops),
        )
        syncs = np.concatenate([_joined(self._syncs), np.full_like(loops, len(program.syncs))])
        states = _States(self.layout, keys)
        states.bind(DEADLOCK, deadlocks)
        states.bind(INITIAL, initial := states.where(program.initial))
        names = [[program.modules[i].name for i, _ in sync.participants] for sync in program.syncs]
        starts, commands, numbers = self._starts, self._commands, self._expander.tables.numbers

        def choice(index: int) -> Choice:
            if index >= starts[-1]:
                return Choice()
            block, sync = bisect_right(starts, index) - 1, syncs[index]
            chosen = [numbers[c] for c in commands[block][:, index - starts[block]].tolist()]
            return Choice(program.syncs[sync].action, dict(zip(names[sync], chosen, strict=True)))

        families = [Family(s.action, tuple(n)) for s, n in zip(program.syncs, names, strict=True)]
        return Listing(
            program.kind,
            initial,
            deadlocks,
            np.concatenate([owners, loops]),
            syncs,
            [*families, Family()],
            successors.starts,
            successors.targets.astype(np.int64),
            states.where,
            states.bind,
            states.state,
            choice,
        )


class _States:
    def __init__(self, layout: Layout, keys: Keys) -> None:
        self._layout, self._keys = layout, keys
        self._bound: dict[str, Mask] = {}

    def bind(self, name: Expr, states: Mask) -> None:
        self._bound[name.name] = states

    def where(self, condition: Expr) -> Mask:
        own = [name for name in variables_in(condition) if name not in self._bound]
        columns = self._layout.columns(self._keys, own) | self._bound
        return holds_in(condition, columns, np.arange(self._keys.shape[1]), self._text)

    def _text(self, index: int) -> str:
        return state_text(self.state(index))

    def state(self, index: int) -> Valuation:
        return self._layout.state(self._keys[:, index].tolist())


def _joined(arrays: list[Indices]) -> Indices:
    """Empties the list, to free its memory."""
    result = np.concatenate([np.zeros(0, np.int64), *arrays])
    arrays.clear()
    return result
