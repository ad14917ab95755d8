"""Checks formulas on their cone of influence, and reports as if on the whole model."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

from fairstep.model.cone import Codes, Completion, cone
from fairstep.model.expressions import variables_in
from fairstep.model.formula import Formula, atoms_in
from fairstep.model.relation import SELECTOR, Relation
from fairstep.model.vocabulary import INITIAL
from fairstep.run.loaded import Loaded
from fairstep.run.pipeline import Checker
from fairstep.stages.report import Report

LEAST_SAVING = 8  # bits of the state, below which a cone is not worth a second encoding
COUNTING_WORK = 600_000  # for the whole model's counts, in the units of `BddBuilder`
LONGEST_LASSO = 20_000  # steps: the variables that were left out may take long to repeat


class Focus:
    """`checker` is on the cone where that saves much, and the settings ask nothing of the rest."""

    def __init__(self, checker: Checker, model: Relation, formulas: Iterable[Formula]) -> None:
        self.checker, self.model, self._whole = checker, model, model
        config, spec = checker.config, checker.config.spec
        is_plain = config.solve.prune and config.product.engine == "auto"
        if not is_plain or spec.all_states or spec.fair or spec.assume or config.randomize.fraction:
            return
        atoms = (atom for formula in formulas for atom in atoms_in(formula))
        conditions = [found for atom in atoms if (found := atom.condition or atom.step)]
        conditions += (fault.condition for each in model.specifications for fault in each.faults)
        if INITIAL.name in variables_in(*conditions):
            return
        part = cone(model, conditions)
        if _bits(model) - _bits(part) >= max(LEAST_SAVING, _bits(model) // 5):
            self.checker, self.model = copy(checker), part
            self.checker.loaded, self.checker.model = Loaded(config.model, part), part

    def whole(self, report: Report) -> Report:
        if self.model is self._whole:
            return report
        data: dict[str, Any] = dict(report.to_dict())
        kept, of = len(self.model.variables), len(self._whole.variables)
        counts = self._counts or dict.fromkeys(("states", "initial_states"))
        data["model"] = data["model"] | counts
        if not self._counts or data["model"]["deadlocks"]:
            data["warnings"] = [
                *data["warnings"],
                f"only the {kept:,} of the {of:,} variables that matter to the specifications were "
                "explored; `fairstep info` counts the states and dead ends of the whole model",
            ]
        if data["witness"]:
            data["witness"] = self._completed(data["witness"])
        return Report(data)  # type: ignore[arg-type]

    @cached_property
    def _counts(self) -> dict[str, int] | None:
        from fairstep.engines.bdd.build import BddBuilder

        builder = BddBuilder(self._whole)
        if not builder.advance(COUNTING_WORK):
            return None
        space = builder.space()
        sets = {
            "states": space.states,
            "initial_states": space.initial,
            "deadlocks": space.deadlocks,
        }
        return {name: space.count(states) for name, states in sets.items()}

    def _completed(self, witness: dict[str, Any]) -> dict[str, Any]:
        walk = _Walk(self._whole, Completion(self._whole, self.model))
        if witness["kind"] == "path":
            return witness | {"path": walk.along(witness["path"])}
        prefix = walk.along(witness["prefix"])
        if "cycle" not in witness:
            return witness | {"prefix": prefix, "sample": walk.along(witness.get("sample", []))}
        # The cycle is repeated until the other variables, too, start a round as they did before.
        rounds, starts, length = list[dict[str, Any]](), dict[object, int](), len(witness["cycle"])
        while len(rounds) <= max(LONGEST_LASSO, length):
            taken = walk.along(witness["cycle"])
            start = starts.setdefault(tuple(taken[0]["state"].values()), len(rounds))
            if start < len(rounds):
                lasso = {"prefix": prefix + rounds[:start], "cycle": rounds[start:]}
                for met in witness.get("fairness", ()):
                    met["step"] = met["step"] and met["step"] + start
                return witness | lasso | {"size": len(prefix) + len(rounds)}
            rounds += taken
        sample = {"prefix": prefix, "sample": rounds[:length], "size": len(prefix) + len(rounds)}
        return {k: v for k, v in witness.items() if k != "cycle"} | sample | {"complete": False}


class _Walk:
    """A run of the whole model beside one of the cone."""

    def __init__(self, model: Relation, completion: Completion) -> None:
        self._model, self._completion = model, completion
        self._before: Codes | None = None  # the last state, with the inputs of its step

    def along(self, steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [self._step(step) for step in steps]

    def _step(self, step: dict[str, Any]) -> dict[str, Any]:
        model, completion = self._model, self._completion
        state = model.codes(step["state"])
        is_first = self._before is None
        state = (
            completion.first(state) if is_first else completion.following(self._before or {}, state)
        )
        inputs = model.codes(step["choice"] or {}) | completion.inputs
        if step["action"] is not None:
            inputs |= model.codes({SELECTOR: step["action"]})
        self._before = state | inputs
        return step | {"state": model.shown(state), "choice": model.choice(inputs)[1]}


def _bits(model: Relation) -> int:
    return sum((each.high - each.low).bit_length() for each in model.variables)
