"""Checks formulas on their cone of influence, and reports as if on the whole model."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import cached_property

from fairstep.model.cone import Codes, Completion, cone
from fairstep.model.expressions import variables_in
from fairstep.model.formula import Formula, atoms_in
from fairstep.model.relation import SELECTOR, Relation
from fairstep.model.report import ModelData, ReportData
from fairstep.model.vocabulary import INITIAL
from fairstep.model.witness import LassoData, StepData, parts_of
from fairstep.run.checker import Checker
from fairstep.run.loaded import Loaded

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

    def widen(self, report: ReportData) -> None:
        """Makes a report on the cone one on the whole model."""
        if self.model is self._whole:
            return
        del report["model"]["initial_states"]
        report["model"].update(self._counts or {"states": None})
        if not self._counts or report["model"]["deadlocks"]:
            kept, of = len(self.model.variables), len(self._whole.variables)
            report["warnings"].append(
                f"only the {kept:,} of the {of:,} variables that matter here were explored; "
                "`fairstep info` counts the states and dead ends of the whole model"
            )
        if witness := report["witness"]:
            walk, parts = _Walk(self._whole, Completion(self._whole, self.model)), parts_of(witness)
            parts.lead[:] = walk.along(parts.lead)
            parts.sample[:] = walk.along(parts.sample)
            if witness["kind"] == "path":
                parts.lead[-1]["choice"] = None
            elif witness["kind"] == "lasso" and parts.cycle:
                _close(witness, walk)

    @cached_property
    def _counts(self) -> ModelData | None:
        from fairstep.engines.bdd.build import BddBuilder

        builder = BddBuilder(self._whole)
        if not builder.advance(COUNTING_WORK):
            return None
        space = builder.space()
        states, initial, ends = map(space.count, (space.states, space.initial, space.deadlocks))
        return {"states": states, "initial_states": initial, "deadlocks": ends}


def _close(lasso: LassoData, walk: _Walk) -> None:
    """Repeats the cycle until the other variables, too, start a round as they did before."""
    cycle, rounds, starts = lasso.pop("cycle"), list[StepData](), dict[str, int]()
    while len(rounds) <= max(LONGEST_LASSO, len(cycle)):
        taken = walk.along(cycle)
        start = starts.setdefault(str(taken[0]["state"]), len(rounds))
        if start < len(rounds):
            lasso["size"] = len(lasso["prefix"]) + len(rounds)
            lasso["prefix"], lasso["cycle"] = lasso["prefix"] + rounds[:start], rounds[start:]
            for met in lasso.get("fairness", ()):
                met["step"] = None if met["step"] is None else met["step"] + start
            return
        rounds += taken
    lasso["complete"], lasso["sample"] = False, rounds[: len(cycle)]
    lasso["size"] = len(lasso["prefix"]) + len(rounds)


class _Walk:
    """A run of the whole model beside one of the cone."""

    def __init__(self, model: Relation, completion: Completion) -> None:
        self._model, self._completion = model, completion
        self._before: Codes | None = None  # the last state, with the inputs of its step

    def along(self, steps: list[StepData]) -> list[StepData]:
        return [self._step(step) for step in steps]

    def _step(self, step: StepData) -> StepData:
        model, completion = self._model, self._completion
        written, chosen = step["state"], step["choice"] or {}
        assert isinstance(written, dict) and isinstance(chosen, dict)
        if self._before is None:
            state = completion.first(model.codes(written))
        else:
            state = completion.following(self._before, model.codes(written))
        inputs = model.codes(chosen) | completion.inputs
        if step["action"] is not None:
            inputs |= model.codes({SELECTOR: step["action"]})
        self._before = state | inputs
        step = step.copy()
        step["state"], step["choice"] = model.shown(state), model.choice(inputs)[1]
        return step


def _bits(model: Relation) -> int:
    return sum((each.high - each.low).bit_length() for each in model.variables)
