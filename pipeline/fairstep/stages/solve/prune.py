"""A fixpoint that works on all components at once, before any is taken singly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Generic

from fairstep.engines.graph import S, Sieve
from fairstep.engines.objective import Objective
from fairstep.stages.solve.reach import backward, trap
from fairstep.stages.solve.steps import Counted

MANY_PAIRS = 3  # from which on a sieve that is due takes over
OPEN_BATCHES = 4  # how many of the last batches a pair may join
COMMON_WORK = 500  # units of work for one search that serves many pairs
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
        self._common_work = 0 if objective.is_tour else COMMON_WORK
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
        """Plain pruning; but where that makes the sets costly, the sieve starts again."""
        g, pairs, sieve = self._g, self._objective.pairs, self._sieve
        if not sieve or len(pairs) < MANY_PAIRS or self._objective.is_tour:
            yield from self._plain(first)
            return
        (first,) = g.charged(sieve.entered(first))
        yield (skimmed := first)
        for skimmed in g.charged(sieve.skim(first, g.random, pairs)):
            yield skimmed
            if sieve.is_due(first, skimmed):
                break
        for region in self._plain(skimmed):
            yield region
            if sieve.is_due(first, region):
                break
        else:
            return
        self.has_trapped = True
        for region in g.charged(sieve.sift(first, g.random, pairs)):
            yield region
        yield from self._plain(region)

    def _plain(self, region: S) -> Iterator[S]:
        g, family = self._g, self._objective.family
        for region in self._first_trap(region):  # noqa: B020
            yield region
        self.has_trapped, before = True, g.empty
        while region != before:
            before = region
            for common, pairs in _batches(region, self._objective.pairs):
                rest = region - self._reaching(common & region, region) if pairs[1:] else region
                for requests, grants in pairs:
                    if lost := _unanswered(g, rest & region, requests, grants):
                        region = trap(g, region - lost)
                    yield region
            if family and (lost := family(region)):
                yield (region := trap(g, region - lost))

    def _reaching(self, common: S, region: S) -> S:
        """All that reaches a grant of many pairs at once, and so needs no search for each.

        Such a search can be a travelling salesman's problem, so it is given up when it gets costly.
        The result is then empty: the other searches cannot go round a part of it.
        """
        if not (sieve := self._sieve):
            return backward(self._g, common, region)
        if not self._common_work:
            return self._g.empty
        deadline = sieve.work + self._common_work
        found = backward(self._g, common, region, lambda _: sieve.work > deadline)
        if sieve.work > deadline:
            self._common_work = 0
        return found if self._common_work else self._g.empty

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


def _batches(region: S, pairs: Sequence[tuple[S, S]]) -> list[tuple[S, list[tuple[S, S]]]]:
    """The pairs that have a request waiting, in batches, each with its common grants."""
    batches: list[tuple[S, list[tuple[S, S]]]] = []
    for requests, grants in pairs:
        if not (requests & region) - grants:
            continue
        for i in range(max(len(batches) - OPEN_BATCHES, 0), len(batches)):
            if common := batches[i][0] & grants:
                batches[i] = common, [*batches[i][1], (requests, grants)]
                break
        else:
            batches.append((grants & region, [(requests, grants)]))
    return batches


def _unanswered(g: Counted[S], region: S, requests: S, grants: S) -> S:
    """The requests in `region` that cannot reach a grant there."""
    waiting = (requests & region) - grants
    if not waiting:
        return waiting
    return waiting - backward(g, grants & region, region, lambda found: not waiting - found)
