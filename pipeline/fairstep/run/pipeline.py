"""Wires the stages: read, parse, translate, encode, product, randomize, solve, witness, report."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Config, Engine, Query
from fairstep.core.supervise import Progress, silent
from fairstep.engines import choice
from fairstep.engines.protocol import NAMED_SET, Shape, Space
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import variables_in
from fairstep.model.formula import Formula, atoms_in, negation
from fairstep.run.timeline import Timeline
from fairstep.stages import read
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.product.fairness import read_fairness
from fairstep.stages.product.pairs import PairBuilder, needs_all_choices
from fairstep.stages.randomize import randomize, require_graph
from fairstep.stages.report import Report, fields
from fairstep.stages.solve.queries import REDUCTIONS, Answer, Problem, answer
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.translate import read_automaton, translate


class Checker:
    """Answers any number of questions on one model, which it builds once and only when needed."""

    def __init__(self, config: Config, progress: Progress = silent) -> None:
        self.config, self._timeline = config, Timeline(progress)
        source = config.model
        with self._timeline.stage("read") as size:
            self.model = read.read_model(source.path, source.constants, source.format)
            self._source = fields.source(source, self.model)
            size.update(fields.model_size(self.model))
        self.vocabulary = self.model.vocabulary
        self._fairness = read_fairness(config.spec, self.model)
        self._ledger = Ledger(self._timeline.detail)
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
        body = fields.common(self.config, self._source, self.space, self._ledger)
        body |= {"verdict": verdict, "formula": text, **self._details}
        body["assume"] = [str(formula) for formula, _ in self._fairness.assumptions]
        body["stages"] = self._timeline.take()
        body["warnings"] += [*self.model.warnings, *self._fairness.warnings]
        body["warnings"] += keys.pop("warnings", [])
        self._ledger, self._details = Ledger(self._timeline.detail), {}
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

    def _problem(self, automaton: Automaton, query: Query, all_states: bool) -> Problem[Any]:
        config, space, reduction = self.config, self.space, REDUCTIONS[query]
        if config.randomize.fraction:
            require_graph(space)
        with self._timeline.stage("product") as size:
            split = needs_all_choices(automaton, self._fairness)
            shape = Shape(reduction.chance, split, single_steps=not config.solve.prune)
            product = space.product(automaton, shape)
            initial = product.at(space.initial, [0])
            entries = product.at(space.states, [0]) if all_states else None
            # Pruning gains nothing from knowing which vertices are reachable. The paper needs it.
            if not config.solve.prune:
                product = product.restricted(product.forward(entries or initial, product.vertices))
                size["transitions"] = product.edge_count()
            size.update(states=product.count(product.states), **product.size())
            pairs = PairBuilder(space, product, automaton, self._fairness)

        graph = Counted(product, self._ledger, product if config.solve.prune else None)
        if config.randomize.fraction:
            with self._timeline.stage("randomize") as size:
                draw = randomize(config.randomize, space, product)
                size["random_vertices"] = draw.count
            self._details["random_vertices"] = fields.draw(config.randomize, draw)
            graph = graph.with_random(draw.vertices) if reduction.chance else graph
        return Problem(
            product, graph, automaton, self._fairness, pairs, reduction, initial, entries
        )

    def _solve(self, problem: Problem[Any]) -> Answer[Any]:
        with self._timeline.stage("solve") as size:
            before = self._ledger.total
            result = answer(problem, self.config.solve)
            size["steps"] = self._ledger.total - before
        return result

    def _satisfying(self, problem: Problem[Any], result: Answer[Any]) -> Any:
        won = problem.product.model_states(problem.entries & result.won.winning)
        return self.space.states - won if problem.reduction.negated else won


def _names_a_set(formula: Formula) -> bool:
    """Such a formula has a meaning only in the space that made the set."""
    conditions = [atom.condition for atom in atoms_in(formula) if atom.condition is not None]
    return any(name.startswith(NAMED_SET) for name in variables_in(*conditions))
