"""The product of a listed model and an automaton."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.engines.explicit.adjacency import Adjacency
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.graph import ArrayGraph
from fairstep.engines.protocol import Choice, Shape, State, letters
from fairstep.model.automaton import Automaton
from fairstep.model.columns import mask_of
from fairstep.model.formula import Atom
from fairstep.model.table import Indices, Mask

if TYPE_CHECKING:
    from fairstep.engines.explicit.space import ArraySpace


class ArrayProduct(ArrayGraph):
    """Each automaton state has a row of state vertices. The rows of choice vertices follow."""

    def __init__(self, space: ArraySpace, automaton: Automaton, shape: Shape) -> None:
        self._space, model = space, space.model
        self._model, self._rows, self._width = model, len(automaton.edges), space.states.size
        if self._rows * len(model.successors) > limits.EXPLICIT_EDGES:
            raise UnsupportedError(
                f"the product has more than the {limits.EXPLICIT_EDGES:,} transitions that the "
                "explicit engine holds",
                remedy="use --engine bdd",
            )
        widths = np.diff(model.successor_start)
        dtmc = model.kind == "dtmc"
        self._is_split = shape.all_choices | (widths > 1) & (shape.chance and not dtmc)
        self._split = np.flatnonzero(self._is_split)
        self._owner = model.choice_state[self._split]
        self._first_choice = self._rows * self._width
        self._following = self._reading(automaton)
        random = self._vertices(shape.chance and dtmc, shape.chance & (widths[self._split] > 1))
        super().__init__(self._edges(widths, random.size), random)

    def _reading(self, automaton: Automaton) -> list[Indices]:
        """For each automaton state, the one that follows it on each choice."""
        model, meanings = self._model, dict[Atom, Bits]()

        def meaning(atom: Atom) -> Bits:
            if atom not in meanings:
                meanings[atom] = Bits.where(
                    self._carrying(atom.actions or ())[model.choice_family]
                    if atom.condition is None
                    else self._space.where(atom.condition).mask()[model.choice_state]
                )
            return meanings[atom]

        everything = Bits.where(np.ones(len(model.choice_state), np.bool_))
        rows = []
        for edges in automaton.edges:
            rows.append(row := np.zeros(everything.size, np.min_scalar_type(self._rows)))
            for edge in edges:
                row[letters(edge.guard, meaning, everything).mask()] = edge.target
        return rows

    def _edges(self, widths: Indices, size: int) -> Adjacency:
        model, split = self._model, self._split
        count = len(model.successors) + len(split)
        sources, targets = np.empty((2, self._rows, count), np.int64)
        for q, following in enumerate(self._following):
            start = model.choice_state + q * self._width
            between = self._first_choice + q * len(split) + np.arange(len(split))
            sources[q, : len(split)], targets[q, : len(split)] = start[split], between
            start[split] = between
            sources[q, len(split) :] = np.repeat(start, widths)
            rows = following.astype(np.int64) * self._width
            targets[q, len(split) :] = np.repeat(rows, widths) + model.successors
        return Adjacency.of(sources.ravel(), targets.ravel(), size)

    def _vertices(self, states: Mask | bool, choices: Mask | bool) -> Bits:
        """Each argument is broadcast over the automaton's states."""
        parts = (states, self._width), (choices, len(self._split))
        return Bits.where(
            np.concatenate([np.broadcast_to(m, (self._rows, n)).ravel() for m, n in parts])
        )

    def _grids(self, vertices: Bits) -> tuple[Mask, Mask]:
        """The state vertices and the choice vertices, each with a row per automaton state."""
        states, choices = np.split(vertices.mask(), [self._first_choice])
        return states.reshape(self._rows, -1), choices.reshape(self._rows, len(self._split))

    def _carrying(self, actions: Iterable[str]) -> Mask:
        """By family."""
        families = [i for action in actions for i in self._families_of.get(action, ())]
        return mask_of(np.array(families, np.int64), len(self._model.families))

    @cached_property
    def _families_of(self) -> dict[str | None, list[int]]:
        families: dict[str | None, list[int]] = {}
        for index, family in enumerate(self._model.families):
            families.setdefault(family.action, []).append(index)
        return families

    @cached_property
    def _split_family(self) -> Indices:
        return self._model.choice_family[self._split]

    @property
    def states(self) -> Bits:
        return Bits((1 << self._first_choice) - 1, self._size) & self.vertices

    def at(self, model_states: Bits, automaton_states: Iterable[int] | None = None) -> Bits:
        if automaton_states is None:
            return self._vertices(model_states.mask(), False) & self.vertices
        value = sum(model_states.value << q * self._width for q in set(automaton_states))
        return Bits(value, self._size) & self.vertices

    def model_states(self, vertices: Bits) -> Bits:
        return Bits.where(np.logical_or.reduce(self._grids(vertices)[0]))

    def choices_of(self, vertices: Bits) -> Bits:
        return self._vertices(False, self._grids(vertices)[0][:, self._owner])

    def owners(self, vertices: Bits) -> Bits:
        rows, columns = np.divmod(
            (vertices - self.states).members() - self._first_choice, max(len(self._split), 1)
        )
        return Bits.of(rows * self._width + self._owner[columns], self._size)

    def carrying(self, actions: Iterable[str]) -> Bits:
        return self._vertices(False, self._carrying(actions)[self._split_family]) & self.vertices

    def moving(self, module: str) -> Bits:
        families = np.array([module in family.modules for family in self._model.families])
        return self._vertices(False, families[self._split_family]) & self.vertices

    def neglecting(self, vertices: Bits) -> Bits:
        missing = ~np.logical_or.reduce(self._grids(vertices)[1])
        return self._vertices(mask_of(self._owner[missing], self._width), False) & vertices

    def sieve(self, roots: Bits) -> None:
        """An array costs the same whatever its set."""

    def restricted(self, vertices: Bits) -> Self:
        subgraph = copy(self)
        subgraph.vertices, subgraph.random = vertices, self.random & vertices
        return subgraph

    def sample(self, vertices: Bits, ranks: Indices) -> Bits:
        return Bits.of((vertices & self.states).members()[ranks], self._size)

    def digest(self, vertices: Bits) -> str:
        return hashlib.blake2b(self._grids(vertices)[0].tobytes(), digest_size=12).hexdigest()

    def size(self) -> dict[str, int]:
        return {"vertices": self._size, "edges": len(self._out.targets)}

    def describe(self, node: int) -> tuple[State, int]:
        q, state = divmod(node, self._width)
        return self._model.state(state), q

    def choices_between(self, node: int, successor: int) -> Iterator[Choice]:
        model = self._model
        if successor >= self._first_choice:
            yield model.choice(
                int(self._split[(successor - self._first_choice) % len(self._split)])
            )
            return
        (q, state), (following, target) = divmod(node, self._width), divmod(successor, self._width)
        for choice in self._choices.neighbours(np.array([state])).tolist():
            first, end = model.successor_start[choice : choice + 2]
            fits = not self._is_split[choice] and self._following[q][choice] == following
            if fits and target in model.successors[first:end]:
                yield model.choice(choice)

    @cached_property
    def _choices(self) -> Adjacency:
        owners = self._model.choice_state
        return Adjacency.of(owners, np.arange(len(owners)), self._width)
