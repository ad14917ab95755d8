"""Checks the kinds of `--fair` on the bottom components of a witness's runs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

from fairstep.core.fairness import FairKind, fair_kinds
from fairstep.replay.document import RejectedError
from fairstep.replay.runs import Runs
from fairstep.replay.stepper import Choice, Stepper

Taken = Mapping[Hashable, set[Choice]]  # by state, infinitely often


def check_fair(runs: Runs, fair: str | None) -> None:
    model = runs.model
    owed = {kind: _parties(model, kind) for kind in fair_kinds(fair)}
    if not owed or model.kind == "dtmc":  # its one choice moves all that is enabled
        return
    for bottom in runs.bottoms:
        taken: dict[Hashable, set[Choice]] = {}
        for node in bottom:
            taken.setdefault(node.state, set()).update(move.choice for move in runs.moves[node])
        for kind, parties in owed.items():
            if kind.subject == "choice":
                _check_choices(model, taken)
            elif parties:
                _check_parties(model, taken, kind, parties)


def _parties(model: Stepper, kind: FairKind) -> set[str]:
    names = kind.select(model.modules if kind.subject == "module" else model.actions)
    if kind.pattern is not None and not names:
        raise RejectedError(f"the fairness {kind} names no {kind.subject} of the model")
    return set(names)


def _check_choices(model: Stepper, taken: Taken) -> None:
    for state, choices in taken.items():
        if len(choices) < (count := model.choice_count(state)):
            raise RejectedError(
                f"it is unfair: state {model.show(state)} is visited infinitely often, "
                f"with only {len(choices)} of its {count} choices"
            )


def _check_parties(model: Stepper, taken: Taken, kind: FairKind, parties: set[str]) -> None:
    def moving(choices: Iterable[Choice]) -> set[str]:
        if kind.subject == "module":
            return {model.modules[module] for choice in choices for module, _ in choice.parts}
        return {choice.action for choice in choices if choice.action is not None}

    enabled = [moving(map(next, model.offers(state))) for state in taken]
    owed = parties & (set.intersection(*enabled) if kind.weak else set.union(*enabled))
    if starved := owed - moving(set.union(*taken.values())):
        when = "from some point on" if kind.weak else "infinitely often"
        party = f"the {kind.subject} {min(starved)!r}"
        raise RejectedError(f"it is unfair: {party} is enabled {when}, but stops moving")
