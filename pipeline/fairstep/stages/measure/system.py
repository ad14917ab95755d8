"""The equations x(s) = best over choices of (reward + Σ probability · x(successor))."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct

from fairstep.engines.weighted import Coded
from fairstep.model.table import Indices, Mask
from fairstep.stages.measure.arithmetic import Arithmetic
from fairstep.stages.measure.graphs import Graph, grouped, offsets, spans, strong_components
from fairstep.stages.measure.kernel import Ints, Scalars
from fairstep.stages.measure.mdp import Mdp

ZERO, ONE, FIRST = 0, 1, 2  # the variables with these fixed values, and the first unknown


class Block(Struct, frozen=True):
    """The variables `first:end`. They depend only on each other and on earlier ones."""

    first: int
    end: int
    is_cyclic: bool


class System(Graph, frozen=True, eq=False, dict=True):
    """Its states are the variables. No choice leads back to its own, and the solution is unique.

    A choice's loop is taken out by dividing the rest by their sum, so nothing is subtracted.
    """

    mdp: Mdp
    rewards: Sequence[Coded]  # by choice of `mdp`, to be added up
    maximize: bool
    usable: Mask | None  # the choices of `mdp` that count
    variable: Ints  # of each state of `mdp`; ZERO too where it is not needed
    origin: Ints  # each choice's number in `mdp`
    entries: Ints  # each transition's
    looping: Mask  # the choices that had a loop
    blocks: Sequence[Block]

    def numbers(self, arithmetic: Arithmetic) -> tuple[Scalars, Scalars]:
        """The probability of each transition, and the reward of each choice."""
        weights = arithmetic.entries(self.mdp.probabilities, self.entries)
        gains = arithmetic.full(self.choices)
        for part in self.rewards:
            gains += arithmetic.entries(part, self.origin)
        if self.looping.any():
            starts, entries = spans(self.successor_start, np.flatnonzero(self.looping))
            sums = np.add.reduceat(weights[entries], starts[:-1])
            weights[entries] /= np.repeat(sums, np.diff(starts))
            gains[self.looping] /= sums
        return weights, gains

    @cached_property
    def widest(self) -> int:
        return int(np.diff(self.successor_start).max(initial=0))

    def merged(self, x: Scalars, tolerance: float) -> System:
        """With one variable for each set that is strongly connected by steps which keep `x`."""
        edges, unknown = self.successor_start[self.choice_start], self.variable >= FIRST
        before = np.repeat(x, np.diff(edges))
        is_level = abs(x[self.successors] - before) <= tolerance * before
        steps, everything = np.where(is_level, self.successors, np.int32(-1)), np.arange(self.size)
        order, starts = strong_components(everything, edges[:-1], edges[1:], steps, everything >= 0)
        state = np.zeros(self.size, np.int32)
        state[self.variable] = np.arange(self.mdp.size)
        state[order] = state[np.repeat(order[starts[:-1]], np.diff(starts))]
        one, leader = self.variable == ONE, state[self.variable]
        return build(
            self.mdp, unknown, unknown, one, self.maximize, self.rewards, self.usable, leader
        )

    def first_policy(self) -> Indices:
        """A choice for each variable, under which the fixed ones are reached with probability 1."""
        if self.maximize or not self.rewards or not any(block.is_cyclic for block in self.blocks):
            return np.minimum(self.choice_start[:-1], self.choices - 1)  # then any will do
        fixed = np.arange(self.size) < FIRST
        graph = Graph(self.choice_start, self.successor_start, self.successors)
        return np.maximum(graph.attractor(fixed, ~fixed).via, 0).astype(np.int64)


def build(
    mdp: Mdp,
    wanted: Mask,
    unknown: Mask,
    one: Mask,
    maximize: bool,
    rewards: Sequence[Coded] = (),
    usable: Mask | None = None,
    leader: Ints | None = None,
) -> System:
    """For the `unknown` states that `wanted` depend on. States with one `leader` share a value."""
    order, starts = mdp.components(np.flatnonzero(wanted & unknown), unknown, usable)
    leading = np.ones(len(order), np.bool_) if leader is None else leader[order] == order
    variable = one.astype(np.int32)
    ends = offsets(leading) + FIRST
    variable[order] = ends[:-1]
    if leader is not None:
        variable[order] = variable[leader[order]]
    homes, targets = variable[mdp.owner], variable[mdp.successors]
    leaving = targets != np.repeat(homes, np.diff(mdp.successor_start))
    kept = (homes >= FIRST) & mdp.having(leaving)
    choices = np.flatnonzero(kept if usable is None else kept & usable)
    choice_start, origin = grouped(homes[choices], choices, int(ends[-1]))
    successor_start, entries = spans(mdp.successor_start, origin)
    looping = mdp.having(~leaving)[origin]
    if looping.any():
        successor_start = offsets(leaving[entries])[successor_start]
        entries = entries[leaving[entries]]
    return System(
        *(choice_start, successor_start, targets[entries], mdp, rewards, maximize, usable),
        *(variable, origin, entries.astype(np.int32), looping, _blocks(ends[starts])),
    )


def _blocks(starts: Indices) -> list[Block]:
    """Small components are solved together, which spares a call for each."""
    least = max(32, int(starts[-1]) // 500)
    sizes = np.diff(starts)
    cuts = np.diff(starts // least, prepend=-1) > 0
    cuts[:-1] |= sizes >= least
    cuts[-1] = True
    places = np.flatnonzero(cuts)
    cyclic = np.logical_or.reduceat(sizes > 1, places[:-1])
    edges = starts[places].tolist()
    return list(map(Block, edges, edges[1:], cyclic.tolist()))
