"""The default solver: pruning and the paper's algorithm take turns, by counted work."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Generic

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S, Sieve
from fairstep.engines.objective import Objective
from fairstep.stages.solve.prune import Pruning
from fairstep.stages.solve.steps import Counted
from fairstep.stages.solve.stroll import Stroll
from fairstep.stages.solve.takeover import Takeover

FIRST_BUDGET = 32  # units of work: calls on the engine, unless its sieve counts them better
SHARE = 4  # pruning's budget, as a multiple of that of the paper's algorithm


class Turns(Generic[S]):
    """Pruning goes on while it pays: while it halves its region within its budget.

    When it does not, the paper's algorithm has a turn on what is left, and the budget doubles.
    Each goes on from where it stopped, and whichever ends first decides.
    """

    def __init__(
        self,
        g: Counted[S],
        objective: Objective[S],
        sieve: Sieve[S] | None,
        settings: SolveSection,
        winning: Callable[[], S],
    ) -> None:
        self._g, self._objective, self._sieve = g, objective, sieve
        self._settings, self._winning = settings, winning
        self._budget: float = FIRST_BUDGET
        self._credit = 0.0  # the work that the paper's algorithm may still do
        self._lead = 0  # the steps of pruning, less those of the paper's algorithm
        self._is_peeling = False  # whether lock-step search split off an SCC in the last turn

    @property
    def _work(self) -> float:
        return self._sieve.work if self._sieve else self._g.ledger.calls

    def _after(self, work: float) -> Callable[[], bool]:
        deadline = self._work + work
        return lambda: self._work > deadline

    def cores(self, scope: S, *, one_may_do: bool) -> Iterator[tuple[S, S | None]]:
        """Cores from which, with what is known to win, every good end component in `scope` is won.

        An end component that meets a winning vertex wins as a whole, so one core in it suffices.
        With each comes the small part of the graph that it was found in, if any.
        """
        g, objective, sieve = self._g, self._objective, self._sieve
        g.ledger.needed("pruning")
        pruning = Pruning(g, scope - self._winning(), objective, sieve)
        takeover = Takeover(g, pruning.region, objective, sieve, self._settings)
        # Where all sets cost the same, there is no gain in looking at small ones first.
        samples = g.charged(sieve.samples()) if sieve and one_may_do else None
        stroll, has_begun = None, False
        if objective.is_tour:  # any search from a single vertex would try all tours
            self._prune(pruning, lambda: False)
        while self._prune_while_it_pays(pruning):
            if samples:
                stroll = stroll or self._stroll_in(pruning.region)
                yield from self._in_small_parts(samples, stroll, pruning.region)
            if has_begun := has_begun or pruning.has_trapped:
                takeover.narrow(pruning.region - self._winning())
                before = g.count(takeover.left)
                yield from self._turn(takeover)
                if 2 * g.count(left := takeover.left) <= before:
                    g.ledger.needed(self._settings.algorithm)
                    pruning = Pruning(g, left, objective, sieve)
            self._budget *= 2
        if not pruning.is_core:
            g.ledger.needed(self._settings.algorithm)
            takeover.narrow(pruning.region)
            yield from self._batches(takeover.finish(self._winning), takeover)
        elif pruning.region:
            yield pruning.region, None

    def _prune(self, pruning: Pruning[S], is_over: Callable[[], bool]) -> None:
        with self._g.ledger.phase("pruning"):
            while not is_over() and pruning.advance():
                pass

    def _prune_while_it_pays(self, pruning: Pruning[S]) -> bool:
        """False once it has ended. While lock-step search pays too, it gets no more steps."""
        g, start = self._g, self._work
        level = g.ledger.total - self._lead

        def turn() -> None:
            is_spent = self._after(self._budget)
            self._prune(pruning, lambda: is_spent() or self._is_peeling and g.ledger.total >= level)

        while not pruning.has_ended:
            before = pruning.region
            turn()
            if pruning.has_ended or 2 * g.count(pruning.region) > g.count(before):
                break
            self._budget = max(self._budget, self._work - start)
        self._lead = g.ledger.total - level
        self._credit += max(self._work - start, self._budget * self._is_peeling) / SHARE
        return not pruning.has_ended

    def _turn(self, takeover: Takeover[S]) -> Iterator[tuple[S, None]]:
        ledger, start = self._g.ledger, self._work
        steps, splits = ledger.total, ledger.branches["top"] + ledger.branches["bottom"]
        yield from self._batches(takeover.turn(self._after(self._credit)), takeover)
        self._credit -= self._work - start
        self._lead -= ledger.total - steps
        self._is_peeling = splits < ledger.branches["top"] + ledger.branches["bottom"]

    def _batches(self, components: Iterator[S], takeover: Takeover[S]) -> Iterator[tuple[S, None]]:
        """They double in size, so that reachability runs only O(log n) times in a turn."""
        g, batch = self._g, self._g.empty
        for found, good in enumerate(components, 1):
            g.ledger.needed(self._settings.algorithm)
            batch |= good
            if found.bit_count() == 1:
                yield batch, None
                batch = g.empty
                takeover.narrow(g.vertices - self._winning())
        if batch:
            yield batch, None

    def _in_small_parts(
        self, samples: Iterator[S], stroll: Stroll[S], region: S
    ) -> Iterator[tuple[S, S]]:
        g, is_over = self._g, self._after(self._budget / 2)
        while True:
            with g.ledger.phase("pruning"):
                sample, starts = next(samples, g.empty), region - self._winning()
                cycle = stroll.advance(starts & sample or starts, is_over)
            if core := cycle or self._core_in(sample & starts):
                yield core, sample
            if is_over() or not sample:
                return

    def _core_in(self, part: S) -> S:
        pruning = Pruning(self._g, part, self._objective)
        self._prune(pruning, self._after(self._budget / 2))
        return pruning.region if pruning.is_core else self._g.empty

    def _stroll_in(self, region: S) -> Stroll[S]:
        """The region stays as it is: a walk may need vertices that pruning drops later."""
        g = self._g
        if self._objective.family or region & g.random:  # a cycle is then no proof
            return Stroll(g, g.empty, ())
        with g.ledger.phase("pruning"):
            return Stroll(g, region & g.pre(region), self._objective.pairs)
