"""Images under one part of a transition relation."""

from __future__ import annotations

from collections.abc import Sequence

from fairstep.engines.bdd.manager import Bdd, Manager, primed


class Move:
    """A relation that changes only the `written` bits, and may depend on `choice_bits`."""

    def __init__(
        self, m: Manager, relation: Bdd, written: Sequence[str], choice_bits: Sequence[str] = ()
    ) -> None:
        self._m, self.relation = m, relation
        self.written, self.choice_bits = tuple(written), tuple(choice_bits)
        self._next = tuple(map(primed, written))
        self._source = self.written + self.choice_bits
        self._same = m.unchanged(written)
        self._enabled: Bdd | None = None

    def pre(self, states: Bdd) -> Bdd:
        """The states, each with its choice, that have a successor in `states`."""
        m = self._m
        return m.and_exists(
            self.relation, m.and_exists(states, self._same, self.written), self._next
        )

    def post(self, states: Bdd) -> Bdd:
        m = self._m
        return m.and_exists(
            m.and_exists(states, self.relation, self._source), self._same, self._next
        )

    def enabled(self) -> Bdd:
        if self._enabled is None:
            self._enabled = self._m.exists(self._next, self.relation)
        return self._enabled

    def without_choices(self) -> Move:
        if not self.choice_bits:
            return self
        return Move(self._m, self._m.exists(self.choice_bits, self.relation), self.written)


def merged(m: Manager, moves: Sequence[Move], most_nodes: int = 0) -> list[Move]:
    """Fewer moves with the same union, which have at most `most_nodes` where that merges them.

    Moves with no choice bits that write the same bits are always merged. A move with choice bits
    must have one of its own that it sets, for its choices to stay apart from the others'.
    """
    groups: dict[tuple[tuple[str, ...], tuple[str, ...]], list[Bdd]] = {}
    for move in moves:
        groups.setdefault((move.written, move.choice_bits), []).append(move.relation)
    moves = [Move(m, m.any_of(relations), *bits) for bits, relations in groups.items()]
    return _clusters(m, moves, most_nodes) if most_nodes else moves


def _clusters(m: Manager, moves: list[Move], most_nodes: int) -> list[Move]:
    if len(moves) < 2:
        return moves
    left, right = (
        _clusters(m, half, most_nodes)
        for half in (moves[: len(moves) // 2], moves[len(moves) // 2 :])
    )
    a, b = left[-1], right[0]
    if len(a.relation) + len(b.relation) < most_nodes:
        written, choice_bits = (
            dict.fromkeys(a.written + b.written),
            dict.fromkeys(a.choice_bits + b.choice_bits),
        )
        union = m.any_of(
            move.relation
            & m.unchanged(written.keys() - set(move.written))
            & m.cube(dict.fromkeys(choice_bits.keys() - set(move.choice_bits), False))
            for move in (a, b)
        )
        if len(union) < most_nodes:
            return [*left[:-1], Move(m, union, tuple(written), tuple(choice_bits)), *right[1:]]
    return left + right
