"""The parts of a JSON report that a replay reads. Other keys are ignored."""

from __future__ import annotations

from typing import Literal

import msgspec
from msgspec import UNSET, Struct, UnsetType, field

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Fair, Format, Query
from fairstep.core.text import read_text

WrittenState = int | dict[str, bool | int]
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

    probability: Literal["positive", "one"] | None = None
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
    initial_states: int = 1


class Draw(Struct, frozen=True):
    count: int


class Claim(Struct, frozen=True):
    """A report that has a witness."""

    version: Literal[1]
    verdict: Literal["holds", "violated", "unknown"]
    query: Query
    model: ModelFile
    witness: Witness
    formula: str | None = None
    automaton_file: File | None = None
    fair: Fair | None = None
    assume: list[str] = []
    random_vertices: Draw | None = None

    def __post_init__(self) -> None:
        if (self.formula is None) == (self.automaton_file is None):
            raise ValueError("Expected exactly one of `formula` and `automaton_file`")


class _Outline(Struct, frozen=True):
    verdict: str | None = None
    witness: dict[str, msgspec.Raw] | None = None
    results: list[msgspec.Raw] | None = None


def read_claims(path: str) -> dict[str, Claim]:
    """The reports with a witness, by name: "results[2]", or "" for a file of one report."""
    text = read_text(path)
    claims, name = {}, ""
    try:
        outline = msgspec.json.decode(text, type=_Outline)
        if outline.results is None and outline.verdict is None:
            raise msgspec.ValidationError("Object missing required field `verdict`")
        parts: dict[str, bytes | str]
        parts = {f"results[{i}]": bytes(part) for i, part in enumerate(outline.results or ())}
        for name, part in (parts or {"": text}).items():
            if msgspec.json.decode(part, type=_Outline).witness is not None:
                claims[name] = msgspec.json.decode(part, type=Claim)
    except (msgspec.DecodeError, RecursionError) as error:
        cause = f"{name or 'this'} is not a fairstep report ({error})"
        raise InputError(cause, Place(path), "give what 'fairstep verify --json' prints") from None
    if not claims:
        remedy = "only a violated all-… query and a some-… query that holds have one"
        raise InputError("the report has no witness", Place(path), remedy)
    return claims
