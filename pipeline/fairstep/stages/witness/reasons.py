"""Why a formula has its value on a witness: facts about the run that together imply it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from fairstep.model.formula import Formula, is_propositional
from fairstep.stages.witness.goals import Goal
from fairstep.stages.witness.truth import Runs

MOST_STRETCHES = 3  # a subformula whose reason changes more often is quoted as a whole


class Fact(NamedTuple):
    """`formula` has `value` at each step from `first` to `last`, or for ever if that is None.

    If it `recurs`, it has it only again and again, and `first` is an example or None.
    """

    formula: Formula
    value: bool
    first: int | None
    last: int | None = None
    recurs: bool = False

    @property
    def is_finite(self) -> bool:
        """Whether it says nothing of the steps after `last`."""
        return self.last is not None and is_propositional(self.formula)


class _Duty(NamedTuple):
    """A goal that holds from `first` to `last`, or again and again if `first` is None."""

    goal: Goal
    first: int | None
    last: int | None = None


_Stretch = tuple[int | None, list[_Duty]]  # the last step that some duties account for


def reasons(runs: Runs, goal: Goal) -> list[Fact]:
    """`goal` must hold at the start of almost all `runs`. Then so does each fact."""
    facts, pending, seen = [], [_Duty(goal, 0, 0)], set()
    while pending:
        if (duty := pending.pop()) in seen:
            continue
        seen.add(duty)
        goal, first, last = duty
        if first is not None and last is not None and last < first:
            continue
        parts = _recurring(runs, goal) if first is None else _throughout(runs, goal, first, last)
        if parts is not None:
            pending += reversed(parts)
        elif first is None:
            facts.append(Fact(goal.formula, goal.value, runs.example(goal), recurs=True))
        else:
            facts.append(Fact(goal.formula, goal.value, first, last))
    return list(_merged(facts))


def _throughout(runs: Runs, goal: Goal, first: int, last: int | None) -> list[_Duty] | None:
    if goal.op == "atom":
        return None
    if goal.op == "&":
        return [_Duty(arg, first, last) for arg in goal.args]
    if goal.op == "X":
        return [_Duty(goal.args[0], first + 1, None if last is None else last + 1)]
    duties = []
    for _ in range(MOST_STRETCHES):
        if (stretch := (_either if goal.op == "|" else _until)(runs, goal, first, last)) is None:
            break
        end, more = stretch
        duties += more
        if end is None or (last is not None and end >= last):
            return duties
        first = end + 1
    return None


def _lasting(runs: Runs, goal: Goal, first: int, last: int | None) -> int | None:
    """The step up to which `goal` is sure to hold from `first` on, but no later than `last`."""
    end = runs.first(goal, first, sure=False)
    return last if end is None or (last is not None and end > last) else end - 1


def _either(runs: Runs, goal: Goal, first: int, last: int | None) -> _Stretch | None:
    """The operand that holds for longest, and a plain one rather than a temporal one."""
    options = [_Duty(arg, first, _lasting(runs, arg, first, last)) for arg in goal.args]
    best = max(
        options,
        key=lambda duty: (duty.last is None, duty.last or 0, duty.goal.op == "atom"),
        default=None,
    )
    return None if best is None or best.last == first - 1 else (best.last, [best])


def _until(runs: Runs, goal: Goal, first: int, last: int | None) -> _Stretch | None:
    left, right = goal.args
    limit = runs.first(left, first, sure=False)

    def is_met_at(step: int) -> bool:
        return limit is None or step <= limit

    if last is None and (since := runs.for_ever_from(right)) is not None:
        if is_met_at(since := max(since, first)):
            return None, [_Duty(left, first, since - 1), _Duty(right, since)]
    elif last is not None and (step := runs.first(right, last)) is not None and is_met_at(step):
        return step, [_Duty(left, first, step - 1), _Duty(right, step, step)]
    if limit is None and goal.op == "W":
        return None, [_Duty(left, first)]
    if limit is None and runs.recurs(right):
        return None, [_Duty(left, first), _Duty(right, None)]
    if (step := runs.first(right, first)) is not None and is_met_at(step):
        end = _lasting(runs, right, step, last if last is None else max(last, step))
        return end, [_Duty(left, first, step - 1), _Duty(right, step, end)]
    return None


def _recurring(runs: Runs, goal: Goal) -> list[_Duty] | None:
    if (since := runs.for_ever_from(goal)) is not None:
        return [_Duty(goal, since)]
    if goal.op == "&":
        if sum(runs.for_ever_from(arg) is None for arg in goal.args) > 1:
            return None  # they must hold together
        return [_Duty(arg, None) for arg in goal.args]
    enough = goal.args[1:] if goal.op in ("U", "W") else goal.args
    return next(([_Duty(arg, None)] for arg in enough if runs.recurs(arg)), None)


def _merged(facts: list[Fact]) -> Iterator[Fact]:
    """Without overlaps, and with neighbouring stretches joined."""
    groups: dict[tuple[str, bool], list[Fact]] = {}
    for fact in facts:
        groups.setdefault((str(fact.formula), fact.value), []).append(fact)
    for group in groups.values():
        joined: list[Fact] = []
        for fact in sorted(group, key=lambda fact: (fact.recurs, fact.first or 0)):
            end = joined[-1].last if joined else -2
            if end is None:
                break
            if fact.recurs or (fact.first or 0) > end + 1:
                joined.append(fact)
            elif fact.last is None or fact.last > end:
                joined[-1] = joined[-1]._replace(last=fact.last)
        yield from joined
