"""Strongly connected components in O(n) steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

from fairstep.engines.graph import S
from fairstep.stages.solve.reach import closure, layers
from fairstep.stages.solve.steps import Counted

Decomposer = Callable[[Counted[S], S], Iterator[S]]


def explore(g: Counted[S], pivot: S, within: S) -> tuple[S, S, list[S]]:
    """The SCC of `pivot` in G[within], all that `pivot` reaches there, and the latter's layers."""
    rings = list(layers(g.post, pivot, within))
    forward = reduce(or_, rings)
    scc = pivot if len(rings) == 1 else closure(g.pre, pivot, forward)
    return scc, forward, rings


def skeleton(g: Counted[S], within: S) -> Iterator[S]:
    """The SCCs of G[within], by Gentilini, Piazza and Policriti's algorithm. O(n) steps.

    A shortest path across each forward set, its spine, pays for the search: later pivots are
    taken from the spine's far end backwards.
    """
    pending = [(within, g.empty, g.empty)]
    while pending:
        part, spine, end = pending.pop()
        if not part:
            continue
        scc, forward, rings = explore(g, end or g.pick(part), part)
        yield scc

        rest = spine - scc
        pending.append((part - forward, rest, rest and g.pre(scc & spine) & rest))
        if forward != scc:
            new_spine = new_end = vertex = g.pick(rings.pop())
            while rings and not vertex & scc:
                vertex = g.pick(g.pre(vertex) & rings.pop())
                new_spine |= vertex
            pending.append((forward - scc, new_spine - scc, new_end - scc))


def chain(g: Counted[S], within: S) -> Iterator[S]:
    """The SCCs of G[within], by Chain (Larsen et al., TACAS 2023). O(n) steps.

    It needs no spine: the next pivot is in the search's last layer, or just above the SCC.
    """
    pending = [(within, g.empty)]
    while pending:
        part, pivots = pending.pop()
        if not part:
            continue
        scc, forward, rings = explore(g, g.pick(pivots or part), part)
        yield scc

        if above := part - forward:
            pending.append((above, g.pre(scc) & above))
        pending.append((forward - scc, rings[-1] - scc))
