"""Strongly connected components in O(n) steps.

A *trivial* one is a vertex with no self-loop. The search tells it apart at no cost, and yields it
only on request, so that no caller has to test an SCC for an edge.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_
from typing import Generic

from msgspec import Struct

from fairstep.engines.graph import S
from fairstep.stages.solve.reach import closure, layers
from fairstep.stages.solve.steps import Counted

# It yields only components that have an edge.
Decomposer = Callable[[Counted[S], S], Iterator[S]]


class Explored(Struct, Generic[S], frozen=True):
    scc: S  # of the pivot
    has_edge: bool  # whether the SCC has
    forward: S  # all that the pivot reaches
    rings: list[S]  # the layers of `forward`


def explore(g: Counted[S], pivot: S, within: S) -> Explored[S]:
    """Searches G[within] forwards from `pivot`, and then backwards in what that found."""
    after = g.post(pivot) & within
    rings = [pivot, *layers(g.post, after - pivot, within - pivot)]
    forward = reduce(or_, rings)
    scc = closure(g.pre, pivot, forward)
    return Explored(scc, bool(after & scc), forward, rings)


def skeleton(g: Counted[S], within: S, *, trivial: bool = False) -> Iterator[S]:
    """The SCCs of G[within], by Gentilini, Piazza and Policriti's algorithm. O(n) steps.

    A shortest path across each forward set, its spine, pays for the search: later pivots are
    taken from the spine's far end backwards.
    """
    pending = [(within, g.empty, g.empty)]
    while pending:
        part, spine, end = pending.pop()
        if not part:
            continue
        found = explore(g, end or g.pick(part), part)
        scc, forward, rings = found.scc, found.forward, found.rings
        if trivial or found.has_edge:
            yield scc

        rest = spine - scc
        pending.append((part - forward, rest, rest and g.pre(scc & spine) & rest))
        if forward != scc:
            new_spine = new_end = vertex = g.pick(rings.pop())
            while rings and not vertex & scc:
                vertex = g.pick(g.pre(vertex) & rings.pop())
                new_spine |= vertex
            pending.append((forward - scc, new_spine - scc, new_end - scc))


def chain(g: Counted[S], within: S, *, trivial: bool = False) -> Iterator[S]:
    """The SCCs of G[within], by Chain (Larsen et al., TACAS 2023). O(n) steps.

    It needs no spine: the next pivot is in the search's last layer, or just above the SCC.
    """
    pending = [(within, g.empty)]
    while pending:
        part, pivots = pending.pop()
        if not part:
            continue
        found = explore(g, g.pick(pivots or part), part)
        if trivial or found.has_edge:
            yield found.scc

        if above := part - found.forward:
            pending.append((above, g.pre(found.scc) & above))
        pending.append((found.forward - found.scc, found.rings[-1] - found.scc))
