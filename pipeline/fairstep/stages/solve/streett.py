"""The main loops of the four Streett algorithms.

Each starts from the first decomposition (SCCs of a graph, MECs of an MDP), consumes the list
`pending`, and yields the maximal good end components inside it.
"""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.engines.graph import S
from fairstep.stages.solve.lockstep import Candidate, lock_step_search
from fairstep.stages.solve.objective import Objective
from fairstep.stages.solve.reach import attractor, random_exits
from fairstep.stages.solve.sccs import Decomposer
from fairstep.stages.solve.steps import Counted


def graph_basic(
    g: Counted[S], pending: list[S], objective: Objective[S], sccs: Decomposer[S]
) -> Iterator[S]:
    """StreettGraphBasic: the maximal good components, in O(n·min(n, k)) steps."""
    while pending:
        s = pending.pop()
        if bad := objective.bad(s):
            pending.extend(sccs(g, s - bad))
        elif g.has_edge(s):
            yield s


def mdp_basic(
    g: Counted[S], pending: list[S], objective: Objective[S], mecs: Decomposer[S]
) -> Iterator[S]:
    """StreettMDPbasic: the maximal good end components, in O(n²·min(n, k)) steps."""
    while pending:
        s = pending.pop()
        if bad := objective.bad(s):
            pending.extend(mecs(g, s - attractor(g, bad, s)))
        else:
            yield s


def graph_improved(
    g: Counted[S],
    pending: list[Candidate[S]],
    objective: Objective[S],
    sccs: Decomposer[S],
    threshold: float,
) -> Iterator[S]:
    """StreettGraphImpr: the maximal good components.

    O(n·√(m log n)) steps when `threshold` is √(m / log n).
    """
    while pending:
        candidate = pending.pop()
        while bad := objective.bad(candidate.vertices):
            candidate = candidate.without(g, bad)
        s = candidate.vertices
        if not g.has_edge(s):
            continue
        parts, rest = _split(g, candidate, sccs, threshold)
        if parts == [s]:
            yield s
            continue
        if rest:
            pending.append(rest.without(g, parts[0]))
        pending.extend(Candidate.connected(g, part) for part in parts)


def mdp_improved(
    g: Counted[S],
    pending: list[Candidate[S]],
    objective: Objective[S],
    sccs: Decomposer[S],
    threshold: float,
) -> Iterator[S]:
    """StreettMDPimpr: the maximal good end components.

    O(n·√(m log n)) steps when `threshold` is √(m / log n). A candidate need not be an end
    component, only free of outgoing random edges, so SCCs and attractors take the place of MECs.
    """
    while pending:
        candidate = pending.pop()
        while bad := objective.bad(candidate.vertices):
            candidate = candidate.without(g, attractor(g, bad, candidate.vertices))
        s = candidate.vertices
        if not g.has_edge(s):
            continue
        parts, rest = _split(g, candidate, sccs, threshold)
        if parts == [s]:
            yield s
            continue
        if rest:
            pending.append(rest.without(g, attractor(g, parts[0], s)))
        for part in parts:
            leaking = attractor(g, random_exits(g, part, s), part)
            pending.append(Candidate.connected(g, part).without(g, leaking))


def _split(
    g: Counted[S], candidate: Candidate[S], sccs: Decomposer[S], threshold: float
) -> tuple[list[S], Candidate[S] | None]:
    """All SCCs of the candidate, or one SCC and the candidate that it is still to be taken from."""
    if not candidate.heads and not candidate.tails:
        return [candidate.vertices], None
    if g.count(candidate.heads) + g.count(candidate.tails) >= threshold:
        g.ledger.branches["recomputed"] += 1
        return list(sccs(g, candidate.vertices)), None
    scc, rest = lock_step_search(g, candidate)
    return [scc], rest
