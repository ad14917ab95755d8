"""The main loops of the four Streett algorithms.

Each starts from the first decomposition (a graph's SCCs with an edge, an MDP's MECs), consumes
the list `pending`, and yields the maximal good end components inside it.
"""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.engines.graph import S
from fairstep.engines.objective import Objective
from fairstep.stages.solve.lockstep import Candidate, Found, lock_step_search
from fairstep.stages.solve.reach import attraction, attractor, random_exits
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
        else:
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
        s = candidate.vertices
        while bad := objective.bad(s):
            s -= bad
        candidate = candidate.without(g, candidate.vertices - s, None, threshold)
        parts, found = _split(g, candidate, sccs, threshold)
        if parts == [s]:
            yield s
            continue
        if found:
            pending.append(_beside(g, found))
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
        s, tails = candidate.vertices, g.empty
        while bad := objective.bad(s):
            lost, before = attraction(g, bad, s)
            s, tails = s - lost, tails | before
        candidate = candidate.without(g, candidate.vertices - s, tails, threshold)
        parts, found = _split(g, candidate, sccs, threshold)
        if parts == [s]:
            yield s
            continue
        is_bottom = found is not None and found.side == "bottom"
        if found and is_bottom:
            lost, before = attraction(g, found.scc, s)
            pending.append(_beside(g, found, before).without(g, lost - found.scc, before))
        elif found:
            pending.append(_beside(g, found))
        for part in parts:
            exits = g.empty if is_bottom else random_exits(g, part, s)
            pending.append(Candidate.connected(g, part).without(g, *attraction(g, exits, part)))


def _split(
    g: Counted[S], candidate: Candidate[S], sccs: Decomposer[S], threshold: float
) -> tuple[list[S], Found[S] | None]:
    """The candidate's SCCs that have an edge: all, or at most the one that a search found."""
    s = candidate.vertices
    if not candidate.heads and not candidate.tails:
        return [s] if s else [], None
    # A vertex that is not both a head and a tail has an edge in S.
    if s == candidate.heads == candidate.tails and s != g.pick(s) and not g.post(s) & s:
        return [], None
    if g.count(candidate.heads) + g.count(candidate.tails) >= threshold:
        g.ledger.branches["recomputed"] += 1
        return list(sccs(g, s)), None
    found = lock_step_search(g, candidate)
    return [found.scc] if found.has_edge else [], found


def _beside(g: Counted[S], found: Found[S], before: S | None = None) -> Candidate[S]:
    """The rest of the candidate. No edge enters a top SCC, and none leaves a bottom one."""
    heads, tails = found.searched.heads, found.searched.tails
    rest = found.searched.vertices - found.scc
    if rest and found.side == "top":
        heads |= g.post(found.scc)
    elif rest:
        tails |= g.pre(found.scc) if before is None else before
    return Candidate(rest, heads & rest, tails & rest)
