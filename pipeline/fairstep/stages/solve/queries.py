"""The six queries, each as a Streett problem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S
from fairstep.model.automaton import Streett
from fairstep.stages.product.problem import REDUCTIONS as REDUCTIONS
from fairstep.stages.product.problem import Problem as Problem
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.winning import Goal, Result, Search, solve
from fairstep.stages.translate.zones import zones

MANY_PAIRS = 3  # from which on pruning may need a sieve


@dataclass(frozen=True)
class Answer(Generic[S]):
    holds: bool
    won: Result[S]
    fair: Result[S] | None  # where fairness can be met; None when that is everywhere
    vacuous: bool
    unmeetable: tuple[str, ...]  # the assumptions that each cause vacuity alone


def counted(problem: Problem[S], settings: SolveSection, ledger: Ledger) -> Counted[S]:
    product = problem.product
    return Counted(product, ledger, product if settings.prune else None, problem.random)


def answer(
    problem: Problem[S], settings: SolveSection, ledger: Ledger, *, whole: bool = False
) -> Answer[S]:
    """With `whole`, the winning set is complete even where the verdict needs less of it."""
    g, initial, reduction = counted(problem, settings, ledger), problem.initial, problem.reduction
    # Taking every choice at random meets each kind of fairness, so only assumptions can fail.
    fair = (
        _fair(g, problem, problem.fairness.assumed, settings) if problem.fairness.assumed else None
    )
    vacuous = bool(fair and initial - fair.winning)
    assumptions = problem.fairness.assumptions if vacuous else ()
    unmeetable = tuple(
        each.text
        for each in assumptions
        if len(assumptions) == 1 or initial - _fair(g, problem, each.pairs, settings).winning
    )

    def enough(winning: S) -> bool:
        return bool(initial & winning) if reduction.negated else not initial - winning

    arena = None if reduction.almost_sure else fair.winning if fair else g.vertices
    searches = [
        search
        for pairs in problem.automaton.acceptance
        for search in _searches(problem, pairs, problem.fairness.assumed, settings)
    ]
    won = solve(g, searches, Goal(arena, None if whole or problem.entries else enough), settings)
    return Answer(enough(won.winning) != reduction.negated, won, fair, vacuous, unmeetable)


def _fair(
    g: Counted[S], problem: Problem[S], assumed: Streett, settings: SolveSection
) -> Result[S]:
    return solve(g, list(_searches(problem, (), assumed, settings)), Goal(), settings)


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
        if problem.fairness.choices:
            # Keeping every choice of every vertex is fair. It asks no more than fairness does
            # where each model state has just one vertex.
            yield Search(scope, build.objective(pairs, with_family=False), forced=product.states)
            if len(zone.states) == 1:
                continue
        objective = build.objective(pairs)
        yield Search(scope, objective, sieve=sieve if len(objective.pairs) >= MANY_PAIRS else None)
