"""A model as BDDs, before its reachable states are known."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property

from msgspec import Struct

from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.engines.bdd.moves import Move
from fairstep.engines.protocol import Choice, State
from fairstep.model.expressions import Expr
from fairstep.model.vocabulary import Kind

Values = Mapping[str, bool]


class Part(Struct, frozen=True):
    """Some of the model's choices."""

    move: Move
    branching: bool  # whether a choice may have several successors
    modules: tuple[str, ...]
    carrying: Callable[[frozenset[str]], Bdd]  # the choices with one of these actions
    choice: Callable[[Values], Choice]
    selector: str | None = None  # a spare bit near the written ones, to tell it from other parts
    meeting: Callable[[Expr], Bdd] | None = None  # the choices that meet a condition on inputs


class Encoding(ABC):
    """Making one declares its bits. The rest may run out of work, and is then asked for again."""

    manager: Manager
    kind: Kind
    registers: list[tuple[str, ...]]  # the state's bits, variable by variable
    relational = False  # if so, nothing is random, and a dead end gets no self-loop

    @cached_property
    def bits(self) -> tuple[str, ...]:
        return tuple(bit for register in self.registers for bit in register)

    @property
    @abstractmethod
    def initial(self) -> Bdd: ...

    @abstractmethod
    def parts(self, states: Bdd) -> list[Part]:
        """Exact on `states` at least."""

    def moves(self, states: Bdd) -> tuple[list[Move], Bdd]:
        """Moves with no choice bits, and a superset of `states` that they have all edges of."""
        return [part.move.without_choices() for part in self.parts(states)], self.manager.true

    def watch(self, reached: Bdd, sources: Bdd, images: int) -> None:  # noqa: B027
        """Follows each image, which was of `sources`. It may end the search, or reorder bits."""

    @abstractmethod
    def check(self, reachable: Bdd) -> None:
        """Raise for a fault of the model that shows in a reachable state. Follows `parts`."""

    @abstractmethod
    def bind(self, name: Expr, states: Bdd) -> None:
        """Give a meaning to a Boolean variable that is not the model's own."""

    @abstractmethod
    def where(self, condition: Expr, reachable: Bdd) -> Bdd:
        """Exact on the reachable states."""

    @abstractmethod
    def state(self, values: Values) -> State: ...
