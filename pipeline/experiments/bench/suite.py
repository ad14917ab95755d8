"""The questions of a benchmark: from a file of them, or from the corpus's files of answers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, TypeVar

import msgspec
from msgspec.structs import replace

from fairstep import InputError

LARGE = 100_000  # states of an instance in the numeric suite

T = TypeVar("T")


class Case(msgspec.Struct, frozen=True):
    """For the peers to read it, `formula` is fully bracketed and quotes its labels.

    With no formula, the question is the model's own `property`, or all that it has.
    """

    name: str
    model: str
    formula: str = ""
    query: str = "all-almost-sure"
    constants: str = ""
    fair: str | None = None
    assume: tuple[str, ...] = ()
    property: str = ""
    verdict: str | None = None  # if it is known
    number: float | None = None  # likewise
    # What the peers took elsewhere. It only decides which is tried first, and for how long.
    storm_seconds: float | None = None
    prism_seconds: float | None = None
    nusmv_seconds: float | None = None


class _Known(msgspec.Struct, frozen=True):
    """A line of one of the corpus's files."""

    model: str
    constants: str = ""
    property: str = ""
    formula: str = ""
    query: str = ""
    states: int | None = None
    expect: bool | float | Literal["infinity"] | dict[str, object] | None = None
    verdicts: dict[str, list[bool]] | None = None
    nusmv_seconds: float | None = None


def tally(verdicts: list[bool]) -> str:
    """The answer to a model's specifications, whose order differs between tools."""
    return f"{sum(verdicts)} of {len(verdicts)} hold"


def read_suite(path: Path, root: Path | None = None) -> list[Case]:
    """A JSON object on each line. Models are relative to `root`, or else to the file."""
    cases = []
    for place, case in _lines(path, Case):
        model = (root or path.parent) / case.model
        if not model.is_file():
            remedy = "give its folder with --root"
            raise InputError(f"{place}: there is no model {model}", remedy=remedy)
        cases.append(replace(case, model=str(model)))
    return cases


def speed(corpus: Path) -> list[Case]:
    return read_suite(corpus / "speed.jsonl")


def numbers(corpus: Path, least: int = LARGE) -> list[Case]:
    rows = (row for _, row in _lines(corpus / "numbers.jsonl", _Known))
    return [_case(corpus, row) for row in rows if (row.states or 0) >= least]


def smv(corpus: Path) -> list[Case]:
    files = (corpus / "smv-compassion.jsonl", corpus / "smv.jsonl")
    return [_case(corpus, row) for path in files for _, row in _lines(path, _Known)]


def every_model(corpus: Path) -> list[Case]:
    """One question for each model of the corpus that has any: the first."""
    answers = [_case(corpus, row) for _, row in _lines(corpus / "answers.jsonl", _Known)]
    first: dict[str, Case] = {}
    for case in (*speed(corpus), *answers, *numbers(corpus, 0), *smv(corpus)):
        name = Path(case.model).relative_to(corpus).as_posix()
        first.setdefault(name, replace(case, name=name))
    return list(first.values())


def _case(corpus: Path, row: _Known) -> Case:
    verdict = number = None
    if row.verdicts:
        verdict = tally([each for kind in row.verdicts.values() for each in kind])
    elif isinstance(row.expect, dict):
        verdict = str(row.expect["verdict"])
    elif isinstance(row.expect, bool):
        verdict = "holds" if row.expect else "violated"
    elif row.expect is not None:
        number = float(row.expect)
    path = Path(row.model)
    # Two SMV models have one name.
    name = f"{path.stem}/{row.property}" if row.property else f"{path.parent.name}/{path.stem}"
    return Case(
        name,
        str(corpus / path),
        row.formula,
        row.query,
        row.constants,
        property=row.property,
        verdict=verdict,
        number=number,
        nusmv_seconds=row.nusmv_seconds,
    )


def _lines(path: Path, kind: type[T]) -> Iterator[tuple[str, T]]:
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        try:
            if line.strip():
                yield f"{path}:{number}", msgspec.json.decode(line, type=kind)
        except msgspec.DecodeError as error:
            raise InputError(f"{path}:{number}: {str(error).replace('$.', '')}") from None
