"""Maximal end components of P[within], where no random edge leaves `within`."""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.engines.graph import S
from fairstep.stages.solve.lockstep import Candidate, lock_step_search
from fairstep.stages.solve.reach import attraction, attractor, random_exits
from fairstep.stages.solve.sccs import Decomposer, explore
from fairstep.stages.solve.steps import Counted


def _leaking(g: Counted[S], part: S, whole: S) -> S:
    """The vertices of `part` from which chance can take the play into the rest of `whole`."""
    return attractor(g, random_exits(g, part, whole), part)


def basic(g: Counted[S], within: S, sccs: Decomposer[S]) -> Iterator[S]:
    """MECBasic: the maximal end components, in O(n²) steps."""
    pending = list(sccs(g, within))
    while pending:
        s = pending.pop()
        if leaking := _leaking(g, s, within):
            pending.extend(sccs(g, s - leaking))
        else:
            yield s


def improved(g: Counted[S], within: S, sccs: Decomposer[S], threshold: float) -> Iterator[S]:
    """MECImpr: the maximal end components, in O(n·√m) steps when `threshold` is √m."""
    return _from_tails(g, [(scc, g.empty) for scc in sccs(g, within)], within, sccs, threshold)


def _from_tails(
    g: Counted[S], pending: list[tuple[S, S]], within: S, sccs: Decomposer[S], threshold: float
) -> Iterator[S]:
    """The main loop of MECImpr. Each of `pending` is an S with its T."""
    while pending:
        s, tails = pending.pop()
        leaking, before = attraction(g, random_exits(g, s, within), s)
        s, tails = s - leaking, (tails | before) - leaking
        if not s:
            continue
        if not tails:
            yield s
        elif g.count(tails) >= threshold:
            g.ledger.branches["recomputed"] += 1
            parts = list(sccs(g, s))
            if parts == [s]:
                yield s
            else:
                pending.extend((part, g.empty) for part in parts)
        else:
            bottom = lock_step_search(g, Candidate(s, g.empty, tails))
            if bottom.has_edge:
                yield bottom.scc
            if s := s - bottom.scc:
                pending.append((s, (bottom.searched.tails | g.pre(bottom.scc)) & s))


def interleave(g: Counted[S], within: S, threshold: float = 0) -> Iterator[S]:
    """INTERLEAVE (Bansal and Singh, CAV 2025): the maximal end components, in O(n²) steps.

    It removes attractors after each single SCC, so it never splits into SCCs what they remove.
    Above the SCC, the next pivot is chosen as in Chain: any other can make a row of MECs quadratic.
    An SCC in which fewer than `threshold` vertices lose an edge goes to MECImpr, until more do.
    """
    pending = [(within, g.empty)]

    def take_back(_: Counted[S], part: S) -> Iterator[S]:
        pending.append((part, g.empty))
        return iter(())

    while pending:
        part, pivots = pending.pop()
        if not part:
            continue
        found = explore(g, g.pick(pivots or part), part)
        scc, forward, below = found.scc, found.forward, found.forward - found.scc
        if forward != part and (above := part - attractor(g, forward, part)):
            pending.append((above, g.pre(part - above - below) & above))
        pending.append((below, found.rings[-1] - scc))
        if not found.has_edge:
            continue
        leaking, tails = attraction(g, random_exits(g, scc, forward), scc)
        if not leaking:
            yield scc
        elif (rest := scc - leaking) and g.count(tails) < threshold:
            yield from _from_tails(g, [(rest, tails)], rest, take_back, threshold)
        else:
            pending.append((rest, g.empty))
