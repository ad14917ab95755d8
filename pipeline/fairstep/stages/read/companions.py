"""The files beside a .tra file: .lab with the labels, and .sta with the variables' values."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from fairstep.core.errors import InputError, Place, suggestion
from fairstep.model.table import Indices, Mask
from fairstep.stages.read.columns import Column, join, stable_order
from fairstep.stages.read.scan import Lines, peel, scan, unexpected
from fairstep.stages.read.states import Cells, Labels

_DECLARATION = re.compile(r'\s*([0-9]+)\s*=\s*["\u201c]([^"\u201d]*)["\u201d]')


def read_labels(path: str, state_count: int) -> dict[str, Mask]:
    """PRISM declares `0="init" 1="up"` and lists `state: 0 1`; Storm lists `state init up`."""
    declared, blocks = _declarations(path)

    def names(text: str) -> Iterator[str]:
        for word in text.removeprefix(":").split():
            if word not in declared:
                remedy = suggestion(word, declared)
                raise InputError(f"the label '{word[:80]}' is not declared", remedy=remedy)
            yield declared[word]

    labels = Labels(names, state_count, path, declared.values())
    for lines in (block.without(b"#") for block in blocks):
        states = lines.states(lines.first, state_count)
        labels.add(lines, states, lines.span(lines.first + 1, lines.last))
    return labels.masks()


def _declarations(path: str) -> tuple[Mapping[str, str], Iterator[Lines]]:
    """Each label's name, by the word that stands for it in the rest of the file."""

    def uncommented(lines: Lines) -> Lines:
        marks = lines.begins(lines.first, b"#DECLARATION") | lines.begins(lines.first, b"#END")
        return lines[marks | ~lines.begins(lines.first, b"#")]

    head, blocks = peel(map(uncommented, scan(path, b":")))
    if head is None:
        raise InputError("the file is empty", Place(path))
    if not head.text().startswith("#DECLARATION"):
        return _numbered_declarations(head), blocks
    words = head.text().split()[1:]
    for lines in blocks:
        for line in range(len(lines)):
            if lines.text(line) == "#END":
                return {word: word for word in words}, chain([lines[line + 1 :]], blocks)
            words += lines.text(line).split()
    raise InputError("#DECLARATION has no line #END", head.place())


def _numbered_declarations(head: Lines) -> dict[str, str]:
    text, position = head.text(), 0
    declared: dict[str, str] = {}
    while match := _DECLARATION.match(text, position):
        if match[1] in declared:
            raise InputError(f"the label number {match[1]} is declared twice", head.place())
        declared[match[1]], position = match[2], match.end()
    if position < len(text):
        form = "declarations such as 0=\"init\", or '#DECLARATION'"
        raise unexpected(text[position:].strip(), form, head.place())
    if len(set(declared.values())) < len(declared):
        raise InputError("a label's name is declared twice", head.place())
    return declared


def read_variables(path: str, state_count: int, warnings: list[str]) -> dict[str, Indices | Mask]:
    """The header is `(x,up)`, and each state has a line `state:(3,true)`."""
    head, blocks = peel(lines.without(b"#") for lines in scan(path, b":()"))
    if head is None:
        raise InputError("the file is empty", Place(path))
    cells = {name: Cells() for name in _variable_names(head)}
    if not cells:
        deque(blocks, maxlen=0)  # a digest is recorded only at the file's end
        return {}
    rows: list[tuple[Column, ...]] = []
    for lines in blocks:
        form = "a state's values, such as '0:(3,true)'"
        lines.require(lines.width >= 5, form)
        opens = lines.begins(lines.first + 1, b":") & lines.begins(lines.first + 2, b"(")
        lines.require(opens & lines.begins(lines.last, b")"), form)
        rows.append((lines.states(lines.first, state_count), lines.number))
        spans = lines.fields(lines.span(lines.first + 3, lines.last - 1), b",", len(cells))
        for column, span in zip(cells.values(), spans, strict=True):
            column.add(lines, span)
    states, numbers = join(rows, 2)
    order = _each_state_once(states, numbers, state_count, path)
    variables = {}
    for name, column in cells.items():
        try:
            variables[name] = column.column(list(column.texts))[order]
        except InputError as error:
            warnings.append(f"{path}: the variable '{name}' is left out, as {error.cause}")
    return variables


def _variable_names(head: Lines) -> list[str]:
    text = head.text()
    names = [name.strip() for name in text[1:-1].split(",")] if text[1:-1].strip() else []
    if text[0] + text[-1] != "()" or not all(names):
        raise unexpected(text, "the variables' names, such as '(x,up)'", head.place())
    if len(set(names)) < len(names):
        raise InputError("a variable is named twice", head.place())
    return names


def _each_state_once(states: Column, lines: Column, count: int, path: str) -> Indices | slice:
    order = stable_order(states)
    repeated = np.flatnonzero(np.diff(states[order]) == 0) + 1
    if len(repeated):
        place = Place(path, int(lines[order][repeated[0]]))
        raise InputError(f"state {states[order][repeated[0]]} is listed twice", place)
    if len(states) != count:
        cause = f"the file lists {len(states)} states, but the model has {count}"
        raise InputError(cause, Place(path), "does it belong to this .tra file?")
    return order
