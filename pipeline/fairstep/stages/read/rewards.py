"""The reward files beside a .tra file: .srew for states, and .trew for transitions.

PRISM starts each with comments and a line of counts, and Storm has neither. The further lines are
`state reward`, and `state [choice] target reward`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from fairstep.core.errors import InputError, Place
from fairstep.model.table import Indices, Numbers, Table, TableRewards
from fairstep.stages.read.columns import Column, join, row_keys
from fairstep.stages.read.paths import extension, stem
from fairstep.stages.read.scan import Lines, Memo, Names, check_count, peel, scan
from fairstep.stages.read.weights import exact

_NAME = re.compile(r'#\s*Reward structure:?\s*"(.*)"')


def read_rewards(paths: Sequence[str], table: Table, numbers: Column) -> Iterator[TableRewards]:
    """A structure for the files of each name. `numbers` has what the model calls each choice."""
    for name in dict.fromkeys(map(stem, paths)):
        files = {extension(path): _File(path, table) for path in paths if stem(path) == name}
        place, fault, state, choice = Place(next(iter(files.values())).path), None, None, None
        try:
            state = files[".srew"].by_state() if ".srew" in files else None
            choice = files[".trew"].by_choice(numbers) if ".trew" in files else None
        except InputError as error:
            fault = error
        title = next((file.name for file in files.values() if file.name), None)
        if fault and not title:  # it may be the one that is asked for
            raise fault
        yield TableRewards(title, place, fault, state, choice)


class _File:
    def __init__(self, path: str, table: Table) -> None:
        self.path, self._table = path, table
        self.name: str | None = None
        self._values = {Fraction(0): 0}

    def by_state(self) -> Numbers:
        state, code, line = self._rows(1, "'state reward'")
        return Numbers(self._spread(state, code, line, self._table.state_count), (*self._values,))

    def by_choice(self, numbers: Column) -> Numbers:
        table, numbered = self._table, self._table.kind != "dtmc"
        form = f"'state {'choice ' * numbered}target reward'"
        *source, target, code, line = self._rows(2 + numbered, form)
        choice = self._found([table.choice_state, numbers][: len(source)], source, line)
        starts, sizes = table.successor_start[:-1], np.diff(table.successor_start)
        owner = np.repeat(np.arange(len(sizes)), sizes)
        entry = self._found([owner, table.successors], [choice, target], line)
        by_entry = self._spread(entry, code, line, len(owner))
        codes, values = by_entry[starts], list(self._values)
        for mixed in np.unique(owner[by_entry != codes[owner]]).tolist():
            assert table.weights  # a graph's choice has one successor
            span = slice(starts[mixed], starts[mixed] + sizes[mixed])
            weights = [table.weights.values[each] for each in table.weights.codes[span].tolist()]
            pairs = zip(weights, by_entry[span].tolist(), strict=True)
            mean = sum((w * values[each] for w, each in pairs), Fraction(0)) / sum(weights)
            codes[mixed] = self._code(mean)
        return Numbers(codes, (*self._values,))

    def _code(self, value: Fraction) -> int:
        return self._values.setdefault(value, len(self._values))

    def _uncommented(self, lines: Lines) -> Lines:
        comments = lines[lines.begins(lines.first, b"#")]
        for line in range(len(comments)):
            if match := _NAME.fullmatch(comments.text(line)):
                self.name = match[1]
        return lines.without(b"#")

    def _rows(self, width: int, form: str) -> list[Column]:
        """The `width` numbers that say where each reward is, then its code and its line."""
        head, rest = peel(map(self._uncommented, scan(self.path)))
        if head is None:
            raise InputError("the file is empty", Place(self.path), "remove it, or export it again")
        words, count = head.text().split(), self._table.state_count
        is_counts = all(re.fullmatch("[0-9]{1,18}", word) for word in words)
        has_header = is_counts and (len(words) == width or int(words[0]) >= count)
        if has_header and int(words[0]) != count:
            cause = f"the file is for {words[0]} states, but the model has {count}"
            raise InputError(cause, head.place(), "does it belong to this .tra file?")
        memo = Memo(lambda text: self._code(exact(text, "a reward")))

        def columns(lines: Lines) -> tuple[Column, ...]:
            first, last = lines.first, lines.first + width
            lines.require((lines.last == last) | ((lines.last == last + 1) & (width > 1)), form)
            where = [lines.naturals(first + index, "a number") for index in range(1, width)]
            reward = lines.convert(lines.span(last, last), memo)
            return lines.states(first, count), *where, reward, lines.number

        blocks = [] if has_header else [columns(head)]
        rows = join(blocks + [columns(lines) for lines in rest], width + 2)
        if has_header:
            check_count("rewards", int(words[-1]), len(rows[0]), head.place())
        return rows

    def _found(self, known: Sequence[Column], wanted: Sequence[Column], line: Column) -> Indices:
        """The position of each row of `wanted` among those of `known`."""
        keys = row_keys(*map(np.concatenate, zip(known, wanted, strict=True)))
        own, sought = keys[: len(known[0])], keys[len(known[0]) :]
        if (absent := ~np.isin(sought, own)).any():
            place = Place(self.path, int(line[absent.argmax()]))
            raise InputError("the model has no such transition", place)
        order = np.argsort(own)
        return order[np.searchsorted(own, sought, sorter=order)]

    def _spread(self, where: Column, code: Column, line: Column, size: int) -> Column:
        codes = np.zeros(size, np.int32)
        codes[where] = code
        if (clash := codes[where] != code).any():
            place = Place(self.path, int(line[clash.argmax()]))
            raise InputError("another line gives a different reward for the same thing", place)
        return codes


class Brackets:
    """The rewards `[1, 0.5]` that a .drn file writes after each state, or after each action."""

    def __init__(self) -> None:
        self._texts = Names({"": 0})
        self._memo = Memo(lambda text: self._texts[text.partition("]")[0] * text.startswith("[")])
        self._rows: list[tuple[Column, ...]] = []

    def add(self, lines: Lines, first: Indices) -> None:
        given = lines.begins(np.minimum(first, lines.last), b"[").any()
        span = lines.span(first, lines.last)
        codes = lines.convert(span, self._memo) if given else np.zeros(len(lines), np.int32)
        self._rows.append((codes,))

    @property
    def width(self) -> int:
        return max(text.count(",") + bool(text[1:].strip()) for text in self._texts)

    def columns(self, count: int, source: str, line: Column) -> list[Numbers]:
        """One for each of `count` reward structures."""
        codes = np.concatenate([block for (block,) in self._rows] or [np.zeros(0, np.int32)])
        rows = []
        for code, text in enumerate(self._texts):
            parts = text[1:].split(",") if text[1:].strip() else ["0"] * count
            try:
                if len(parts) != count:
                    raise InputError(f"expected {count} rewards, but found {len(parts)}")
                rows.append([exact(part.strip(), "a reward") for part in parts])
            except InputError as error:
                raise error.at(Place(source, int(line[(codes == code).argmax()]))) from None
        return [Numbers(codes, values) for values in zip(*rows, strict=True)]
