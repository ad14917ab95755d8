"""A model as BDDs, before its reachable states are known."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.engines.protocol import Choice, State
from fairstep.model.expressions import Expr
from fairstep.model.vocabulary import Kind

Values = Mapping[str, bool]


@dataclass(frozen=True)
class Part:
    """Some of the model's choices. Bits that are not `written` keep their value."""

    relation: Bdd  # over the state, `choice_bits`, and the primed copies of `written`
    written: tuple[str, ...]
    choice_bits: tuple[str, ...]
    branching: bool  # whether a choice may have several successors
    modules: tuple[str, ...]
    carrying: Callable[[frozenset[str]], Bdd]  # the choices with one of these actions
    choice: Callable[[Values], Choice]
    selector: str | None = None  # a spare bit near the written ones, to tell it from other parts


class Encoding(Protocol):
    manager: Manager
    kind: Kind
    registers: list[tuple[str, ...]]  # the state's bits, variable by variable
    initial: Bdd

    @property
    def parts(self) -> list[Part]: ...

    def check(self, reachable: Bdd) -> None:
        """Raise for a fault of the model that shows in a reachable state."""

    def bind(self, name: Expr, states: Bdd) -> None:
        """Give a meaning to a Boolean variable that is not the model's own."""

    def where(self, condition: Expr, reachable: Bdd) -> Bdd:
        """Exact on the reachable states."""

    def state(self, values: Values) -> State: ...
