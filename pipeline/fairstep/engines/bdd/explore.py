"""Finds the reachable states of an encoded model."""

from __future__ import annotations

from collections.abc import Callable

from fairstep.engines.bdd.encoding import Encoding
from fairstep.engines.bdd.manager import Bdd, primed
from fairstep.engines.bdd.moves import Move, merged

IMAGE_WORK = 12  # of the Python around one image
LONG_STREAK = 64


class Exploration:
    """`run` may run out of work at any point, and goes on from there when called again."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self._m = encoding, encoding.manager
        self.reached = self._covered = self._m.false
        self.moves: list[Move] = []  # by their top variable
        self._tops: list[int] = []  # the levels of those variables
        self._disturbs: list[set[int]] = []
        self._open: set[int] = set()  # the moves that may lead out of `reached`
        self._imaged: dict[int, Bdd] = {}  # by move, the states that it was applied to
        self._streak = 0  # images in a row that found new states
        self._top = self._turn = self._images = 0  # the moves from `_top` on take turns

    def count(self) -> int:
        return self._m.count(self.reached, len(self.encoding.bits))

    def run(self, progress: Callable[[str], None] | None = None) -> None:
        m = self._m
        self.reached |= self.encoding.initial
        pause = m.work + 200_000
        while self._open or self._extend():
            sources = self._fire()
            self.encoding.watch(self.reached, sources, self._images)
            if progress and m.work > pause:
                pause = m.work + m.work // 4
                progress(f"{self.count():,} states")
        self.moves, self._imaged = [], {}

    def _extend(self) -> bool:
        """Take in the edges of the states that `moves` does not cover, if there are any."""
        m = self._m
        if (fresh := self.reached & ~self._covered) == m.false:
            return False
        more, covered = self.encoding.moves(fresh)
        self._take(self.moves + more)
        self._covered |= covered
        return True

    def _take(self, moves: list[Move]) -> None:
        m = self._m
        moves = merged(m, moves) or [Move(m, m.false, ())]
        tops = {move: min(map(m.level, move.support), default=0) for move in moves}
        moves.sort(key=tops.__getitem__)
        self.moves, self._tops = moves, [tops[move] for move in moves]
        self._disturbs, self._open, self._imaged = _disturbances(moves), set(range(len(moves))), {}
        self._top = self._turn = len(moves)

    def _separate(self) -> None:
        """Give the steps of the current move that change one variable moves of their own.

        Independent counters then fill a box edge by edge, and not by diagonals.
        """
        m, move = self._m, self.moves[self._turn]
        written = set(move.written)
        registers = [bits for bits in self.encoding.registers if bits and bits[0] in written]
        if not move.is_plain or len(registers) < 2:
            return
        rest, pieces = move.relation & ~m.unchanged(written), []
        for bits in registers:
            others = [bit for bit in move.written if bit not in bits]
            alone = m.and_exists(rest, kept := m.unchanged(others), [*map(primed, others)])
            if alone != m.false:
                pieces.append(Move(m, alone, bits))
                rest &= ~kept
        if pieces:
            kept_moves = [other for other in self.moves if other is not move]
            self._take([*kept_moves, *pieces, Move(m, rest, move.written)])

    def _fire(self) -> Bdd:
        """Take one image, and return the set that it was of.

        As in saturation, the moves on the lowest variables reach their fixpoint first. The sets
        then stay close to the final one in size, which breadth-first layers do not.
        """
        self._m.spend(IMAGE_WORK)
        if self._turn not in self._open:
            if (last := max(self._open)) < self._top:
                self._top = self._tops.index(self._tops[last])
            first = self._turn if last > self._turn else self._top
            self._turn = min(index for index in self._open if index >= first)
        move, sources = self.moves[self._turn], self.reached
        if self._turn in self._imaged:
            sources = min(sources & ~self._imaged[self._turn], sources, key=len)
        grown = self.reached | move.post(sources)
        # A move that rewrites most of the set finds little of its last image in CUDD's cache.
        if not move.is_plain or len(self.moves) == 1:
            self._imaged[self._turn] = self.reached
        self._images += 1
        if grown == self.reached:
            self._open.remove(self._turn)
            self._streak = 0
        else:
            self.reached = grown
            self._open |= self._disturbs[self._turn]
            self._streak += 1
            if self._streak == LONG_STREAK:
                self._separate()
        return sources


def _disturbances(moves: list[Move]) -> list[set[int]]:
    """For each move, those that it may not commute with. A set stays closed under the others."""
    users: dict[str, set[int]] = {}
    for index, move in enumerate(moves):
        for bit in move.support.union(move.written):
            users.setdefault(bit, set()).add(index)
    disturbs: list[set[int]] = [set() for _ in moves]
    for index, move in enumerate(moves):
        for other in set[int]().union(*(users[bit] for bit in move.written)):
            disturbs[index].add(other)
            disturbs[other].add(index)
    return disturbs
