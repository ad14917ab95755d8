"""A graph of state vertices and choice vertices on BDDs, and its single steps."""

from __future__ import annotations

from collections.abc import Sequence

from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.sets import Vertices

CALL_NODES = 40  # as many as CUDD handles in the time that a call into it takes


class Images:
    """A step applies one move and, unless the moves include it, the `automaton`'s.

    A `direct` move leads from state to state. A `split` move passes through a choice vertex.
    """

    def __init__(
        self,
        manager: Manager,
        bits: Sequence[str],
        states: Bdd,
        direct: Sequence[Move],
        split: Sequence[Move] = (),
        automaton: Move | None = None,
    ) -> None:
        self._m = self.manager = manager
        self.bits = tuple(bits)
        self.registers: Sequence[tuple[str, ...]] = ()  # the bits of each variable of the model
        self.direct, self.split, self.automaton = direct, split, automaton
        self._enabled = [move.enabled() for move in split]
        self.single = [False] * len(split)  # whether each choice of the move has one successor
        self.selectors: list[str | None] = [None] * len(split)  # see `Part`
        self.work = 0  # images so far, each weighted by the nodes of its set
        self._no_choices = (manager.false,) * len(split)
        self.vertices = self.wrap(states, [states & enabled for enabled in self._enabled])
        self.random = self.wrap(manager.false)

    def wrap(self, states: Bdd, choices: Sequence[Bdd] = ()) -> Vertices:
        return Vertices(self._m.false, states, tuple(choices) or self._no_choices)

    def spend(self, states: Bdd, images: int) -> None:
        self.work += (len(states) + CALL_NODES) * images

    def _spend_on(self, vertices: Vertices) -> None:
        if vertices.states != self._m.false:
            self.spend(vertices.states, len(self.direct) + (len(self.split) + 1) // 2)
        for choices in vertices.choices:
            if choices != self._m.false:
                self.spend(choices, 1)

    def steps(self, images: int) -> int:
        """One Pre takes an image under every move."""
        return -(-images // max(len(self.direct) + len(self.split), 1))

    def back(self, states: Bdd) -> Bdd:
        return self.automaton.pre(states) if self.automaton else states

    def ahead(self, states: Bdd) -> Bdd:
        return self.automaton.post(states) if self.automaton else states

    def owners_of(self, choices: Sequence[Bdd]) -> Bdd:
        m, owners = self._m, self._m.false
        for move, some in zip(self.split, choices, strict=True):
            if some != m.false:
                owners |= m.exists(move.choice_bits, some)
        return owners

    def _pre_direct(self, states: Bdd) -> Bdd:
        return self.back(self._m.any_of([move.pre(states) for move in self.direct]))

    def pre(self, vertices: Vertices) -> Vertices:
        self._spend_on(vertices)
        states, choices = self.owners_of(vertices.choices), []
        if vertices.states != self._m.false:
            states |= self._pre_direct(vertices.states)
            choices = [self.back(move.pre(vertices.states)) for move in self.split]
        return self.wrap(states, choices) & self.vertices

    def post(self, vertices: Vertices) -> Vertices:
        self._spend_on(vertices)
        false = states = self._m.false
        for move, choices in zip(self.split, vertices.choices, strict=True):
            if choices != false:
                states |= move.post(self.ahead(choices))
        if vertices.states == false:
            return self.wrap(states)
        sources = self.ahead(vertices.states)
        for move in self.direct:
            states |= move.post(sources)
        return self.wrap(states, [vertices.states & enabled for enabled in self._enabled])

    def pick(self, vertices: Vertices) -> Vertices:
        m = self._m
        if vertices.states != m.false:
            return self.wrap(m.cube(m.pick(vertices.states, self.bits)))
        i = next(i for i, some in enumerate(vertices.choices) if some != m.false)
        choices = list(self._no_choices)
        choices[i] = m.cube(m.pick(vertices.choices[i], self.bits + self.split[i].choice_bits))
        return self.wrap(m.false, choices)

    def count(self, vertices: Vertices) -> int:
        return self._m.count(vertices.states, len(self.bits)) + sum(
            self._m.count(choices, len(self.bits) + len(move.choice_bits))
            for move, choices in zip(self.split, vertices.choices, strict=True)
        )

    def edge_count(self) -> int:
        """Two moves that make the same edge count twice."""
        states, moves = self.vertices.states, (*self.direct, *self.split)
        choices = self.count(self.wrap(self._m.false, self.vertices.choices))
        return choices + sum(move.count(states, len(self.bits)) for move in moves)

    def choices_inside(
        self, states: Bdd, choices: Sequence[Bdd], is_random: Sequence[bool]
    ) -> list[Bdd]:
        """Those of `choices` after which the play can be kept in `states`."""
        self.spend(states, len(choices))
        return [
            allowed & self.back(move.pre_surely(states) if chance else move.pre(states))
            if allowed != self._m.false
            else allowed
            for move, chance, allowed in zip(self.split, is_random, choices, strict=True)
        ]
