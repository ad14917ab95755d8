"""A fixpoint that works on all components at once, before any is taken singly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Generic

from fairstep.engines.graph import S, Sieve
from fairstep.stages.solve.objective import Objective
from fairstep.stages.solve.reach import backward, trap
from fairstep.stages.solve.steps import Counted

MANY_PAIRS = 3  # from which on a sieve that is due takes over
GLANCE_AFTER = 50  # units of work on the first trap
SHARE = 5  # the sieve does one part in so many of that work


def prune(g: Counted[S], within: S, objective: Objective[S]) -> tuple[S, bool]:
    """The fixpoint of `Pruning`, and whether it is a core."""
    pruning = Pruning(g, within, objective)
    while pruning.advance():
        pass
    return pruning.region, pruning.is_core


class Pruning(Generic[S]):
    """Shrinks `region`, a piece of work at a time, and keeps all its good end components.

    It ends with a trap in which every request can reach a grant of its pair. Unless the objective
    has a family, that is a *core*: each bottom SCC is a good end component, and playing at random
    inside wins from every vertex. A piece takes O(n) steps, and there are O(n·k) pieces at worst.
    A `sieve` may also drop components that do not matter to its owner.
    """

    def __init__(
        self, g: Counted[S], within: S, objective: Objective[S], sieve: Sieve[S] | None = None
    ) -> None:
        self._g, self._objective, self._sieve = g, objective, sieve
        self.region = within - objective.bad(within)
        self.has_trapped = False  # whether the first trap is found, which every solver needs
        self.has_ended = not self.region
        self._pieces = self._regions(self.region)

    @property
    def is_core(self) -> bool:
        return self.has_ended and (not self.region or self._objective.family is None)

    def advance(self) -> bool:
        """False once it has ended."""
        region = None if self.has_ended else next(self._pieces, None)
        self.region = self.region if region is None else region
        self.has_ended = not region
        return not self.has_ended

    def _regions(self, first: S) -> Iterator[S]:
        g, pairs, family = self._g, self._objective.pairs, self._objective.family
        sieve = self._sieve if len(pairs) >= MANY_PAIRS else None
        region = first
        for region in self._first_trap(first):
            yield region
            if sieve and sieve.is_due(first, region):
                break
        else:
            first = region
        self.has_trapped = True
        turn = settled = 0
        while settled < len(pairs) + bool(family):
            if sieve and sieve.is_due(first, region):
                for region in g.charged(sieve.sift(first, g.random, pairs)):
                    yield region
                region, settled, sieve = trap(g, region), 0, None
            if (index := turn % (len(pairs) + bool(family))) < len(pairs):
                lost = _unanswered(g, region, *pairs[index])
            else:
                lost = family(region) if family else g.empty
            region, settled = (trap(g, region - lost), 0) if lost else (region, settled + 1)
            turn += 1
            yield region

    def _first_trap(self, first: S) -> Iterator[S]:
        """Where this grows costly, the sieve gets a share of the work to find nothing good."""
        g, sieve = self._g, self._sieve
        if not sieve:
            yield trap(g, first)
            return
        glances = g.charged(sieve.glance(first, g.random, self._objective.pairs))
        start, glanced = sieve.work, 0.0
        for region in g.charged(sieve.trap(first, g.random)):
            yield region
            while sieve.work - start > max(GLANCE_AFTER, SHARE * glanced):
                before, seen = sieve.work, next(glances, None)
                if seen is None:
                    break
                if not seen:
                    yield seen
                    return
                glanced += sieve.work - before


def _unanswered(g: Counted[S], region: S, requests: S, grants: S) -> S:
    """The requests in `region` that cannot reach a grant there."""
    waiting = (requests & region) - grants
    if not waiting:
        return waiting
    return waiting - backward(g, grants & region, region, lambda found: not waiting - found)
