"""A Markov chain, known only by which moves are possible. A lasso is one with no branching."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError

Name = TypeVar("Name", bound=Hashable)


class Chain(Struct, Generic[Name], frozen=True, dict=True):
    """Its vertices are the indices of `names`. Each has a successor, and can be reached."""

    names: list[Name]
    successors: list[list[int]]
    starts: list[int]

    @cached_property
    def predecessors(self) -> list[list[int]]:
        predecessors: list[list[int]] = [[] for _ in self.names]
        for source, targets in enumerate(self.successors):
            for target in targets:
                predecessors[target].append(source)
        return predecessors

    def reachable(self, sources: Iterable[int]) -> set[int]:
        return _closure(sources, self.successors, lambda _: True)

    def reaching(self, targets: Iterable[int], through: Callable[[int], bool]) -> set[int]:
        return _closure(targets, self.predecessors, through)

    @cached_property
    def bottoms(self) -> list[set[int]]:
        """The bottom components: with probability 1 a run ends in one, and sees all of it."""
        roots = self._sweep(range(len(self.names)))
        # A root reaches no earlier one. So if it reaches no later one either, all that it reaches
        # was swept up from it, and reaches it back.
        return [self.reachable([root]) for root in self._sweep(reversed(roots))]

    def _sweep(self, order: Iterable[int]) -> list[int]:
        """The vertices of `order` that reach no earlier one."""
        swept: set[int] = set()
        roots = []
        for vertex in order:
            if vertex not in swept:
                roots.append(vertex)
                swept.update(self.reaching([vertex], lambda other: other not in swept))
        return roots


def explore(starts: Iterable[Name], after: Callable[[Name], Iterable[Name]]) -> Chain[Name]:
    numbers: dict[Name, int] = {}
    names: list[Name] = []

    def number(name: Name) -> int:
        if name not in numbers:
            numbers[name] = len(names)
            names.append(name)
            require_room(len(names))
        return numbers[name]

    first = [number(name) for name in starts]
    successors = [[number(target) for target in after(name)] for name in names]  # as it grows
    return Chain(names, successors, first)


def require_room(count: int) -> None:
    if count > limits.REPLAY_SIZE:
        raise UnsupportedError(
            f"checking this witness takes more than {limits.REPLAY_SIZE:,} states or choices"
        )


def _closure(
    start: Iterable[int], neighbours: Sequence[Sequence[int]], allowed: Callable[[int], bool]
) -> set[int]:
    seen = set(start)
    todo = list(seen)
    while todo:
        for vertex in neighbours[todo.pop()]:
            if vertex not in seen and allowed(vertex):
                seen.add(vertex)
                todo.append(vertex)
    return seen
