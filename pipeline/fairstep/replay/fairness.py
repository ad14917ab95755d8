"""Checks the kinds of `--fair` on the bottom components of a witness's runs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

from fairstep.core.settings import Fair
from fairstep.replay.document import RejectedError
from fairstep.replay.runs import Runs
from fairstep.replay.stepper import Choice, Stepper, named

Taken = Mapping[Hashable, set[Choice]]  # by state, infinitely often


def check_fair(runs: Runs, fair: Fair | None) -> None:
    if fair is None or runs.model.kind == "dtmc":  # its one choice moves all that is enabled
        return
    for bottom in runs.bottoms:
        taken: dict[Hashable, set[Choice]] = {}
        for node in bottom:
            taken.setdefault(node.state, set()).update(move.choice for move in runs.moves[node])
        if fair == "choices":
            _check_choices(runs.model, taken)
        else:
            _check_parties(runs.model, taken, fair)


def _check_choices(model: Stepper, taken: Taken) -> None:
    for state, choices in taken.items():
        if len(choices) < (count := model.choice_count(state)):
            raise RejectedError(
                f"it is unfair: state {model.show(state)} is visited infinitely often, "
                f"with only {len(choices)} of its {count} choices"
            )


def _check_parties(model: Stepper, taken: Taken, fair: Fair) -> None:
    def parties(choices: Iterable[Choice]) -> set[str]:
        if fair.endswith("modules"):
            return {model.module_name(module) for c in choices for module, _ in c.parts}
        return {named(choice.action) for choice in choices if choice.action is not None}

    weak = fair.startswith("weak")
    enabled = [parties(map(next, model.offers(state))) for state in taken]
    owed = set.intersection(*enabled) if weak else set.union(*enabled)
    if starved := owed - parties(set.union(*taken.values())):
        when = "from some point on" if weak else "infinitely often"
        raise RejectedError(f"it is unfair: {min(starved)} is enabled {when}, but stops moving")
