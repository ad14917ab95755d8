"""Answers a question on a formula, in as many passes through the pipeline as it needs."""

from __future__ import annotations

import math
from copy import copy

from msgspec.structs import replace

from fairstep.core.child import Inside
from fairstep.core.settings import LimitsSection, Query
from fairstep.core.supervise import silent
from fairstep.model.formula import Formula
from fairstep.model.relation import Relation
from fairstep.model.report import Findings, Verdict
from fairstep.model.witness import WitnessData
from fairstep.run.explain import explain_fairness
from fairstep.run.parts import Decision, decide
from fairstep.run.pipeline import Pipeline, Solved, States
from fairstep.run.timeline import Timeline
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.product.problem import REDUCTIONS
from fairstep.stages.report import Report, fields
from fairstep.stages.solve.steps import Ledger
from fairstep.stages.witness.antecedents import idle_antecedents


class Checker(Pipeline):
    """Answers any number of questions on one model, which it builds once and only when needed."""

    def check(self, formula: Formula | None, query: Query | None = None) -> Report:
        """The full report on `formula`, or on the config's automaton file if that is None."""
        config, query = self.config, query or self.query
        found = self._decide(formula, query, config.spec.all_states, for_report=True)
        problem, result = found.problem, found.answer
        keys = fields.outcome(problem, result, query, pruned=config.solve.prune)
        if config.spec.all_states:
            keys["satisfying_states"] = problem.space.count(found.satisfying)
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

    def _evidence(
        self, found: Decision[States], query: Query
    ) -> tuple[Decision[States], WitnessData | None]:
        """Where several conjuncts fail after finitely many steps, that which fails first."""
        witness = self.witness(found.part, (found.problem, found.answer))
        for rival in found.rivals:
            if not (witness and witness.get("last_step")):
                break
            other = Decision.of(rival, *self.solved(rival, query, any_engine=True))
            shorter = self.witness(rival, (other.problem, other.answer))
            if shorter and shorter.get("last_step", math.inf) < witness["last_step"]:
                found, witness = replace(other, failing=rival), shorter
        return found, witness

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
        other.stage, other.detail = other._timeline.stage, other._timeline.detail
        return other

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
