"""Checks that a list of steps is a path of the model."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice

from msgspec import UNSET, Struct

from fairstep.replay.chain import require_room
from fairstep.replay.document import PathStep, RejectedError, Step, Witness
from fairstep.replay.runs import Move, Node, Runs, located
from fairstep.replay.stepper import LOOP, Choice, Stepper, named


class Visit(Struct, frozen=True):
    where: str
    state: Hashable
    step: Step | PathStep


def visits(model: Stepper, parts: Mapping[str, Sequence[Step | PathStep]]) -> list[Visit]:
    found = []
    for part, steps in parts.items():
        for index, step in enumerate(steps):
            with located(where := f"{part}[{index}]"):
                found.append(Visit(where, model.state(step.state), step))
    return found


def require_initial(model: Stepper, state: Hashable) -> None:
    if not model.is_initial(state):
        raise RejectedError(f"it starts in state {model.show(state)}, which is not initial")


def taken(model: Stepper, visit: Visit, target: Hashable, every: bool = False) -> list[Choice]:
    """The choice that takes a step to `target`.

    A step that names none stands for all that match, in turn. One for each set of modules is
    returned, or `every` one.
    """
    state, action = visit.state, visit.step.action
    with located(visit.where):
        if visit.step.choice is not UNSET:
            groups = [iter([model.choice(state, action, visit.step.choice)])]
        else:
            groups = list(model.candidates(state, target))
            groups += [] if model.choice_count(state) else [iter([LOOP])]
        matches = (_matching(model, visit, target, group) for group in groups)
        choices = [choice for match in matches for choice in islice(match, None if every else 1)]
        if not choices:
            raise RejectedError(
                f"the step from state {model.show(state)} with {named(action)} "
                f"does not lead to state {model.show(target)}"
            )
    return choices


def _matching(
    model: Stepper, visit: Visit, target: Hashable, group: Iterator[Choice]
) -> Iterator[Choice]:
    for count, choice in enumerate(group):
        require_room(count)
        if choice.action != visit.step.action:
            return
        if model.leads(visit.state, choice, target):
            yield choice


def lasso_runs(model: Stepper, witness: Witness, every_choice: bool) -> Runs:
    prefix, cycle = witness.prefix or [], witness.cycle
    if not cycle:
        raise RejectedError("its cycle is empty")
    steps = visits(model, {"prefix": prefix, "cycle": cycle})
    require_initial(model, steps[0].state)
    nodes = [Node("lasso", visit.state, position) for position, visit in enumerate(steps)]
    moves = {
        node: [
            Move(choice, (target,)) for choice in taken(model, visit, target.state, every_choice)
        ]
        for visit, node, target in zip(steps, nodes, [*nodes[1:], nodes[len(prefix)]], strict=True)
    }
    return Runs(model, moves, (nodes[0],))


def check_sample(model: Stepper, witness: Witness) -> int:
    """Check the finite run of an incomplete witness, and return its length."""
    part, lead = ("prefix", witness.prefix) if witness.kind == "lasso" else ("path", witness.path)
    steps = visits(model, {part: lead or [], "sample": witness.sample})
    if not steps:
        return 0
    require_initial(model, steps[0].state)
    for visit, following in zip(steps, steps[1:], strict=False):
        taken(model, visit, following.state)
    _check_enabled(model, steps[-1])
    return len(steps)


def _check_enabled(model: Stepper, visit: Visit) -> None:
    state, step = visit.state, visit.step
    with located(visit.where):
        if step.choice is not UNSET:
            model.choice(state, step.action, step.choice)
        elif step.action not in ([next(group).action for group in model.offers(state)] or [None]):
            raise RejectedError(f"state {model.show(state)} has no step with {named(step.action)}")
