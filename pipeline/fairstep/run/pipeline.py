"""Calls the stages in order. Each method does one or two, and they stand in that order:

    read  parse  translate  product  randomize  solve  measure  witness  report

`checker.py` puts questions together from one or more passes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack, cast

from msgspec.structs import replace

from fairstep.core.settings import Config, MeasureSection, Query
from fairstep.core.supervise import Progress, silent
from fairstep.core.text import Digests, recording
from fairstep.engines.protocol import Space
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Formula, negation
from fairstep.model.report import Findings, ReportData, Verdict
from fairstep.model.witness import WitnessData
from fairstep.run.loaded import Loaded, loaded_for, names_a_set
from fairstep.run.tasks import note_unused
from fairstep.run.timeline import Timeline
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.product.fairness import read_fairness
from fairstep.stages.product.problem import REDUCTIONS, Problem, build_problem
from fairstep.stages.randomize import randomize, require_graph
from fairstep.stages.report import Report, fields
from fairstep.stages.solve.queries import Answer, answer
from fairstep.stages.solve.steps import Ledger
from fairstep.stages.translate import read_automaton, translate
from fairstep.stages.witness import build_witness

if TYPE_CHECKING:
    from fairstep.model.models import Model
    from fairstep.stages.measure.ltl import Measured

States = Any  # a set of the kind that the chosen engine has
Solved = tuple[Problem[States], Answer[States]]


class Pipeline:
    """A formula that is None stands for the config's automaton file."""

    def __init__(
        self, config: Config, progress: Progress = silent, model: Model | Loaded | None = None
    ) -> None:
        self.config, self._timeline = config, Timeline(progress)
        self.stage, self.detail = self._timeline.stage, self._timeline.detail
        with self.stage("read") as size:
            self.loaded = loaded_for(config.model, model)
            size.update(fields.model_size(self.loaded.model))
        self.model, self.vocabulary = self.loaded.model, self.loaded.model.vocabulary
        self.fairness = read_fairness(config.spec, self.model)
        self.numeric = False  # whether some question needs numbers, and so prefers arrays
        self.ledger = Ledger(self.detail)
        # The paper's runs, and a draw from the product, are about one product.
        is_drawn = config.randomize.fraction and config.randomize.over == "product"
        self._may_split = config.solve.prune and not is_drawn
        self._not_vacuous: set[bool] = set()  # known for plays with chance, or without
        self._details: Findings = {}

    def parse(self, text: str) -> Formula:
        with self.stage("parse") as size:
            formula = parse_ltl(text, self.vocabulary)
            size.update(fields.formula_size(formula))
        return formula

    def translate(self, formula: Formula | None, query: Query) -> Automaton:
        acceptance, negated = self.config.translate.acceptance, REDUCTIONS[query].negated
        # Marks on states let an edge go straight from state to state, whatever its action.
        on_states = self.vocabulary.action_atoms
        with self.stage("translate") as size:
            if formula is not None:
                goal = negation(formula) if negated else formula
                found = translate(goal, acceptance, state_based=on_states, eager=self._may_split)
            else:
                path = self.config.spec.automaton or ""
                with recording(Digests()) as digests:
                    found = read_automaton(
                        path, self.vocabulary, acceptance, state_based=on_states, negated=negated
                    )
                self._details["automaton_file"] = fields.file(path, digests.of([path]))
            size.update(fields.automaton_size(found))
        return found

    @property
    def space(self) -> Space[States]:
        """The model's side of every product. It is encoded once, when it is first needed."""
        return self.loaded.space(self.config, self._timeline, numeric=self.numeric)

    def problem(
        self,
        formula: Formula | None,
        query: Query,
        all_states: bool = False,
        any_engine: bool = False,
        all_choices: bool = False,
    ) -> Problem[States]:
        """The product, with its random vertices. Without `any_engine`, it is on `self.space`."""
        config, draw, pruned = self.config, self.config.randomize, self.config.solve.prune
        automaton, space = self.translate(formula, query), self.space
        if draw.fraction:
            require_graph(space)
        may_move = any_engine and not (formula and names_a_set(formula))
        space, automaton = self.loaded.fitting(
            space, automaton, config, self._timeline, may_move, all_states
        )
        how = {"all_states": all_states, "all_choices": all_choices, "drawn": bool(draw.fraction)}
        with self.stage("product") as size:
            problem = build_problem(space, automaton, self.fairness, query, pruned=pruned, **how)
            size.update(problem.size(pruned=pruned))
        if not draw.fraction:
            return problem
        with self.stage("randomize") as size:
            drawn = randomize(draw, problem)
            size["random_vertices"] = drawn.count
        self._details["random_vertices"] = fields.draw(draw, drawn)
        chance = problem.reduction.chance
        return replace(problem, random=problem.random | drawn.vertices) if chance else problem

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
        if not result.vacuous:
            self._not_vacuous.add(chance)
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

    def witness(self, formula: Formula | None, solved: Solved) -> WitnessData | None:
        with self.stage("witness") as size:
            found = build_witness(*solved, self.config.report.witness_limit, self.model, formula)
            size["states"] = found["size"] if found else 0
        return found

    def report(self, verdict: Verdict, text: str | None, **keys: Unpack[Findings]) -> Report:
        """A report on the work done since the last one. `keys` are added, or override."""
        body = fields.common(self.config, self.loaded.source, self.space, self.ledger)
        body["verdict"], body["formula"] = verdict, text
        body["assume"] = [each.text for each in self.fairness.assumptions if not each.place]
        body["stages"] = self._timeline.take()
        body["warnings"] += [*self.model.warnings, *self.fairness.warnings]
        body["warnings"] += keys.pop("warnings", [])
        body = cast(ReportData, {**body, **self._details, **keys})
        self.ledger, self._details = Ledger(self.detail), {}
        is_named = self.config.solve.algorithm == "basic"  # as it is no default
        return Report(note_unused(body, "basic") if is_named else body)
