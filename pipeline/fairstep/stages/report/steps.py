"""A witness as objects, for scripts and for the forms that people read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from fairstep.model.witness import ChoiceData, MoveData, StateData, StepData, WitnessData, parts_of


class Move(NamedTuple):
    """A choice. `lines` gives, by module, the line of the model's file that has its command."""

    action: str | None
    choice: ChoiceData
    lines: Mapping[str, int]

    @staticmethod
    def of(data: MoveData) -> Move:
        return Move(data["action"], data["choice"], data.get("lines", {}))


class Step(NamedTuple):
    """A state, the formula's atoms there, and the choice taken from it."""

    state: StateData
    atoms: Mapping[str, bool]
    action: str | None
    choice: ChoiceData
    lines: Mapping[str, int]

    @staticmethod
    def of(data: StepData) -> Step:
        return Step(data["state"], data.get("atoms", {}), *Move.of(data))


class Rule(NamedTuple):
    """In `state` with this `memory`, take one of `moves` at random. Each has the next memory."""

    state: StateData
    atoms: Mapping[str, bool]
    memory: int
    moves: tuple[tuple[Move, int], ...]


class Witness(NamedTuple):
    """`kind` is "lasso", "scheduler" or "path". A run takes `prefix` first.

    It then repeats `cycle`, or follows `rules`. A witness that is not `complete` has neither.
    """

    kind: str
    complete: bool
    explanation: str | None
    key_step: int | None
    prefix: tuple[Step, ...]
    cycle: tuple[Step, ...]
    rules: tuple[Rule, ...]

    @property
    def steps(self) -> tuple[Step, ...]:
        """`prefix`, and one round of `cycle`."""
        return self.prefix + self.cycle

    @staticmethod
    def of(data: WitnessData) -> Witness:
        parts = parts_of(data)
        rules = (
            Rule(
                rule["state"],
                rule.get("atoms", {}),
                rule["automaton"],
                tuple((Move.of(option), option["automaton"]) for option in rule["choices"]),
            )
            for rule in parts.rules + parts.fallback
        )
        return Witness(
            data["kind"],
            data["complete"],
            data.get("explanation"),
            data.get("key_step"),
            tuple(map(Step.of, parts.lead)),
            tuple(map(Step.of, parts.cycle)),
            tuple(rules),
        )
