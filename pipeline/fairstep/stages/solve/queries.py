"""The six queries, each as a Streett problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic

from fairstep.core.settings import Query, SolveSection
from fairstep.engines.graph import S
from fairstep.engines.protocol import Product
from fairstep.model.automaton import Automaton, Streett
from fairstep.model.formula import Formula
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.product.pairs import PairBuilder
from fairstep.stages.solve.steps import Counted
from fairstep.stages.solve.winning import Goal, Result, Search, solve
from fairstep.stages.translate.zones import zones

MANY_PAIRS = 3  # from which on pruning may need a sieve


@dataclass(frozen=True)
class Reduction:
    """A query holds where a play is won or, if `negated`, where none is won for the negation."""

    negated: bool
    chance: bool  # whether probabilistic branching is random, rather than the player's
    almost_sure: bool  # whether to win with probability 1, rather than above 0


REDUCTIONS: dict[Query, Reduction] = {
    "some-path": Reduction(negated=False, chance=False, almost_sure=False),
    "all-paths": Reduction(negated=True, chance=False, almost_sure=False),
    "some-positive": Reduction(negated=False, chance=True, almost_sure=False),
    "all-almost-sure": Reduction(negated=True, chance=True, almost_sure=False),
    "some-almost-sure": Reduction(negated=False, chance=True, almost_sure=True),
    "all-positive": Reduction(negated=True, chance=True, almost_sure=True),
}


@dataclass(frozen=True)
class Problem(Generic[S]):
    product: Product[S, Any]
    graph: Counted[S]
    automaton: Automaton
    fairness: Fairness
    pairs: PairBuilder[S]
    reduction: Reduction
    initial: S
    entries: S | None  # all reachable model states with the automaton's first, if asked for


@dataclass(frozen=True)
class Answer(Generic[S]):
    holds: bool
    won: Result[S]
    fair: Result[S] | None  # where fairness can be met; None when that is everywhere
    vacuous: bool
    unmeetable: tuple[Formula, ...]  # the assumptions that each cause vacuity alone


def answer(problem: Problem[S], settings: SolveSection) -> Answer[S]:
    g, initial, reduction = problem.graph, problem.initial, problem.reduction
    # Taking every choice at random meets each kind of fairness, so only assumptions can fail.
    fair = _fair(problem, problem.fairness.assumed, settings) if problem.fairness.assumed else None
    vacuous = bool(fair and initial - fair.winning)
    assumptions = problem.fairness.assumptions if vacuous else ()
    unmeetable = tuple(
        formula
        for formula, pairs in assumptions
        if len(assumptions) == 1 or initial - _fair(problem, pairs, settings).winning
    )

    def enough(winning: S) -> bool:
        return bool(initial & winning) if reduction.negated else not initial - winning

    arena = None if reduction.almost_sure else fair.winning if fair else g.vertices
    searches = [
        search
        for pairs in problem.automaton.acceptance
        for search in _searches(problem, pairs, problem.fairness.assumed, settings)
    ]
    won = solve(g, searches, Goal(arena, enough if problem.entries is None else None), settings)
    return Answer(enough(won.winning) != reduction.negated, won, fair, vacuous, unmeetable)


def _fair(problem: Problem[S], assumed: Streett, settings: SolveSection) -> Result[S]:
    return solve(problem.graph, list(_searches(problem, (), assumed, settings)), Goal(), settings)


def _searches(
    problem: Problem[S], accepting: Streett, assumed: Streett, settings: SolveSection
) -> Iterator[Search[S]]:
    product, build = problem.product, problem.pairs
    if not settings.prune:
        yield Search(product.vertices, build.objective(accepting + assumed))
        return
    sieve = product.sieve(problem.entries or problem.initial)
    for zone in zones(problem.automaton, accepting):
        states, pairs = build.taking(zone.arrows), zone.pairs + assumed
        scope = states | product.choices_of(states)
        if problem.fairness.kind == "choices":
            # Keeping every choice of every vertex is fair. It asks no more than fairness does
            # where each model state has just one vertex.
            yield Search(scope, build.objective(pairs, with_family=False), forced=product.states)
            if len(zone.states) == 1:
                continue
        objective = build.objective(pairs)
        yield Search(scope, objective, sieve=sieve if len(objective.pairs) >= MANY_PAIRS else None)
