"""Decides when a search reorders its variables."""

from __future__ import annotations

from collections.abc import Sequence

from fairstep.engines.bdd.manager import Bdd, Manager

LEAST_NODES = 4_000  # of a set that is worth a better order
PATIENCE = 0.25  # the share of a sifting's cost that the search must have cost before it


class Sifter:
    """It goes by the sizes of sets, which repeat from run to run, and so does the order."""

    def __init__(self, m: Manager, blocks: Sequence[Sequence[str]]) -> None:
        self._m, self._blocks = m, blocks
        self._levels = sum(map(len, blocks))
        self._enough, self._searched = LEAST_NODES, 0

    def consider(self, reached: Bdd, sources: Bdd) -> None:
        self._searched += len(sources)
        cost = PATIENCE * self._levels * (self._enough + 30 * self._levels)
        if 10 * self._searched > cost and (nodes := len(reached)) > self._enough:
            self._m.sift(self._blocks)
            self._enough, self._searched = max(2 * len(reached), nodes, LEAST_NODES), 0
