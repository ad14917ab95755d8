"""The registry of algorithms: settings choose the decomposition and the main loop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Generic

from fairstep.core.settings import SolveSection
from fairstep.engines.graph import S
from fairstep.engines.objective import Objective
from fairstep.stages.solve import mecs, sccs, streett
from fairstep.stages.solve.lockstep import Candidate
from fairstep.stages.solve.sccs import Decomposer
from fairstep.stages.solve.steps import Counted

FEW_TAILS = 4  # below which a lock-step search costs about as little as one SCC does


class Method(Generic[S]):
    """With "auto", an unpruned run uses the paper's algorithms and a pruned run the fastest."""

    def __init__(self, g: Counted[S], settings: SolveSection) -> None:
        self._g, self._settings = g, settings
        self.scc_name: str = settings.sccs
        self.mec_name: str = settings.mecs
        if settings.sccs == "auto":
            self.scc_name = "chain" if settings.prune else "skeleton"
        if settings.mecs == "auto":
            self.mec_name = "interleave" if settings.prune else settings.algorithm

    def sccs(self, g: Counted[S], within: S, *, trivial: bool = False) -> Iterator[S]:
        search = sccs.chain if self.scc_name == "chain" else sccs.skeleton
        return search(g, within, trivial=trivial)

    def mecs(self, g: Counted[S], within: S) -> Iterator[S]:
        if self.mec_name == "interleave":
            return mecs.interleave(g, within, FEW_TAILS if self._settings.mecs == "auto" else 0)
        if self.mec_name == "basic":
            return mecs.basic(g, within, self.sccs)
        return mecs.improved(g, within, self.sccs, self._threshold(for_mecs=True))

    def components(self, into: str) -> Iterator[S]:
        """All "sccs" or all "mecs" of the graph."""
        g = self._g
        with g.ledger.phase("decomposition"):
            if into == "sccs":
                yield from self.sccs(g, g.vertices, trivial=True)
            else:
                yield from self.mecs(g, g.vertices)

    def decompose(self, within: S) -> Iterator[S]:
        """The first decomposition: SCCs with an edge in a graph, MECs in an MDP."""
        g = self._g
        return self.mecs(g, within) if g.random else self.sccs(g, within)

    def refine(self, components: list[S], objective: Objective[S]) -> Iterator[S]:
        """The maximal good end components in `components`, which come from `decompose`."""
        g = self._g
        if self._settings.algorithm == "basic":
            return self.basic(list(components), objective, self.mecs if g.random else self.sccs)
        pending = [Candidate.connected(g, component) for component in components]
        return self.improved(pending, objective, self.sccs)

    def basic(self, pending: list[S], objective: Objective[S], split: Decomposer[S]) -> Iterator[S]:
        loop = streett.mdp_basic if self._g.random else streett.graph_basic
        return loop(self._g, pending, objective, split)

    def improved(
        self, pending: list[Candidate[S]], objective: Objective[S], split: Decomposer[S]
    ) -> Iterator[S]:
        loop = streett.mdp_improved if self._g.random else streett.graph_improved
        return loop(self._g, pending, objective, split, self._threshold(for_mecs=False))

    def _threshold(self, *, for_mecs: bool) -> float:
        """Lock-step search runs when it has fewer start vertices than this."""
        threshold = self._settings.threshold
        if threshold == "log":
            return self._log_n
        if threshold == "theory":
            return math.sqrt(self._edges / (1 if for_mecs else self._log_n))
        return threshold

    @cached_property
    def _log_n(self) -> float:
        return math.log2(max(2, self._g.count(self._g.vertices)))

    @cached_property
    def _edges(self) -> int:
        return min(self._g.graph.edge_count(), 2**1000)  # a float must hold it
