"""The reachable states of a listed model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from fairstep.engines.explicit.adjacency import Adjacency
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.listing import Listing
from fairstep.engines.explicit.product import ArrayProduct
from fairstep.engines.protocol import NAMED_SET, Census, Product, Shape, State
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import Expr, variable
from fairstep.model.table import Indices


class ArraySpace:
    name = "explicit"

    def __init__(self, model: Listing) -> None:
        self.model = model
        self.states = Bits.where(np.ones_like(model.initial))
        self.initial, self.deadlocks = Bits.where(model.initial), Bits.where(model.deadlocks)
        self._conditions: dict[Expr, Bits] = {}

    def where(self, condition: Expr) -> Bits:
        if condition not in self._conditions:
            self._conditions[condition] = Bits.where(self.model.where(condition))
        return self._conditions[condition]

    def name_set(self, states: Bits) -> Expr:
        name = variable(f"{NAMED_SET}{len(self._conditions)}", "bool")
        self.model.bind(name, states.mask())
        self._conditions[name] = states
        return name

    def count(self, states: Bits) -> int:
        return states.value.bit_count()

    def listing(self, states: Bits) -> Iterator[State]:
        return map(self.model.state, map(int, states.members()))

    def census(self) -> Census:
        model, states, deadlocks = self.model, self.states.size, self.count(self.deadlocks)
        if model.kind != "dtmc":
            return Census(states, len(model.choice_state), len(model.successors), deadlocks)
        sources = np.repeat(model.choice_state, np.diff(model.successor_start))
        edges = Adjacency.of(sources, model.successors, states)
        return Census(states, states, len(edges.targets), deadlocks)

    def size(self) -> dict[str, int]:
        return {"transitions": len(self.model.successors)}

    def sample(self, ranks: Indices) -> Bits:
        return Bits.of(ranks, self.states.size)

    def product(self, automaton: Automaton, shape: Shape) -> Product[Bits, Any]:
        return ArrayProduct(self, automaton, shape)
