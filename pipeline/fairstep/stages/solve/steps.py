"""The one place where symbolic steps are counted."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Generic

from fairstep.engines.graph import Graph, S, Shortcuts

PHASES = ("pruning", "decomposition", "refinement", "reachability")


class TurnOver(Exception):
    """A solver has done the work that it was allowed."""


class Ledger:
    """The steps and time of each phase, and how often each branch of an algorithm was taken."""

    def __init__(self, progress: Callable[[str], None] = lambda detail: None) -> None:
        self.steps = dict.fromkeys(PHASES, 0)
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self.branches: Counter[str] = Counter()
        self.total = 0
        self.calls = 0  # on the engine, for one step or a whole fixpoint
        self.decided_by: str | None = None  # "pruning", "improved" or "basic"
        self._phase = "refinement"
        self._progress = progress
        self._reported = time.perf_counter()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Phases do not nest."""
        self._phase, start = name, time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] += time.perf_counter() - start

    def charge(self, steps: int) -> None:
        self.steps[self._phase] += steps
        self.total += steps
        self.calls += 1
        if (now := time.perf_counter()) > self._reported + 0.2:
            self._reported = now
            self._progress(f"{self._phase}, {self.total:,} steps")

    def needed(self, solver: str) -> None:
        """Pruning comes before the paper's algorithms, so it never takes the credit from one."""
        if solver != "pruning" or self.decided_by is None:
            self.decided_by = solver

    def summary(self) -> dict[str, int]:
        return {"total": self.total, **self.steps}


class Counted(Generic[S]):
    """A graph that charges each Pre and Post to a ledger. Solvers work on nothing else."""

    def __init__(
        self,
        graph: Graph[S],
        ledger: Ledger,
        shortcuts: Shortcuts[S] | None = None,
        random: S | None = None,
    ) -> None:
        self.graph, self.ledger, self.shortcuts = graph, ledger, shortcuts
        self.vertices = graph.vertices
        self.random = graph.random if random is None else random
        self.empty = self.vertices - self.vertices
        self.pick, self.count = graph.pick, graph.count
        self.is_over: Callable[[], bool] = lambda: False

    def pre(self, vertices: S) -> S:
        return self._step(self.graph.pre, vertices)

    def post(self, vertices: S) -> S:
        return self._step(self.graph.post, vertices)

    def _step(self, image: Callable[[S], S], vertices: S) -> S:
        if not vertices:
            return vertices
        self.check()
        self.ledger.charge(1)
        return image(vertices)

    def check(self) -> None:
        if self.is_over():
            raise TurnOver

    def charged(self, progress: Iterator[tuple[S, int]]) -> Iterator[S]:
        """The sets of one of a sieve's iterators."""
        for vertices, steps in progress:
            self.ledger.charge(steps)
            yield vertices

    def limited(self, is_over: Callable[[], bool]) -> Counted[S]:
        """The same graph, on which a step raises `TurnOver` once `is_over`."""
        limited = copy(self)
        limited.is_over = is_over
        return limited

    def singletons(self, vertices: S) -> Iterator[S]:
        while vertices:
            yield (vertex := self.pick(vertices))
            vertices -= vertex

    def with_random(self, more: S) -> Counted[S]:
        return Counted(self.graph, self.ledger, self.shortcuts, self.random | more)
