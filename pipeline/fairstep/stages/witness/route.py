"""A path from an initial state into a small good end component."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic

from fairstep.engines.graph import S
from fairstep.engines.protocol import Choice, Product
from fairstep.stages.solve.prune import prune
from fairstep.stages.solve.queries import Answer, Problem
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.winning import Core

Node = Any  # an engine's handle on one vertex
Compass = Callable[[Node], Node | None]

# A small component is looked for within these numbers of edges from where the path meets a core,
# for as long as the neighbourhood has at most NEARBY_VERTICES.
RADII = (1, 2, 4, 8, 12, 16, 24, 32)
NEARBY_VERTICES = 200_000


@dataclass(frozen=True)
class Route(Generic[S]):
    path: list[Node]  # from an initial vertex to the first state vertex in the component
    component: Core[S]
    towards_cores: Compass


def follow(product: Product[S, Node], start: Node, compass: Compass, target: S) -> list[Node]:
    """The vertices after `start`, up to the first one in `target`."""
    path = [compass(start)]
    while not product.contains(target, path[-1]):
        path.append(compass(path[-1]))
    return path


def find_route(problem: Problem[S], answer: Answer[S]) -> Route[S]:
    product, won = problem.product, answer.won
    # The search's steps are no part of the verdict's.
    g = Counted(product, Ledger(), product, problem.graph.random)
    cores = g.empty
    for core in won.cores:
        cores |= core.vertices
    region = won.winning
    if not problem.reduction.almost_sure:  # the search for `winning` may have stopped early
        region = answer.fair.winning if answer.fair else g.vertices
    towards_cores = product.compass(cores, region)
    path = [next(product.nodes(problem.initial & cores or problem.initial & won.winning))]
    if not product.contains(cores, path[0]):
        path += follow(product, path[0], towards_cores, cores)
    core = next(core for core in won.cores if product.contains(core.vertices, path[-1]))
    if not product.contains(product.states, path[-1]):
        path.append(next(product.successors(path[-1], core.vertices)))

    nearby, component = _nearby_component(product, g, path[-1], core)
    entries = component & product.states
    if not product.contains(entries, path[-1]):
        path += follow(product, path[-1], product.compass(entries, nearby), entries)
    first = next(i for i, node in enumerate(path) if product.contains(entries, node))
    return Route(_without_loops(path[: first + 1]), Core(component, core.search), towards_cores)


def _nearby_component(
    product: Product[S, Node], g: Counted[S], entry: Node, core: Core[S]
) -> tuple[S, S]:
    """A part of the core in which `entry` reaches a good end component, and that component."""
    search, start = core.search, product.as_set([entry])
    if not search.is_exhaustive:
        for ball in _balls(product, start, core.vertices):
            # A component that can return to the entry spares the path a detour.
            for part in dict.fromkeys([product.backward(start, ball, None)[0], ball]):
                smaller, is_core = prune(g, part, search.objective)
                if smaller and is_core:
                    return ball, _bottom_component(product, start & smaller or smaller, smaller)
    return core.vertices, _bottom_component(product, start, core.vertices)


def _balls(product: Product[S, Node], centre: S, within: S) -> Iterator[S]:
    ball = rim = centre
    for radius in range(1, RADII[-1] + 1):
        rim = (product.post(rim) & within) - ball
        ball |= rim
        if product.count(ball) > NEARBY_VERTICES:
            return
        if radius in RADII or not rim:
            yield ball
        if not rim:
            return


def _bottom_component(product: Product[S, Node], hint: S, trap: S) -> S:
    """A bottom SCC of `trap` that some vertex of `hint` reaches."""
    while True:
        pivot = product.pick(hint & product.states)
        trap = product.forward(pivot, trap)
        hint = (trap - product.backward(pivot, trap, None)[0]) & product.states
        if not hint:
            return trap
        # No edge leads back from `hint`. Skipping what has no predecessor there gets down faster.
        hint = product.post(product.post(hint) & trap) & hint or hint


def _without_loops(path: list[Node]) -> list[Node]:
    last = {node: index for index, node in enumerate(path)}
    shortened, index = [], 0
    while index < len(path):
        shortened.append(path[index])
        index = last[path[index]] + 1
    return shortened


def steps(product: Product[S, Node], path: list[Node], *, memory: bool) -> list[dict[str, Any]]:
    """A step for each state vertex of `path` but the last."""
    states, entries = product.states, []
    for node, successor in zip(path, path[1:], strict=False):
        if product.contains(states, node):
            state, q = product.describe(node)
            choice = next(product.choices_between(node, successor))
            entries.append({"state": state, **named(choice)} | ({"automaton": q} if memory else {}))
    return entries


def named(choice: Choice) -> dict[str, Any]:
    return {"action": choice.action, "choice": choice.identity}


def sample_run(product: Product[S, Node], start: Node, within: S, length: int = 20) -> list[Node]:
    """A run inside a trap that prefers vertices it has not seen."""
    run, states = [start], product.states
    while length:
        fresh = within - product.as_set(run)
        options = [*(next(product.successors(run[-1], s), None) for s in (fresh, within))]
        run.append(next(node for node in options if node is not None))
        length -= product.contains(states, run[-1])
    return run
