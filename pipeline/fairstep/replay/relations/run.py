"""A witness as a run of a relation, and its fairness."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from msgspec import Struct

from fairstep.core.fairness import FairKind
from fairstep.model.automaton import Event
from fairstep.model.expressions import Expr, evaluate
from fairstep.model.formula import Atom, Formula
from fairstep.model.relation import SELECTOR, Shown
from fairstep.replay.chain import Chain
from fairstep.replay.core import core_of
from fairstep.replay.document import RejectedError
from fairstep.replay.relations.branching import Condition, Evidence
from fairstep.replay.relations.steps import Codes, Steps, TooLargeError
from fairstep.replay.runs import located
from fairstep.stages.translate.lift import assumption_pairs


class Step(Struct, frozen=True):
    state: dict[str, Shown]
    action: str | None = None
    choice: dict[str, Shown] | None = None


class Witness(Struct, frozen=True):
    kind: str = "lasso"
    complete: bool = True
    prefix: list[Step] = []
    cycle: list[Step] = []
    sample: list[Step] = []
    path: list[Step] = []


class Run:
    """Making one checks that it starts in an initial state, and that each step can be taken."""

    def __init__(self, steps: Steps, witness: Witness) -> None:
        self.steps, model = steps, steps.model
        last = "cycle" if witness.complete else "sample"
        parts = ["path"] if witness.kind == "path" else ["prefix", last]
        if not getattr(witness, parts[-1]):
            raise RejectedError(f"its {parts[-1]} is empty")
        written = [(f"{p}[{k}]", step) for p in parts for k, step in enumerate(getattr(witness, p))]
        self.loop = len(witness.prefix) if parts[-1] == "cycle" else None
        self.states: list[Codes] = []
        for where, step in written:
            with located(where):
                self.states.append(steps.codes(step.state, model.variables))
                steps.check_state(self.states[-1], initial=len(self.states) == 1)
        self.following = [*range(1, len(written)), *([] if self.loop is None else [self.loop])]
        self.letters = list(self.states)  # with the inputs, where a step follows
        for at, after in enumerate(self.following):
            where, step = written[at]
            with located(where):
                inputs = {} if step.action is None else {SELECTOR: step.action}
                given = (step.choice or {}) | inputs
                self.letters[at] = self.states[at] | steps.codes(given, model.inputs)
                steps.check_step(self.letters[at], self.states[after])

    @cached_property
    def chain(self) -> Chain[int]:
        """Of a lasso."""
        return Chain(list(range(len(self.states))), [[after] for after in self.following], [0])

    def read(self, vertex: int, atom: Atom) -> bool:
        return self.steps.satisfies(self.letters[vertex], atom)

    def check_pairs(self) -> None:
        cycle = self.letters[self.loop :]
        for pair in self.steps.model.fairness:
            is_requested = any(_meets(pair.request, letter) for letter in cycle)
            if is_requested and not any(_meets(pair.grant, letter) for letter in cycle):
                raise RejectedError(f"it is unfair: its cycle breaks {pair.text}")


def fairly_moving(run: Run, kinds: Iterable[FairKind]) -> Evidence:
    """Checks the kinds of `--fair` on a lasso. Processes are both its modules and its actions."""
    cycle, steps = range(run.loop or 0, len(run.states)), run.steps
    try:
        for kind in kinds:
            if kind.subject == "choice":
                _check_choices(run, cycle)
                continue
            moved = {run.letters[at].get(SELECTOR) for at in cycle}
            for index in set(_processes(steps, kind)) - moved:
                enabled = (steps.can_run(index, run.states[at]) for at in cycle)
                if (all if kind.weak else any)(enabled):
                    name = steps.model.processes[index].name
                    when = "from some point on" if kind.weak else "infinitely often"
                    raise RejectedError(f"it is unfair: {name} is enabled {when}, but stops moving")
    except TooLargeError:
        return Evidence.UNCHECKED
    return Evidence.YES


def _check_choices(run: Run, cycle: range) -> None:
    """Inputs with the same effect are one choice."""
    taken: dict[tuple[int, ...], set[tuple[int, ...]]] = {}
    for at in cycle:
        after = run.states[run.following[at]]
        taken.setdefault(tuple(run.states[at].values()), set()).add(tuple(after.values()))
    for key, targets in taken.items():
        state = dict(zip(run.states[0], key, strict=True))
        if any(tuple(after.values()) not in targets for _, after in run.steps.successors(state)):
            cause = f"{run.steps.show(state)} is visited infinitely often, without all its choices"
            raise RejectedError(f"it is unfair: {cause}")


def conditions(
    run: Run, assumed: Sequence[Formula], kinds: Iterable[FairKind]
) -> list[tuple[Condition, Condition]] | None:
    """All fairness as pairs of a request and a grant; None for `--fair choices`, which is not."""
    steps = run.steps

    def happens(event: Event) -> Condition:
        core = core_of(event.condition) if event.condition else None
        return lambda letter: core is not None and core.holds(partial(steps.satisfies, letter))

    def mover(index: int, weak: bool) -> tuple[Condition, Condition]:
        can = partial(steps.can_run, index)
        return can, lambda letter: letter[SELECTOR] == index or (weak and not can(letter))

    pairs: list[tuple[Condition, Condition]] = [
        (partial(_meets, pair.request), partial(_meets, pair.grant))
        for pair in steps.model.fairness
    ]
    pairs += [(happens(p.request), happens(p.grant)) for f in assumed for p in assumption_pairs(f)]
    for kind in kinds:
        if kind.subject == "choice":
            return None
        pairs += [mover(index, kind.weak) for index in _processes(steps, kind)]
    return pairs


def _processes(steps: Steps, kind: FairKind) -> list[int]:
    names = [process.name for process in steps.model.processes]
    return [names.index(name) for name in kind.select(names)]


def _meets(condition: Expr, letter: Codes) -> bool:
    return bool(evaluate(condition, letter))
