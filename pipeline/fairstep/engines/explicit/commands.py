"""A program's commands as tables, and the choices that a set of enabled commands gives.

A state's *signature* has a flag for each guard, and for each test of a probability that depends on
the state. It settles the state's choices and their branches, and few states differ in it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec import Struct

from fairstep.engines.explicit.adjacency import offsets
from fairstep.engines.protocol import Choice
from fairstep.model.expressions import FALSE, TRUE, ZERO, Expr, apply
from fairstep.model.program import Command, Program
from fairstep.model.table import Indices, Mask

# One participant's part in some joint branches: the earlier joint branch that each of them
# extends, or None if that is the one in the same position; and the participant's own branch.
Part = tuple[Indices | None, Indices]


class CrowdedError(Exception):
    """A batch needs more room than it has. It has at least `needed` transitions."""

    def __init__(self, needed: int) -> None:
        self.needed = needed


def numbers(values: Iterable[int]) -> Indices:
    return np.fromiter(values, np.int64)


def spread(first: Indices, count: Indices, room: int) -> tuple[Indices, Indices]:
    """Each position i, `count[i]` times, and beside it the numbers from `first[i]` on."""
    ends = count.cumsum()
    if len(ends) and ends[-1] > room:
        raise CrowdedError(int(ends[-1]))
    kept = np.arange(len(count)).repeat(count)
    listed = (first - ends + count).take(kept)
    listed += np.arange(len(kept))
    return kept, listed


class Block(Struct, frozen=True, eq=False):
    """Choices with equally many participants."""

    owners: Indices  # the position of each one's signature
    syncs: Indices
    commands: Indices  # a row for each participant


class Commands:
    """A *menu* is a module's commands for one action. Commands are numbered menu by menu.

    A deadlock's loop is the sync after the program's last. The branch after the last does nothing.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        members: dict[tuple[int, str | None], list[tuple[int, Command]]] = {
            participant: [] for sync in program.syncs for participant in sync.participants
        }
        for index, module in enumerate(program.modules):
            for number, command in enumerate(module.commands, 1):
                members.get((index, command.action), []).append((number, command))
        self._numbers = [number for menu in members.values() for number, _ in menu]
        self.commands = [command for menu in members.values() for _, command in menu]
        self.branches = [branch for command in self.commands for branch in command.branches]
        sizes = numbers(map(len, members.values()))
        self._menu_of = np.arange(len(sizes)).repeat(sizes)
        self._menu_start: list[int] = offsets(sizes).tolist()
        self._menus = {participant: menu for menu, participant in enumerate(members)}
        by_width: dict[int, dict[int, list[int]]] = {}
        for index, sync in enumerate(program.syncs):
            menus = [self._menus[participant] for participant in sync.participants]
            by_width.setdefault(len(menus), {})[index] = menus
        # The syncs with equally many participants, and a row of menus for each participant.
        self._groups = [
            (numbers(group), np.array(list(group.values())).T.copy()) for group in by_width.values()
        ]
        self._branch_count = numbers(len(command.branches) for command in self.commands)
        self._first_branch = offsets(self._branch_count)[:-1]
        self.sole_branch = np.where(self._branch_count == 1, self._first_branch, len(self.branches))
        self._make_flags()
        # What the work on one signature takes, in units of 8 bytes.
        self.cells = len(self.conditions) // 8 + len(sizes) + sum(g.size for _, g in self._groups)

    def _make_flags(self) -> None:
        tests = {FALSE: len(self.commands), TRUE: len(self.commands) + 1}

        def flag(command: Command, test: Expr) -> int:
            test = test if test is TRUE else apply("and", command.guard, test)
            return tests.setdefault(test, len(self.commands) + len(tests))

        self._bad = numbers(flag(c, _bad_distribution(c)) for c in self.commands)
        possible = [
            flag(c, apply(">", b.probability, ZERO) if len(c.branches) > 1 else TRUE)
            for c in self.commands
            for b in c.branches
        ]
        self._possible = numbers(possible)
        self._may_be_impossible = bool((self._possible != tests[TRUE]).any())
        self.conditions = [*(command.guard for command in self.commands), *tests]

    def choices(self, signatures: Mask, room: int) -> Iterator[Block]:
        """Within a signature, they come by width, then by sync, then by commands."""
        size, menus = len(signatures), len(self._menus)
        holders, enabled = signatures[:, : len(self.commands)].nonzero()
        count = np.bincount(holders * menus + self._menu_of[enabled], minlength=size * menus)
        first, offered = count.cumsum() - count, (count > 0).reshape(size, menus)
        stuck = np.ones(size, np.bool_)
        for syncs, participants in self._groups:
            owners, which = np.nonzero(offered[:, participants].all(axis=1))
            if not len(owners):
                continue
            stuck[owners] = False
            cells = owners * menus + participants[:, which]
            picked = first[cells]
            for row in np.flatnonzero((count[cells] > 1).any(axis=1)).tolist():
                cell = owners * menus + participants[row, which]
                kept, listed = spread(picked[row], count[cell], room)
                owners, which, picked = owners[kept], which[kept], picked.take(kept, axis=1)
                picked[row] = listed
            yield Block(owners, syncs[which], enabled[picked])
        if len(owners := np.flatnonzero(stuck)):
            loops = np.full_like(owners, len(self.program.syncs))
            yield Block(owners, loops, np.zeros((0, len(owners)), np.int64))

    def is_faulty(self, block: Block, signatures: Mask) -> bool:
        """Whether some command's probabilities are no distribution."""
        return bool(signatures[block.owners, self._bad[block.commands]].any())

    def tosses(self, block: Block, signatures: Mask, room: int) -> tuple[Indices, list[Part]]:
        """The choice of each joint branch, and the parts of commands that have several branches."""
        choices, parts = np.arange(len(block.owners)), list[Part]()
        for commands in block.commands[(self._branch_count[block.commands] > 1).any(axis=1)]:
            commands = commands[choices]
            count = self._branch_count[commands]
            kept, branches = spread(self._first_branch[commands], count, room)
            if self._may_be_impossible:
                alive = signatures[block.owners[choices[kept]], self._possible[branches]]
                kept, branches = kept[alive], branches[alive]
            choices = choices[kept]
            parts.append((kept, np.where(count[kept] > 1, branches, len(self.branches))))
        return choices, parts

    def choice(self, signature: Sequence[int], sync: int, rank: int) -> Choice:
        """The choice with this `rank` among those of one sync."""
        if sync == len(self.program.syncs):
            return Choice()
        picked = []
        for index, action in reversed(self.program.syncs[sync].participants):
            menu = self._menus[index, action]
            offers = range(*self._menu_start[menu : menu + 2])
            enabled = [c for c in offers if signature[c >> 6] >> (c & 63) & 1]
            rank, place = divmod(rank, len(enabled))
            picked.append((self.program.modules[index].name, self._numbers[enabled[place]]))
        return Choice(self.program.syncs[sync].action, dict(reversed(picked)))


def _bad_distribution(command: Command) -> Expr:
    """Undefined, or true, if a probability is undefined."""
    negative = (apply("<", branch.probability, ZERO) for branch in command.branches)
    return apply("or", command.sums_wrongly, *negative)
