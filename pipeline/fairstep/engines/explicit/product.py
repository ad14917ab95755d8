"""The product of a listed model and an automaton."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from fairstep.engines.explicit import exact
from fairstep.engines.explicit.adjacency import Adjacency, Counters, offsets, owners_of, ranges
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.graph import ArrayGraph
from fairstep.engines.explicit.listing import Listing
from fairstep.engines.explicit.unfold import Reading, unfold
from fairstep.engines.explicit.weights import weighted
from fairstep.engines.protocol import Choice, Shape, State
from fairstep.engines.weighted import Weighted
from fairstep.model.automaton import Automaton
from fairstep.model.columns import mask_of
from fairstep.model.expressions import Expr
from fairstep.model.table import Indices, Mask


class ArrayProduct(ArrayGraph):
    """With a large automaton, it may lack the vertices that no start reaches."""

    def __init__(
        self, model: Listing, automaton: Automaton, shape: Shape, where: Callable[[Expr], Bits]
    ) -> None:
        assert not automaton.monitors
        self._model, self._rows, dtmc = model, len(automaton.edges), model.kind == "dtmc"
        is_wide = model.widths > 1
        is_split = shape.all_choices | is_wide & (shape.chance and not dtmc)
        self._split = np.flatnonzero(is_split)
        reading = Reading(model, automaton.edges, where) if self._rows > 1 else None
        roots = model.initial | (not shape.from_initial)
        unfolded = unfold(model, is_split, reading, roots)
        self._row, self._node = unfolded.row, unfolded.node
        self._first_choice = first = int(np.count_nonzero(self._node < model.size))
        rows = np.arange(self._rows, dtype=self._row.dtype)
        self._row_start: list[int] = [*np.searchsorted(self._row[:first], rows).tolist(), first]
        is_random = np.full(len(self._node), shape.chance and dtmc)
        is_random[first:] = shape.chance and is_wide[self._split][self._node[first:] - model.size]
        super().__init__(unfolded.edges, Bits.where(is_random))
        self._states = Bits((1 << first) - 1, self._size)

    @property
    def states(self) -> Bits:
        return self._states & self.vertices

    def _lifted(self, by_state: Mask, first: int, end: int) -> int:
        return Bits.where(by_state.take(self._node[first:end])).value << first

    def at(self, model_states: Bits, automaton_states: Iterable[int] | None = None) -> Bits:
        starts, rows = self._row_start, range(self._rows)
        wanted = list(set(rows if automaton_states is None else automaton_states))
        if len(wanted) == 1:
            value = self._lifted(model_states.mask(), starts[wanted[0]], starts[wanted[0] + 1])
        else:
            in_rows = mask_of(np.array(wanted, np.int64), self._rows).repeat(np.diff(starts))
            value = Bits.where(in_rows).value
            value &= self._lifted(model_states.mask(), 0, self._first_choice) if value else 0
        return Bits(value, self._size) & self.vertices

    def start(self, model_states: Bits) -> Bits:
        return self.at(model_states, [0])

    def monitoring(self, index: int, local_states: Iterable[int]) -> Bits:
        raise AssertionError("arrays take no monitors")

    def _nodes_of(self, vertices: Bits) -> Mask:
        nodes = self._node.compress(vertices.mask())
        return mask_of(nodes, self._model.size + len(self._split))

    def model_states(self, vertices: Bits) -> Bits:
        return Bits.where(self._nodes_of(vertices)[: self._model.size])

    def _choice_vertices(self, by_split: Mask) -> Bits:
        first = self._first_choice
        chosen = by_split.take(self._node[first:] - self._model.size)
        return Bits(Bits.where(chosen).value << first, self._size) & self.vertices

    @cached_property
    def _owner(self) -> Counters:
        """Of each choice vertex. They are the targets of state vertices, in the same order."""
        starts = self._out.starts[: self._first_choice + 1]
        return owners_of(starts).compress(self._out.targets[: starts[-1]] >= self._first_choice)

    def choices_of(self, vertices: Bits) -> Bits:
        if not len(self._split):
            return Bits(0, self._size)
        return Bits(
            Bits.where(vertices.mask().take(self._owner)).value << self._first_choice, self._size
        )

    def owners(self, vertices: Bits) -> Bits:
        return Bits.of(self._owner.compress(vertices.mask()[self._first_choice :]), self._size)

    def carrying(self, actions: Iterable[str]) -> Bits:
        return self._of_families(self._model.carrying(actions))

    def moving(self, module: str) -> Bits:
        return self._of_families(np.array([module in f.modules for f in self._model.families]))

    def _of_families(self, families: Mask) -> Bits:
        return self._choice_vertices(families.take(self._model.choice_family.take(self._split)))

    def meeting(self, step: Expr) -> Bits:
        return self._choice_vertices(self._model.meeting(step)[self._split])

    def neglecting(self, vertices: Bits) -> Bits:
        model = self._model
        missing = self._split.compress(~self._nodes_of(vertices)[model.size :])
        lacking = mask_of(model.choice_state[missing], model.size)
        return Bits(self._lifted(lacking, 0, self._first_choice), self._size) & vertices

    def sieve(self, roots: Bits) -> None:
        """An array costs the same whatever its set."""

    def restricted(self, vertices: Bits) -> Self:
        subgraph = copy(self)
        subgraph.vertices, subgraph.random = vertices, self.random & vertices
        return subgraph

    def sample(self, vertices: Bits, ranks: Indices) -> Bits:
        members = (vertices & self.states).members()
        members = members[self._model.order(self._node[members].astype(np.int64))]
        return Bits.of(members[self._row[members].argsort(kind="stable")][ranks], self._size)

    def digest(self, vertices: Bits) -> str:
        members, model = (vertices & self._states).members(), self._model
        grid = np.zeros((self._rows, model.size), np.bool_)
        grid[self._row[members], self._node[members]] = True
        return hashlib.blake2b(
            grid.take(model.sorted, axis=1).tobytes(), digest_size=12
        ).hexdigest()

    def size(self) -> dict[str, int]:
        return {"vertices": self._size, "edges": len(self._out.targets)}

    def describe(self, node: int) -> tuple[State, int]:
        return self._model.state(int(self._node[node])), int(self._row[node])

    def choices_between(self, node: int, successor: int) -> Iterator[Choice]:
        model, (first, end) = self._model, self._out.starts[node : node + 2]
        choices = np.flatnonzero(self._out.targets[first:end] == successor)
        first = model.choice_start[self._node[node]]
        if not len(self._split):  # an edge for each branch, rather than for each choice
            starts = model.branches.starts
            choices = starts.searchsorted(choices + starts[first], "right") - 1 - first
        return map(model.choice, dict.fromkeys((choices + first).tolist()))

    def shortest_path(self, start: Bits, target: Bits, within: Bits) -> list[int]:
        """From `start` to `target` inside `within`, with the fewest state vertices; or none."""
        first, inside = self._first_choice, within.mask()
        # A choice vertex stands for its owner, or for the spare vertex `first` if it is outside.
        stands_for = np.concatenate(
            [np.arange(first), np.where(inside[first:], self._owner, first)]
        )
        starts = self._in.starts[: first + 1]
        steps = Adjacency(starts, stands_for.astype(np.int32)[self._in.targets[: starts[-1]]])
        need = np.append(inside[:first], False).astype(np.int32)
        layers = steps.spread((target & within & self._states).members(), need)[0]
        sources = (start & self._states).members()
        if not len(sources := sources[layers[sources] >= 0]):
            return []
        path, depth = [int(sources[layers[sources].argmin()])], layers.data
        while (left := depth[path[-1]]) > 0:
            path += next(
                [v] if v < first else [v, w]
                for v in self.successors(path[-1], within)
                for w in ([v] if v < first else self.successors(v, within))
                if depth[w] == left - 1
            )
        return path

    def weighted(self, within: Bits) -> Weighted[Bits]:
        model, out, size = self._model, self._out, self._size
        nodes = (within & self._states).members()
        if self._rows == 1 and len(nodes) == model.size:  # the model itself
            choices, own = np.arange(len(model.widths)), np.full(len(model.widths), -1)
            own[self._split] = np.arange(model.size, size)
            return weighted(model, size, nodes, nodes, choices, own, model.branches, model.chances)
        states = self._node[nodes].astype(np.int64)
        counts = np.diff(model.choice_start)[states]
        choices = ranges(model.choice_start[states], counts)
        widths = model.widths[choices].astype(np.int64)
        if len(self._split):
            edges = ranges(out.starts[nodes], counts)
            own = out.targets[edges].astype(np.int64)
            own[own < self._first_choice] = -1
            targets = out.targets[ranges(np.where(own < 0, edges, out.starts[own]), widths)]
        else:
            own = np.full(len(choices), -1)
            targets = out.targets[ranges(out.starts[nodes], np.diff(out.starts)[nodes])]
        position = np.full(self._first_choice, -1, np.int32)
        position[nodes] = np.arange(len(nodes))
        branches = Adjacency(offsets(widths), position[targets])
        assert branches.targets.min(initial=0) >= 0, "an edge leaves the set"
        chances = exact.taken(model.chances, ranges(model.branches.starts[choices], widths))
        return weighted(model, size, nodes, states, choices, own, branches, chances)
