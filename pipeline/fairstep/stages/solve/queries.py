"""The six queries, each as a Streett problem."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Generic

from msgspec import Struct

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S
from fairstep.model.automaton import Streett
from fairstep.stages.product.problem import Problem
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.winning import Goal, Result, Search, solve
from fairstep.stages.translate.zones import zones


class Answer(Struct, Generic[S], frozen=True):
    holds: bool
    won: Result[S]
    initial: S  # the initial vertices that count
    fair: Result[S] | None  # where fairness can be met; None if everywhere, or not needed
    vacuous: bool
    unmeetable: tuple[str, ...]  # the assumptions that each cause vacuity alone


def counted(problem: Problem[S], settings: SolveSection, ledger: Ledger) -> Counted[S]:
    product = problem.product
    return Counted(product, ledger, product if settings.prune else None, problem.random)


def answer(
    problem: Problem[S],
    settings: SolveSection,
    ledger: Ledger,
    *,
    whole: bool = False,
    assured: bool = False,
) -> Answer[S]:
    """With `whole`, the winning set is complete even where the verdict needs less of it.

    `assured` says that the question is known not to be vacuous.
    """
    g, reduction, fairness = counted(problem, settings, ledger), problem.reduction, problem.fairness

    def is_live(winning: S) -> bool:
        """Whether so much fairness rules out vacuity."""
        return (
            bool(problem.initial & winning) if fairness.lenient else not problem.initial - winning
        )

    def fair_for(assumed: Streett, *, whole: bool) -> Result[S]:
        goal = Goal(None if reduction.chance else g.vertices, None if whole else is_live)
        return solve(g, list(_searches(problem, (), assumed, settings)), goal, settings)

    may_end = problem.space.deadlocks or not problem.initial
    # Taking every choice at random meets each kind of fairness, so only assumptions can fail.
    may_fail = bool(fairness.assumed or (fairness.lenient and may_end))
    # A path that reaches a good component is fair as a whole, but chance could leave it.
    is_needed = (
        reduction.chance or not settings.prune or (fairness.lenient and not reduction.negated)
    )
    fair = fair_for(fairness.assumed, whole=True) if may_fail and is_needed else None
    initial = (
        problem.initial & fair.winning if fair and fairness.lenient else None
    ) or problem.initial

    def enough(winning: S) -> bool:
        return bool(initial & winning) if reduction.negated else not initial - winning

    arena = None if reduction.almost_sure else fair.winning if fair else g.vertices
    searches = [
        search
        for pairs in problem.automaton.acceptance
        for search in _searches(problem, pairs, fairness.assumed, settings)
    ]
    won = solve(g, searches, Goal(arena, None if whole or problem.entries else enough), settings)
    vacuous = (
        may_fail
        and not (assured or is_live(won.winning))
        and not is_live((fair or fair_for(fairness.assumed, whole=False)).winning)
    )
    suspects = fairness.assumptions if vacuous else ()
    if suspects and fairness.lenient and not is_live(fair_for((), whole=False).winning):
        suspects = ()  # every path ends, whatever is assumed
    unmeetable = tuple(
        each.text
        for each in suspects
        if len(suspects) == 1 or not is_live(fair_for(each.pairs, whole=False).winning)
    )
    return Answer(enough(won.winning) != reduction.negated, won, initial, fair, vacuous, unmeetable)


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
            objective = build.objective(pairs, with_family=False)
            yield Search(scope, objective, forced=product.states, sieve=sieve)
            if len(zone.states) == 1 and not problem.automaton.monitors:
                continue
        objective = build.objective(pairs)
        yield Search(scope, objective, sieve=sieve)
