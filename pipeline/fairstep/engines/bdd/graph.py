"""A graph of state vertices and choice vertices on BDDs, with its fixpoints."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.engines.bdd.moves import Move, merged
from fairstep.engines.bdd.sets import Vertices

# A move, and the states or choices from which it may be taken.
Gate = tuple[Move, Bdd]

COARSE_NODES = 20_000  # the most in one move of `_shrink`


class BddGraph:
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
        self.direct, self.split, self._automaton = direct, split, automaton
        self._enabled = [move.enabled() for move in split]
        self.single = [False] * len(split)  # whether each choice of the move has one successor
        self.selectors: list[str | None] = [None] * len(split)  # see `Part`
        self._coarse: dict[tuple[bool, ...], tuple[list[Move], list[Move]]] = {}
        self._no_choices = (manager.false,) * len(split)
        self.vertices = self.wrap(states, [states & enabled for enabled in self._enabled])
        self.random = self.wrap(manager.false)

    def wrap(self, states: Bdd, choices: Sequence[Bdd] = ()) -> Vertices:
        return Vertices(self._m.false, states, tuple(choices) or self._no_choices)

    def _back(self, states: Bdd) -> Bdd:
        return self._automaton.pre(states) if self._automaton else states

    def _ahead(self, states: Bdd) -> Bdd:
        return self._automaton.post(states) if self._automaton else states

    def _owners(self, choices: Sequence[Bdd]) -> Bdd:
        m, owners = self._m, self._m.false
        for move, some in zip(self.split, choices, strict=True):
            if some != m.false:
                owners |= m.exists(move.choice_bits, some)
        return owners

    def _pre_direct(self, states: Bdd) -> Bdd:
        return self._back(self._m.any_of([move.pre(states) for move in self.direct]))

    def pre(self, vertices: Vertices) -> Vertices:
        states, choices = self._owners(vertices.choices), []
        if vertices.states != self._m.false:
            states |= self._pre_direct(vertices.states)
            choices = [self._back(move.pre(vertices.states)) for move in self.split]
        return self.wrap(states, choices) & self.vertices

    def post(self, vertices: Vertices) -> Vertices:
        false = states = self._m.false
        for move, choices in zip(self.split, vertices.choices, strict=True):
            if choices != false:
                states |= move.post(self._ahead(choices))
        if vertices.states == false:
            return self.wrap(states)
        sources = self._ahead(vertices.states)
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
        m, total = self._m, self.count(self.wrap(self._m.false, self.vertices.choices))
        for move in (*self.direct, *self.split):
            width = len(self.bits) + len(move.choice_bits) + len(move.written)
            total += m.count(move.relation & self.vertices.states, width)
        return total

    def forward(self, start: Vertices, within: Vertices) -> Vertices:
        return self.onward(start, within, None)[0]

    def onward(
        self, start: Vertices, within: Vertices, until: Callable[[Vertices], bool] | None
    ) -> tuple[Vertices, int]:
        """The mirror of `backward`, from state vertices."""
        reached, gates, images = start.states, self._gates(within), 0
        while True:
            before = reached
            for move, gate in gates:
                while True:
                    grown = reached | move.post(self._ahead(reached & gate)) & within.states
                    images += 1
                    if grown == reached:
                        break
                    reached = grown
            if until or reached == before:
                found = self.wrap(reached, [reached & choices for choices in within.choices])
                if reached == before or (until and until(found)):
                    return found, self._steps(images)

    def _gates(self, within: Vertices) -> list[Gate]:
        gates = [(move, within.states) for move in self.direct]
        for move, choices in zip(self.split, within.choices, strict=True):
            if (gate := choices & within.states) != self._m.false:
                gates.append((move, gate))
        return gates

    def _spread(self, found: Bdd, gates: list[Gate]) -> Iterator[Bdd]:
        """Grows `found` backwards by one move at a time, and yields it after each."""
        m, idle, turn = self._m, 0, 0
        while idle < len(gates):
            move, gate = gates[turn % len(gates)]
            grown = found | m.and_exists(self._back(move.pre(found)), gate, move.choice_bits)
            if grown == found:
                idle, turn = idle + 1, turn + 1
            else:
                idle = 0
            yield (found := grown)

    def _steps(self, images: int) -> int:
        """One Pre takes an image under every move."""
        return -(-images // max(len(self.direct) + len(self.split), 1))

    def backward(
        self, target: Vertices, within: Vertices, until: Callable[[Vertices], bool] | None
    ) -> tuple[Vertices, int]:
        found = target.states | self._owners(target.choices) & within.states
        if until and until(part := self.wrap(found, target.choices)):
            return part, 1
        gates, images = self._gates(within), 0
        for images, grown in enumerate(self._spread(found, gates), 1):
            if (
                until
                and images % len(gates) == 0
                and until(part := self.wrap(grown, target.choices))
            ):
                return part, self._steps(images)
            found = grown
        choices = [
            known | allowed & self._back(move.pre(found))
            for move, known, allowed in zip(self.split, target.choices, within.choices, strict=True)
        ]
        return self.wrap(found, choices), self._steps(images) + bool(choices)

    def trap(self, within: Vertices, random: Vertices, keep: Vertices) -> tuple[Vertices, int]:
        """Leaves out choice vertices whose owner is left out, as no play reaches them.

        The choice vertices of one move are all random, or none is.
        """
        m, states, steps = self._m, within.states, 0
        is_random = [some != m.false for some in random.choices]
        while True:
            if states & ~random.states != m.false:
                states, rounds = self._shrink(states, keep.states, is_random)
                steps += rounds
            inside = self.choices_inside(states, within.choices, is_random)
            choices = [kept | some for kept, some in zip(keep.choices, inside, strict=True)]
            stays = self._pre_direct(states) | self._owners(choices)
            steps += 1 + bool(choices)
            if (exposed := states & random.states & ~keep.states) != m.false:
                missing = [all_ & ~some for all_, some in zip(self._enabled, choices, strict=True)]
                lost = exposed & (self._pre_direct(~states) | self._owners(missing))
                lost, images = self._drag(lost, exposed, is_random, keep)
                stays &= ~lost
                steps += 1 + self._steps(images)
            if (smaller := states & (stays | keep.states)) == states:
                return self.wrap(states, [some & states for some in choices]), steps
            states = smaller

    def choices_inside(
        self, states: Bdd, choices: Sequence[Bdd], is_random: Sequence[bool]
    ) -> list[Bdd]:
        """Those of `choices` after which the play can be kept in `states`."""
        return [
            allowed & self._back(~move.pre(~states) if chance else move.pre(states))
            for move, chance, allowed in zip(self.split, is_random, choices, strict=True)
        ]

    def _shrink(self, states: Bdd, keep: Bdd, is_random: list[bool]) -> tuple[Bdd, int]:
        """The largest trap if the player had every state and every choice.

        It can take hundreds of rounds, so it uses as few moves as fit: each image walks the set
        from the top, whichever bits the move changes.
        """
        m, rounds = self._m, 0
        if (key := tuple(is_random)) not in self._coarse:
            self._coarse[key] = self._coarsened(is_random)
        sure, tossed = self._coarse[key]
        while True:
            stays = m.any_of(move.pre(states) for move in sure)
            for move in tossed:
                stays |= m.and_exists(move.enabled(), ~move.pre(~states), move.choice_bits)
            rounds += 1 + bool(tossed)
            if (smaller := states & (self._back(stays) | keep)) == states:
                return states, rounds
            states = smaller

    def _coarsened(self, is_random: list[bool]) -> tuple[list[Move], list[Move]]:
        m, sure, tossed, apart = self._m, list(self.direct), [], []
        for move, chance, selector in zip(self.split, is_random, self.selectors, strict=True):
            if not chance:
                sure.append(move.without_choices())
            elif selector:
                bits = (selector, *move.choice_bits)
                tossed.append(Move(m, move.relation & m.var(selector), move.written, bits))
            else:
                apart.append(move)
        return merged(m, sure, COARSE_NODES), merged(m, tossed, COARSE_NODES) + apart

    def _drag(
        self, lost: Bdd, exposed: Bdd, is_random: list[bool], keep: Vertices
    ) -> tuple[Bdd, int]:
        """`lost` with the `exposed` random states that chance alone can take there."""
        if lost == self._m.false:
            return lost, 0
        gates = [(move, exposed) for move in self.direct] + [
            (move, exposed & ~kept)
            for move, chance, single, kept in zip(
                self.split, is_random, self.single, keep.choices, strict=True
            )
            if chance or single
        ]
        images = 0
        for grown in self._spread(lost, gates):
            lost, images = grown, images + 1
        return lost, images
