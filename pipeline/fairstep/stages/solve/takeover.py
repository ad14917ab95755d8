"""The paper's algorithms on what pruning leaves, in a form that can stop and go on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, SupportsIndex

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S, Sieve
from fairstep.engines.objective import Objective
from fairstep.stages.solve.lockstep import Candidate
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.reach import backward, onward, trap
from fairstep.stages.solve.steps import Counted, TurnOver


class _Pending(list[Candidate[S]]):
    """Candidates, where a round of the main loop that is cut short can be taken back."""

    def pop(self, index: SupportsIndex = -1) -> Candidate[S]:
        self._depth, self._taken = len(self) - 1, super().pop(index)
        return self._taken

    def take_back(self) -> None:
        self[self._depth :] = [self._taken]


Searcher = Callable[[Counted[S], S, S, Callable[[S], bool]], S]


def _whole(g: Counted[S], search: Searcher[S], start: S, within: S) -> S:
    """The result of a search, unless the turn ends before it does."""
    was_cut = False

    def cut(_: S) -> bool:
        nonlocal was_cut
        return (was_cut := g.is_over())

    found = search(g, start, within, cut)
    if was_cut:
        raise TurnOver
    return found


class Takeover(Generic[S]):
    """Each good end component that it has not yielded is in a candidate or in the unsplit set.

    Where the paper computes all SCCs of a set, this adds the set to the unsplit one, and later
    takes its SCCs one at a time. So pruning can still remove most of them at once.
    """

    def __init__(
        self,
        g: Counted[S],
        within: S,
        objective: Objective[S],
        sieve: Sieve[S] | None,
        settings: SolveSection,
    ) -> None:
        self._g, self._objective, self._sieve, self._settings = g, objective, sieve, settings
        self._unsplit, self._below = within, g.empty
        self._pending: _Pending[S] = _Pending()

    @property
    def left(self) -> S:
        left = self._unsplit
        for candidate in self._pending:
            left |= candidate.vertices
        return left

    def narrow(self, region: S) -> None:
        """Forgets what is outside `region`. A candidate goes whole or not at all."""
        self._unsplit &= region
        self._pending[:] = [each for each in self._pending if each.vertices & region]

    def turn(self, is_over: Callable[[], bool]) -> Iterator[S]:
        """Good end components, until `is_over` or nothing is left."""
        g = self._g.limited(is_over)
        method = Method(g, self._settings)
        with suppress(TurnOver):
            while self._unsplit or self._pending:
                g.check()
                if not self._pending:
                    yield from self._split_off(g)
                    continue
                try:
                    with g.ledger.phase("refinement"):
                        loop = method.improved(self._pending, self._objective, self._put_off)
                        good = next(loop, None)
                except TurnOver:
                    self._pending.take_back()
                    raise
                if good:
                    yield good

    def _put_off(self, _: Counted[S], within: S) -> Iterator[S]:
        self._unsplit, self._below = self._unsplit | within, within
        return iter(())

    def _split_off(self, g: Counted[S]) -> Iterator[S]:
        """Takes one SCC, below the last if it can: good components are mostly far down."""
        with g.ledger.phase("decomposition"):
            pivot = g.pick(self._below & self._unsplit or self._unsplit)
            ahead = _whole(g, onward, pivot, self._unsplit)
            scc = _whole(g, backward, pivot, ahead)
            kept = self._trap(g, scc) if scc == pivot or scc & g.random else scc
        # What little follows is not cut short, so that the searches are not lost.
        self._unsplit, self._below = self._unsplit - scc, ahead - scc
        with g.ledger.phase("refinement"):
            if self._settings.algorithm == "improved":
                candidate = Candidate.connected(g, scc).without(self._g, scc - kept)
                self._pending.extend([candidate] if kept else [])
                return
            if kept != scc:
                self._put_off(g, kept)
                return
            basic = Method(self._g, self._settings).basic([scc], self._objective, self._put_off)
            good = list(basic)
        yield from good

    def _trap(self, g: Counted[S], within: S) -> S:
        if not self._sieve:
            return trap(g, within)
        kept = within
        for smaller in g.charged(self._sieve.trap(within, g.random)):
            g.check()
            kept = smaller
        return kept

    def finish(self, winning: Callable[[], S]) -> Iterator[S]:
        """A good end component in each component that has one and is not yet `winning`."""
        g, method = self._g, Method(self._g, self._settings)
        with g.ledger.phase("decomposition"):
            components = method.decompose(trap(g, self.left))
        while True:
            with g.ledger.phase("decomposition"):
                component = next(components, None)
            if component is None:
                return
            if not component & winning():
                with g.ledger.phase("refinement"):
                    good = next(method.refine([component], self._objective), None)
                if good:
                    yield good
