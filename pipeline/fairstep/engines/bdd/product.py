"""The product of an encoded model and an automaton."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import TYPE_CHECKING, Protocol, Self

from fairstep.engines.bdd.automata import Reader
from fairstep.engines.bdd.encoding import Encoding, Part
from fairstep.engines.bdd.manager import Bdd, Manager, number
from fairstep.engines.bdd.moves import Move, merged
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.bdd.sieve import BddSieve
from fairstep.engines.bdd.walk import Node, Walkable
from fairstep.engines.protocol import Choice, Shape, State
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import Expr

if TYPE_CHECKING:
    from fairstep.model.table import Indices

# On small sets a step costs mostly its calls into CUDD, so few large moves beat many small ones.
SINGLE_STEP_NODES = 50_000


class Explored(Protocol):
    """What a product needs of its space."""

    encoding: Encoding
    parts: list[Part]
    states: Vertices

    def condition(self, condition: Expr) -> Bdd: ...


def sample(m: Manager, f: Bdd, bits: Sequence[str], ranks: Indices) -> Bdd:
    from fairstep.engines.bdd import rows  # which loads NumPy

    return rows.sample(m, f, bits, ranks)


class BddProduct(Walkable):
    def __init__(self, space: Explored, automaton: Automaton, shape: Shape) -> None:
        self._encoding = encoding = space.encoding
        self._m = m = encoding.manager
        self._main = Reader(m, automaton.edges, None, space.condition, space.parts)
        self._monitors = [
            Reader(m, edges, index, space.condition, space.parts)
            for index, edges in enumerate(automaton.monitors)
        ]
        readers = [r for r in (*reversed(self._monitors), self._main) if r.bits]
        self._memory = tuple(bit for reader in readers for bit in reader.bits)
        readers.sort(key=lambda reader: m.level(reader.bits[0]))

        dtmc, tosses = encoding.kind == "dtmc", shape.chance and not encoding.relational
        resolves = encoding.relational and shape.all_choices and shape.single_successors
        self._unsplit: list[tuple[Part, Move]] = []
        self._split_parts: list[Part] = []
        split = []
        for part in space.parts:
            # An automaton that reads steps moves inside each part; any other once for all parts.
            inside = [r for r in readers if r.step_atoms and not r.ignores(part)]
            move = self._with_readers(part.move.resolved() if resolves else part.move, inside, part)
            if shape.all_choices or (tosses and part.branching and not dtmc):
                self._split_parts.append(part)
                split.append(move)
            else:
                self._unsplit.append((part, move))
        direct = [move.without_choices() for _, move in self._unsplit]
        apart = [reader for reader in readers if not reader.step_atoms]
        super().__init__(
            m,
            self._memory + encoding.bits,
            space.states.states & m.all_of(reader.valid for reader in readers),
            merged(m, direct, SINGLE_STEP_NODES if shape.single_steps else 0),
            split,
            self._with_readers(Move(m, m.true, ()), apart, None) if apart else None,
        )
        self.registers = () if resolves else encoding.registers
        self.single = [resolves or not part.branching for part in self._split_parts]
        self.selectors = [part.selector for part in self._split_parts]
        if tosses:
            choices = zip(self._split_parts, self.vertices.choices, strict=True)
            self.random = self.wrap(
                self.vertices.states if dtmc else m.false,
                [some if part.branching else m.false for part, some in choices],
            )

    def _with_readers(self, move: Move, readers: Sequence[Reader], part: Part | None) -> Move:
        if not readers:
            return move
        conjuncts = [*(reader.relation(part) for reader in readers), *move.conjuncts]
        written = (*(bit for reader in readers for bit in reader.bits), *move.written)
        return move.like(conjuncts, written, move.choice_bits, ())

    @property
    def states(self) -> Vertices:
        return self.wrap(self.vertices.states)

    def at(self, model_states: Vertices, automaton_states: Iterable[int] | None = None) -> Vertices:
        states = model_states.states
        if automaton_states is not None:
            states &= self._main.within(automaton_states)
        return self.wrap(states & self.vertices.states)

    def start(self, model_states: Vertices) -> Vertices:
        first = self._m.code(self._memory, 0)
        return self.wrap(model_states.states & first & self.vertices.states)

    def monitoring(self, index: int, local_states: Iterable[int]) -> Vertices:
        return self.wrap(self._monitors[index].within(local_states) & self.vertices.states)

    def model_states(self, vertices: Vertices) -> Vertices:
        return Vertices(self._m.false, self._m.exists(self._memory, vertices.states))

    def choices_of(self, vertices: Vertices) -> Vertices:
        return self.wrap(self._m.false, [vertices.states & some for some in self._enabled])

    def owners(self, vertices: Vertices) -> Vertices:
        return self.wrap(self.owners_of(vertices.choices))

    def carrying(self, actions: Iterable[str]) -> Vertices:
        names = frozenset(actions)
        return self._choices_where(part.carrying(names) for part in self._split_parts)

    def meeting(self, step: Expr) -> Vertices:
        return self._choices_where(p.meeting(step) for p in self._split_parts if p.meeting)

    def moving(self, module: str) -> Vertices:
        m = self._m
        return self._choices_where(
            m.true if module in p.modules else m.false for p in self._split_parts
        )

    def _choices_where(self, conditions: Iterable[Bdd]) -> Vertices:
        choices = zip(self.vertices.choices, conditions, strict=True)
        return self.wrap(self._m.false, [some & condition for some, condition in choices])

    def neglecting(self, vertices: Vertices) -> Vertices:
        missing = [
            vertices.states & enabled & ~self._m.exists(self._memory, taken)
            for enabled, taken in zip(self._enabled, vertices.choices, strict=True)
        ]
        return self.wrap(self.owners_of(missing))

    def sieve(self, roots: Vertices) -> BddSieve:
        return BddSieve(self, roots)

    def restricted(self, vertices: Vertices) -> Self:
        subgraph = copy(self)
        subgraph.vertices, subgraph.random = vertices, self.random & vertices
        return subgraph

    def sample(self, vertices: Vertices, ranks: Indices) -> Vertices:
        return self.wrap(sample(self._m, vertices.states, self.bits, ranks))

    def digest(self, vertices: Vertices) -> str:
        return self._m.digest(vertices.states)

    def size(self) -> dict[str, int]:
        moves = [*self.direct, *self.split, *filter(None, [self.automaton])]
        return {"relation_nodes": self._m.nodes(f for move in moves for f in move.conjuncts)}

    def describe(self, node: Node) -> tuple[State, int]:
        values = self._m.pick(node[1], self.bits)
        return self._encoding.state(values), number(values, self._memory)

    def choices_between(self, node: Node, successor: Node) -> Iterator[Choice]:
        m, (index, cube) = self._m, successor
        if index is not None:
            bits = self.bits + self.split[index].choice_bits
            yield self._split_parts[index].choice(m.pick(cube, bits))
            return
        before, after = m.pick(node[1], self.bits), m.pick(cube, self.bits)
        changed = {bit for bit in self._encoding.bits if before[bit] != after[bit]}
        for part, move in self._unsplit:
            if changed.issubset(move.written):
                leading = node[1] & self.back(move.pre(cube))
                for values, _ in m.assignments(leading, self.bits + move.choice_bits):
                    yield part.choice(values)
