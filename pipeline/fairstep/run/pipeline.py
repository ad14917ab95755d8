"""Calls the stages in order:

    read  parse  translate  product  randomize  solve  measure  witness  report

`product` starts by encoding the model's states, once for all questions.
"""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack, cast

from fairstep.core.child import Inside
from fairstep.core.settings import Config, LimitsSection, MeasureSection, Query
from fairstep.core.supervise import Progress, silent
from fairstep.core.text import Digests, recording
from fairstep.engines.protocol import Space
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Formula, negation
from fairstep.model.relation import Relation
from fairstep.model.report import Findings, ReportData, Verdict
from fairstep.model.witness import WitnessData
from fairstep.run.explain import explain_fairness
from fairstep.run.loaded import Loaded, loaded_for, names_a_set
from fairstep.run.parts import Decision, decide
from fairstep.run.tasks import note_unused
from fairstep.run.timeline import Timeline
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.product.fairness import Fairness, read_fairness
from fairstep.stages.product.problem import REDUCTIONS, Problem, build_problem
from fairstep.stages.randomize import randomize, require_graph
from fairstep.stages.report import Report, fields
from fairstep.stages.solve.queries import Answer, answer
from fairstep.stages.solve.steps import Ledger
from fairstep.stages.translate import read_automaton, translate
from fairstep.stages.witness import build_witness
from fairstep.stages.witness.antecedents import idle_antecedents

if TYPE_CHECKING:
    from fairstep.model.models import Model
    from fairstep.stages.measure.ltl import Measured

States = Any  # a set of the kind that the chosen engine has
Solved = tuple[Problem[States], Answer[States]]


class Checker:
    """Answers any number of questions on one model, which it builds once and only when needed."""

    def __init__(
        self, config: Config, progress: Progress = silent, model: Model | Loaded | None = None
    ) -> None:
        self.config, self._timeline = config, Timeline(progress)
        self.stage = self._timeline.stage
        with self.stage("read") as size:
            self.loaded = loaded_for(config.model, model)
            size.update(fields.model_size(self.loaded.model))
        self.model, self.vocabulary = self.loaded.model, self.loaded.model.vocabulary
        self.fairness = read_fairness(config.spec, self.model)
        self.numeric = False  # whether some question needs numbers, and so prefers arrays
        self.ledger = Ledger(self._timeline.detail)
        self._details: Findings = {}
        self._digests = Digests()
        self._not_vacuous: set[bool] = set()  # known for plays with chance, or without

    def parse(self, text: str) -> Formula:
        with self.stage("parse") as size:
            formula = parse_ltl(text, self.vocabulary)
            size.update(fields.formula_size(formula))
        return formula

    def check(
        self, formula: Formula | None, query: Query | None = None, text: str | None = None
    ) -> Report:
        """The full report on `formula`, or on the config's automaton file if that is None."""
        config, query = self.config, query or self.query
        found = self._decide(formula, query, config.spec.all_states, for_report=True)
        problem, result = found.problem, found.answer
        keys = fields.outcome(problem, result, query, pruned=config.solve.prune)
        if config.spec.all_states:
            keys["satisfying_states"] = problem.space.count(found.satisfying)
        if formula is None:
            path = config.spec.automaton or ""
            keys["automaton_file"] = fields.file(path, self._digests.of([path]))
        keys["engine"] = problem.space.name
        verdict: Verdict = "holds" if result.holds else "violated"
        text = None if formula is None else str(formula)
        if config.report.witness:
            self._draft(verdict, text, keys)
            found, keys["witness"] = self._evidence(found, query)
        if found.failing and not result.vacuous:
            keys["failing_conjunct"] = str(found.failing)
        if formula and result.holds and not result.vacuous:
            keys["warnings"] += idle_antecedents(problem.space, self.model, formula)
        if config.report.explain_fairness:
            self._draft(verdict, text, keys)
            with self.stage("explain"):
                keys["explain_fairness"] = explain_fairness(self, formula, query, result.holds)
        return self.report(verdict, text, **keys)

    def _draft(self, verdict: Verdict, text: str | None, keys: Findings) -> None:
        """Hands the supervisor the report so far, in case a limit stops the work on the rest."""
        # An SMV file's specifications may run on a cone, whose counts and states are partial.
        is_whole = self.config.spec.formula or not isinstance(self.model, Relation)
        if Inside.current and is_whole and self.config.limits != LimitsSection():
            other = copy(self)  # a report resets these
            other._timeline = copy(self._timeline)
            Inside.current.send("draft", other.report(verdict, text, **keys))

    def witness(self, found: Decision[States]) -> WitnessData | None:
        with self.stage("witness") as size:
            limit = self.config.report.witness_limit
            witness = build_witness(found.problem, found.answer, limit, self.model, found.part)
            size["states"] = witness["size"] if witness else 0
        return witness

    def _evidence(
        self, found: Decision[States], query: Query
    ) -> tuple[Decision[States], WitnessData | None]:
        """Where several conjuncts fail after finitely many steps, that which fails first."""
        witness = self.witness(found)
        for rival in found.rivals:
            if not (witness and witness.get("last_step")):
                break
            other = Decision.of(rival, *self.solved(rival, query, any_engine=True))
            shorter = self.witness(other)
            if shorter and shorter.get("last_step", math.inf) < witness["last_step"]:
                found, witness = replace(other, failing=rival), shorter
        return found, witness

    def solved(
        self,
        formula: Formula | None,
        query: Query,
        all_states: bool = False,
        whole: bool = False,
        any_engine: bool = False,
        all_choices: bool = False,
    ) -> Solved:
        """With `whole`, the winning set is complete even where the verdict needs less of it."""
        problem = self.problem(formula, query, all_states, any_engine, all_choices)
        with self.stage("solve") as size:
            before, chance = self.ledger.total, problem.reduction.chance
            assured = chance in self._not_vacuous and self._may_split
            result = answer(problem, self.config.solve, self.ledger, whole=whole, assured=assured)
            size["steps"] = self.ledger.total - before
            self._not_vacuous |= set() if result.vacuous else {chance}
        return problem, result

    def measured(
        self, formula: Formula | None, maximum: bool, wanted: States, settings: MeasureSection
    ) -> tuple[Problem[States], Answer[States], Measured[States]]:
        """The greatest or least probability of `formula` in the `wanted` states."""
        from fairstep.stages.measure.ltl import measure  # loads NumPy

        query: Query = "some-almost-sure" if maximum else "all-positive"
        problem, result = self.solved(formula, query, bool(wanted - self.space.initial), whole=True)
        with self.stage("measure"):
            return problem, result, measure(problem, result, wanted, settings, self.detail)

    def problem(
        self,
        formula: Formula | None,
        query: Query,
        all_states: bool = False,
        any_engine: bool = False,
        all_choices: bool = False,
    ) -> Problem[States]:
        """Without `any_engine`, it is on `self.space`."""
        config, pruned = self.config, self.config.solve.prune
        with self.stage("translate") as size:
            automaton = self._automaton(formula, query)
            size.update(fields.automaton_size(automaton))

        space = self.space
        if config.randomize.fraction:
            require_graph(space)
        may_move = any_engine and not (formula and names_a_set(formula))
        space, automaton = self.loaded.fitting(
            space, automaton, config, self._timeline, may_move, all_states
        )
        with self.stage("product") as size:
            problem = build_problem(
                space,
                automaton,
                self.fairness,
                query,
                pruned=pruned,
                all_states=all_states,
                all_choices=all_choices,
                drawn=bool(config.randomize.fraction),
            )
            size.update(problem.size(pruned=pruned))

        if config.randomize.fraction:
            with self.stage("randomize") as size:
                draw = randomize(config.randomize, problem)
                size["random_vertices"] = draw.count
            self._details["random_vertices"] = fields.draw(config.randomize, draw)
            if problem.reduction.chance:
                problem = replace(problem, random=problem.random | draw.vertices)
        return problem

    def report(self, verdict: Verdict, text: str | None, **keys: Unpack[Findings]) -> Report:
        """A report on the work done since the last one. `keys` are added, or override."""
        body = fields.common(self.config, self.loaded.source, self.space, self.ledger)
        body["verdict"], body["formula"] = verdict, text
        body["assume"] = [each.text for each in self.fairness.assumptions if not each.place]
        body["stages"] = self._timeline.take()
        body["warnings"] += [*self.model.warnings, *self.fairness.warnings]
        body["warnings"] += keys.pop("warnings", [])
        body = cast(ReportData, {**body, **self._details, **keys})
        self.ledger, self._details = Ledger(self._timeline.detail), {}
        # Nobody gets the basic algorithm without naming it.
        return Report(
            note_unused(body, "basic") if self.config.solve.algorithm == "basic" else body
        )

    def detail(self, text: str) -> None:
        """Tell how the current stage is going."""
        self._timeline.detail(text)

    @property
    def space(self) -> Space[States]:
        return self.loaded.space(self.config, self._timeline, numeric=self.numeric)

    @property
    def query(self) -> Query:
        """That of the config, or the default for the model."""
        is_graph = self.model.kind == "graph" and not self.config.randomize.fraction
        given = self.config.spec.query
        return given if given in REDUCTIONS else "all-paths" if is_graph else "all-almost-sure"

    def satisfying(self, formula: Formula, query: Query) -> States:
        """The states of `self.space` that satisfy `query`."""
        return self._decide(formula, query, all_states=True, for_report=False).satisfying

    def holds(self, formula: Formula | None, query: Query) -> bool:
        return self._decide(formula, query, all_states=False, for_report=False).answer.holds

    def assuming(self, fairness: Fairness) -> Checker:
        """The same model under other fairness. Its work appears in no report of this checker."""
        other = copy(self)
        other.fairness, other.ledger, other._not_vacuous = fairness, Ledger(), set()
        other._timeline, other._details = Timeline(silent), {}
        other.stage = other._timeline.stage
        return other

    @property
    def _may_split(self) -> bool:
        """The paper's runs, and a draw from the product, are about one product."""
        draw = self.config.randomize
        return self.config.solve.prune and not (draw.fraction and draw.over == "product")

    def _decide(
        self, formula: Formula | None, query: Query, all_states: bool, for_report: bool
    ) -> Decision[States]:
        def solve(part: Formula | None, asked: Query, *, by_states: bool) -> Solved:
            any_engine = not by_states or (for_report and part is formula)
            return self.solved(
                part, asked, all_states and by_states, by_states and part is not formula, any_engine
            )

        if formula is None or not self._may_split:
            return Decision.of(formula, *solve(formula, query, by_states=all_states))
        # Different initial states may need different disjuncts.
        several = not REDUCTIONS[query].negated and self.space.count(self.space.initial) > 1
        return decide(solve, formula, query, by_states=all_states or several, blame=for_report)

    def _automaton(self, formula: Formula | None, query: Query) -> Automaton:
        acceptance, negated = self.config.translate.acceptance, REDUCTIONS[query].negated
        # Marks on states let an edge go straight from state to state, whatever its action.
        state_based = self.vocabulary.action_atoms
        if formula is None:
            path = self.config.spec.automaton or ""
            with recording(self._digests):
                return read_automaton(
                    path, self.vocabulary, acceptance, state_based=state_based, negated=negated
                )
        wanted = negation(formula) if negated else formula
        return translate(wanted, acceptance, state_based=state_based, eager=self._may_split)
