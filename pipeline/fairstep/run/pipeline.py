"""Wires the stages: read, parse, translate, encode, product, randomize, solve, witness, report."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Config, Engine, Query
from fairstep.core.supervise import Progress, silent
from fairstep.engines import choice
from fairstep.engines.protocol import NAMED_SET, Space
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import variables_in
from fairstep.model.formula import Formula, atoms_in, negation
from fairstep.model.program import Program
from fairstep.run.timeline import Timeline
from fairstep.stages import read
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.product.fairness import Fairness, read_fairness
from fairstep.stages.product.problem import build_problem
from fairstep.stages.randomize import randomize, require_graph
from fairstep.stages.report import Report, fields
from fairstep.stages.solve.queries import REDUCTIONS, Answer, Problem, answer
from fairstep.stages.solve.steps import Ledger
from fairstep.stages.translate import read_automaton, translate

if TYPE_CHECKING:
    from fairstep.model.table import Table


class Checker:
    """Answers any number of questions on one model, which it builds once and only when needed."""

    def __init__(
        self, config: Config, progress: Progress = silent, model: Program | Table | None = None
    ) -> None:
        self.config, self._timeline = config, Timeline(progress)
        source = config.model
        with self._timeline.stage("read") as size:
            self.model = model or read.read_model(source.path, source.constants, source.format)
            self._source = fields.source(source, self.model)
            size.update(fields.model_size(self.model))
        self.stage = self._timeline.stage
        self.vocabulary = self.model.vocabulary
        self.fairness = read_fairness(config.spec, self.model)
        self.ledger = Ledger(self._timeline.detail)
        self._details: dict[str, Any] = {}

    @cached_property
    def space(self) -> Space[Any]:
        return self._encode(self.config.product.engine)

    @cached_property
    def _symbolic_space(self) -> Space[Any]:
        return self._encode("bdd")

    def _encode(self, engine: Engine) -> Space[Any]:
        settings, timeline = self.config.product, self._timeline
        with timeline.stage("encode") as size:
            pruned = self.config.solve.prune
            space = choice.build_space(self.model, engine, timeline.detail, pruned=pruned)
            size.update(states=space.count(space.states), **space.size())
        if space.deadlocks and settings.deadlocks == "error":
            remedy = "give them a move, or use --deadlocks loop"
            raise InputError(fields.deadlocks(space), Place(self.model.source), remedy)
        return space

    def parse(self, text: str) -> Formula:
        with self._timeline.stage("parse") as size:
            formula = parse_ltl(text, self.vocabulary)
            size.update(fields.formula_size(formula))
        return formula

    def check(
        self, formula: Formula | None, query: Query | None = None, text: str | None = None
    ) -> Report:
        """The full report on `formula`, or on the config's automaton file if that is None."""
        config = self.config
        is_graph = self.model.kind == "graph" and not config.randomize.fraction
        query = query or config.spec.query or ("all-paths" if is_graph else "all-almost-sure")
        automaton, usual = self._translate(formula, query), self.space
        is_free = config.product.engine == "auto" and not (formula and _names_a_set(formula))
        if is_free and choice.outgrows(usual, len(automaton.edges)):
            self.space = self._symbolic_space
        try:
            return self._check(formula, automaton, query, text)
        finally:
            self.space = usual

    def _check(
        self, formula: Formula | None, automaton: Automaton, query: Query, text: str | None
    ) -> Report:
        config = self.config
        problem = self._problem(automaton, query, config.spec.all_states)
        result = self._solve(problem)
        keys = fields.outcome(problem, result, query, pruned=config.solve.prune)
        if config.spec.all_states:
            keys["satisfying_states"] = self.space.count(self._satisfying(problem, result))
        if config.report.witness:
            from fairstep.stages.witness import build_witness

            with self._timeline.stage("witness") as size:
                keys["witness"] = build_witness(problem, result, config.report.witness_limit)
                size["states"] = keys["witness"]["size"] if keys["witness"] else 0
        if formula is None:
            keys["automaton_file"] = fields.file(config.spec.automaton or "")
        keys["formula"] = None if formula is None else str(formula)
        return self.report("holds" if result.holds else "violated", text, **keys)

    def satisfying(self, spec: Formula | Automaton, query: Query) -> Any:
        """The states that satisfy `query`.

        For an `all-…` query, an automaton must accept the *negation* of the property.
        """
        automaton = spec if isinstance(spec, Automaton) else self._translate(spec, query)
        problem = self._problem(automaton, query, all_states=True)
        return self._satisfying(problem, self._solve(problem))

    def report(self, verdict: str, text: str | None, **keys: Any) -> Report:
        """A report on the work done since the last one. `keys` are added, or override."""
        body = fields.common(self.config, self._source, self.space, self.ledger)
        body |= {"verdict": verdict, "formula": text, **self._details}
        body["assume"] = [each.text for each in self.fairness.assumptions if not each.place]
        body["stages"] = self._timeline.take()
        body["warnings"] += [*self.model.warnings, *self.fairness.warnings]
        body["warnings"] += keys.pop("warnings", [])
        self.ledger, self._details = Ledger(self._timeline.detail), {}
        return Report(body | keys)

    def _translate(self, formula: Formula | None, query: Query) -> Automaton:
        acceptance, negated = self.config.translate.acceptance, REDUCTIONS[query].negated
        # Marks on states let an edge go straight from state to state, whatever its action.
        state_based = bool(self.vocabulary.actions)
        with self._timeline.stage("translate") as size:
            if formula is None:
                path = self.config.spec.automaton or ""
                automaton = read_automaton(
                    path, self.vocabulary, acceptance, state_based=state_based, negated=negated
                )
            else:
                wanted = negation(formula) if negated else formula
                automaton = translate(wanted, acceptance, state_based=state_based)
            size.update(fields.automaton_size(automaton))
        return automaton

    def solved(
        self, formula: Formula, query: Query, all_states: bool = False, whole: bool = False
    ) -> tuple[Problem[Any], Answer[Any]]:
        problem = self._problem(self._translate(formula, query), query, all_states)
        return problem, self._solve(problem, whole)

    def assuming(self, fairness: Fairness) -> Checker:
        """The same model under other fairness. Its work appears in no report of this checker."""
        _ = self.space
        other = copy(self)
        other.fairness, other.ledger = fairness, Ledger()
        other._timeline = Timeline(lambda stage, detail: None)
        other.stage = other._timeline.stage
        return other

    def _problem(self, automaton: Automaton, query: Query, all_states: bool) -> Problem[Any]:
        config, space, pruned = self.config, self.space, self.config.solve.prune
        if config.randomize.fraction:
            require_graph(space)
        with self._timeline.stage("product") as size:
            problem = build_problem(
                space, automaton, self.fairness, query, pruned=pruned, all_states=all_states
            )
            size.update(problem.size(pruned=pruned))
        if config.randomize.fraction:
            with self._timeline.stage("randomize") as size:
                draw = randomize(config.randomize, space, problem.product)
                size["random_vertices"] = draw.count
            self._details["random_vertices"] = fields.draw(config.randomize, draw)
            if problem.reduction.chance:
                problem = replace(problem, random=problem.random | draw.vertices)
        return problem

    def _solve(self, problem: Problem[Any], whole: bool = False) -> Answer[Any]:
        with self._timeline.stage("solve") as size:
            before = self.ledger.total
            result = answer(problem, self.config.solve, self.ledger, whole=whole)
            size["steps"] = self.ledger.total - before
        return result

    def _satisfying(self, problem: Problem[Any], result: Answer[Any]) -> Any:
        won = problem.product.model_states(problem.entries & result.won.winning)
        return self.space.states - won if problem.reduction.negated else won


def _names_a_set(formula: Formula) -> bool:
    """Such a formula has a meaning only in the space that made the set."""
    conditions = [atom.condition for atom in atoms_in(formula) if atom.condition is not None]
    return any(name.startswith(NAMED_SET) for name in variables_in(*conditions))
