"""Checks the specifications in an SMV file."""

from __future__ import annotations

from functools import cached_property, partial

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.ctl import Ctl, is_universal, rewritten
from fairstep.model.expressions import apply
from fairstep.model.formula import Atom, Formula, atoms_in
from fairstep.model.relation import Relation, Specification
from fairstep.model.report import Findings
from fairstep.model.states import state_text
from fairstep.run.checker import Checker
from fairstep.run.explain import explain_fairness
from fairstep.run.pipeline import States
from fairstep.run.specifications.branching import Asking, Branching
from fairstep.run.specifications.counterexamples import Counterexample, finite, quoted
from fairstep.run.specifications.focus import Focus
from fairstep.run.specifications.lookahead import holds_by_guessing, is_worth_guessing
from fairstep.run.tasks import Entry, Task
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.report import Report
from fairstep.stages.witness.antecedents import idle_antecedents
from fairstep.stages.witness.explanation import annotate
from fairstep.stages.witness.shortest import shortest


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
    def _sets(self) -> Branching[States]:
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
            if kind == "ltl" and is_worth_guessing(checker, formula):
                report = self._far_ahead(formula)
            elif kind == "ltl":
                report = checker.check(formula)
            else:
                check = self._invariant if kind == "invar" else self._ctl
                keys: Findings = {"warnings": self._unused_settings()}
                holds = check(formula, keys)
                report = checker.report("holds" if holds else "violated", text, **keys)
        except InputError as error:
            reason = str(error.at(specification.place))
            is_refused = isinstance(error, UnsupportedError)
            report = checker.report("unsupported" if is_refused else "error", text, reason=reason)
        data = report.to_dict()
        data["kind"], data["name"], data["property"] = kind, specification.name, text
        self._focus.widen(data)
        return Report(data)

    def _far_ahead(self, formula: Formula) -> Report:
        checker, space = self._checker, self._checker.space
        keys: Findings = {"warnings": []}
        holds = holds_by_guessing(checker, formula, keys)
        if keys["vacuous"]:
            keys["warnings"].append(_VACUOUS if space.initial else _NO_STATE)
        elif holds:
            keys["warnings"] += idle_antecedents(space, checker.model, formula)
        return checker.report("holds" if holds else "violated", str(formula), **keys)

    def _invariant(self, invariant: Formula, keys: Findings) -> bool:
        """Whether it holds. What else there is to report is added to `keys`."""
        assert isinstance(invariant, Atom)
        checker, sets, space = self._checker, self._sets, self._checker.space
        keys["fair"], keys["assume"] = None, []
        if not space.initial:
            keys["vacuous"] = True
            keys["warnings"].append(_NO_STATE)
        if invariant.condition is None:
            graph = sets.problem(Fairness(), all_choices=True).product
            assert invariant.step is not None
            breaking = graph.meeting(apply("not", invariant.step))
            failing = graph.model_states(graph.owners(breaking))
        else:
            failing = space.states - space.where(invariant.condition)
        if checker.config.spec.all_states:
            keys["satisfying_states"] = space.count(
                space.states - sets.reaching(failing, space.states)
            )
        if failing and checker.config.report.witness:
            graph = sets.graph if invariant.condition else graph
            with checker.stage("witness") as size:
                nodes = shortest(graph, graph.at(space.initial), graph.at(failing), graph.vertices)
                if invariant.condition is None:
                    nodes.append(next(graph.successors(nodes[-1], breaking)))
                    nodes.append(next(graph.successors(nodes[-1], graph.vertices)))
                keys["witness"] = witness = finite(graph, nodes)
                annotate(witness, checker.model, [invariant])
                size["states"] = witness["size"]
            at = witness["key_step"] = witness["size"] - 1 - (invariant.condition is None)
            witness["explanation"] = f"At step {at}, {quoted(invariant)} is false."
        return not failing

    def _ctl(self, formula: Formula, keys: Findings) -> bool:
        checker, sets, origins = self._checker, self._sets, dict[Ctl, Formula]()
        sets.forget()
        ctl, space = rewritten(formula, origins), sets.space
        fails = sets.failing(ctl)
        if any(pair.compassion for pair in self._model.fairness):
            keys["warnings"].append(_COMPASSION)
        if not space.initial & sets.fair:
            keys["vacuous"] = True
            keys["warnings"].append(_VACUOUS if space.initial else _NO_STATE)
        elif not fails:
            keys["warnings"] += idle_antecedents(space, checker.model, formula)
        if checker.config.spec.all_states:
            keys["satisfying_states"] = space.count(sets.holding(ctl) | space.states - sets.fair)
        if checker.config.report.explain_fairness and is_universal(ctl):
            with checker.stage("explain"):
                keys["explain_fairness"] = explain_fairness(
                    Asking(checker, ctl), None, "all-paths", not fails
                )
        elif checker.config.report.explain_fairness:
            keys["warnings"].append("--explain-fairness takes only CTL that speaks of all paths")
        if fails and checker.config.report.witness:
            with checker.stage("witness") as size:
                keys["witness"] = witness = Counterexample(
                    sets, origins, self._model.is_total
                ).build(fails)
                annotate(witness, checker.model, atoms_in(formula), checker.fairness)
                size["states"] = witness["size"]
        return not fails

    def _unused_settings(self) -> list[str]:
        config = self._checker.config
        given = {"--query": config.spec.query, "--random-vertices": config.randomize.fraction}
        return [f"{flag} applies to LTL specifications only" for flag in given if given[flag]]


_COMPASSION = "NuSMV's CTL ignores COMPASSION and fairstep honours it, so their verdicts can differ"
_VACUOUS = "VACUOUS: no initial state has a fair path, so every LTL and CTL specification holds"
_NO_STATE = "VACUOUS: the model has no initial state, so every specification holds"
