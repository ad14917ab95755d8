"""Steps through guarded commands by evaluating them.

A synchronisation of n modules can have 2^n choices, each with 2^n successors. Its commands write
different variables, so one step is checked command by command.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import product

from fairstep.model.annotations import RewardStructure
from fairstep.model.expressions import Expr, evaluate
from fairstep.model.operators import STRICT, Value
from fairstep.model.program import Program, Rewards, Sync
from fairstep.model.vocabulary import DEADLOCK, INITIAL
from fairstep.replay.document import RejectedError, WrittenChoice, WrittenState
from fairstep.replay.initial import initial_count
from fairstep.replay.stepper import LOOP, Choice, Stepper

Part = tuple[int, int]  # a module and one of its commands
Change = frozenset[tuple[str, Value]]  # the variables that get a new value
Offer = tuple[str | None, list[list[Part]]]  # an action, and each participant's enabled commands


class State:
    """A valuation, with what has been computed about it. Equal valuations are one object."""

    def __init__(self, program: Program, values: dict[str, Value]) -> None:
        self.program, self.values = program, values
        self._changes: dict[Part, dict[Change, Value]] = {}

    @cached_property
    def offers(self) -> list[Offer]:
        memo: dict[Expr, Value] = {}
        enabled: dict[tuple[int, str | None], list[Part]] = {}
        used = {participant for sync in self.program.syncs for participant in sync.participants}
        for m, module in enumerate(self.program.modules):
            for c, command in enumerate(module.commands):
                if (m, command.action) in used and evaluate(command.guard, self.values, memo):
                    enabled.setdefault((m, command.action), []).append((m, c))
        return [
            (sync.action, [enabled[participant] for participant in sync.participants])
            for sync in self.program.syncs
            if all(participant in enabled for participant in sync.participants)
        ]

    @cached_property
    def labelled(self) -> dict[str, Value]:
        initial = evaluate(self.program.initial, self.values)
        return self.values | {DEADLOCK.name: not self.offers, INITIAL.name: initial}

    def changes(self, part: Part) -> dict[Change, Value]:
        """The distinct effects of a command's branches, with their probabilities."""
        if part not in self._changes:
            memo: dict[Expr, Value] = {}
            weights: dict[Change, Value] = {}
            for branch in self.program.modules[part[0]].commands[part[1]].branches:
                if (weight := evaluate(branch.probability, self.values, memo)) > 0:
                    update = {(n, evaluate(e, self.values, memo)) for n, e in branch.assignments}
                    change = frozenset(update - self.values.items())
                    weights[change] = weights.get(change, 0) + weight
            self._changes[part] = weights
        return self._changes[part]

    def writes(self, parts: Iterable[Part]) -> set[str]:
        return {name for part in parts for change in self.changes(part) for name, _ in change}

    def can_make(self, part: Part, change: Change, names: set[str]) -> bool:
        """Whether a branch of the command makes just what `change` says about `names`."""
        return frozenset(item for item in change if item[0] in names) in self.changes(part)


class ProgramStepper(Stepper):
    def __init__(self, program: Program) -> None:
        self.program, self.kind = program, program.kind
        self.modules = [module.name for module in program.modules]
        self.actions = program.vocabulary.all_actions
        self._names = [variable.name for variable in program.variables]
        self._states: dict[tuple[Value, ...], State] = {}

    def state(self, written: WrittenState) -> State:
        if not isinstance(written, dict):
            raise RejectedError(f"the state {written} does not give the variables' values")
        for name in sorted(written.keys() ^ set(self._names)):
            problem = "is not in the model" if name in written else "has no value"
            raise RejectedError(f"the variable {name!r} {problem}")
        for variable in self.program.variables:
            value = written[variable.name]
            in_range = variable.low <= value <= variable.high
            if isinstance(value, bool) != variable.boolean or not in_range:
                raise RejectedError(f"{variable.name} cannot be {str(value).lower()}")
        return self._intern(written)

    def show(self, state: Hashable) -> str:
        values = _own(state).values.items()
        return f"({', '.join(f'{name}={str(value).lower()}' for name, value in values)})"

    def is_initial(self, state: Hashable) -> bool:
        return bool(evaluate(self.program.initial, _own(state).values))

    def values(self, state: Hashable) -> Mapping[str, Value]:
        return _own(state).labelled

    def choice_count(self, state: Hashable) -> int:
        return sum(math.prod(map(len, commands)) for _, commands in _own(state).offers)

    def offers(self, state: Hashable) -> Iterator[Iterator[Choice]]:
        return (_choices(*offer) for offer in _own(state).offers)

    def candidates(self, state: Hashable, target: Hashable) -> Iterator[Iterator[Choice]]:
        source = _own(state)
        change = _difference(source, _own(target))
        for action, participants in source.offers:
            writers = Counter(name for parts in participants for name in source.writes(parts))
            if any(name not in writers for name, _ in change):
                continue
            fitting = []
            for parts in participants:
                alone = {name for name in source.writes(parts) if writers[name] == 1}
                fitting.append(
                    [p for p in parts if source.can_make(p, change, alone | source.writes([p]))]
                )
            if all(fitting):
                yield _choices(action, fitting)

    def successors(self, state: Hashable, choice: Choice) -> Iterator[Hashable]:
        source = _own(state)
        for changes in product(*map(source.changes, choice.parts)):
            yield self._intern(source.values | dict(item for change in changes for item in change))

    def leads(self, state: Hashable, choice: Choice, target: Hashable) -> bool:
        source = _own(state)
        change = _difference(source, _own(target))
        return {name for name, _ in change} <= source.writes(choice.parts) and all(
            source.can_make(part, change, source.writes([part])) for part in choice.parts
        )

    def find(self, state: Hashable, action: str | None, written: WrittenChoice) -> Choice | None:
        if not isinstance(written, dict):
            return None
        for offered, participants in _own(state).offers:
            if offered == action and len(participants) == len(written):
                modules = [parts[0][0] for parts in participants]
                named = tuple(
                    (m, written.get(self.program.modules[m].name, 0) - 1) for m in modules
                )
                if all(part in parts for part, parts in zip(named, participants, strict=True)):
                    return Choice(action, named)
        return None

    def initial_count(self) -> int | None:
        return self._initial_count

    @cached_property
    def _initial_count(self) -> int | None:
        return initial_count(self.program)

    def distribution(self, state: Hashable, choice: Choice) -> Mapping[Hashable, Value]:
        weights: dict[Hashable, Value] = {}
        parts = product(*(_own(state).changes(part).values() for part in choice.parts))
        for target, factors in zip(self.successors(state, choice), parts, strict=True):
            weights[target] = weights.get(target, 0) + STRICT["*"](*factors)
        return weights

    def reward(self, rewards: RewardStructure, state: Hashable, choice: Choice) -> Value:
        assert isinstance(rewards, Rewards)
        values, earned = _own(state).values, [rewards.state]
        if choice != LOOP:
            commands = [self.program.modules[m].commands[c] for m, c in choice.parts]
            participants = tuple(
                (m, command.action) for (m, _), command in zip(choice.parts, commands, strict=True)
            )
            earned.append(rewards.of_choice(Sync(choice.action, participants), commands))
        return sum(evaluate(expr, values) for expr in earned)

    def _intern(self, values: Mapping[str, Value]) -> State:
        key = tuple(values[name] for name in self._names)
        if key not in self._states:
            self._states[key] = State(self.program, dict(zip(self._names, key, strict=True)))
        return self._states[key]


def _own(state: Hashable) -> State:
    assert isinstance(state, State)
    return state


def _difference(source: State, target: State) -> Change:
    return frozenset(target.values.items() - source.values.items())


def _choices(action: str | None, participants: list[list[Part]]) -> Iterator[Choice]:
    return (Choice(action, parts) for parts in product(*participants))
