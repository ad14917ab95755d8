"""The fixpoints of a graph on BDDs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from fairstep.engines.bdd.gated import Gate, Gated, Spread, grouped
from fairstep.engines.bdd.images import Images
from fairstep.engines.bdd.manager import Bdd
from fairstep.engines.bdd.moves import Move, merged
from fairstep.engines.bdd.sets import Vertices

Until = Callable[[Vertices], bool] | None

COARSE_NODES = 20_000  # the most in one move of `shrink`


class BddGraph(Images):
    _last: tuple[Vertices, list[Gated]] | None = None

    def gates(self, within: Vertices) -> list[Gate]:
        direct = [(move, within.states) for move in self.direct]
        choices = [some & within.states for some in within.choices]
        return direct + list(zip(self.split, choices, strict=True))

    def _inside(self, within: Vertices) -> list[Gated]:
        """Searches often follow one another in the same set."""
        if self._last is None or self._last[0] != within:
            self._last = within, grouped(self, self.gates(within))
        return self._last[1]

    def forward(self, start: Vertices, within: Vertices) -> Vertices:
        return self.onward(start, within, None)[0]

    def first_states(self, start: Vertices, within: Vertices) -> Bdd:
        """The state vertices of `start`, and those of `within` after its choice vertices."""
        states = start.states
        for move, choices in zip(self.split, start.choices, strict=True):
            if choices != self._m.false:
                states |= move.post(self.ahead(choices)) & within.states
        return states

    def onward(self, start: Vertices, within: Vertices, until: Until) -> tuple[Vertices, int]:
        """The mirror of `backward`."""
        reached, groups = self.first_states(start, within), self._inside(within)
        spread = Spread(self, groups, reached)

        def found() -> Vertices:
            return self.wrap(spread.found, [spread.found & some for some in within.choices]) | start

        for _ in spread.each(forwards_in=within.states | reached):
            if until and spread.images % (2 * len(groups)) == 0 and until(part := found()):
                return part, spread.steps
        return found(), spread.steps + 1

    def backward(self, target: Vertices, within: Vertices, until: Until) -> tuple[Vertices, int]:
        found = target.states | self.owners_of(target.choices) & within.states
        if until and until(part := self.wrap(found, target.choices)):
            return part, 1
        groups = self._inside(within)
        spread = Spread(self, groups, found)
        for _ in spread.each():
            if spread.found == within.states:
                break
            is_due = until and spread.images % len(groups) == 0
            if is_due and until and until(part := self.wrap(spread.found, target.choices)):
                return part, spread.steps
        entering = self.choices_inside(spread.found, within.choices, [False] * len(self.split))
        choices = [known | some for known, some in zip(target.choices, entering, strict=True)]
        return self.wrap(spread.found, choices), spread.steps + bool(choices)

    def trap(self, within: Vertices, random: Vertices, keep: Vertices) -> tuple[Vertices, int]:
        """Leaves out choice vertices whose owner is left out, as no play reaches them."""
        *_, last = self.towards_trap(within, random, keep)
        return last

    def towards_trap(
        self, within: Vertices, random: Vertices, keep: Vertices
    ) -> Iterator[tuple[Vertices, int]]:
        """Shrinking sets that end with `trap`, each with the steps so far.

        The choice vertices of one move are all random, or none is.
        """
        m, states, steps = self._m, within.states, 0
        is_random = [some != m.false for some in random.choices]
        while states != m.false:
            if (exposed := states & random.states & ~keep.states) != m.false:
                states, dragging = self._drag(states, exposed, is_random, keep)
                steps += dragging
            if states & ~random.states != m.false:
                sure, tossed = self._own_coarsened(tuple(is_random))
                for states in self.shrink(states, keep.states, sure, tossed):  # noqa: B020
                    steps += 1 + any(is_random)
                    yield self.wrap(states, within.choices), steps
            if states == m.false or not (self.split or random):
                break
            inside = self.choices_inside(states, within.choices, is_random)
            choices = [kept | some for kept, some in zip(keep.choices, inside, strict=True)]
            stays = self._pre_direct(states) | self.owners_of(choices)
            steps += 1 + bool(choices)
            if (exposed := states & random.states & ~keep.states) != m.false:
                missing = [all_ & ~some for all_, some in zip(self._enabled, choices, strict=True)]
                stays &= ~(exposed & (self._pre_direct(~states) | self.owners_of(missing)))
                steps += 1
            if (smaller := states & (stays | keep.states)) == states:
                yield self.wrap(states, [some & states for some in choices]), steps
                return
            states = smaller
        yield self.wrap(states), steps

    def shrink(
        self,
        states: Bdd,
        keep: Bdd,
        sure: Sequence[Move],
        tossed: Sequence[Move],
        *,
        with_automaton: bool = True,
    ) -> Iterator[Bdd]:
        """Shrinks to the largest trap if the player had every state, and these moves.

        It can take hundreds of rounds, so give it as few moves as fit: each image walks the set
        from the top, whichever bits the move changes.
        """
        m, first, before = self._m, states, self._m.false
        first_nodes = len(first)
        while states not in (before, m.false):
            stays = m.any_of(move.pre(states) for move in sure)
            for move in tossed:
                stays |= m.and_exists(move.enabled(), move.pre_surely(states), move.choice_bits)
            self.spend(states, 3 * (len(sure) + 2 * len(tossed)))
            stays = self.back(stays) if with_automaton else stays
            # The sets only shrink, so the first bounds the next as well as the last does.
            bound = first if first_nodes <= len(states) else states
            before, states = states, bound & (stays | keep)
            yield states

    @cached_property
    def _coarse(self) -> dict[tuple[bool, ...], tuple[list[Move], list[Move]]]:
        return {}

    def _own_coarsened(self, is_random: tuple[bool, ...]) -> tuple[list[Move], list[Move]]:
        if is_random not in self._coarse:
            self._coarse[is_random] = self.coarsened(self.direct, self.split, is_random)
        return self._coarse[is_random]

    def coarsened(
        self, direct: Sequence[Move], split: Sequence[Move], is_random: Sequence[bool]
    ) -> tuple[list[Move], list[Move]]:
        """Few sure moves and few tossed ones, for `shrink`. `split` has one for each of its own."""
        m, sure, tossed, apart = self._m, list(direct), [], []
        for move, chance, selector in zip(split, is_random, self.selectors, strict=True):
            if not chance:
                sure.append(move.without_choices())
            elif selector:
                tossed.append(move.tagged(selector))
            else:
                apart.append(move)
        return merged(m, sure, COARSE_NODES), merged(m, tossed, COARSE_NODES) + apart

    def _drag(
        self, states: Bdd, exposed: Bdd, is_random: Sequence[bool], keep: Vertices
    ) -> tuple[Bdd, int]:
        """`states` without the `exposed` random ones that chance alone can take out of them."""
        gate = self._m.restrict(exposed, states)
        gates = [(move, gate) for move in self.direct] + [
            (move, gate & ~kept)
            for move, chance, single, kept in zip(
                self.split, is_random, self.single, keep.choices, strict=True
            )
            if chance or single
        ]
        spread = Spread(self, grouped(self, gates), ~states)
        for _ in spread.each():
            if spread.found == self._m.true:
                break
        return ~spread.found, spread.steps
