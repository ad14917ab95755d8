"""A model as guarded commands, with constants, formulas and renamings already expanded."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from fairstep.core.errors import Place
from fairstep.model.expressions import Expr, apply, literal, variable
from fairstep.model.vocabulary import DEADLOCK, INITIAL, Kind, Vocabulary

SUM_TOLERANCE = Fraction(1, 100_000)  # how far from 1 a command's probabilities may sum


@dataclass(frozen=True)
class Variable:
    """An integer in `low..high`, or a Boolean, whose bounds are 0 and 1."""

    name: str
    low: int
    high: int
    boolean: bool
    module: str | None  # None for a global
    place: Place

    @property
    def expr(self) -> Expr:
        return variable(self.name, "bool" if self.boolean else "int")


@dataclass(frozen=True)
class Branch:
    probability: Expr  # a number; the branch is an edge where it is above 0
    assignments: tuple[tuple[str, Expr], ...]  # simultaneous, well typed, a variable at most once


@dataclass(frozen=True)
class Command:
    action: str | None  # the module's own name for it; see `Sync`
    guard: Expr
    branches: tuple[Branch, ...]
    place: Place

    @property
    def total(self) -> Expr:
        return apply("+", *(branch.probability for branch in self.branches))

    @property
    def sums_wrongly(self) -> Expr:
        total, low, high = self.total, literal(1 - SUM_TOLERANCE), literal(1 + SUM_TOLERANCE)
        return apply("or", apply("<", total, low), apply(">", total, high))


@dataclass(frozen=True)
class Module:
    name: str
    commands: tuple[Command, ...]


@dataclass(frozen=True)
class Sync:
    """One way for modules to move.

    It gives a choice for each way to pick, in every participant, an enabled command with that
    participant's action. The choice's successors combine one branch of each command. A module's
    unlabelled commands move only through a `Sync` that lists it with the action None.
    """

    action: str | None  # what the joint move is called
    participants: tuple[tuple[int, str | None], ...]  # (index of a module, its action), ascending


@dataclass(frozen=True)
class Program:
    """In a "dtmc", the choices of a state merge into one.

    These are errors only in a reachable state: an update out of range, an undefined value, a
    negative probability, a sum other than 1, two participants that write one variable.
    """

    source: str
    kind: Kind
    variables: tuple[Variable, ...]
    modules: tuple[Module, ...]
    syncs: tuple[Sync, ...]  # no two equal
    initial: Expr  # true of the initial states
    initial_place: Place
    labels: Mapping[str, Expr]
    definitions: Mapping[str, Expr]  # constants and formulas
    warnings: tuple[str, ...] = ()

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            labels={"deadlock": DEADLOCK, "init": INITIAL, **self.labels},
            names={**{v.name: v.expr for v in self.variables}, **self.definitions},
        )
