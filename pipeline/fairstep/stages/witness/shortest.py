"""Shortest paths, and the states of an automaton in which a run has won for good."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from fairstep.engines.graph import S, Set
from fairstep.engines.protocol import Product
from fairstep.model.automaton import Automaton, Edges, Pair
from fairstep.model.formula import TRUE
from fairstep.stages.product.problem import Problem

T = TypeVar("T", bound=Set)


def shortest(
    product: Product[S, Hashable], start: S, target: S, within: S, most: float = math.inf
) -> list[Hashable]:
    """A path with the fewest steps of the model, between two sets of state vertices.

    It is empty if there is none, or if the search takes more than `most` units of `Sieve.work`.
    """
    if own := getattr(product, "shortest_path", None):  # arrays have a quicker way
        return list(own(start, target, within))
    ahead, back = _Rings(product.post, start), _Rings(product.pre, target & within)
    states, sieve = product.states, product.sieve(start)

    def work() -> float:
        return sieve.work if sieve else 0.0

    while not (met := ahead.rings[-1] & back.rings[-1]):
        # Either end can be the cheaper by far. The path does not depend on where they meet.
        side = min(back, ahead, key=lambda side: side.work)
        before, has_grown = work(), side.grow(states, within)
        side.work += work() - before
        if not has_grown or ahead.work + back.work > most:
            return []
    stations = [met]
    for ring in reversed(ahead.rings[:-1]):
        stations.append(back.step(stations[-1], states, within) & ring)
    path = [next(product.nodes(stations.pop()))]
    for station in (*reversed(stations), *reversed(back.rings[:-1])):
        after = product.post(product.as_set(path[-1:])) & within
        if not after & station:
            after -= states
            path.append(next(product.nodes(after & product.pre(product.post(after) & station))))
        path.append(next(product.successors(path[-1], station)))
    return path


class _Rings(Generic[S]):
    """A breadth-first search over state vertices, in one direction."""

    def __init__(self, image: Callable[[S], S], first: S) -> None:
        self._image, self._seen = image, first
        self.rings, self.work = [first], 0.0

    def step(self, ring: S, states: S, within: S) -> S:
        found = self._image(ring) & within
        choices = found - states
        return found & states | self._image(choices) & within if choices else found

    def grow(self, states: S, within: S) -> bool:
        self.rings.append(ring := self.step(self.rings[-1], states, within) - self._seen)
        self._seen |= ring
        return bool(ring)


def settled(problem: Problem[S]) -> S:
    """State vertices from which the automaton accepts every run."""
    automaton, product, states = problem.automaton, problem.product, problem.space.states
    if not automaton.monitors:
        every = frozenset(range(len(automaton.edges)))
        return product.at(states, _accepting(automaton, every, lambda _, some: some))

    def vertices(index: int, some: frozenset[int]) -> S:
        return product.monitoring(index - 1, some) if index else product.at(states, some)

    return _accepting(automaton, product.states, vertices)


def _accepting(automaton: Automaton, every: T, lift: Callable[[int, frozenset[int]], T]) -> T:
    """`lift` gives the set in which the automaton's factor of that index is in some states."""
    factors = [_Factor(rows) for rows in (automaton.edges, *automaton.monitors)]
    nothing = every - every

    def meeting(pair: Pair) -> T:
        asks, grants = pair.request.marks, pair.grant.marks
        if pair.grant.condition == TRUE:
            return every
        granted, unasked = nothing, every if pair.request.condition is None else nothing
        for index, factor in enumerate(factors):
            if factor.marks & grants:
                granted |= lift(index, factor.keeping(lambda marks: bool(marks & grants)))
            if factor.marks & asks:
                unasked &= lift(index, factor.keeping(lambda m: bool(m & grants or not m & asks)))
        return granted | unasked

    found = nothing
    for pairs in automaton.acceptance:
        good = every
        for pair in pairs:
            good = good and good & meeting(pair)
        found |= good
    return found


class _Factor:
    def __init__(self, rows: Edges) -> None:
        self._marks = [{edge.marks for edge in row} for row in rows]
        self.marks = frozenset(mark for row in self._marks for marks in row for mark in marks)
        self._sources: list[set[int]] = [set() for _ in rows]
        for q, row in enumerate(rows):
            for edge in row:
                self._sources[edge.target].add(q)

    def keeping(self, is_good: Callable[[frozenset[int]], bool]) -> frozenset[int]:
        """The states that reach only edges with good marks."""
        pending = [q for q, row in enumerate(self._marks) if not all(map(is_good, row))]
        bad = set(pending)
        for q in pending:
            pending += self._sources[q] - bad
            bad |= self._sources[q]
        return frozenset(range(len(self._marks))) - bad
