"""Images under one part of a transition relation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from fairstep.engines.bdd.manager import Bdd, Manager, primed

T = TypeVar("T")
Bits = tuple[str, ...]
Schedule = list[tuple[Bdd, Bits]]  # conjuncts, each with the bits that no later one reads

CLUSTER_NODES = 5_000  # up to which conjuncts are multiplied out
JOIN_WORK = 500_000  # the most that trying to do so may take
CARE_NODES = 50_000  # the same bound as the first, for the edges of the reachable states
HEAVY_NODES = 2_000  # of a relation whose images cost far more than a difference of sets


class _Increments:
    """Images of a growing set, each from the last one and the new states, while that pays."""

    def __init__(self, m: Manager) -> None:
        self._m, self._last, self._image = m, m.false, m.false
        self._pause = self._misses = 0

    def image(self, states: Bdd, take: Callable[[Bdd], Bdd]) -> Bdd:
        fresh, known = states, self._m.false
        self._pause -= 1
        if self._pause < 0 and not self._m.meets(self._last, ~states):
            if 2 * len(new := states & ~self._last) < len(states):
                fresh, known, self._misses = new, self._image, 0
            else:
                self._pause = self._misses = min(2 * self._misses + 1, 32)
        self._image, self._last = known | take(fresh), states
        return self._image


class Move:
    """A relation that changes only the `written` bits, and may depend on `choice_bits`.

    It is the conjunction of `conjuncts`, for some value of the `hidden` bits. An image takes them
    one at a time, and quantifies each bit as early as it can. A choice bit may be the prime of a
    written one: the choice then fixes that bit of the successor.
    """

    def __init__(
        self,
        m: Manager,
        relation: Bdd | Sequence[Bdd],
        written: Sequence[str],
        choice_bits: Sequence[str] = (),
        hidden: Sequence[str] = (),
    ) -> None:
        self._m = m
        self.conjuncts = tuple(relation) if isinstance(relation, list | tuple) else (relation,)
        self.written, self.choice_bits = tuple(written), tuple(choice_bits)
        self.hidden = tuple(hidden)
        self._before, self._after = _Increments(m), _Increments(m)
        self._free: tuple[Bits, Bdd] = ((), m.true)
        self._next = tuple(map(primed, written))
        self._schedules: dict[Bits, Schedule] = {}
        self._enabled: Bdd | None = None

    @property
    def is_plain(self) -> bool:
        return len(self.conjuncts) == 1 and not self.hidden

    @cached_property
    def relation(self) -> Bdd:
        """Multiplied out, which can be far larger than the conjuncts."""
        return self.image(self._m.true, ())

    @cached_property
    def _supports(self) -> list[set[str]]:
        return [self._m.support(conjunct) for conjunct in self.conjuncts]

    @cached_property
    def support(self) -> frozenset[str]:
        return frozenset().union(*self._supports).difference(self.hidden)

    @cached_property
    def nodes(self) -> int:
        return sum(map(len, self.conjuncts))

    @cached_property
    def _same(self) -> Bdd:
        return self._m.unchanged(self.written)

    @cached_property
    def _target(self) -> Bits:
        chosen = set(self.choice_bits)
        return tuple(bit for bit in self._next if bit not in chosen)

    @cached_property
    def _source(self) -> Bits:
        following = set(self._next)
        return self.written + tuple(bit for bit in self.choice_bits if bit not in following)

    def image(self, f: Bdd, bits: Sequence[str]) -> Bdd:
        """Where `f` and the relation hold for some value of `bits`."""
        if (schedule := self._schedules.get(key := tuple(bits))) is None:
            schedule = self._schedules[key] = self._schedule(key + self.hidden)
        for conjunct, done in schedule:
            f = self._m.and_exists(f, conjunct, done)
        return f

    def _schedule(self, bits: Bits) -> Schedule:
        """Greedily, the conjunct that frees the most bits and brings in the fewest."""
        if len(self.conjuncts) == 1:
            return [(self.conjuncts[0], bits)]
        wanted, supports = set(bits), dict(enumerate(self._supports))
        readers = Counter(bit for support in supports.values() for bit in support)
        present, schedule = wanted - {*self.hidden, *self.choice_bits}, []

        def gain(index: int) -> float:
            support = supports[index]
            freed = sum(1 / readers[bit] ** 2 for bit in support & wanted)
            return freed - len(support - present) / 2

        while supports:
            index = max(supports, key=lambda i: round(gain(i), 6))
            present |= supports[index]
            readers.subtract(supports.pop(index))
            done = tuple(bit for bit in bits if bit in wanted and not readers[bit])
            wanted.difference_update(done)
            schedule.append((self.conjuncts[index], done))
        return schedule

    def freeing(self, bits: Bits, allowed: Bdd) -> Move:
        """Note that it sets `bits` to any `allowed` value, whatever else happens.

        A preimage then drops them first, in a call that CUDD's cache shares among all such moves.
        """
        self._free = bits, allowed
        return self

    def like(
        self, conjuncts: Sequence[Bdd], written: Bits, choice_bits: Bits, hidden: Bits
    ) -> Move:
        """A `conjunction` that says no more of the free bits than this move does."""
        return conjunction(self._m, conjuncts, written, choice_bits, hidden).freeing(*self._free)

    def pre(self, states: Bdd) -> Bdd:
        """The states, each with its choice, that have a successor in `states`."""
        return self._before.image(states, self._pre) if self._is_heavy else self._pre(states)

    def pre_surely(self, states: Bdd) -> Bdd:
        """`~pre(~states)`. It renames `states` as `pre` does, so CUDD's cache serves both."""
        return ~self.image(~self._m.and_exists(states, self._same, self.written), self._target)

    def post(self, states: Bdd) -> Bdd:
        return self._after.image(states, self._post) if self._is_heavy else self._post(states)

    @cached_property
    def _is_heavy(self) -> bool:
        return self.nodes > HEAVY_NODES

    def _pre(self, states: Bdd) -> Bdd:
        m, (free, allowed) = self._m, self._free
        if free:
            states = m.and_exists(states, allowed, free)
        return self.image(m.and_exists(states, self._same, self.written), self._target)

    def _post(self, states: Bdd) -> Bdd:
        return self._m.and_exists(self.image(states, self._source), self._same, self._next)

    def enabled(self) -> Bdd:
        if self._enabled is None:
            self._enabled = self.image(self._m.true, self._target)
        return self._enabled

    def count(self, states: Bdd, state_bits: int) -> int:
        """The edges that leave `states`, once for each choice that makes them."""
        width = state_bits + len(self.choice_bits) + len(self._target)
        return self._m.count(self.image(states, ()), width)

    def without_choices(self) -> Move:
        return self._choiceless if self.choice_bits else self

    @cached_property
    def _choiceless(self) -> Move:
        hidden = self.hidden + self._source[len(self.written) :]
        return self.like(self.conjuncts, self.written, (), hidden)

    def narrowed(self, states: Bdd) -> Move:
        """Equal on `states`. Outside them, a preimage under conjuncts tends to explode."""
        if self.is_plain:
            return self
        m, most = self._m, CARE_NODES + 4 * len(states)
        joint: Bdd | None = states
        for conjunct, _ in self._schedule(self._source):
            joint = None if joint is None else m.small_and(joint, conjunct, most)
        conjuncts = [m.restrict(f, states) for f in self.conjuncts] if joint is None else [joint]
        return self.like(conjuncts, self.written, self.choice_bits, self.hidden)

    def resolved(self) -> Move:
        """With a choice for each successor."""
        return Move(self._m, self.conjuncts, self.written, self.choice_bits + self._target)

    def tagged(self, bit: str) -> Move:
        """With one more choice bit, which is set."""
        conjuncts = (self.conjuncts[0] & self._m.var(bit), *self.conjuncts[1:])
        return Move(self._m, conjuncts, self.written, (bit, *self.choice_bits), self.hidden)


def conjunction(
    m: Manager,
    conjuncts: Sequence[Bdd],
    written: Sequence[str],
    choice_bits: Sequence[str] = (),
    hidden: Sequence[str] = (),
) -> Move:
    """The move, with neighbouring conjuncts multiplied out while that keeps them small."""

    def join(a: Bdd, b: Bdd) -> Bdd | None:
        x, y = len(a), len(b)
        return m.small_and(a, b, max(CLUSTER_NODES, x + y)) if x * y <= JOIN_WORK else None

    clusters = _coalesced([f for f in conjuncts if f != m.true] or [m.true], join)
    if len(clusters) == 1:
        return Move(m, m.exists(hidden, clusters[0]), written, choice_bits)
    if hidden:
        supports = [m.support(cluster) for cluster in clusters]
        readers = Counter(bit for support in supports for bit in support)
        clusters = [
            m.exists([bit for bit in hidden if readers[bit] == 1 and bit in support], cluster)
            for cluster, support in zip(clusters, supports, strict=True)
        ]
        hidden = [bit for bit in hidden if readers[bit] > 1]
    return Move(m, clusters, written, choice_bits, hidden)


def merged(m: Manager, moves: Sequence[Move], most_nodes: int = 0) -> list[Move]:
    """Fewer moves with the same union, which have at most `most_nodes` where that merges them.

    Moves with no choice bits that write the same bits are always merged. A move with choice bits
    must have one of its own that it sets, for its choices to stay apart from the others'. Moves
    with several conjuncts stay as they are.
    """

    def join(a: Move, b: Move) -> Move | None:
        if a.nodes + b.nodes >= most_nodes:
            return None
        written = dict.fromkeys(a.written + b.written)
        choice_bits = dict.fromkeys(a.choice_bits + b.choice_bits)
        union = m.any_of(
            move.relation
            & m.unchanged(written.keys() - set(move.written))
            & m.all_of(~m.var(bit) for bit in choice_bits.keys() - set(move.choice_bits))
            for move in (a, b)
        )
        joint = Move(m, union, tuple(written), tuple(choice_bits))
        return joint if joint.nodes < most_nodes else None

    groups: dict[tuple[Bits, Bits], list[Move]] = {}
    for move in moves:
        if move.is_plain:
            groups.setdefault((move.written, move.choice_bits), []).append(move)
    plain = [
        Move(m, m.any_of(move.relation for move in group), *bits) if group[1:] else group[0]
        for bits, group in groups.items()
    ]
    others = [move for move in moves if not move.is_plain]
    return (_coalesced(plain, join) if most_nodes else plain) + others


def _coalesced(items: list[T], join: Callable[[T, T], T | None]) -> list[T]:
    """With neighbours joined where `join` agrees, in a balanced way."""
    if len(items) < 2:
        return items
    middle = len(items) // 2
    left, right = _coalesced(items[:middle], join), _coalesced(items[middle:], join)
    both = join(left[-1], right[0])
    return left + right if both is None else [*left[:-1], both, *right[1:]]
