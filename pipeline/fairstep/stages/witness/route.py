"""A path from an initial state into a small good end component."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Generic

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S
from fairstep.engines.protocol import Choice, Product
from fairstep.model.witness import MoveData, StepData
from fairstep.stages.product.problem import Problem
from fairstep.stages.solve import queries
from fairstep.stages.solve.prune import prune
from fairstep.stages.solve.queries import Answer
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.winning import Core, Result
from fairstep.stages.witness.levels import Compass, Levels
from fairstep.stages.witness.shortest import settled, shortest

Node = Hashable  # an engine's handle on one vertex

# A small component is looked for within these numbers of edges from where the path meets a core,
# for as long as the neighbourhood has at most NEARBY_VERTICES.
RADII = (1, 2, 4, 8, 12, 16, 24, 32)
NEARBY_VERTICES = 200_000
SHORTEST_WORK = 10_000  # some seconds, after which a longer path will do


class Route(Struct, Generic[S], frozen=True):
    path: list[Node]  # from an initial vertex to the first state vertex in the component
    component: Core[S]
    towards_cores: Compass
    last_step: int | None = None  # after which the automaton accepts whatever follows


def follow(product: Product[S, Node], start: Node, compass: Compass, target: S) -> list[Node]:
    """The vertices after `start`, up to the first one in `target`."""
    path = [compass(start)]
    while not product.contains(target, path[-1]):
        path.append(compass(path[-1]))
    return path


def find_route(problem: Problem[S], answer: Answer[S]) -> Route[S]:
    """Where a run can win for good after finitely many steps, it takes the fewest."""
    product, reduction = problem.product, problem.reduction
    region = answer.won.winning
    if not reduction.almost_sure:  # the search for `winning` may have stopped early
        region = answer.fair.winning if answer.fair else product.vertices
    way = _Way(problem, answer.won, region)
    starts = problem.initial & answer.won.winning
    path = way.lead(next(product.nodes(starts & way.cores or starts)))
    decided = settled(problem)
    if product.contains(decided, path[0]) or not product.contains(decided, path[-1]):
        return Route(*_settle(problem, way, path), way.compass)

    head, onwards = _shortest_win(problem, way, decided)
    if head:
        path = head[:-1] + onwards.lead(head[-1])
    first = next(i for i, node in enumerate(path) if product.contains(decided, node))
    tail, component = _settle(problem, onwards if head else way, path[first:])
    taken = sum(product.contains(product.states, node) for node in path[:first])
    return Route(path[:first] + tail, component, way.compass, taken - 1)


class _Way(Generic[S]):
    """Leads to the cores of a solver's result, inside `region`."""

    def __init__(self, problem: Problem[S], won: Result[S], region: S) -> None:
        self._product, self.won, self.region = problem.product, won, region
        self.cores = region - region
        for core in won.cores:
            self.cores |= core.vertices
        self.levels, within = Levels(problem), region
        if self.levels:  # any way out of a level is taken, so each must keep a core in reach
            states = won.winning & problem.product.states
            within = states | problem.product.choices_of(states) & region
        self.compass = self.levels.compass(self.cores, within)

    def starts_at(self, node: Node) -> bool:
        return self._product.contains(self.cores, node) or self.compass(node) is not None

    def lead(self, start: Node) -> list[Node]:
        """From `start` to a state vertex in a core."""
        product, path = self._product, [start]
        if not product.contains(self.cores, start):
            path += follow(product, start, self.compass, self.cores)
        core = self.core_of(path[-1]).vertices
        if self.levels:  # the search for a component must not have to leave its level
            downwards = self.levels.compass(core - core, core)
            while (node := downwards(path[-1])) is not None:
                path.append(node)
        if not product.contains(product.states, path[-1]):
            path.append(next(product.successors(path[-1], core)))
        return path

    def core_of(self, node: Node) -> Core[S]:
        return next(c for c in self.won.cores if self._product.contains(c.vertices, node))


def _shortest_win(problem: Problem[S], way: _Way[S], decided: S) -> tuple[list[Node], _Way[S]]:
    """A shortest path to a vertex of `decided` that has a fair future, and the way on from it."""
    product, region = problem.product, way.region
    most = SHORTEST_WORK / (1 + len(problem.automaton.monitors))  # each may double the search
    head = shortest(product, problem.initial & region, decided, region, most)
    if not head or way.starts_at(head[-1]):
        return head, way
    # The solver stopped at the cores that the verdict needed, which this path cannot reach.
    nearest = replace(problem, initial=product.as_set(head[-1:]), entries=None)
    won = queries.answer(nearest, SolveSection(), Ledger()).won
    if not product.contains(won.winning, head[-1]):
        won = queries.answer(problem, SolveSection(), Ledger(), whole=True).won
        starts = problem.initial & won.winning
        head = shortest(product, starts, decided, won.winning, most)
    return head, _Way(problem, won, region)


def _settle(problem: Problem[S], way: _Way[S], path: list[Node]) -> tuple[list[Node], Core[S]]:
    """`path`, which ends in a core, as far as a small component there; and that component."""
    product, core = problem.product, way.core_of(path[-1])
    # The search's steps are no part of the verdict's.
    g = Counted(product, Ledger(), product, problem.random)
    nearby, component = _nearby_component(product, g, path[-1], core)
    entries = component & product.states
    if not product.contains(entries, path[-1]):
        path = path + follow(product, path[-1], product.compass(entries, nearby), entries)
    first = next(i for i, node in enumerate(path) if product.contains(entries, node))
    return _without_loops(path[: first + 1]), Core(component, core.search)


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


def steps(product: Product[S, Node], path: list[Node], *, memory: bool) -> list[StepData]:
    """A step for each state vertex of `path` but the last."""
    states, entries = product.states, []
    for node, successor in zip(path, path[1:], strict=False):
        if product.contains(states, node):
            state, q = product.describe(node)
            move = named(next(product.choices_between(node, successor)))
            step: StepData = {"state": state, "action": move["action"], "choice": move["choice"]}
            if memory:
                step["automaton"] = q
            entries.append(step)
    return entries


def named(choice: Choice) -> MoveData:
    identity = choice.identity
    plain = identity if identity is None or isinstance(identity, int) else dict(identity)
    return {"action": choice.action, "choice": plain}


def sample_run(product: Product[S, Node], start: Node, within: S, length: int = 20) -> list[Node]:
    """A run inside a trap that prefers vertices it has not seen."""
    run, states = [start], product.states
    while length:
        fresh = within - product.as_set(run)
        options = [*(next(product.successors(run[-1], s), None) for s in (fresh, within))]
        run.append(next(node for node in options if node is not None))
        length -= product.contains(states, run[-1])
    return run
