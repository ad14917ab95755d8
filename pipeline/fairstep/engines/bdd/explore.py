"""Finds the reachable states of an encoded model."""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.engines.bdd.encoding import Encoding
from fairstep.engines.bdd.moves import Move, merged


class Exploration:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self._m = encoding, encoding.manager
        m, self._bits = self._m, sum(map(len, encoding.registers))
        moves = [Move(m, p.relation, p.written, p.choice_bits) for p in encoding.parts]
        self.moves = merged(m, [move.without_choices() for move in moves])
        self.reached = encoding.initial
        self.work = 0  # images, each weighted by the nodes of its set
        self.stages = self._stages()

    def count(self) -> int:
        return self._m.count(self.reached, self._bits)

    def transitions(self) -> int:
        m = self._m
        return sum(
            m.count(p.relation & self.reached, self._bits + len(p.choice_bits + p.written))
            for p in self.encoding.parts
        )

    def _stages(self) -> Iterator[int]:
        """Grows `reached`, and yields its size whenever `work` has grown by a quarter.

        As in saturation, the moves on the lowest variables go to their fixpoint first. The sets
        then stay close to the final one in size, which breadth-first layers do not.
        """
        m, pause, nodes, images = self._m, 20_000, 0, 0
        tops = {move: min(map(m.level, m.support(move.relation)), default=0) for move in self.moves}
        moves = sorted(self.moves, key=tops.__getitem__)
        for top in reversed(range(len(moves))):
            turn, idle = top, 0
            while idle < len(moves) - top:
                grown = self.reached | moves[turn].post(self.reached)
                if grown == self.reached:
                    turn, idle = turn + 1 if turn + 1 < len(moves) else top, idle + 1
                else:
                    self.reached, idle = grown, 0
                if images % 8 == 0:
                    nodes = len(grown)
                images, self.work = images + 1, self.work + nodes + 50
                if self.work > pause:
                    pause = self.work + self.work // 4
                    yield self.count()
