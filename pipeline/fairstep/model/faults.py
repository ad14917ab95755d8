"""Says what is wrong with a program in one state, in the same words for every engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.expressions import ZERO, Expr, apply, evaluate, why_undefined
from fairstep.model.operators import UndefinedError, Value, enclosure
from fairstep.model.program import Command, Program
from fairstep.model.states import state_text

Valuation = dict[str, int | bool]


def no_initial_state(program: Program) -> InputError:
    return InputError("no state is initial", program.initial_place, "weaken the initial condition")


def undefined_in(expr: Expr, state: Valuation, place: Place) -> InputError:
    return _error(why_undefined(expr, state), state, place, "guard the expression")


def diagnose(program: Program, state: Valuation) -> NoReturn:
    """Raise for the fault that an engine has found in `state`."""
    check_state(program, state)
    raise AssertionError(f"the engine saw a fault in {state_text(state)}, but there is none")


def check_state(program: Program, state: Valuation) -> None:
    """Raise for the first fault in `state`, if it has one."""
    judge = _Judge(program, state)
    for sync in program.syncs:
        menus = [
            [
                command
                for command in program.modules[index].commands
                if command.action == action and judge.value(command.guard, command.place)
            ]
            for index, action in sync.participants
        ]
        if all(menus):
            judge.check_move(menus)


def _error(cause: str, state: Valuation, place: Place, remedy: str) -> InputError:
    return InputError(f"{cause} in the reachable state {state_text(state)}", place, remedy)


def _text(value: Value) -> str:
    number = enclosure(value)[0]
    if abs(number) > 10**40:
        return "a number of over 40 digits"
    return str(number) if number.denominator == 1 else f"{float(number):.9g}"


class _Judge:
    def __init__(self, program: Program, state: Valuation) -> None:
        self._state, self._variables = state, {v.name: v for v in program.variables}
        self._memo: dict[Expr, Value] = {}

    def value(self, expr: Expr, place: Place) -> Value:
        try:
            return evaluate(expr, self._state, self._memo)
        except UndefinedError:
            raise undefined_in(expr, self._state, place) from None

    def check_move(self, menus: Sequence[Sequence[Command]]) -> None:
        """`menus` has the enabled commands of each participant."""
        written: set[str] = set()
        for menu in menus:
            writes = [(command, self._check(command)) for command in menu]
            for command, names in writes:
                if clash := min(names & written, default=None):
                    cause = f"two synchronising commands both write {clash}"
                    raise _error(cause, self._state, command.place, "let only one of them write it")
            written.update(*(names for _, names in writes))

    def _check(self, command: Command) -> set[str]:
        """Returns the variables that the command can write here."""
        place, state, written = command.place, self._state, set[str]()
        for branch in command.branches:
            weight = self.value(branch.probability, place)
            if self.value(apply("<", branch.probability, ZERO), place):
                if command.rate is not None:
                    raise _error(f"a rate is {_text(weight)}", state, place, "it must be 0 or more")
                cause = f"a probability is {_text(weight)}"
                raise _error(cause, state, place, "it must lie between 0 and 1")
        if self.value(command.sums_wrongly, place):
            total = command.total
            share = total if command.rate is None else apply("/", total, command.rate)
            cause = f"the probabilities sum to {_text(self.value(share, place))}"
            raise _error(cause, state, place, "they must sum to 1")
        for branch in command.branches:
            if self.value(apply(">", branch.probability, ZERO), place):
                for name, expr in branch.assignments:
                    self._check_range(name, int(enclosure(self.value(expr, place))[0]), place)
                    written.add(name)
        return written

    def _check_range(self, name: str, value: int, place: Place) -> None:
        v = self._variables[name]
        if v.low <= value <= v.high:
            return
        if v.unbounded and abs(v.low if value < v.low else v.high) == limits.INTEGER:
            raise UnsupportedError(
                f"{name} overflows: it is set to {_text(value)} in the reachable state "
                f"{state_text(self._state)}",
                place,
                "an integer with no bound must stay between -2^61 and 2^61",
            )
        low, high = ("" if v.unbounded and abs(n) == limits.INTEGER else n for n in (v.low, v.high))
        cause = f"{name} is set to {_text(value)}, outside [{low}..{high}],"
        raise _error(cause, self._state, place, "widen the range or strengthen the guard")
