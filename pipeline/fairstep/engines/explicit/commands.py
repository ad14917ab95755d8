"""A program's commands as tables, so that the NumPy calls of a step do not grow with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from fairstep.engines.explicit.adjacency import offsets
from fairstep.engines.explicit.guards import Guards
from fairstep.engines.explicit.keys import Layout
from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal
from fairstep.model.program import Branch, Command, Program
from fairstep.model.table import Indices
from fairstep.model.vectors import Evaluator


def _array(numbers: Iterable[int]) -> Indices:
    return np.fromiter(numbers, np.int64)


class CommandTables:
    """A *menu* is a module's commands for one action. Commands are numbered menu by menu.

    What depends on the state is the number of a row in the result of `evaluator`.
    """

    def __init__(self, program: Program, layout: Layout) -> None:
        self._layout = layout
        self._rows: dict[Expr, int] = {TRUE: 0, FALSE: 1}
        members: dict[tuple[int, str | None], list[tuple[int, Command]]] = {
            participant: [] for sync in program.syncs for participant in sync.participants
        }
        for index, module in enumerate(program.modules):
            for number, command in enumerate(module.commands, 1):
                members.get((index, command.action), []).append((number, command))
        self.menus = {participant: menu for menu, participant in enumerate(members)}
        self._cut_menus(map(len, members.values()))
        self.numbers = [number for listed in members.values() for number, _ in listed]
        commands = [command for listed in members.values() for _, command in listed]
        self.guards = Guards([command.guard for command in commands], layout, self._row)
        self.bad = _array(self._row(_bad_distribution(command)) for command in commands)
        self.branch_count = _array(len(command.branches) for command in commands)
        self.first_branch = offsets(self.branch_count)
        self._tabulate_branches([branch for command in commands for branch in command.branches])
        self.evaluator = Evaluator(list(self._rows), layout.bounds)

    def _row(self, expr: Expr) -> int:
        return self._rows.setdefault(expr, len(self._rows))

    def _cut_menus(self, sizes: Iterable[int]) -> None:
        """A *piece* is the part of a menu that lies in one word of the guards' flags."""
        pieces, start = list[tuple[int, int, int]](), 0
        for menu, size in enumerate(sizes):
            bits, words = 2**size - 1 << start, range(start // 64, (start + size + 63) // 64)
            pieces += [(menu, word, bits >> 64 * word & 2**64 - 1) for word in words if size] or [
                (menu, 0, 0)
            ]
            start += size
        self.piece_count = np.bincount(_array(menu for menu, _, _ in pieces))
        self.first_piece = offsets(self.piece_count)
        self.piece_word = _array(word for _, word, _ in pieces)
        self.piece_mask = np.array([mask for _, _, mask in pieces], np.uint64)

    def _tabulate_branches(self, branches: Sequence[Branch]) -> None:
        """A branch clears the bits that it `writes`, and sets its `constant` and its updates."""
        layout = self._layout
        self.possible = _array(self._row(apply(">", b.probability, literal(0))) for b in branches)
        self.writes, self.constant = np.zeros((2, layout.words, len(branches)), np.int64)
        updates: list[tuple[int, ...]] = []
        for index, branch in enumerate(branches):
            for name, expr in branch.assignments:
                (word, shift, mask), (low, high) = layout.fields[name], layout.bounds[name]
                self.writes[word, index] |= mask << shift
                if expr.op == "literal" and low <= expr.value <= high:
                    self.constant[word, index] |= int(expr.value) - low << shift
                else:
                    updates.append((index, self._row(expr), low, high, word, shift))
        owners, *columns = np.array(updates, np.int64).reshape(-1, 6).T.copy()
        self.value, self.low, self.high, self.word, self.shift = columns
        self.update_count = np.bincount(owners, minlength=len(branches))
        self.first_update = offsets(self.update_count)


def _bad_distribution(command: Command) -> Expr:
    """Undefined, or true, if a probability is undefined."""
    negative = (apply("<", branch.probability, literal(0)) for branch in command.branches)
    return apply("or", command.sums_wrongly, *negative)
