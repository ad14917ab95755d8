"""The choices and successors of many states of a program at once."""

from __future__ import annotations

import numpy as np
from msgspec import Struct

from fairstep.engines.explicit.adjacency import Counters, grouped
from fairstep.engines.explicit.commands import Block, Commands, CrowdedError, Part, spread
from fairstep.engines.explicit.effects import Effects, FaultError, Shelf
from fairstep.engines.explicit.guards import Guards, unpacked
from fairstep.engines.explicit.keys import Keys, KeyTable, Layout
from fairstep.model.table import Indices, Mask

_MOST_PLANNED = 2**22  # cells of plans, beyond which they are forgotten
_PLAN_CELLS = 2**22  # see `Commands.cells`


class Expansion(Struct, frozen=True, eq=False):
    signatures: Counters  # by state
    choice_counts: Indices  # by state
    syncs: Indices  # by choice
    widths: Indices  # by choice
    successors: Keys  # one for each joint branch


class Expander:
    """The choices of a signature are planned once, and then only looked up.

    A choice has the effect of its commands with one branch, and each of its *moves* then has the
    effect of one joint branch of the others.
    """

    def __init__(self, commands: Commands, layout: Layout) -> None:
        self._commands, self._layout = commands, layout
        self._guards = Guards(commands.conditions, len(commands.commands), layout)
        self._effects = effects = Effects(commands.branches, layout)
        self._variables = {*self._guards.variables, *effects.evaluator.variables}
        self.signatures = KeyTable(self._guards.words)
        self._plans = Shelf(2)  # by signature: its first choice, and their number or 0 if unknown
        self._choices = Shelf(effects.height + 3)  # an effect; the sync, first move and width
        self._moves = Shelf(effects.height)
        self.width = self._guards.width + effects.evaluator.width + 2 * len(self._variables)
        self.work = 0.0  # of planning

    def expand(self, keys: Keys, room: int) -> Expansion:
        """Raises `CrowdedError` rather than list more than `room` successors."""
        columns = self._layout.columns(keys, self._variables)
        if (flags := self._guards(keys, columns)) is None:
            raise FaultError
        signatures = self.signatures.number(flags)
        first, counts = self._planned(signatures, room)
        owners, choices = spread(first, counts, room)
        values = self._effects.values(columns, keys.shape[1])
        successors, planned = keys.take(owners, axis=1), self._choices.rows
        self._effects.apply(successors, planned, choices, values, owners)
        syncs, first, widths = (row.take(choices) for row in planned[-3:])
        kept, moves = spread(first, widths, room)
        successors = successors.take(kept, axis=1)
        self._effects.apply(successors, self._moves.rows, moves, values, owners.take(kept))
        return Expansion(signatures, counts, syncs, widths, successors)

    def _planned(self, signatures: Counters, room: int) -> tuple[Indices, Indices]:
        plans, effects = self._plans, self._effects
        plans.add(np.zeros((2, self.signatures.size - plans.size), np.int64))
        if (
            self._moves.size + self._choices.size
        ) * effects.height + effects.stored > _MOST_PLANNED:
            plans.rows[1] = self._moves.size = self._choices.size = 0
            effects.forget()
        counts = plans.rows[1].take(signatures)
        if not counts.all():
            missing = signatures.compress(counts == 0)
            plans.rows[0, missing] = serial = np.arange(len(missing))
            self._plan(missing.compress(plans.rows[0, missing] == serial), room)
            counts = plans.rows[1].take(signatures)
        return plans.rows[0].take(signatures), counts

    def _plan(self, numbers: Counters, room: int) -> None:
        if len(numbers) > max(_PLAN_CELLS // (self._commands.cells + 1), 1):
            raise CrowdedError(0)
        signatures = unpacked(self.signatures.keys[:, numbers])
        blocks = list(self._commands.choices(signatures, room))
        choices = np.hstack([self._plan_block(block, signatures, room) for block in blocks])
        owners = np.concatenate([block.owners for block in blocks])
        starts, order = grouped(owners, np.arange(len(owners)), len(numbers))
        first = self._choices.add(choices.take(order, axis=1))
        self._plans.rows[:, numbers] = starts[:-1] + first, np.diff(starts)
        self.work += len(numbers) * self._commands.cells / 200

    def _plan_block(self, block: Block, signatures: Mask, room: int) -> Indices:
        commands, effects, size = self._commands, self._effects, len(block.owners)
        if commands.is_faulty(block, signatures):
            raise FaultError
        sole: list[Part] = [(None, row) for row in commands.sole_branch[block.commands]]
        own = effects.joint(sole, np.zeros((self._layout.words, size), np.int64))
        choices, parts = commands.tosses(block, signatures, room)
        widths = np.bincount(choices, minlength=size)
        first = self._moves.add(effects.joint(parts, ~effects.keeps(own)))
        self.work += 100 + (len(sole) + len(parts)) * (25 + size / 30) + len(choices) / 10
        return np.vstack([own, block.syncs, widths.cumsum() - widths + first, widths])
