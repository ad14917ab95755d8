"""The errors a user can meet, each with the exit status it leads to."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec import Struct


class Place(Struct, frozen=True):
    """A position in an input. `source` is a file's path, or a word such as "formula"."""

    source: str
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.source, self.line, self.column) if part)


FORMULA = Place("formula")  # stands for a formula whose origin is not known here
ASSUME = Place("--assume")


class FairstepError(Exception):
    """Base of the errors that fairstep raises on purpose."""

    exit_status = 4


class InputError(FairstepError):
    """The input is invalid."""

    exit_status = 2

    def __init__(self, cause: str, place: Place | None = None, remedy: str = "") -> None:
        super().__init__(cause, place, remedy)
        self.cause, self.place, self.remedy = cause, place, remedy

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        return f"{text}; {self.remedy}" if self.remedy else text

    def at(self, place: Place) -> InputError:
        """This error, located at `place` unless it already has a better one."""
        if self.place not in (None, FORMULA):
            return self
        return type(self)(self.cause, place, self.remedy)


class UnsupportedError(InputError):
    """The input may be valid, but uses a feature or a size that fairstep does not handle."""


class LimitError(FairstepError):
    """The time or memory limit was hit before a verdict."""

    exit_status = 3
    draft: object = None  # what the work last offered in place of its next result

    def __init__(self, limit: str, stage: str) -> None:
        super().__init__(limit, stage)
        self.limit, self.stage = limit, stage

    def __str__(self) -> str:
        return f"the {self.limit} limit was hit in stage {self.stage}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A remedy that names the entries of `known` nearest to `word`; empty if none is near."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in sorted(known, reverse=True)}
    near = get_close_matches(word.casefold(), by_folded, n=3)
    return f"did you mean {' or '.join(repr(by_folded[n]) for n in near)}?" if near else ""
