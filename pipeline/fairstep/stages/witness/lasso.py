"""A fair cycle through a good component."""

from __future__ import annotations

from collections import deque

from fairstep.engines.graph import S
from fairstep.engines.protocol import Product
from fairstep.model.witness import LassoData, StepData
from fairstep.stages.witness.route import Node, Route, follow, sample_run, steps


def lasso(product: Product[S, Node], route: Route[S], limit: int) -> LassoData:
    component, search, root = route.component.vertices, route.component.search, route.path[-1]
    prefix = steps(product, route.path, memory=False)
    size = product.count(component & product.states)
    if not search.is_exhaustive:
        loop = _granting_cycle(product, route)
    elif size <= limit:
        loop = _covering_cycle(product, root, component)
    else:
        sample = steps(product, sample_run(product, root, component), memory=False)
        return {
            "kind": "lasso",
            "complete": False,
            "size": size,
            "prefix": prefix,
            "sample": sample,
        }
    cycle = _shortest_period(steps(product, loop, memory=False))
    # The automaton may take a turn round the model's cycle before it settles.
    while prefix and prefix[-1] == cycle[-1]:
        cycle = [prefix.pop(), *cycle[:-1]]
    size = len(prefix) + len(cycle)
    return {"kind": "lasso", "complete": True, "size": size, "prefix": prefix, "cycle": cycle}


def _granting_cycle(product: Product[S, Node], route: Route[S]) -> list[Node]:
    """Goes to the nearest grant still owed until none is, and then home."""
    component, root = route.component.vertices, route.path[-1]
    home = product.as_set([root])
    homewards = product.compass(home, component)
    owed = [(r & component, g & component) for r, g in route.component.search.objective.pairs]
    walk, visited = [root], home
    while True:
        owed = [(requests, grants) for requests, grants in owed if not grants & visited]
        target = home - home
        for requests, grants in owed:
            if requests & visited:
                target |= grants
        if not target and len(walk) > 1 and walk[-1] == root:
            return walk
        compass = product.compass(target, component) if target else homewards
        walk += (leg := follow(product, walk[-1], compass, target or home))
        visited |= product.as_set(leg)


def _covering_cycle(product: Product[S, Node], root: Node, component: S) -> list[Node]:
    """Visits every vertex, and so takes every choice."""
    edges = {node: list(product.successors(node, component)) for node in product.nodes(component)}
    walk, unseen = [root], set(edges) - {root}
    while unseen:
        walk += (leg := _nearest(edges, walk[-1], unseen))
        unseen.difference_update(leg)
    return walk + _nearest(edges, walk[-1], {root})


def _nearest(edges: dict[Node, list[Node]], start: Node, targets: set[Node]) -> list[Node]:
    """The vertices after `start` on a shortest path to one of `targets`."""
    parents, queue = {start: start}, deque([start])
    while True:
        node = queue.popleft()
        for successor in edges[node]:
            if successor in targets:
                path = [successor]
                while node != start:
                    path.append(node)
                    node = parents[node]
                return path[::-1]
            if successor not in parents:
                parents[successor] = node
                queue.append(successor)


def _shortest_period(cycle: list[StepData]) -> list[StepData]:
    length = len(cycle)
    periods = (n for n in range(1, length + 1) if length % n == 0)
    return next(cycle[:n] for n in periods if cycle == cycle[:n] * (length // n))
