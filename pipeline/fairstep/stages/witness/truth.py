"""Where a formula holds on the runs of a witness.

The runs are those of a Markov chain that follows a line of steps, and then stays in one strongly
connected part. A set of its vertices is an integer with a bit for each. On a lasso the answers are
exact. Elsewhere a goal may hold in more places than are found, but never in fewer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import or_

from fairstep.stages.witness.goals import Goal

Letter = Mapping[str, bool]  # the values of atoms by their text, as far as they are known


class Runs:
    """Positions count steps from 0. Those from `length` on repeat the ones from `loop` on."""

    def __init__(
        self,
        lead: Sequence[Letter],
        part: Sequence[Letter] = ({},),
        edges: Sequence[Iterable[int]] | None = None,
        entries: Iterable[int] | None = None,
        *,
        is_cycle: bool = False,
    ) -> None:
        """After `lead`, a run enters `part` at one of `entries`, and visits all of it for ever.

        `edges` has the successors of each member. Without them, and unless the part `is_cycle`,
        the order of the visits is unknown. So by default anything may follow `lead`.
        """
        first, everywhere = len(lead), range(len(part))
        self._letters, self._is_cycle = [*lead, *part], is_cycle
        self._knows_order = is_cycle or edges is not None
        self._all = (1 << len(self._letters)) - 1
        self._part = self._all >> first << first
        self._sources: dict[int, int] = {}  # by target, of the edges that are not in the line
        if is_cycle:
            self.loop, self.length = first, len(self._letters)
            self._line, self._sources[first] = self._all >> 1, 1 << self.length - 1
        else:
            self.loop, self.length = first + 1, first + 2  # the entry, and all that follows it
            self._line = (1 << first) - 1 >> 1
            self._entries = sum(1 << first + v for v in set(entries or everywhere))
            for v in everywhere:
                from_line = (self._entries >> first + v & 1) << first >> 1
                self._sources[first + v] = from_line | (self._part if edges is None else 0)
            for source, targets in enumerate(edges or ()):
                for target in targets:
                    self._sources[first + target] |= 1 << first + source
        self._targets = sum(1 << target for target in self._sources)
        self._known: dict[Goal, tuple[int, int]] = {}
        self._literals: dict[tuple[str, bool], int] = {}

    def first(self, goal: Goal, start: int, *, sure: bool = True) -> int | None:
        """The first position from `start` on where `goal` is, or is not, sure to hold."""
        positions = self._positions(goal) ^ (0 if sure else (1 << self.length) - 1)
        here = start
        if start >= self.length:
            here = self.loop + (start - self.loop) % (self.length - self.loop)
        if ahead := positions >> here:
            return start + _lowest(ahead)
        again = positions >> self.loop
        return start + self.length - here + _lowest(again) if again else None

    def for_ever_from(self, goal: Goal) -> int | None:
        """The first position from which on `goal` is sure to hold at every step."""
        after = (self._positions(goal) ^ (1 << self.length) - 1).bit_length()
        return after if after <= self.loop else None

    def recurs(self, goal: Goal) -> bool:
        """Whether almost every run has infinitely many steps where `goal` holds."""
        return bool(self._values(goal)[1] & self._part)

    def example(self, goal: Goal) -> int | None:
        """A step of the cycle, if there is one, where `goal` holds."""
        return self.first(goal, self.loop) if self._is_cycle else None

    def _positions(self, goal: Goal) -> int:
        sure = self._values(goal)[0]
        if self._is_cycle:
            return sure
        later = (not self._entries & ~sure) | (not self._part & ~sure) << 1
        return sure & ~self._part | later << self.loop - 1

    def _values(self, goal: Goal) -> tuple[int, int]:
        """Vertices from which it holds with probability 1, and with probability above 0."""
        if goal not in self._known:
            operands = [self._values(arg) for arg in goal.args]
            sure, can = self._combined(goal, [s for s, _ in operands], [c for _, c in operands])
            if not self._knows_order and goal.op in ("X", "U", "W"):
                can = 0 if goal.op == "X" else operands[1][1]
            self._known[goal] = sure, sure | can
        return self._known[goal]

    def _combined(self, goal: Goal, sure: list[int], can: list[int]) -> tuple[int, int]:
        everything = self._all
        if goal.op == "atom":
            return self._literal(str(goal.formula), goal.value), 0
        if goal.op == "|":
            return reduce(or_, sure, 0), reduce(or_, can, 0)
        if goal.op == "&":
            always, once = everything, everything  # where none, or at most one, is only possible
            for s, c in zip(sure, can, strict=True):
                once = once & s | always & c
                always &= s
            return always, once
        if goal.op == "X":
            return everything ^ self._before(everything ^ sure[0]), self._before(can[0])
        left, right = sure
        if can[1] & self._part and not self._part & ~left:
            right |= self._part  # tried again and again, it succeeds in the end
        failing = everything & ~left & ~right
        if goal.op == "U":
            failing |= everything ^ self._reaching(right, everything)
        holding = everything ^ self._reaching(failing, everything ^ right)
        return holding, self._reaching(holding | can[1], left)

    def _literal(self, text: str, value: bool) -> int:
        if (text, value) not in self._literals:
            digits = ("01"[letter.get(text) == value] for letter in reversed(self._letters))
            self._literals[text, value] = int("".join(digits), 2)
        return self._literals[text, value]

    def _before(self, vertices: int) -> int:
        jumps = (self._sources[target] for target in _members(vertices & self._targets))
        return reduce(or_, jumps, vertices >> 1 & self._line)

    def _reaching(self, target: int, through: int) -> int:
        found, fresh = 0, target
        while fresh:
            # Along the line, the stretch that is covered doubles in each round.
            passable, stride = through & self._line, 1
            while passable:
                fresh |= passable & fresh >> stride
                passable &= passable >> stride
                stride *= 2
            fresh &= ~found
            found |= fresh
            fresh = self._before(fresh) & through & ~found
        return found


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield _lowest(bits)
        bits &= bits - 1
