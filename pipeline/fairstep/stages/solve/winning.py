"""Winning sets: find the good end components, then the vertices that reach them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Generic

from msgspec import Struct, field

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S, Sieve
from fairstep.engines.objective import Objective
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.reach import almost_sure, backward
from fairstep.stages.solve.steps import Counted
from fairstep.stages.solve.turns import Turns


class Search(Struct, Generic[S], frozen=True):
    """Asks for the good end components in `scope` that keep every edge of the `forced` vertices."""

    scope: S
    objective: Objective[S]
    forced: S | None = None
    sieve: Sieve[S] | None = None

    @property
    def is_exhaustive(self) -> bool:
        """Whether a component's every edge may be needed, not just a visit to each grant."""
        return self.forced is not None or self.objective.family is not None


class Core(Struct, Generic[S], frozen=True):
    """A trap, closed under the search's forced edges, whose bottom SCCs are all good."""

    vertices: S
    search: Search[S]


class Goal(Struct, Generic[S], frozen=True):
    """Reach a good end component with probability 1 or, given an `arena`, by a path inside it.

    A pruned run may stop at the first part of the winning set that is `enough`.
    """

    arena: S | None = None
    enough: Callable[[S], bool] | None = None


class Result(Struct, Generic[S]):
    winning: S
    cores: list[Core[S]] = field(default_factory=list)


def solve(
    g: Counted[S], searches: Sequence[Search[S]], goal: Goal[S], settings: SolveSection
) -> Result[S]:
    """The vertices that meet `goal` for the good end components of all `searches`."""
    if not settings.prune:
        return _solve_as_published(g, searches, goal, settings)
    result, target = Result(g.empty), g.empty
    for search in searches:
        forcing = g if search.forced is None else g.with_random(search.forced)
        turns = Turns(forcing, search.objective, search.sieve, settings, lambda: result.winning)
        # A small core would leave the tour to the search for what reaches it.
        one_may_do = goal.enough is not None and not search.objective.is_tour
        for vertices, near in turns.cores(search.scope, one_may_do=one_may_do):
            result.cores.append(Core(vertices, search))
            target |= vertices
            result.winning = _reach(g, target, goal, near)
            if goal.enough and goal.enough(result.winning):
                return result
    return result


def _solve_as_published(
    g: Counted[S], searches: Sequence[Search[S]], goal: Goal[S], settings: SolveSection
) -> Result[S]:
    """The paper's algorithm. Every search has the whole graph as its scope, and forces nothing."""
    g.ledger.needed(settings.algorithm)
    method = Method(g, settings)
    with g.ledger.phase("decomposition"):
        components = list(method.decompose(g.vertices))
    cores, target = [], g.empty
    with g.ledger.phase("refinement"):
        for search in searches:
            good = g.empty
            for component in method.refine(components, search.objective):
                good |= component
            if good:
                cores.append(Core(good, search))
                target |= good
    return Result(_reach(g, target, Goal(goal.arena)), cores)


def _reach(g: Counted[S], target: S, goal: Goal[S], near: S | None = None) -> S:
    """If `near` is given, what wins without leaving it is tried first."""
    if not target:
        return target
    with g.ledger.phase("reachability"):
        if goal.arena is not None:
            return backward(g, target, goal.arena, goal.enough)
        if goal.enough and near and goal.enough(winning := almost_sure(g, target, near)):
            return winning
        return almost_sure(g, target) if g.random else backward(g, target, g.vertices)
