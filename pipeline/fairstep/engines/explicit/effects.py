"""What joint branches do to a key: clear some bits, set others, and write computed values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from fairstep.engines.explicit.adjacency import grouped, offsets
from fairstep.engines.explicit.commands import Part, numbers, spread
from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.model.circuit import Column, narrowest
from fairstep.model.expressions import Expr
from fairstep.model.program import Branch
from fairstep.model.table import Indices
from fairstep.model.vectors import Evaluator

_ANY_ROOM = 2**62


class FaultError(Exception):
    """The model has a fault in some state of the batch."""


class Shelf:
    """A table that grows by columns."""

    def __init__(self, rows: int) -> None:
        self.rows, self.size = np.empty((rows, 256), np.int64), 0

    def add(self, columns: Indices) -> int:
        """Returns the number of the first."""
        first, self.size = self.size, self.size + columns.shape[1]
        if self.size > self.rows.shape[1]:
            known, self.rows = self.rows, np.empty((len(self.rows), 2 * self.size), np.int64)
            self.rows[:, :first] = known[:, :first]
        self.rows[:, first : self.size] = columns
        return first


class Effects:
    """An *effect* is a column: its first computed update and their number, then the bits that it
    keeps in each word, then those that it sets."""

    def __init__(self, branches: Sequence[Branch], layout: Layout) -> None:
        self._words, self.height = layout.words, 2 + 2 * layout.words
        self._writes, self._sets = np.zeros((2, layout.words, len(branches) + 1), np.int64)
        rows: dict[Expr, int] = {}
        updates: list[tuple[int, ...]] = []
        for index, branch in enumerate(branches):
            for name, expr in branch.assignments:
                (word, shift, mask), (low, high) = layout.fields[name], layout.bounds[name]
                self._writes[word, index] |= mask << shift
                if (
                    isinstance(expr.value, int)
                    and expr.op == "literal"
                    and low <= expr.value <= high
                ):
                    self._sets[word, index] |= expr.value - low << shift
                else:
                    row = rows.setdefault(expr, len(rows))
                    updates.append((index, row, low, high - low, word, shift))
        owners, *columns = np.array(updates, np.int64).reshape(-1, 6).T.copy()
        self._row, self._low, self._span, self._word, self._shift = columns
        self._update_count = np.bincount(owners, minlength=len(branches) + 1)
        self._first_update = offsets(self._update_count)
        self._updates = Shelf(1)
        self.evaluator = Evaluator(list(rows), layout.bounds)
        ends = [abs(end) for bounds in self.evaluator.bounds for end in bounds]
        is_plain = all(self.evaluator.is_total)
        self._kind = narrowest(0, max(ends, default=0)) if is_plain else None

    @property
    def stored(self) -> int:
        return self._updates.size

    def forget(self) -> None:
        """The effects made so far are no longer used."""
        self._updates.size = 0

    def joint(self, parts: Sequence[Part], earlier: Keys) -> Indices:
        """The effects of joint branches. `earlier` has the bits that are written before `parts`."""
        written, sets = earlier, np.zeros_like(earlier)
        for kept, branches in parts:
            if kept is not None:
                earlier, written, sets = (a.take(kept, axis=1) for a in (earlier, written, sets))
            writes = self._writes.take(branches, axis=1)
            if (written & writes).any():
                raise FaultError
            written = written | writes
            sets |= self._sets.take(branches, axis=1)
        starts, updates = self._computed(parts, written.shape[1])
        first = starts[:-1] + self._updates.add(updates[None])
        return np.vstack([first, np.diff(starts), ~(written ^ earlier), sets])

    def keeps(self, effects: Indices) -> Keys:
        return effects[2 : 2 + self._words]

    def _computed(self, parts: Sequence[Part], size: int) -> tuple[Indices, Indices]:
        """The computed updates of each joint branch, as lists."""
        owners, updates, position = [numbers(())], [numbers(())], np.arange(size)
        waiting = sum(bool(self._update_count[branches].any()) for _, branches in parts)
        for kept, branches in reversed(parts):
            if not waiting:
                break
            if self._update_count[branches].any():
                own = branches[position]
                found = spread(self._first_update[own], self._update_count[own], _ANY_ROOM)
                owners.append(found[0])
                updates.append(found[1])
                waiting -= 1
            position = position if kept is None else kept[position]
        return grouped(np.concatenate(owners), np.concatenate(updates), size)

    def values(self, columns: Mapping[str, Column], size: int) -> Column:
        """A row for each expression that is assigned."""
        if self._kind is None:
            return self.evaluator(columns, size)
        rows: Column = np.empty((len(self.evaluator.bounds), size), self._kind)
        for row, (value, _) in enumerate(self.evaluator.results(columns)):
            rows[row] = value
        return rows

    def apply(
        self, keys: Keys, effects: Indices, which: Indices, values: Column, states: Indices
    ) -> None:
        """Changes each key by one of `effects`, with the `values` of its state."""
        for word, row in enumerate(keys):
            row &= effects[2 + word].take(which)
            row |= effects[2 + self._words + word].take(which)
        count = effects[1].take(which)
        if not len(busy := (count != 0).nonzero()[0]):
            return
        kept, listed = spread(effects[0].take(which.take(busy)), count.take(busy), _ANY_ROOM)
        kept, updates = busy.take(kept), self._updates.rows[0].take(listed)
        cells = (self._row * values.shape[1]).take(updates)
        cells += states.take(kept)
        offset = values.take(cells) - self._low.take(updates)
        if (offset.view(np.uint64) > self._span.take(updates).view(np.uint64)).any():
            raise FaultError
        offset <<= self._shift.take(updates)
        if self._words > 1:
            kept += (self._word * keys.shape[1]).take(updates)
        np.add.at(keys.reshape(-1), kept, offset)
