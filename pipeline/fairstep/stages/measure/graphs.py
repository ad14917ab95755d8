"""What the edges of an MDP alone decide. Each search takes time linear in the transitions."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from msgspec import Struct

from fairstep.model.table import Indices, Mask
from fairstep.stages.measure.kernel import Ints, Kernel


def offsets(lengths: Ints | Mask) -> Indices:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])


def spans(starts: Indices, rows: Ints) -> tuple[Indices, Indices]:
    """Where each of `rows` starts once they stand side by side, and their entries."""
    first = starts[rows]
    lengths = starts[rows + 1] - first
    packed = offsets(lengths)
    entries: Indices = np.repeat(first - packed[:-1], lengths)
    entries += np.arange(len(entries))
    return packed, entries


def grouped(keys: Ints, items: Ints, size: int) -> tuple[Indices, Ints]:
    """Where the items of each key start, and the items in a stable order of their keys."""
    starts, result = offsets(np.bincount(keys, minlength=size)), np.empty(len(keys), np.int32)
    _scatter(np.asarray(keys, np.int32), np.asarray(items, np.int32), starts.copy(), result)
    return starts, result


class Attractor(Struct, frozen=True, dict=True):
    layer: Ints  # the steps to the target; -1 outside
    via: Ints  # the choice that drew a state in; -1 in the target and outside

    @cached_property
    def states(self) -> Mask:
        return self.layer >= 0


class Graph(Struct, frozen=True, eq=False, dict=True):
    """State `s` has the choices `choice_start[s]:choice_start[s + 1]`, and so on downwards."""

    choice_start: Indices
    successor_start: Indices
    successors: Ints

    @property
    def size(self) -> int:
        return len(self.choice_start) - 1

    @property
    def choices(self) -> int:
        return len(self.successor_start) - 1

    @cached_property
    def owner(self) -> Ints:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.choice_start))

    @cached_property
    def _sources(self) -> Ints:
        """The choice of each transition."""
        return np.repeat(np.arange(self.choices, dtype=np.int32), np.diff(self.successor_start))

    @cached_property
    def predecessors(self) -> tuple[Indices, Ints]:
        """The choices that lead to each state."""
        return grouped(self.successors, self._sources, self.size)

    @cached_property
    def _moving(self) -> Mask:
        """The choices that are more than a loop. The others would keep a search from peeling."""
        return self.having(self.successors != self.owner[self._sources])

    def having(self, transitions: Mask) -> Mask:
        """The choices with one of `transitions`."""
        result = np.zeros(self.choices, np.bool_)
        result[self._sources[transitions]] = True
        return result

    def crossing(self, part: Ints) -> Mask:
        """The transitions between states that differ in `part`."""
        result: Mask = part[self.successors] != part[self.owner][self._sources]
        return result

    def inside(self, states: Mask) -> Mask:
        """The choices that lead only to `states`."""
        return ~self.having((~states)[self.successors])

    def owners(self, choices: Mask) -> Mask:
        result = np.zeros(self.size, np.bool_)
        result[self.owner[choices]] = True
        return result

    def attractor(
        self,
        target: Mask,
        through: Mask,
        usable: Mask | None = None,
        *,
        every_choice: bool = False,
        every_successor: bool = False,
    ) -> Attractor:
        """The least set with `target` and each state of `through` that has a choice into the set.

        Only `usable` choices count. The flags ask for all of those, and for all their successors.
        """
        lacking = np.ones(self.choices, np.int32)
        if every_successor:
            lacking[:] = np.diff(self.successor_start)
        if usable is not None:
            lacking *= usable
        need = (through & ~target).astype(np.int32)
        if every_choice and usable is None:
            need *= np.diff(self.choice_start)
        elif every_choice:
            need *= np.bincount(self.owner[usable], minlength=self.size)
        layer, via = target.astype(np.int32) - 1, np.full(self.size, -1, np.int32)
        if need.any() and target.any():
            queue = np.empty(self.size, np.int32)
            _attract(*self.predecessors, self.owner, lacking, need, queue, layer, via)
        return Attractor(layer, via)

    def almost_sure(self, target: Mask, through: Mask, usable: Mask | None = None) -> Attractor:
        """Where some scheduler reaches `target` with probability 1: the one that takes `via`."""
        usable = self._moving if usable is None else self._moving & usable
        region = through | target
        while True:
            usable = usable & self.inside(region)
            reaching = self.attractor(target, region, usable)
            if np.array_equal(reaching.states, region):
                return reaching
            rest = reaching.states & ~target
            region = ~self.attractor(~reaching.states, rest, usable, every_choice=True).states

    def components(
        self, roots: Ints, within: Mask, usable: Mask | None = None
    ) -> tuple[Ints, Ints]:
        """`strong_components`, of what `roots` reach inside `within` by `usable` choices."""
        successors = self.successors
        if usable is not None:
            successors = np.where(usable[self._sources], successors, np.int32(-1))
        edges = self.successor_start[self.choice_start]
        return strong_components(roots, edges[:-1], edges[1:], successors, within)

    def end_components(self, within: Mask, usable: Mask) -> tuple[Ints, Mask]:
        """One member of each state's maximal end component, and the choices that stay in theirs.

        A state that shares an end component with no other stands for itself.
        """
        usable = usable & self._moving
        while True:
            within = within & self.owners(usable)
            within = ~self.attractor(~within, within, usable, every_choice=True).states
            usable &= within[self.owner] & self.inside(within)
            leader = np.arange(self.size, dtype=np.int32)
            if not within.any():
                return leader, usable
            order, starts = self.components(np.flatnonzero(within), within, usable)
            leader[order] = np.repeat(order[starts[:-1]], np.diff(starts))
            crossing = usable & self.having(self.crossing(leader))
            if not crossing.any():
                return leader, usable
            usable &= ~crossing


def strong_components(
    roots: Ints, first: Indices, last: Indices, successors: Ints, within: Mask, base: int = 0
) -> tuple[Ints, Ints]:
    """The vertices that `roots` reach, each SCC after those it leads to; and where each starts.

    Vertex `v` has edges to `successors[first[v]:last[v]] - base`, where those are not negative.
    """
    size = len(first)
    low = np.where(within, np.int32(0), np.int32(size + 1))
    order, starts, path, stack, number = np.zeros((5, size + 1), np.int32)
    roots = np.asarray(roots, np.int32)
    count = _tarjan(
        roots, first.copy(), last, successors, base, low, number, path, stack, order, starts
    )
    return order[: starts[count]], starts[: count + 1]


@Kernel
def _scatter(keys: Ints, items: Ints, free: Indices, result: Ints) -> None:
    for index in range(len(keys)):
        key = keys[index]
        result[free[key]] = items[index]
        free[key] += 1


@Kernel
def _attract(
    starts: Indices,
    sources: Ints,
    owner: Ints,
    lacking: Ints,
    need: Ints,
    queue: Ints,
    layer: Ints,
    via: Ints,
) -> None:
    head = tail = 0
    for state in range(len(layer)):
        if layer[state] == 0:
            queue[tail] = state
            tail += 1
    while head < tail:
        reached = queue[head]
        head += 1
        for edge in range(starts[reached], starts[reached + 1]):
            choice = sources[edge]
            lacking[choice] -= 1
            if lacking[choice] == 0:
                state = owner[choice]
                need[state] -= 1
                if need[state] == 0:
                    layer[state], via[state], queue[tail] = layer[reached] + 1, choice, state
                    tail += 1


@Kernel
def _tarjan(
    roots: Ints,
    cursor: Indices,
    last: Indices,
    successors: Ints,
    base: int,
    low: Ints,
    number: Ints,
    path: Ints,
    stack: Ints,
    order: Ints,
    starts: Ints,
) -> int:
    """`low` is 0 before a visit, and above every number once the vertex has its component."""
    visited = waiting = placed = count = 0
    for root in roots:
        if low[root]:
            continue
        visited += 1
        depth, path[0], low[root], number[root] = 0, root, visited, visited
        while depth >= 0:
            vertex = path[depth]
            if cursor[vertex] < last[vertex]:
                target = successors[cursor[vertex]] - base
                if target >= 0 and not low[target]:
                    visited += 1
                    depth += 1
                    path[depth], low[target], number[target] = target, visited, visited
                    continue
                if target >= 0 and low[target] < low[vertex]:
                    low[vertex] = low[target]
                cursor[vertex] += 1
                continue
            depth -= 1
            stack[waiting] = vertex
            waiting += 1
            if low[vertex] == number[vertex]:
                bottom = waiting - 1
                while bottom and number[stack[bottom - 1]] > number[vertex]:
                    bottom -= 1
                for index in range(bottom, waiting):
                    order[placed], low[stack[index]] = stack[index], len(low) + 1
                    placed += 1
                waiting = bottom
                count += 1
                starts[count] = placed
    return count
