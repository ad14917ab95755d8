"""The parts of a JSON report that a replay reads. Other keys are ignored."""

from __future__ import annotations

from typing import Literal, TypeVar

import msgspec
from msgspec import UNSET, Struct, UnsetType, field

from fairstep.core.errors import InputError, Place
from fairstep.core.fairness import fair_kinds
from fairstep.core.settings import Format, NumericQuery, Query

T = TypeVar("T")
WrittenState = int | dict[str, bool | int]
Bound = float | Literal["infinity"]
WrittenChoice = int | dict[str, int] | None


class RejectedError(Exception):
    """The witness does not show what the report claims."""


class Step(Struct, frozen=True):
    state: WrittenState
    action: str | None
    choice: WrittenChoice | UnsetType = UNSET


class PathStep(Struct, frozen=True):
    state: WrittenState
    action: str | None
    choice: WrittenChoice
    automaton: int


class Member(Struct, frozen=True):
    state: WrittenState
    automaton: int


class Option(Struct, frozen=True):
    action: str | None
    choice: WrittenChoice
    automaton: int


class Rule(Struct, frozen=True):
    state: WrittenState
    automaton: int
    choices: list[Option]


class Witness(Struct, frozen=True):
    kind: Literal["lasso", "scheduler"] = "lasso"
    complete: bool = True
    sample: list[Step] = []

    prefix: list[Step] | None = None
    cycle: list[Step] | None = None

    probability: Literal["positive", "one", "optimal"] | None = None
    path: list[PathStep] | None = None
    component: list[Member] | None = None
    scheduler: list[Rule] | None = None
    fallback: list[Rule] = []

    def __post_init__(self) -> None:
        needed = ["prefix"] if self.kind == "lasso" else ["probability", "path"]
        if self.complete:
            needed += ["cycle"] if self.kind == "lasso" else ["component", "scheduler"]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"Object missing required field `{key}`")


class File(Struct, frozen=True):
    path: str
    sha256: str


class ModelFile(File, frozen=True):
    format: Format | None = None
    constants: dict[str, bool | int | float | str] = field(default_factory=dict)
    type: str | None = None
    initial_states: int | None = None


class Draw(Struct, frozen=True):
    count: int


class Reward(Struct, frozen=True):
    structure: str | int | None
    optimum: Literal["min", "max"]


class Measured(Struct, frozen=True):
    formula: str | None
    query: NumericQuery | None


class Subject(Struct, frozen=True, kw_only=True):
    """What a report on any kind of model says of its inputs."""

    version: Literal[1]
    model: ModelFile
    automaton_file: File | None = None
    random_vertices: Draw | None = None
    rewards_sha256: str | None = None


class Claim(Subject, frozen=True, kw_only=True):
    """A report that has a witness, on guarded commands or a table."""

    verdict: Literal["holds", "violated", "unknown", "value"]
    witness: Witness
    query: Query | NumericQuery | None = None
    vacuous: bool = False
    formula: str | None = None
    property: str | None = None
    fair: str | None = None
    assume: list[str] = []
    number: Bound | None = None
    bounds: tuple[Bound, Bound] | None = None
    exact: str | None = None
    measured: Measured | None = None
    reward: Reward | None = None

    def __post_init__(self) -> None:
        if (self.formula is None) == (self.automaton_file is None):
            raise ValueError("Expected exactly one of `formula` and `automaton_file`")
        try:
            fair_kinds(self.fair)
        except InputError as error:
            raise ValueError(f"`fair`: {error.cause}") from None


class _Outline(Struct, frozen=True):
    verdict: str | None = None
    witness: dict[str, msgspec.Raw] | None = None
    results: list[msgspec.Raw] | None = None


def read_reports(whole: bytes, path: str) -> dict[str, bytes]:
    """The reports with a witness, by name: "results[2]", or "" for a file of one report."""
    outline = decoded(whole, _Outline, "", path)
    if outline.results is None and outline.verdict is None:
        raise _no_report("", "Object missing required field `verdict`", path)
    parts = {f"results[{i}]": bytes(part) for i, part in enumerate(outline.results or ())}
    reports = {
        name: part
        for name, part in (parts or {"": whole}).items()
        if decoded(part, _Outline, name, path).witness is not None
    }
    if not reports:
        remedy = "a violated all-… query has one, as do a some-… query that holds and an optimum"
        raise InputError("the report has no witness", Place(path), remedy)
    return reports


def decoded(report: bytes, form: type[T], name: str, path: str) -> T:
    try:
        return msgspec.json.decode(report, type=form)
    except (msgspec.DecodeError, RecursionError) as error:
        raise _no_report(name, str(error), path) from None


def _no_report(name: str, why: str, path: str) -> InputError:
    cause = f"{name or 'this'} is not a fairstep report ({why})"
    return InputError(cause, Place(path), "give what 'fairstep verify --json' prints")
