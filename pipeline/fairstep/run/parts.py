"""Answers a long conjunction or disjunction part by part, where the query allows that."""

from __future__ import annotations

from typing import Generic, Protocol

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.settings import Query
from fairstep.engines.graph import S
from fairstep.model.formula import Formula, junction
from fairstep.stages.product.problem import REDUCTIONS, Problem
from fairstep.stages.solve.queries import Answer
from fairstep.stages.translate.parts import conjuncts, disjuncts, is_heavy


class Solver(Protocol[S]):
    def __call__(
        self, formula: Formula, query: Query, /, *, by_states: bool
    ) -> tuple[Problem[S], Answer[S]]:
        """With `by_states`, the winning set is whole, and in the same space at every call."""


class Decision(Struct, Generic[S], frozen=True):
    """`answer` has the verdict. Its witness, if it has one, is one for the whole formula."""

    part: Formula | None  # what `problem` is about; None for an automaton from a file
    problem: Problem[S]
    answer: Answer[S]
    won: S  # model states: those of `problem.entries`, or else some initial ones
    failing: Formula | None = None  # a conjunct that is violated on its own
    rivals: tuple[Formula, ...] = ()  # conjuncts not yet tried, which could fail sooner

    @staticmethod
    def of(part: Formula | None, problem: Problem[S], answer: Answer[S]) -> Decision[S]:
        won = answer.won.winning & (problem.entries or problem.initial)
        return Decision(part, problem, answer, problem.product.model_states(won))

    @property
    def satisfying(self) -> S:
        return self.problem.space.states - self.won if self.problem.reduction.negated else self.won


def decide(
    solve: Solver[S], formula: Formula, query: Query, *, by_states: bool, blame: bool
) -> Decision[S]:
    """`by_states` asks that every state's answer counts, and `blame` for a failing conjunct.

    A play is won for one of several goals exactly when it is won for some goal alone, unless it
    must be won with probability 1. So `all-paths` and `all-almost-sure` distribute over `&`, and
    `some-path` and `some-positive` over `|`.
    """
    reduction = REDUCTIONS[query]
    parts = conjuncts(formula) if reduction.negated else disjuncts(formula)
    if reduction.almost_sure and len(parts) > 2 and is_heavy(formula) and not by_states:
        return _without_hopeless(solve, parts, query)
    if reduction.almost_sure or len(parts) == 1:
        return _jointly(solve, formula, query, by_states, blame)
    found: Decision[S] | None = None
    for done, part in enumerate(parts, 1):
        this = _jointly(solve, part, query, by_states, blame=False)
        if reduction.negated and not this.answer.holds:
            this = replace(this, failing=part, rivals=tuple(parts[done:]))
        if not by_states and this.answer.holds != reduction.negated:
            return this
        found = _either(found, this) if found and by_states else this
    assert found is not None
    return found


def _without_hopeless(solve: Solver[S], parts: list[Formula], query: Query) -> Decision[S]:
    """A goal that no play wins with probability above 0 adds nothing to the others."""
    negated, hopeful = REDUCTIONS[query].negated, []
    weaker: Query = "all-almost-sure" if negated else "some-positive"
    for part in parts:
        if solve(part, weaker, by_states=False)[1].holds != negated:
            if short := _first(solve, [part], query, holds=not negated):
                return short
            hopeful.append(part)
    rest = junction("&" if negated else "|", hopeful or parts[:1])
    return Decision.of(rest, *solve(rest, query, by_states=False))


def _either(first: Decision[S], second: Decision[S]) -> Decision[S]:
    """Plays are won where those of either are. The evidence is of one that wins at the start."""
    problem, won = first.problem, first.won | second.won
    initial = problem.product.model_states(first.answer.initial)
    holds = not initial & won if problem.reduction.negated else not initial - won
    shown = first if initial & first.won else second
    return replace(shown, won=won, answer=replace(shown.answer, holds=holds))


def _jointly(
    solve: Solver[S], formula: Formula, query: Query, by_states: bool, blame: bool
) -> Decision[S]:
    """Under any query, one conjunct can refute the formula, and one disjunct prove it."""

    def by_one(parts: list[Formula], *, holds: bool) -> Decision[S] | None:
        return _first(solve, parts, query, holds=holds) if parts[1:] else None

    early = is_heavy(formula) and not by_states
    if early and (
        short := by_one(conjuncts(formula), holds=False) or by_one(disjuncts(formula), holds=True)
    ):
        return short
    whole = Decision.of(formula, *solve(formula, query, by_states=by_states))
    if blame and not early and not whole.answer.holds:
        short = by_one(conjuncts(formula), holds=False)
        return replace(whole, failing=short.part) if short else whole
    return whole


def _first(
    solve: Solver[S], parts: list[Formula], query: Query, *, holds: bool
) -> Decision[S] | None:
    """The first of `parts` with this verdict."""
    for part in parts:
        problem, answer = solve(part, query, by_states=False)
        if answer.holds == holds:
            return replace(Decision.of(part, problem, answer), failing=None if holds else part)
    return None
