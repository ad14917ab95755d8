"""The reachable states of a listed model."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fairstep.engines.explicit import exact
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.listing import Listing
from fairstep.engines.explicit.product import ArrayProduct
from fairstep.engines.explicit.weights import weighted
from fairstep.engines.protocol import NAMED_SET, Census, Product, Shape, State
from fairstep.engines.weighted import Coded, Weighted
from fairstep.model.annotations import RewardStructure
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import Expr, variable
from fairstep.model.table import Indices, Mask


class ArraySpace:
    name = "explicit"

    def __init__(self, model: Listing) -> None:
        self.model = model
        self.states = Bits((1 << model.size) - 1, model.size)
        self.initial, self.deadlocks = Bits.where(model.initial), Bits.where(model.deadlocks)
        self._conditions: dict[Expr, Bits] = {}

    def where(self, condition: Expr) -> Bits:
        if condition not in self._conditions:
            self._conditions[condition] = Bits.where(self.model.where(condition))
        return self._conditions[condition]

    def name_set(self, states: Bits) -> Expr:
        name = variable(f"{NAMED_SET}{len(self._conditions)}", "bool")
        self.model.bound[name.name] = states.mask()
        self._conditions[name] = states
        return name

    def count(self, states: Bits) -> int:
        return len(states)

    def listing(self, states: Bits) -> Iterator[State]:
        members = states.members()
        return map(self.model.state, map(int, members[self.model.order(members)]))

    def census(self) -> Census:
        degrees = self.model.distinct_widths
        return Census(self.model.size, len(degrees), int(degrees.sum()), len(self.deadlocks))

    def size(self) -> dict[str, int]:
        return {"transitions": len(self.model.branches.targets)}

    def sample(self, ranks: Indices) -> Bits:
        return Bits.of(self.model.sorted[ranks], self.states.size)

    def product(self, automaton: Automaton, shape: Shape) -> Product[Bits, Any]:
        return ArrayProduct(self.model, automaton, shape, self.where)

    def weighted(self) -> Weighted[Bits]:
        return self._weighted

    @cached_property
    def _weighted(self) -> Weighted[Bits]:
        model = self.model
        states, choices = np.arange(model.size), np.arange(len(model.choice_family))
        none = np.broadcast_to(-1, choices.shape)
        return weighted(
            model, model.size, states, states, choices, none, model.branches, model.chances
        )

    def evaluated(self, expr: Expr, wanted: Mask | None = None) -> Coded:
        states = np.arange(self.model.size) if wanted is None else np.flatnonzero(wanted)
        return self.model.evaluated([expr], np.zeros_like(states), states)

    def rewards(self, structure: RewardStructure) -> tuple[Coded, Coded]:
        by_state, by_choice = self.model.rewards(structure)
        if self.model.kind == "dtmc":
            starts = self.model.choice_start
            counts = np.diff(starts)
            divisors = exact.coded(counts, range(int(counts.max()) + 1))
            by_choice = exact.combined(operator.truediv, exact.sums(by_choice, starts), divisors)
        return by_state, by_choice
