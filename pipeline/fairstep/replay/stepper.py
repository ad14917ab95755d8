"""What a replay asks of a model, one state at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence

from msgspec import Struct

from fairstep.model.annotations import RewardStructure
from fairstep.model.expressions import evaluate
from fairstep.model.formula import Atom
from fairstep.model.operators import Value
from fairstep.model.vocabulary import Kind
from fairstep.replay.document import RejectedError, WrittenChoice, WrittenState

Letter = tuple[Hashable, str | None]  # a state, and the action taken from it


class Choice(Struct, frozen=True):
    """`parts` are (module, command) in a program, and (0, row) in a table; all from 0."""

    action: str | None
    parts: tuple[tuple[int, int], ...]


LOOP = Choice(None, ())  # a deadlock's self-loop


class Stepper(ABC):
    """States are whatever `state` returns. Methods raise `RejectedError` on what does not exist."""

    kind: Kind
    modules: Sequence[str] = ()  # their names; a table has none
    actions: Sequence[str]

    @abstractmethod
    def initial_count(self) -> int | None:
        """None if the initial states are too hard to count."""

    @abstractmethod
    def state(self, written: WrittenState) -> Hashable: ...

    @abstractmethod
    def show(self, state: Hashable) -> str: ...

    @abstractmethod
    def is_initial(self, state: Hashable) -> bool: ...

    @abstractmethod
    def values(self, state: Hashable) -> Mapping[str, Value]:
        """Of the variables, those behind labels included."""

    @abstractmethod
    def choice_count(self, state: Hashable) -> int:
        """0 in a deadlock. The choices of a DTMC are counted before they merge."""

    @abstractmethod
    def offers(self, state: Hashable) -> Iterator[Iterator[Choice]]:
        """The state's choices, in groups that share their action and modules. None is empty."""

    @abstractmethod
    def successors(self, state: Hashable, choice: Choice) -> Iterator[Hashable]:
        """One by one, as there can be more than could ever be listed."""

    @abstractmethod
    def leads(self, state: Hashable, choice: Choice, target: Hashable) -> bool: ...

    @abstractmethod
    def find(self, state: Hashable, action: str | None, written: WrittenChoice) -> Choice | None:
        """The enabled choice that is written so, leaving deadlocks aside."""

    @abstractmethod
    def distribution(self, state: Hashable, choice: Choice) -> Mapping[Hashable, Value]:
        """Each successor's probability or rate, as the model writes it; 1 in a graph."""

    @abstractmethod
    def reward(self, rewards: RewardStructure, state: Hashable, choice: Choice) -> Value:
        """That of the state, and the expected one of the choice."""

    def candidates(self, state: Hashable, target: Hashable) -> Iterator[Iterator[Choice]]:
        """The offers, less any choices that are seen not to lead to `target`."""
        return self.offers(state)

    def choice(self, state: Hashable, action: str | None, written: WrittenChoice) -> Choice:
        if action is None and written is None and not self.choice_count(state):
            return LOOP
        if found := self.find(state, action, written):
            return found
        what = "self-loop of a deadlock" if written is None else f"choice {written}"
        raise RejectedError(f"state {self.show(state)} has no {what} with {named(action)}")

    def satisfies(self, letter: Letter, atom: Atom) -> bool:
        state, action = letter
        if atom.condition is not None:
            return bool(evaluate(atom.condition, self.values(state)))
        return action in (atom.actions or ())


def named(action: str | None) -> str:
    return "no action" if action is None else f"the action {action!r}"
