"""Reachability, random attractors and traps."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from fairstep.engines.graph import S
from fairstep.stages.solve.steps import Counted


def layers(step: Callable[[S], S], start: S, within: S) -> Iterator[S]:
    """The layers of a breadth-first search from `start` inside `within`, one step for each."""
    layer = seen = start
    while layer:
        yield layer
        if seen == within:
            return
        layer = (step(layer) & within) - seen
        seen |= layer


def closure(step: Callable[[S], S], start: S, within: S) -> S:
    """The union of `layers`."""
    for layer in layers(step, start, within):
        start |= layer
    return start


def backward(g: Counted[S], target: S, within: S, until: Callable[[S], bool] | None = None) -> S:
    """The vertices that can reach `target` inside `within`, which contains it. O(n) steps.

    A shortcut may stop early, with a part of that set of which `until` holds.
    """
    if not g.shortcuts:
        return closure(g.pre, target, within)
    found, steps = g.shortcuts.backward(target, within, until)
    g.ledger.charge(steps)
    return found


def onward(g: Counted[S], start: S, within: S, until: Callable[[S], bool] | None = None) -> S:
    """The mirror of `backward`."""
    if not g.shortcuts:
        return closure(g.post, start, within)
    found, steps = g.shortcuts.onward(start, within, until)
    g.ledger.charge(steps)
    return found


def attractor(g: Counted[S], target: S, within: S) -> S:
    """Attr_R(P[within], target): where the player cannot avoid `target` with probability 1.

    Edges that leave `within` are ignored, and a vertex with no edge is not attracted.
    At most two steps for each vertex of the result.
    """
    return attraction(g, target, within)[0]


def attraction(g: Counted[S], target: S, within: S) -> tuple[S, S]:
    """The `attractor`, and the other vertices of `within` with an edge into it."""
    attracted, fresh, before = target, target, g.empty
    while fresh and (rest := within - attracted):
        fresh = g.pre(fresh) & rest
        before |= fresh
        if players := fresh - g.random:
            fresh -= players & g.pre(rest)
        attracted |= fresh
    return attracted, before - attracted


def random_exits(g: Counted[S], part: S, whole: S) -> S:
    """The random vertices of `part` with an edge into the rest of `whole`. At most one step."""
    random = part & g.random
    return random & g.pre(whole - part) if random else random


def trap(g: Counted[S], within: S, keep: S | None = None) -> S:
    """The largest subset of `within` that the player can stay in for ever. O(n) steps.

    Vertices of `keep`, a subset of `within`, count as places where the play may stop.
    """
    keep = g.empty if keep is None else keep
    if g.shortcuts:
        within, steps = g.shortcuts.trap(within, g.random, keep)
        g.ledger.charge(steps)
        return within
    while lost := (random_exits(g, within, g.vertices) | (within - g.pre(within))) - keep:
        within -= lost
    return within


def almost_sure(g: Counted[S], target: S, within: S | None = None) -> S:
    """The vertices from which the player reaches `target` with probability 1, staying `within`.

    Each round drops what cannot reach the target, and then what cannot avoid the dropped.
    A round takes O(n) steps and there can be n of them, so O(n²) at worst.
    """
    region = g.vertices if within is None else trap(g, within | target, keep=target)
    while (reaching := backward(g, target, region)) != region:
        region = trap(g, reaching, keep=target)
        if region == reaching:
            break
    return region
