"""Finds a program's reachable states and transitions, in batches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from fairstep.core import limits
from fairstep.engines import growth
from fairstep.engines.explicit.adjacency import Adjacency, offsets
from fairstep.engines.explicit.commands import Commands, CrowdedError
from fairstep.engines.explicit.effects import FaultError
from fairstep.engines.explicit.expand import Expander, Expansion
from fairstep.engines.explicit.from_program import ProgramListing
from fairstep.engines.explicit.keys import KeyTable, Layout
from fairstep.engines.explicit.scout import Scout
from fairstep.engines.explicit.search import Search, gathered
from fairstep.model import faults
from fairstep.model.circuit import Column
from fairstep.model.program import Program, Variable
from fairstep.model.vectors import UNDEFINED, Evaluator

_BATCH_STATES = 2**14  # which then stay in the processor's cache
_BATCH_VALUES = 2**23  # states times the values computed for each
_BATCH_TRANSITIONS = 2**18
_MARGINS = (
    2**14,
    2**30,
    2**62,
)  # the room that unbounded variables get, in one search after another
_PATIENCE = 32  # thin layers before the scout is sent
_SCOUTED = 2**8, 2**16  # states in its first run, and in its longest


class ProgramSearch(Search):
    def __init__(self, program: Program) -> None:
        super().__init__(program.variables)
        self._program, self._commands = program, Commands(program)
        self._unbounded = [v for v in program.variables if v.unbounded]

    def run(self) -> Iterator[None]:
        for margin in _MARGINS:
            self._start(Layout([_within(v, margin) for v in self._program.variables]))
            yield from self._seed(
                [_within(v, 0) for v in self._program.variables], [self._program.initial]
            )
            self._check_initial()
            try:
                yield from self._explore()
                return
            except FaultError:
                state = self.layout.state(self.table.keys[:, self.done].tolist())
            faults.check_state(self._program, state)  # if it has none, a variable needs more room
        faults.diagnose(self._program, state)

    def _start(self, layout: Layout) -> None:
        self.layout, self.table = layout, KeyTable(layout.words)
        self.done = self.transitions = self._layer_end = 0
        self._expander = Expander(self._commands, layout)
        self._layer_work = 200 + 1.5 * self._expander.width  # whatever the size of the batch
        self.work += 30 * (self._expander.width + len(self._commands.branches))
        self._pieces: tuple[list[Column], ...] = [], [], [], [], []  # as in an `Expansion`
        self._scout: Scout | None = None
        self._thin, self._patience, self._allowance = 0, _PATIENCE, _SCOUTED[0]
        self._next_check = limits.RUNAWAY_STATES

    def _check_initial(self) -> None:
        program, keys = self._program, self.table.keys
        if not self.initial:
            raise faults.no_initial_state(program)
        evaluator = Evaluator([program.initial], self.layout.bounds)
        if not evaluator.is_total[0]:
            [truth] = evaluator(self.layout.columns(keys, evaluator.variables), self.initial)
            if truth.min() == UNDEFINED:
                state = self.layout.state(keys[:, truth.argmin()].tolist())
                raise faults.undefined_in(program.initial, state, program.initial_place)

    def _explore(self) -> Iterator[None]:
        """A batch with a fault is halved until its first faulty state is the next, and alone."""
        table, expander, room = self.table, self._expander, _BATCH_TRANSITIONS
        batch = largest = min(_BATCH_STATES, max(_BATCH_VALUES // expander.width, 64))
        while self.done < table.size:
            self._look_ahead()
            keys = table.keys[:, self.done : self.done + batch]
            size = keys.shape[1]
            self.work += self._layer_work + size * (0.05 + expander.width / 2500)
            try:
                with np.errstate(all="ignore"):  # the scout's nonsense may divide by zero
                    expansion = expander.expand(keys, room)
            except FaultError:
                if size == 1:
                    raise
                batch = largest = size // 2
            except CrowdedError as crowded:
                self.expected = crowded.needed
                batch = max(size * room // max(2 * crowded.needed, 2 * room), 1)
                if size == 1:  # the caller hears of the cost before it is paid
                    room = 2 * crowded.needed
                    self.work += crowded.needed / 4
            else:
                depth = self.depth
                self._record(expansion)
                self.expected, room = 0, _BATCH_TRANSITIONS
                if self.depth > depth:  # a whole batch shows at once if the layer is too large
                    batch = largest
                elif 3 * expansion.successors.shape[1] < room:
                    batch = min(batch + batch // 4 + 1, largest)
            self.work, expander.work = self.work + expander.work, 0
            if self._unbounded and self.done >= self._next_check:
                self._check_growth()
            yield

    def _record(self, found: Expansion) -> None:
        successors = self.table.number(found.successors)
        syncs = found.syncs.astype(np.min_scalar_type(len(self._program.syncs)))
        counts, widths = (
            a.astype(np.min_scalar_type(a.max())) for a in (found.choice_counts, found.widths)
        )
        for pieces, piece in zip(
            self._pieces, (found.signatures, counts, syncs, widths, successors), strict=True
        ):
            pieces.append(piece)
        self._pass(len(counts))
        self.transitions += len(successors)
        self.work += len(successors) * (0.08 + 0.02 * self.layout.words)

    def _look_ahead(self) -> None:
        """After many thin layers the scout is sent, and again at once for as long as that pays."""
        table = self.table
        waiting = table.size - self.done
        widest = int(self._layer_work / (self._scout.cost if self._scout else 8) / 2) + 1
        self._thin += waiting <= widest
        if waiting > widest or self._thin < self._patience:
            return
        scout = self._scout = self._scout or Scout(self._program, self.layout)
        found = scout.run(table.keys[:, -waiting - 256 :], waiting, self._allowance, 2 * widest)
        before = table.size
        if found.size:
            table.number(found)
        self.work += 200 + scout.cost * found.shape[1]
        if 2 * (table.size - before) > max(found.shape[1], 8 * waiting):
            self._allowance = min(4 * self._allowance, _SCOUTED[1])
        else:
            self._thin, self._patience, self._allowance = 0, 2 * self._patience, _SCOUTED[0]

    def _check_growth(self) -> None:
        """A variable is growing if the later half of the states has a new extreme."""
        keys, is_final = self.table.keys[:, : self.done], self.done >= limits.GROWING_STATES
        limit = limits.GROWING_STATES if is_final else limits.RUNAWAY_STATES
        growing = []
        for v in self._unbounded:
            column = self.layout.columns(keys, [v.name])[v.name]
            earlier, low, high = column[: self.done // 2], int(column.min()), int(column.max())
            is_wide = is_final or high - low > limits.RUNAWAY_VALUES and _takes_many(column)
            if is_wide and (high > earlier.max() or low < earlier.min()):
                growing.append((high - low, high if high > earlier.max() else low, v))
        if growing:
            _, value, v = max(growing, key=lambda entry: entry[0])
            raise growth.endless(v, value, f"{limit:,} states")
        self._next_check = self.done * 3 // 2
        if not is_final:
            self._next_check = min(self._next_check, limits.GROWING_STATES)

    def listing(self) -> ProgramListing:
        keys, flags = self.table.keys, self._expander.signatures.keys
        self.table = KeyTable(0)  # frees the hash table
        signatures, counts, syncs, widths, successors = map(gathered, self._pieces)
        branches = Adjacency(offsets(widths), successors)
        return ProgramListing(
            self._commands,
            self.layout,
            keys,
            self.initial,
            flags,
            signatures,
            offsets(counts),
            syncs,
            branches,
        )


def _takes_many(column: Column) -> bool:
    return len(np.unique(column[-(2**20) :])) > limits.RUNAWAY_VALUES // 2


def _within(v: Variable, margin: int) -> Variable:
    """An unbounded variable, cut to its initial values and a margin."""
    if v.start is None:
        return v
    return replace(v, low=max(v.low, v.start[0] - margin), high=min(v.high, v.start[1] + margin))
