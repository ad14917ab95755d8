"""Splits the lines of a large file into tokens in bulk, with no Python object for each line."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain
from typing import TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.text import read_blocks
from fairstep.model.table import Indices, Mask

T = TypeVar("T")
Span = tuple[Indices, Indices]  # by line: where a text starts and ends in the block

_BLANK, _WORD, _SIGN = range(3)
_MOST_DIGITS = 18  # what always fits in 64 bits
_MOST_HASHED = 256  # bytes of a text that is compared in bulk
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)


class Memo(dict[bytes, T]):
    """Converts each distinct text once."""

    def __init__(self, convert: Callable[[str], T]) -> None:
        self.convert = convert

    def __missing__(self, text: bytes) -> T:
        value = self[text] = self.convert(text.decode())
        return value


class Names(dict[str, int]):
    """Numbers names in the order in which they are first looked up."""

    def __missing__(self, name: str) -> int:
        return self.setdefault(name, len(self))


class Lines(Struct, frozen=True):
    """Some lines of one block, none of them blank.

    Methods take an array of tokens, one for each line: `lines.first + 1` is each line's second.
    """

    source: str
    block: bytes
    start: Indices  # by token: where it starts in the block
    end: Indices
    first: Indices  # by line: its first token
    last: Indices
    number: Indices  # by line: its number in the file

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Mask | Indices | slice) -> Lines:
        return replace(
            self, first=self.first[which], last=self.last[which], number=self.number[which]
        )

    @property
    def width(self) -> Indices:
        return self.last - self.first + 1

    def place(self, line: int = 0) -> Place:
        return Place(self.source, int(self.number[line]))

    def text(self, line: int = 0) -> str:
        return self.block[self.start[self.first[line]] : self.end[self.last[line]]].decode()

    def whole(self, line: int) -> str:
        """As `text`, with the blanks around it."""
        start = self.block.rfind(b"\n", 0, self.start[self.first[line]]) + 1
        end = self.block.find(b"\n", start)
        return self.block[start : end if end >= 0 else None].decode()

    def require(self, holds: Mask, expected: str) -> None:
        if not holds.all():
            line = int(holds.argmin())
            raise unexpected(self.text(line), expected, self.place(line))

    def begins(self, tokens: Indices, prefix: bytes) -> Mask:
        start = self.start[tokens]
        found = self._bytes(start) == prefix[0]
        for offset, byte in enumerate(prefix[1:], 1):
            found &= self._bytes(start + offset) == byte
        return np.asarray(found)

    def ends(self, sign: bytes) -> Mask:
        return np.asarray(self._bytes(self.end[self.last] - 1) == ord(sign))

    def without(self, comment: bytes) -> Lines:
        return self[~self.begins(self.first, comment)]

    def equals(self, tokens: Indices, word: bytes) -> Mask:
        same_length: Mask = self.end[tokens] - self.start[tokens] == len(word)
        return same_length & self.begins(tokens, word)

    def naturals(self, tokens: Indices, what: str) -> Indices:
        end = self.end[tokens]
        length = end - self.start[tokens]
        values = np.zeros(len(tokens), np.int64)
        good = length <= _MOST_DIGITS
        for position in range(min(int(length.max(initial=0)), _MOST_DIGITS), 0, -1):
            digits = (self._bytes(end - position) - ord("0")) * (length >= position)
            good &= digits < 10
            values *= 10
            values += digits
        if not good.all():
            line = int(good.argmin())
            text = self.block[end[line] - length[line] : end[line]].decode()
            raise unexpected(text, what, self.place(line))
        return values

    def states(self, tokens: Indices, count: int) -> NDArray[np.int32]:
        """State numbers, which must be below `count`."""
        values = self.naturals(tokens, "a state's number")
        if values.max(initial=-1) >= count:
            line = int((values >= count).argmax())
            cause = f"state {values[line]} is out of range: the states are 0 to {count - 1}"
            raise InputError(cause, self.place(line))
        return values.astype(np.int32)

    def span(self, first: Indices, last: Indices) -> Span:
        """The text from one token to another, which is empty where `first` is past `last`."""
        end = self.end[last]
        return np.where(first <= last, self.start.take(first, mode="clip"), end), end

    def fields(self, span: Span, separator: bytes, count: int) -> list[Span]:
        """The `count` parts into which `separator` cuts the span."""
        cuts = np.flatnonzero(np.frombuffer(self.block, np.uint8) == ord(separator))
        first, after = np.searchsorted(cuts, span)
        self.require(after - first == count - 1, f"the values of {count} variables")
        inner = [cuts[first + index] for index in range(count - 1)]
        return list(zip([span[0], *(cut + 1 for cut in inner)], [*inner, span[1]], strict=True))

    def convert(self, span: Span, memo: Memo[int]) -> NDArray[np.int32]:
        """For each line, what `memo` makes of its text in the span."""
        block = self.block
        leaders, group = _equal_texts(block, *span)
        bounds = zip(span[0][leaders].tolist(), span[1][leaders].tolist(), strict=True)
        texts = [block[start:end] for start, end in bounds]
        try:
            return np.fromiter(map(memo.__getitem__, texts), np.int32, len(texts))[group]
        except InputError as error:
            faulty = next(index for index, text in enumerate(texts) if text not in memo)
            raise error.at(self.place(leaders[faulty])) from None

    def _bytes(self, positions: Indices) -> NDArray[np.uint8]:
        return np.frombuffer(self.block, np.uint8).take(positions, mode="clip")


def scan(path: str, signs: bytes = b"") -> Iterator[Lines]:
    """A file's lines. Blanks separate tokens, and each of `signs` is a token by itself."""
    number = 1
    for block in read_blocks(path, limits.FILE_BYTES, limits.LINE_BYTES):
        if not block.isspace() and len(lines := _split(path, block, number, signs)):
            yield lines
        number += block.count(b"\n")


def peel(blocks: Iterator[Lines]) -> tuple[Lines | None, Iterator[Lines]]:
    """The first line, if there is one, and all after it."""
    head = next(filter(len, blocks), None)
    return (head[:1], chain([head[1:]], blocks)) if head else (None, blocks)


def unexpected(found: str, expected: str, place: Place | None = None) -> InputError:
    shown = found if len(found) <= 80 else found[:77] + "..."
    return InputError(f"expected {expected}, but found {shown!r}", place)


def check_state_count(count: int, place: Place) -> None:
    if count == 0:
        raise InputError("the model has no states", place)
    if count > limits.TABLE_STATES:
        raise UnsupportedError(f"more than the limit of {limits.TABLE_STATES:,} states", place)


def check_count(what: str, declared: int | None, found: int, place: Place) -> None:
    if declared is not None and declared != found:
        cause = f"the header declares {declared} {what}, but the file has {found}"
        raise InputError(cause, place, "is the file cut short?" if found < declared else "")


@cache
def _classes(signs: bytes) -> bytes:
    return bytes(
        _BLANK if bytes([byte]).isspace() else _SIGN if byte in signs else _WORD
        for byte in range(256)
    )


def _split(path: str, block: bytes, number: int, signs: bytes) -> Lines:
    classes = np.frombuffer(b"\0" + block.translate(_classes(signs)) + b"\0", np.uint8)
    before, after = classes[:-1], classes[1:]
    edge = (before & after) != _WORD
    start = np.flatnonzero(edge & (after != _BLANK))
    end = np.flatnonzero(edge & (before != _BLANK))
    breaks = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    bounds = np.concatenate(([0], np.searchsorted(start, breaks), [len(start)]))
    filled = np.flatnonzero(np.diff(bounds))
    return Lines(path, block, start, end, bounds[filled], bounds[filled + 1] - 1, filled + number)


def _equal_texts(block: bytes, start: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Groups of equal texts: the first member of each, ascending, and each text's group."""
    alone = np.arange(len(start))
    length = end - start
    if len(start) < 100 or length.max() > _MOST_HASHED:
        return alone, alone
    # The eight bytes from each position on. Text has no zero byte, so zeros can pad it.
    eight = np.ndarray(len(block) + 1, "<u8", block + bytes(8), strides=(1,))
    words = [
        eight[np.minimum(start + offset, end)] & _LOW_BYTES[np.clip(length - offset, 0, 8)]
        for offset in range(0, length.max(), 8)
    ]
    hashes = np.zeros(len(start), np.uint64)
    for word in words:
        hashes = (hashes ^ (hashes >> 29) ^ word) * np.uint64(0x9E3779B97F4A7C15)
    # A slot's first text leads those equal to it; one that merely shares the slot stays alone.
    bits = len(start).bit_length() + 2
    slots = (hashes >> (64 - bits)).astype(np.int64)
    first = np.full(2**bits, len(start))
    np.minimum.at(first, slots, alone)
    leader = first[slots]
    for word in words:
        leader = np.where(word == word[leader], leader, alone)
    leads = leader == alone
    return np.flatnonzero(leads), (np.cumsum(leads) - 1)[leader]
