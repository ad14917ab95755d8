"""The product of an encoded model and an automaton."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from typing import TYPE_CHECKING, Self

from fairstep.engines.bdd.encoding import Part
from fairstep.engines.bdd.manager import Bdd, number, primed, register
from fairstep.engines.bdd.moves import Move, merged
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.bdd.sieve import BddSieve
from fairstep.engines.bdd.walk import Node, Walkable
from fairstep.engines.protocol import Choice, Shape, State, letters
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Atom, Formula

if TYPE_CHECKING:
    from fairstep.engines.bdd.space import BddSpace
    from fairstep.model.table import Indices

# On small sets a step costs mostly its calls into CUDD, so few large moves beat many small ones.
SINGLE_STEP_NODES = 50_000


class BddProduct(Walkable):
    def __init__(self, space: BddSpace, automaton: Automaton, shape: Shape) -> None:
        self._space, self._m = space, space.manager
        m, size = space.manager, len(automaton.edges)
        self._q = register("@q", size)
        m.declare_on_top(self._q)
        self._codes = [m.code(self._q, q) for q in range(size)]
        self._any_code = m.any_of(self._codes)

        # An automaton that reads actions moves inside each part; any other once for all parts.
        apart = bool(self._q) and not automaton.reads_actions
        dtmc = space.encoding.kind == "dtmc"
        self._unsplit: list[tuple[Part, Move]] = []
        self._split_parts: list[Part] = []
        split = []
        for part in space.parts:
            relation, written = part.relation, part.written
            if self._q and not apart:
                relation, written = relation & self._reading(automaton, part), self._q + written
            move = Move(m, relation, written, part.choice_bits)
            if shape.all_choices or (shape.chance and part.branching and not dtmc):
                self._split_parts.append(part)
                split.append(move)
            else:
                self._unsplit.append((part, move))
        direct = [move.without_choices() for _, move in self._unsplit]
        super().__init__(
            m,
            self._q + space.bits,
            space.states.states & self._any_code,
            merged(m, direct, SINGLE_STEP_NODES if shape.single_steps else 0),
            split,
            Move(m, self._reading(automaton, None), self._q) if apart else None,
        )
        self.registers = space.encoding.registers
        self.single = [not part.branching for part in self._split_parts]
        self.selectors = [part.selector for part in self._split_parts]
        if shape.chance:
            choices = zip(self._split_parts, self.vertices.choices, strict=True)
            self.random = self.wrap(
                self.vertices.states if dtmc else m.false,
                [some if part.branching else m.false for part, some in choices],
            )

    def _reading(self, automaton: Automaton, part: Part | None) -> Bdd:
        """The automaton's transition relation, as it reads a state and a choice of `part`."""
        m, space = self._m, self._space

        def meaning(atom: Atom) -> Vertices:
            if atom.condition is not None:
                return space.wrap(space.condition(atom.condition))
            assert part is not None and atom.actions is not None
            return space.wrap(part.carrying(atom.actions))

        guards: dict[Formula, Bdd] = {}
        following = [m.code([primed(bit) for bit in self._q], q) for q in range(len(self._codes))]
        terms = []
        for code, row in zip(self._codes, automaton.edges, strict=True):
            for edge in row:
                if edge.guard not in guards:
                    guards[edge.guard] = letters(edge.guard, meaning, space.wrap(m.true)).states
                terms.append(code & following[edge.target] & guards[edge.guard])
        return m.any_of(terms)

    @property
    def states(self) -> Vertices:
        return self.wrap(self.vertices.states)

    def at(self, model_states: Vertices, automaton_states: Iterable[int] | None = None) -> Vertices:
        states = model_states.states
        if automaton_states is not None:
            states &= self._m.any_of(self._codes[q] for q in automaton_states)
        return self.wrap(states & self.vertices.states)

    def model_states(self, vertices: Vertices) -> Vertices:
        return self._space.wrap(self._m.exists(self._q, vertices.states))

    def choices_of(self, vertices: Vertices) -> Vertices:
        return self.wrap(self._m.false, [vertices.states & some for some in self._enabled])

    def owners(self, vertices: Vertices) -> Vertices:
        return self.wrap(self._owners(vertices.choices))

    def carrying(self, actions: Iterable[str]) -> Vertices:
        names = frozenset(actions)
        return self._choices_where(part.carrying(names) for part in self._split_parts)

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
            vertices.states & enabled & ~self._m.exists(self._q, taken)
            for enabled, taken in zip(self._enabled, vertices.choices, strict=True)
        ]
        return self.wrap(self._owners(missing))

    def sieve(self, roots: Vertices) -> BddSieve:
        return BddSieve(self, roots)

    def restricted(self, vertices: Vertices) -> Self:
        subgraph = copy(self)
        subgraph.vertices, subgraph.random = vertices, self.random & vertices
        return subgraph

    def sample(self, vertices: Vertices, ranks: Indices) -> Vertices:
        from fairstep.engines.bdd.rows import sample

        return self.wrap(sample(self._m, vertices.states, self.bits, ranks))

    def digest(self, vertices: Vertices) -> str:
        return self._m.digest(vertices.states)

    def size(self) -> dict[str, int]:
        moves = [*self.direct, *self.split, *filter(None, [self._automaton])]
        return {"relation_nodes": self._m.nodes(move.relation for move in moves)}

    def describe(self, node: Node) -> tuple[State, int]:
        values = self._m.pick(node[1], self.bits)
        return self._space.encoding.state(values), number(values, self._q)

    def choices_between(self, node: Node, successor: Node) -> Iterator[Choice]:
        m, (index, cube) = self._m, successor
        if index is not None:
            part = self._split_parts[index]
            yield part.choice(m.pick(cube, self.bits + part.choice_bits))
            return
        before, after = m.pick(node[1], self.bits), m.pick(cube, self.bits)
        changed = {bit for bit in self._space.bits if before[bit] != after[bit]}
        for part, move in self._unsplit:
            if changed.issubset(part.written):
                leading = node[1] & self._back(move.pre(cube))
                for values, _ in m.assignments(leading, self.bits + part.choice_bits):
                    yield part.choice(values)
