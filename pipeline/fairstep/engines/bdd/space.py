"""The reachable states of an encoded model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from fairstep.engines.bdd.encoding import Encoding, Part
from fairstep.engines.bdd.manager import Bdd
from fairstep.engines.bdd.moves import Move, merged
from fairstep.engines.bdd.product import BddProduct, sample
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.protocol import NAMED_SET, Census, Choice, Product, Shape, State
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import Expr, variable
from fairstep.model.vocabulary import DEADLOCK, INITIAL

if TYPE_CHECKING:
    from fairstep.model.table import Indices


class BddSpace:
    name = "bdd"

    def __init__(self, encoding: Encoding, reachable: Bdd) -> None:
        self.encoding, self.bits, initial = encoding, encoding.bits, encoding.initial
        self.manager = m = encoding.manager
        self.parts = list(encoding.parts(reachable))
        encoding.check(reachable)

        stuck = reachable
        for part in self.parts:
            stuck &= ~part.move.without_choices().enabled()
        if stuck != m.false and not encoding.relational:
            false, loop = m.false, Move(m, stuck, ())
            self.parts.append(Part(loop, False, (), lambda _: false, lambda _: Choice()))
        encoding.bind(DEADLOCK, stuck)
        encoding.bind(INITIAL, initial)
        self.states, self.initial, self.deadlocks = map(self.wrap, (reachable, initial, stuck))
        self._named = 0
        self._conditions: dict[Expr, Bdd] = {}
        self._census: Census | None = None

    def wrap(self, states: Bdd) -> Vertices:
        return Vertices(self.manager.false, states)

    def condition(self, condition: Expr) -> Bdd:
        """Exact on the reachable states, and often far smaller than `where`."""
        if condition not in self._conditions:
            self._conditions[condition] = self.encoding.where(condition, self.states.states)
        return self._conditions[condition]

    def where(self, condition: Expr) -> Vertices:
        return self.wrap(self.condition(condition) & self.states.states)

    def name_set(self, states: Vertices) -> Expr:
        self._named += 1
        name = variable(f"{NAMED_SET}{self._named}", "bool")
        self.encoding.bind(name, states.states)
        return name

    def count(self, states: Vertices) -> int:
        return self.manager.count(states.states, len(self.bits))

    def listing(self, states: Vertices) -> Iterator[State]:
        for values, _ in self.manager.assignments(states.states, self.bits):
            yield self.encoding.state(values)

    def census(self) -> Census:
        self._census = self._census or self._counted()
        return self._census

    def _counted(self) -> Census:
        m, reachable, states = self.manager, self.states.states, self.count(self.states)
        moves = [part.move for part in self.parts]
        if self.encoding.relational:
            edges = self._edge_count()
            return Census(states, edges, edges, self.count(self.deadlocks))
        if self.encoding.kind == "dtmc":
            moves = merged(m, [move.without_choices() for move in moves], most_nodes=2**62)
        choices = transitions = 0
        for move in moves:
            width = len(self.bits) + len(move.choice_bits)
            choices += m.count(move.enabled() & reachable, width)
            transitions += move.count(reachable, len(self.bits))
        return Census(states, choices, transitions, self.count(self.deadlocks))

    def _edge_count(self) -> int:
        """Pairs of a state and a successor, however many inputs and processes make them."""
        m, reachable = self.manager, self.states.states
        moves = [part.move.without_choices() for part in self.parts]
        listed = [Move(m, move.image(reachable, ()), move.written) for move in moves]
        return sum(move.count(m.true, len(self.bits)) for move in merged(m, listed, 2**62))

    def size(self) -> dict[str, int]:
        return {
            "state_bits": len(self.bits),
            "parts": len(self.parts),
            "relation_nodes": self.manager.nodes(f for p in self.parts for f in p.move.conjuncts),
            "state_nodes": len(self.states.states),
        }

    def sample(self, ranks: Indices) -> Vertices:
        return self.wrap(sample(self.manager, self.states.states, self.bits, ranks))

    def product(self, automaton: Automaton, shape: Shape) -> Product[Vertices, Any]:
        return BddProduct(self, automaton, shape)
