"""A compass for a product with monitors, whose joint states are too many to search at once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cache
from typing import Generic

from fairstep.engines.graph import S
from fairstep.model.graphs import strongly_connected
from fairstep.stages.product.problem import Problem

Compass = Callable[[Hashable], Hashable | None]


class Levels(Generic[S]):
    """A level fixes an SCC of each monitor, so a run that has left one never returns."""

    def __init__(self, problem: Problem[S]) -> None:
        self._product = product = problem.product
        self._parts: list[list[S]] = []  # for each monitor, the vertices of each of its SCCs
        for index, rows in enumerate(problem.automaton.monitors):
            targets = {q: [edge.target for edge in row] for q, row in enumerate(rows)}
            parts = [product.monitoring(index, scc) for scc in strongly_connected(targets)]
            if len(parts) > 1:
                self._parts.append([part | product.choices_of(part) for part in parts])

    def __bool__(self) -> bool:
        return bool(self._parts)

    def compass(self, target: S, within: S) -> Compass:
        """Leads to `target` or out of the level, inside `within`.

        The nearest way through all the levels would be a travelling salesman's tour.
        """
        product = self._product
        if not self:
            return product.compass(target, within)

        @cache
        def inside(indices: tuple[int, ...]) -> Compass:
            level = within
            for parts, index in zip(self._parts, indices, strict=True):
                level &= parts[index]
            goal = target & level | (within & product.states) - level
            return product.compass(goal, level | goal)

        def nearer(node: Hashable) -> Hashable | None:
            found = (
                (i for i, p in enumerate(ps) if product.contains(p, node)) for ps in self._parts
            )
            return inside(tuple(map(next, found)))(node)

        return nearer
