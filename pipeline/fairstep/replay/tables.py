"""Steps through an explicit model."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from fractions import Fraction
from typing import cast

from fairstep.model.annotations import RewardStructure
from fairstep.model.columns import columns_of
from fairstep.model.operators import Value
from fairstep.model.table import NO_ACTION, Numbers, Table, TableRewards
from fairstep.model.vocabulary import INITIAL
from fairstep.replay.document import RejectedError, WrittenChoice, WrittenState
from fairstep.replay.stepper import LOOP, Choice, Stepper


class TableStepper(Stepper):
    def __init__(self, table: Table) -> None:
        self.table, self.kind, self.actions = table, table.kind, table.actions
        self._columns = columns_of(table)
        self._values: dict[Hashable, Mapping[str, Value]] = {}

    def state(self, written: WrittenState) -> int:
        if not isinstance(written, int) or not 0 <= written < self.table.state_count:
            raise RejectedError(f"the model has no state {written}")
        return written

    def show(self, state: Hashable) -> str:
        return str(state)

    def is_initial(self, state: Hashable) -> bool:
        return bool(self.values(state)[INITIAL.name])

    def values(self, state: Hashable) -> Mapping[str, Value]:
        if state not in self._values:
            number = cast(int, state)
            self._values[state] = {n: column[number].item() for n, column in self._columns.items()}
        return self._values[state]

    def choice_count(self, state: Hashable) -> int:
        return len(self._rows(state))

    def offers(self, state: Hashable) -> Iterator[Iterator[Choice]]:
        return (iter([self._choice(row)]) for row in self._rows(state))

    def successors(self, state: Hashable, choice: Choice) -> Iterator[Hashable]:
        if choice == LOOP:
            return iter([state])
        ((_, row),) = choice.parts
        start, end = self.table.successor_start[row : row + 2]
        return map(int, self.table.successors[start:end])

    def leads(self, state: Hashable, choice: Choice, target: Hashable) -> bool:
        return target in self.successors(state, choice)

    def find(self, state: Hashable, action: str | None, written: WrittenChoice) -> Choice | None:
        rows = self._rows(state)
        if not isinstance(written, int) or not 0 <= written < len(rows):
            return None
        choice = self._choice(rows[written])
        return choice if choice.action == action else None

    def initial_count(self) -> int:
        return len(self.table.initial)

    def distribution(self, state: Hashable, choice: Choice) -> Mapping[Hashable, Value]:
        targets = self.successors(state, choice)
        if choice == LOOP or not self.table.weights:
            return dict.fromkeys(targets, 1)
        start = int(self.table.successor_start[choice.parts[0][1]])
        return {t: _number(self.table.weights, entry) for entry, t in enumerate(targets, start)}

    def reward(self, rewards: RewardStructure, state: Hashable, choice: Choice) -> Value:
        assert isinstance(rewards, TableRewards)
        earned = _number(rewards.state, cast(int, state))
        return earned + sum(_number(rewards.choice, row) for _, row in choice.parts)

    def _rows(self, state: Hashable) -> range:
        number = cast(int, state)
        return range(*self.table.choice_state.searchsorted([number, number + 1]).tolist())

    def _choice(self, row: int) -> Choice:
        action = self.table.choice_action[row]
        return Choice(None if action == NO_ACTION else self.table.actions[action], ((0, row),))


def _number(numbers: Numbers | None, row: int) -> Fraction:
    return numbers.values[int(numbers.codes[row])] if numbers else Fraction(0)
