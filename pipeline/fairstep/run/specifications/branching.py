"""Fair CTL, by fixpoints on the model's own graph: its product with an automaton of one state."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Generic

from msgspec.structs import replace

from fairstep.core.settings import Query
from fairstep.engines.graph import S
from fairstep.engines.protocol import Product, Space
from fairstep.model.automaton import ONE_STATE
from fairstep.model.ctl import Ctl, is_eventuality, negated
from fairstep.model.formula import Formula
from fairstep.run.checker import Checker
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.product.pairs import needs_all_choices
from fairstep.stages.product.problem import Problem, build_problem
from fairstep.stages.solve.queries import counted
from fairstep.stages.solve.reach import backward
from fairstep.stages.solve.steps import Counted
from fairstep.stages.solve.winning import Goal, Result, Search, solve


class Asking:
    """Lets `explain_fairness` ask about a CTL formula under other fairness."""

    def __init__(self, checker: Checker, formula: Ctl) -> None:
        self._checker, self._formula = checker, formula
        self.config, self.model, self.fairness = checker.config, checker.model, checker.fairness

    def assuming(self, fairness: Fairness) -> Asking:
        return Asking(self._checker.assuming(fairness), self._formula)

    def holds(self, formula: Formula | None, query: Query) -> bool:
        """None stands for the CTL formula."""
        if formula is None:
            return not Branching(self._checker).failing(self._formula)
        return self._checker.holds(formula, query)


class Branching(Generic[S]):
    """Sets are of the model's states. What is built serves all of a model's specifications."""

    def __init__(self, checker: Checker) -> None:
        self.checker = checker
        self.space: Space[S] = checker.space
        self._holding: dict[Ctl, S] = {}

    def problem(self, fairness: Fairness, *, all_choices: bool = False) -> Problem[S]:
        pruned = self.checker.config.solve.prune
        with self.checker.stage("product") as size:
            problem = build_problem(
                self.space,
                ONE_STATE,
                fairness,
                "some-path",
                pruned=pruned,
                all_states=True,
                all_choices=all_choices,
            )
            size.update(problem.size(pruned=pruned))
        return problem

    @cached_property
    def fair_problem(self) -> Problem[S]:
        return self.problem(self.checker.fairness)

    @cached_property
    def _plain_problem(self) -> Problem[S]:
        is_split = needs_all_choices(ONE_STATE, self.checker.fairness)
        return self.problem(Fairness()) if is_split else self.fair_problem

    @property
    def graph(self) -> Product[S, Hashable]:
        """It has no vertices but the states."""
        return self._plain_problem.product

    @cached_property
    def fair(self) -> S:
        """The states in which a fair path starts."""
        if not (self.checker.fairness.assumptions or self.space.deadlocks):
            return self.space.states
        return self._always(self.space.states)

    def forget(self) -> None:
        """Frees the sets of one specification."""
        self._holding.clear()

    def failing(self, formula: Ctl) -> Ctl | None:
        """A conjunct of `formula` that an initial state with a fair path violates."""
        if formula.op == "&":
            return next(filter(None, map(self.failing, formula.args)), None)
        if is_eventuality(opposite := negated(formula)):
            # AG needs no search, as every state is reachable, and only through fair states if fair.
            found = self.holding(opposite.args[1])
        else:
            found = self.space.initial - self.holding(formula)
        return formula if found and found & self.fair else None

    def holding(self, formula: Ctl) -> S:
        if formula not in self._holding:
            self._holding[formula] = self._states(formula)
        return self._holding[formula]

    def staying(self, states: S, start: S | None = None) -> Result[S]:
        """The vertices of `fair_problem` from which a fair path keeps to `states`.

        Given the vertex `start`, just enough of them to lead from there to a fair cycle.
        """
        problem, settings = self.fair_problem, self.checker.config.solve
        product, entries = problem.product, problem.product.at(states)
        scope = entries | product.choices_of(entries)
        objective, sieve = problem.pairs.objective(problem.fairness.assumed), None
        if settings.prune:
            sieve = product.sieve(start or entries)
        else:
            # The paper's algorithms search the whole graph, so a pair has to keep them inside.
            banned = (product.vertices - scope, scope - scope)
            objective = replace(objective, pairs=[*objective.pairs, banned])
        goal = Goal(scope, None if start is None else lambda winning: bool(winning & start))
        return solve(
            self._counted(problem), [Search(scope, objective, sieve=sieve)], goal, settings
        )

    def _always(self, states: S) -> S:
        product = self.fair_problem.product
        with self.checker.stage("solve"):
            return product.model_states(self.staying(states).winning)

    def reaching(self, goal: S, through: S) -> S:
        if not goal:
            return goal
        graph, g = self.graph, self._counted(self._plain_problem)
        with self.checker.stage("solve"), g.ledger.phase("reachability"):
            return graph.model_states(backward(g, graph.at(goal), graph.at(through | goal)))

    def _counted(self, problem: Problem[S]) -> Counted[S]:
        return counted(problem, self.checker.config.solve, self.checker.ledger)

    def _states(self, formula: Ctl) -> S:
        everything, op = self.space.states, formula.op
        if formula.atom:
            assert formula.atom.condition is not None
            return self.space.where(formula.atom.condition)
        if op == "EG":
            return self._always(self.holding(formula.args[0]) & self.fair)
        sets = [self.holding(arg) for arg in formula.args]
        if op == "!":
            return everything - sets[0]
        if op == "&":
            for operand in sets:
                everything &= operand
            return everything
        goal = sets[-1] and sets[-1] & self.fair
        if op == "EU" or not goal:
            return self.reaching(goal, sets[0])
        graph, g = self.graph, self._counted(self._plain_problem)
        with self.checker.stage("solve"), g.ledger.phase("reachability"):
            return graph.model_states(g.pre(graph.at(goal)))
