"""Collects what explicit files say of their states: labels, and the values of variables."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.table import Indices, Mask
from fairstep.stages.read.columns import Column, join
from fairstep.stages.read.scan import Lines, Memo, Names, Span

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")


class Labels:
    """`names` gives the labels that one line's text stands for."""

    def __init__(
        self,
        names: Callable[[str], Iterable[str]],
        state_count: int,
        source: str,
        declared: Iterable[str] = (),
    ) -> None:
        self._names, self._state_count, self._source = names, state_count, source
        self._sets: dict[frozenset[str], int] = {}
        self._sets_with: dict[str, list[int]] = {name: [] for name in declared}
        self._rows: list[tuple[Column, ...]] = []
        self._require_room()

    def add(self, lines: Lines, states: Column, span: Span) -> None:
        self._rows.append((states, lines.convert(span, Memo(self._number))))
        self._require_room()

    def _require_room(self) -> None:
        if self._state_count * len(self._sets_with) > limits.TABLE_CELLS:
            cause = f"states times labels exceed the limit of {limits.TABLE_CELLS:,}"
            raise UnsupportedError(cause, Place(self._source))

    def masks(self) -> dict[str, Mask]:
        states, sets = join(self._rows, 2)
        masks = {}
        for name, numbers in self._sets_with.items():
            member = np.zeros(len(self._sets), np.bool_)
            member[numbers] = True
            masks[name] = np.zeros(self._state_count, np.bool_)
            masks[name][states[member[sets]]] = True
        return masks

    def _number(self, text: str) -> int:
        names = frozenset(self._names(text))
        if names not in self._sets:
            for name in sorted(names):
                self._sets_with.setdefault(name, []).append(len(self._sets))
            self._sets[names] = len(self._sets)
        return self._sets[names]


class Cells:
    """One variable's text in each row, kept as an index into its distinct texts."""

    def __init__(self) -> None:
        self.texts = Names()
        self._memo = Memo(lambda text: self.texts[text.strip()])
        self._rows: list[tuple[Column, ...]] = []

    def add(self, lines: Lines, span: Span) -> None:
        self._rows.append((lines.convert(span, self._memo),))

    def column(self, values: Sequence[str]) -> Indices | Mask:
        """The rows, given the value that each of `texts` stands for."""
        [rows] = join(self._rows, 1)
        if all(value.lower() in ("true", "false") for value in values):
            return np.array([value.lower() == "true" for value in values], np.bool_)[rows]
        for value in values:
            if not _INTEGER.fullmatch(value):
                raise InputError(f"it has the value '{value[:80]}', where an integer is expected")
        return np.array([int(value) for value in values], np.int64)[rows]
