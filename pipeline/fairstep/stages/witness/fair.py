"""How the cycle or end component of a witness meets each fairness constraint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from fairstep.model.automaton import Pair
from fairstep.model.formula import Formula, atoms_in
from fairstep.model.witness import ConstraintData, MoveData, StateData
from fairstep.stages.product.fairness import Assumption, Fairness, Mover
from fairstep.stages.witness import reading
from fairstep.stages.witness.goals import goal_of
from fairstep.stages.witness.sentence import quoted
from fairstep.stages.witness.truth import Runs

if TYPE_CHECKING:
    from fairstep.model.models import Model


class Met(NamedTuple):
    how: Literal["taken", "disabled", "never enabled"]
    step: int | None = None


class Recurring(Protocol):
    """What the runs of a fair witness repeat for ever."""

    @property
    def name(self) -> str: ...

    def serves(self, mover: Mover) -> Met: ...

    def grants(self, pair: Pair) -> Met: ...


class Listed(NamedTuple):
    """A cycle that starts at the step `first`, or the moves of a scheduler's component."""

    model: Model
    moves: Sequence[tuple[StateData, MoveData]]
    first: int | None

    @property
    def name(self) -> str:
        return "the component" if self.first is None else "the loop"

    def serves(self, mover: Mover) -> Met:
        for index, (_, move) in enumerate(self.moves):
            if reading.takes(self.model, mover, move):
                return Met("taken", self._step(index))
        if not mover.weak:
            return Met("never enabled")
        if (enabled := reading.offers(self.model, mover, (s for s, _ in self.moves))) is None:
            return Met("disabled")
        if any(enabled):
            return Met("disabled", self._step(enabled.index(False)))
        return Met("never enabled")

    def grants(self, pair: Pair) -> Met:
        if (condition := pair.grant.condition) is None:
            return Met("never enabled")
        atoms = atoms_in(condition)
        letters = [reading.letter(self.model, atoms, *move) for move in self.moves]
        index = Runs([], letters, is_cycle=True).first(goal_of(condition, True), 0)
        return Met("never enabled") if index is None else Met("taken", self._step(index))

    def _step(self, index: int) -> int | None:
        return None if self.first is None else self.first + index


def constraints(fairness: Fairness, recurring: Recurring) -> Iterator[ConstraintData]:
    name = recurring.name
    if fairness.choices:
        text = f"choices: {name} takes every choice of every state in it"
        yield {"constraint": "choices", "met": "taken", "step": None, "text": text}
    for mover in fairness.movers:
        met = recurring.serves(mover)
        how = "moves" if met.how == "taken" and mover.subject == "module" else f"is {met.how}"
        text = f"{mover.subject} {mover.name} {how} {_when(met, name)}"
        yield {"constraint": str(mover), "met": met.how, "step": met.step, "text": text}
    for assumption in fairness.assumptions:
        yield _assumed(assumption, recurring)


def _assumed(assumption: Assumption, recurring: Recurring) -> ConstraintData:
    mets, clauses = [recurring.grants(pair) for pair in assumption.pairs], []
    for pair, met in zip(assumption.pairs, mets, strict=True):
        is_granted = met.how == "taken"
        condition: Formula | None = (pair.grant if is_granted else pair.request).condition
        if assumption.place:  # its conditions have no text of their own
            said = "met" if is_granted else "its first condition never holds"
            clauses.append(f"{said} {_when(met, recurring.name)}")
        elif condition is not None:
            verb = "holds" if is_granted else "never holds"
            clauses.append(f"{quoted(condition)} {verb} {_when(met, recurring.name)}")
    how, step = next((met for met in mets if met.how == "taken"), Met("never enabled"))
    line = f" (line {assumption.place.line})" if assumption.place else ""
    text = f"{assumption.text}{line}: {', and '.join(dict.fromkeys(clauses)) or 'it asks nothing'}"
    return {"constraint": assumption.text, "met": how, "step": step, "text": text}


def _when(met: Met, name: str) -> str:
    if met.step is not None:
        return f"at step {met.step}"
    return f"in {name}" if met.how == "never enabled" else f"again and again in {name}"
