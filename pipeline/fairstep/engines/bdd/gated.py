"""The moves of a BDD graph inside one of its parts, for searches that take many images."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from fairstep.engines.bdd.images import Images
from fairstep.engines.bdd.manager import Bdd, primed
from fairstep.engines.bdd.moves import Move

# A move, and the states or choices from which it may be taken.
Gate = tuple[Move, Bdd]

AUTOMATON_NODES = 2_000  # up to which the automaton's relation is multiplied into a move's


class Gated:
    """Moves that write the same bits, each with its gate.

    Every operation of an image walks the whole set. So where the moves are local, they are joined
    with their gates and the automaton into one relation, which leaves two operations in all.
    """

    def __init__(self, g: Images, gates: Sequence[Gate]) -> None:
        self._g, self._m, self.gates = g, g.manager, gates

    @cached_property
    def _joint(self) -> Move | None:
        m, automaton, written = self._m, self._g.automaton, self.gates[0][0].written
        if 2 * len(written) > len(self._g.bits):
            return None
        if not all(move.is_plain for move, _ in self.gates):
            return None
        if automaton and not (automaton.is_plain and automaton.nodes <= AUTOMATON_NODES):
            return None
        edges = m.any_of(move.image(gate, _unprimed(move)) for move, gate in self.gates)
        self._g.spend(edges, 2 * len(self.gates))
        if not automaton:
            return Move(m, edges, written)
        return Move(m, edges & automaton.relation, automaton.written + written)

    def pre(self, states: Bdd) -> Bdd:
        if self._joint:
            return self._joint.pre(states)
        return self._m.any_of(
            self._m.and_exists(self._g.back(move.pre(states)), gate, move.choice_bits)
            for move, gate in self.gates
        )

    def post(self, states: Bdd) -> Bdd:
        if self._joint:
            return self._joint.post(states)
        return self._m.any_of(move.post(self._g.ahead(states & gate)) for move, gate in self.gates)


def _unprimed(move: Move) -> list[str]:
    """Its choice bits, but for those that are bits of the successor."""
    following = set(map(primed, move.written))
    return [bit for bit in move.choice_bits if bit not in following]


def grouped(g: Images, gates: Sequence[Gate]) -> list[Gated]:
    groups: dict[tuple[str, ...], list[Gate]] = {}
    for move, gate in gates:
        if gate != g.manager.false:
            groups.setdefault(move.written, []).append((move, gate))
    return [Gated(g, group) for group in groups.values()]


class Spread:
    """Grows a set by one group of moves at a time, each for as long as it adds anything.

    That keeps the set far more regular than the layers of a breadth-first search are.
    """

    def __init__(self, g: Images, groups: Sequence[Gated], found: Bdd) -> None:
        self._g, self._groups, self.found = g, groups, found
        self.images = 0

    def each(self, forwards_in: Bdd | None = None) -> Iterator[bool]:
        """Goes backwards unless given where to go forwards. Yields whether each image added."""
        idle = turn = 0
        while idle < len(self._groups):
            group, found = self._groups[turn % len(self._groups)], self.found
            if forwards_in is None:
                self.found = found | group.pre(found)
            else:
                self.found = self._g.manager.ite(group.post(found), forwards_in, found)
            if self.images % 8 == 0:
                self._g.spend(self.found, 8)
            self.images += 1
            if self.found == found:
                idle, turn = idle + 1, turn + 1
            else:
                idle = 0
            yield self.found != found

    @property
    def steps(self) -> int:
        return -(-self.images // max(len(self._groups), 1))
