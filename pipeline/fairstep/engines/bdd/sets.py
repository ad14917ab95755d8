"""Sets of states, and of a product's vertices."""

from __future__ import annotations

from fairstep.engines.bdd.manager import Bdd


class Vertices:
    """One BDD for the state vertices, and one for the choice vertices of each part that has any."""

    __slots__ = ("choices", "false", "states")

    def __init__(self, false: Bdd, states: Bdd, choices: tuple[Bdd, ...] = ()) -> None:
        self.false, self.states, self.choices = false, states, choices

    def __and__(self, other: Vertices) -> Vertices:
        choices = self.choices and tuple(
            [a & b for a, b in zip(self.choices, other.choices, strict=True)]
        )
        return Vertices(self.false, self.states & other.states, choices)

    def __or__(self, other: Vertices) -> Vertices:
        choices = self.choices and tuple(
            [a | b for a, b in zip(self.choices, other.choices, strict=True)]
        )
        return Vertices(self.false, self.states | other.states, choices)

    def __sub__(self, other: Vertices) -> Vertices:
        choices = self.choices and tuple(
            [a & ~b for a, b in zip(self.choices, other.choices, strict=True)]
        )
        return Vertices(self.false, self.states & ~other.states, choices)

    def __bool__(self) -> bool:
        return self.states != self.false or self.choices.count(self.false) < len(self.choices)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Vertices):
            return NotImplemented
        return self.states == other.states and self.choices == other.choices

    def __hash__(self) -> int:
        return hash((self.states, self.choices))
