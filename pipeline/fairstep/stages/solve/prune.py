"""A fixpoint that works on all components at once, before any is taken singly."""

from __future__ import annotations

from fairstep.engines.graph import S, Sieve
from fairstep.stages.solve.objective import Objective
from fairstep.stages.solve.reach import backward, trap
from fairstep.stages.solve.steps import Counted

STEPS_PER_VERTEX = 16


def prune(
    g: Counted[S], within: S, objective: Objective[S], sieve: Sieve[S] | None = None
) -> tuple[S, bool]:
    """A trap in `within` with all of its good end components, and whether it is a *core*.

    In a core, every request can reach a grant of its pair. Each bottom SCC of a core is then a
    good end component, and playing at random inside wins from every vertex. The result is a core
    unless the objective has a family, or the budget ran out that keeps this to O(n) steps.
    A `sieve` may also drop components that do not matter to its owner.
    """
    deadline = g.ledger.total + STEPS_PER_VERTEX * g.count(within)
    first = region = trap(g, within - objective.bad(within))
    pairs = objective.pairs
    turn = settled = 0
    while region:
        if g.ledger.total > deadline:
            return region, False
        if sieve and sieve.is_due(first, region):
            region, steps = sieve.sift(first, g.random, pairs, deadline - g.ledger.total)
            g.ledger.charge(steps)
            region, settled, sieve = trap(g, region), 0, None
            continue
        if settled < len(pairs):
            lost = _unanswered(g, region, *pairs[turn % len(pairs)])
            turn += 1
        elif not (lost := objective.family(region) if objective.family else g.empty):
            return region, objective.family is None
        if lost:
            region, settled = trap(g, region - lost), 0
        else:
            settled += 1
    return region, True


def _unanswered(g: Counted[S], region: S, requests: S, grants: S) -> S:
    """The requests in `region` that cannot reach a grant there."""
    waiting = (requests & region) - grants
    if not waiting:
        return waiting
    return waiting - backward(g, grants & region, region, lambda found: not waiting - found)
