"""The choices and successors of many states of a program at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fairstep.engines.explicit.commands import CommandTables
from fairstep.engines.explicit.guards import Flags
from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.model.program import Program
from fairstep.model.table import Indices, Mask
from fairstep.model.vectors import Column


class FaultError(Exception):
    """The model has a fault in the state with this position in the batch."""

    def __init__(self, position: int) -> None:
        self.position = position


class TooLargeError(Exception):
    """There are more transitions than there is room for."""


@dataclass(frozen=True, eq=False)
class Block:
    """Choices with equally many participants, and their successors, choice by choice."""

    owners: Indices  # positions in the batch
    syncs: Indices
    commands: list[Indices]  # for each participant
    choices: Indices  # for each successor, its choice
    successors: Keys


class Expander:
    def __init__(self, program: Program, layout: Layout) -> None:
        self._layout = layout
        self.tables = t = CommandTables(program, layout)
        by_width: dict[int, dict[int, list[int]]] = {}
        for index, sync in enumerate(program.syncs):
            menus = [t.menus[participant] for participant in sync.participants]
            by_width.setdefault(len(menus), {})[index] = menus
        # The syncs with equally many participants, and a row of menus for each participant.
        self._groups = [
            (np.array(list(group)), np.array(list(group.values())).T.copy())
            for group in by_width.values()
        ]
        self._may_be_bad = bool((t.bad != 1).any())
        self._may_be_impossible = bool(t.possible.any())
        self.room = 0  # for the transitions of one batch

    def expand(self, keys: Keys) -> Iterator[Block]:
        t, size = self.tables, keys.shape[1]
        values = t.evaluator(self._layout.columns(keys, t.evaluator.variables), size)
        enabled, undefined = t.guards.enabled(keys, values)
        _require_none(undefined, np.arange(size))
        pieces = enabled[t.piece_word]
        pieces &= t.piece_mask[:, None]
        offered = pieces.astype(np.bool_)
        for menu in np.flatnonzero(t.piece_count > 1).tolist():
            first, end = t.first_piece[menu : menu + 2]
            offered[first] = offered[first:end].any(axis=0)
        for syncs, participants in self._groups:
            which = np.flatnonzero(offered[t.first_piece[participants]].all(axis=0))
            if not len(which):
                continue
            which, owners = np.divmod(which, size)
            chosen: list[Indices] = []
            for menus in participants:
                kept, commands = self._commands(pieces, menus[which], owners)
                which, owners = which[kept], owners[kept]
                chosen = [*(earlier[kept] for earlier in chosen), commands]
            choices, successors = self._successors(keys, values, owners, chosen)
            yield Block(owners, syncs[which], chosen, choices, successors)

    def _commands(self, pieces: Flags, menus: Indices, states: Indices) -> tuple[Indices, Indices]:
        """Each position, once for each enabled command of its menu; and those commands."""
        t = self.tables
        kept, piece = self._spread(t.first_piece[menus], t.piece_count[menus])
        bits, base = _at(pieces, piece, states[kept]), 64 * t.piece_word[piece]
        if np.bitwise_count(bits).sum() > self.room:
            raise TooLargeError
        positions, commands = [], []
        while len(left := np.flatnonzero(bits != 0)):
            if len(left) < len(bits):
                kept, bits, base = kept[left], bits[left], base[left]
            lowest = bits & -bits
            positions.append(kept)
            commands.append(base + np.bitwise_count(lowest - 1))
            bits = bits ^ lowest
        return np.concatenate(positions), np.concatenate(commands)

    def _successors(
        self, keys: Keys, values: Indices, owners: Indices, chosen: list[Indices]
    ) -> tuple[Indices, Keys]:
        t, choices = self.tables, np.arange(len(owners))
        result = keys.take(owners, axis=1)
        written = np.zeros_like(result)
        for commands in chosen:
            if self._may_be_bad:
                _require_none(_at(values, t.bad[commands], owners) != 0, owners)
            commands = commands[choices]
            kept, branches = self._spread(t.first_branch[commands], t.branch_count[commands])
            if self._may_be_impossible:
                alive = np.flatnonzero(_at(values, t.possible[branches], owners[choices[kept]]))
                kept, branches = kept[alive], branches[alive]
            if self._may_be_impossible or len(kept) > len(choices):
                choices = choices[kept]
                result, written = result.take(kept, axis=1), written.take(kept, axis=1)
            states, writes = owners[choices], t.writes.take(branches, axis=1)
            _require_none(np.logical_or.reduce(written & writes), states)
            written |= writes
            result &= ~writes
            result |= t.constant.take(branches, axis=1)
            kept, updates = self._spread(t.first_update[branches], t.update_count[branches])
            if len(kept):
                states, low = states[kept], t.low[updates]
                value = _at(values, t.value[updates], states)
                _require_none((value < low) | (value > t.high[updates]), states)
                places = t.word[updates] * len(choices) + kept
                np.add.at(result.reshape(-1), places, value - low << t.shift[updates])
        return choices, result

    def _spread(self, first: Indices, count: Indices) -> tuple[Indices, Indices]:
        """Each position i, `count[i]` times, and beside it the numbers from `first[i]` on."""
        if (count == 1).all():
            return np.arange(len(count)), first
        ends = count.cumsum()
        if ends[-1] > self.room:
            raise TooLargeError
        kept = np.arange(len(count)).repeat(count)
        numbers = (first - ends + count)[kept]
        numbers += np.arange(len(kept))
        return kept, numbers


def _at(values: Column, rows: Indices, states: Indices) -> Column:
    picked: Column = values.reshape(-1)[rows * values.shape[1] + states]
    return picked


def _require_none(faulty: Mask, states: Indices) -> None:
    if faulty.any():
        raise FaultError(int(states[faulty.argmax()]))
