"""Checks the specifications in an SMV file."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.automaton import Event, Pair
from fairstep.model.ctl import Ctl, rewritten
from fairstep.model.formula import Atom, Formula, negation
from fairstep.model.relation import Relation, Specification
from fairstep.model.states import state_text
from fairstep.run.pipeline import Checker
from fairstep.run.specifications.branching import Branching
from fairstep.run.specifications.counterexamples import Counterexample, finite, shortest
from fairstep.run.specifications.focus import Focus
from fairstep.run.tasks import Entry, Task
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.report import Report


def tasks(checker: Checker) -> list[Task]:
    """One for each specification, in the order of the file; an instance's come before main's."""
    model = checker.model
    assert isinstance(model, Relation)
    if not model.specifications:
        remedy = "add an LTLSPEC, CTLSPEC or INVARSPEC, or give a formula"
        raise InputError("the model has no specification to check", Place(model.source), remedy)
    runner = _Runner(checker, model)
    return [
        Task(Entry(each.name, each.text, each.kind), partial(runner.report, each), runner.prepare)
        for each in model.specifications
    ]


class _Runner:
    def __init__(self, checker: Checker, model: Relation) -> None:
        asked = (s for s in model.specifications if checker.config.spec.property in (None, s.name))
        formulas = [each.formula for each in asked if not isinstance(each.formula, InputError)]
        self._focus = Focus(checker, model, formulas)
        self._checker, self._model = self._focus.checker, model

    @cached_property
    def _sets(self) -> Branching[Any]:
        return Branching(self._checker)

    def prepare(self) -> object:
        return self._checker.space

    def report(self, specification: Specification) -> Report:
        checker, kind, text = self._checker, specification.kind, specification.text
        space = checker.space  # a fault in the model is no fault of this specification
        try:
            if isinstance(formula := specification.formula, InputError):
                raise formula
            for fault in specification.faults:
                if states := space.where(fault.condition):
                    raise fault.error(state_text(next(space.listing(states))))
            if kind == "ltl":
                report = checker.check(formula)
            else:
                keys = self._invariant(formula) if kind == "invar" else self._ctl(formula)
                keys["warnings"] += self._unused_settings()
                report = checker.report(keys.pop("verdict"), text, **keys)
        except InputError as error:
            verdict = "unsupported" if isinstance(error, UnsupportedError) else "error"
            report = checker.report(verdict, text, reason=str(error.at(specification.place)))
        data = self._focus.whole(report).to_dict()
        return Report(data | {"kind": kind, "name": specification.name, "property": text})

    def _invariant(self, invariant: Formula) -> dict[str, Any]:
        assert isinstance(invariant, Atom)
        checker, sets = self._checker, self._sets
        space, broken = sets.space, Event(condition=negation(invariant))
        if invariant.condition is None:
            pair, problem = Pair(broken, broken), sets.problem(Fairness(), all_choices=True)
            failing = problem.pairs.objective((pair,)).pairs[0][0]
        else:
            failing = space.states - space.where(invariant.condition)
        keys: dict[str, Any] = {"verdict": "violated" if failing else "holds", "warnings": []}
        if not space.initial:
            keys |= {"vacuous": True, "warnings": [_NO_STATE]}
        if failing and checker.config.report.witness:
            with checker.stage("witness") as size:
                graph = sets.graph if invariant.condition else problem.product
                target = graph.at(failing) if invariant.condition else failing
                nodes = shortest(graph, graph.at(space.initial), target, graph.vertices)
                if invariant.condition is None:
                    nodes.append(next(graph.successors(nodes[-1], graph.vertices)))
                witness = finite(graph, nodes)
                size["states"] = witness["size"]
            at = witness["size"] - 1 - (invariant.condition is None)
            explanation = f"At step {at}, {invariant.text} is false."
            keys["witness"] = witness | {"key_step": at, "explanation": explanation}
        return keys | {"fair": None, "assume": []}

    def _ctl(self, formula: Formula) -> dict[str, Any]:
        checker, sets, origins = self._checker, self._sets, dict[Ctl, Formula]()
        sets.forget()
        ctl = rewritten(formula, origins)
        fails = sets.fails(ctl)
        keys: dict[str, Any] = {"verdict": "violated" if fails else "holds", "warnings": []}
        if any(pair.compassion for pair in self._model.fairness):
            keys["warnings"].append(_COMPASSION)
        if not sets.space.initial & sets.fair:
            keys["vacuous"] = True
            keys["warnings"].append(_VACUOUS if sets.space.initial else _NO_STATE)
        if checker.config.spec.all_states:
            keys["satisfying_states"] = sets.space.count(
                sets.holding(ctl) | sets.space.states - sets.fair
            )
        if fails and checker.config.report.witness:
            with checker.stage("witness") as size:
                keys["witness"] = Counterexample(sets, origins, self._model.is_total).build(ctl)
                size["states"] = keys["witness"]["size"]
        return keys

    def _unused_settings(self) -> list[str]:
        config = self._checker.config
        given = {"--query": config.spec.query, "--random-vertices": config.randomize.fraction}
        return [f"{flag} applies to LTL specifications only" for flag in given if given[flag]]


_COMPASSION = "NuSMV's CTL ignores COMPASSION and fairstep honours it, so their verdicts can differ"
_VACUOUS = "VACUOUS: no initial state has a fair path, so every LTL and CTL specification holds"
_NO_STATE = "VACUOUS: the model has no initial state, so every specification holds"
