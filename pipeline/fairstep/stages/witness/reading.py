"""Reads a model at the states of a witness, with no engine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, cast

from fairstep.model.expressions import FALSE, Expr, apply, evaluate
from fairstep.model.formula import Atom
from fairstep.model.operators import UndefinedError, Value
from fairstep.model.program import Program
from fairstep.model.relation import SELECTOR, Relation
from fairstep.model.vocabulary import DEADLOCK, INITIAL, label_variable
from fairstep.model.witness import MoveData, StateData
from fairstep.stages.product.fairness import Mover

if TYPE_CHECKING:
    from fairstep.model.models import Model
    from fairstep.model.table import Table


class _Values(dict[str, Value]):
    """A state's variables. What is costly to find out is looked up when it is asked for."""

    def __init__(self, model: Model, state: StateData, move: MoveData | None) -> None:
        self._model, self._state, self._move = model, state, move
        if isinstance(state, int):
            return
        if not isinstance(model, Relation):
            self.update(cast("dict[str, Value]", state))
            return
        self.update(model.codes(state))
        if move and isinstance(move["choice"], dict):
            self.update(model.codes(move["choice"]))
        if move and move["action"]:
            self.update(model.codes({SELECTOR: move["action"]}))

    def __missing__(self, name: str) -> Value:
        model, move = self._model, self._move
        if not isinstance(model, Program | Relation):
            assert isinstance(self._state, int)
            return _column(model, name, self._state)
        if name == INITIAL.name and isinstance(model, Program):
            return evaluate(model.initial, self)
        if name == INITIAL.name and isinstance(model, Relation):
            return all(evaluate(conjunct.condition, self) for conjunct in model.initial)
        if name == DEADLOCK.name and isinstance(model, Program):
            return move["choice"] is None if move else not evaluate(enabling(model), self)
        if name == DEADLOCK.name and move:
            return False
        raise KeyError(name)


def _column(table: Table, name: str, state: int) -> Value:
    if name in table.variables:
        value: Value = table.variables[name][state].item()
        return value
    if name == INITIAL.name:
        return state in table.initial
    if name == DEADLOCK.name and not actions_at(table, state):
        return True
    if (label := name[1:-1]) in table.labels and label_variable(label).name == name:
        return bool(table.labels[label][state])
    if name == DEADLOCK.name:
        return False
    raise KeyError(name)


def actions_at(table: Table, state: int) -> list[str | None]:
    first, end = table.choice_state.searchsorted([state, state + 1])
    return [table.actions[i] if i >= 0 else None for i in table.choice_action[first:end]]


def letter(
    model: Model, atoms: Iterable[Atom], state: StateData, move: MoveData | None
) -> dict[str, bool]:
    """The atoms' values by their text. Those that need a `move` are left out if there is none."""
    values, memo, found = _Values(model, state, move), dict[Expr, Value](), {}
    for atom in atoms:
        if atom.actions is not None:
            if move:
                found[atom.text] = move["action"] in atom.actions
        elif condition := atom.condition or atom.step:
            try:
                found[atom.text] = bool(evaluate(condition, values, memo))
            except (KeyError, UndefinedError):
                continue  # such as a set that only the engine knows
    return found


def shared(letters: Sequence[Mapping[str, bool]]) -> dict[str, bool]:
    """The values on which all agree."""
    return {text: v for text, v in letters[0].items() if all(o.get(text) == v for o in letters)}


def lines(model: Model, move: MoveData) -> dict[str, int]:
    """By module, the line of its command."""
    if not (isinstance(model, Program) and isinstance(choice := move["choice"], dict)):
        return {}
    moving = (module for module in model.modules if module.name in choice)
    places = {m.name: m.commands[int(choice[m.name]) - 1].place for m in moving}
    return {name: place.line for name, place in places.items() if place.line}


def takes(model: Model, mover: Mover, move: MoveData) -> bool:
    if mover.subject == "module" and isinstance(model, Program):
        return isinstance(move["choice"], dict) and mover.name in move["choice"]
    return move["action"] == mover.name


def offers(model: Model, mover: Mover, states: Iterable[StateData]) -> list[bool] | None:
    """Whether `mover` is enabled in each state. None where only an engine can tell."""
    if isinstance(model, Relation):
        return None
    if not isinstance(model, Program):
        return [mover.name in actions_at(model, s) for s in states if isinstance(s, int)]
    condition = enabling(model, mover.subject, {mover.name})
    return [bool(evaluate(condition, _Values(model, state, None))) for state in states]


def enabling(program: Program, subject: str = "", names: Iterable[str] = ()) -> Expr:
    """Where one of the modules or actions `names` can move; with no `subject`, where any can."""
    modules, wanted, terms = program.modules, set(names), []
    for sync in program.syncs:
        own = [modules[m].name for m, _ in sync.participants]
        if not subject or not wanted.isdisjoint(own if subject == "module" else [sync.action]):
            guards = (
                apply("or", FALSE, *(c.guard for c in modules[m].commands if c.action == action))
                for m, action in sync.participants
            )
            terms.append(apply("and", *guards))
    return apply("or", FALSE, *terms)
