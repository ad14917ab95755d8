"""Decides when a search reorders its variables."""

from __future__ import annotations

from collections.abc import Sequence

from fairstep.engines.bdd.manager import Bdd, Manager, primed

LEAST_NODES = 4_000  # of a set that is worth a better order
PATIENCE = 0.25  # the share of a sifting's cost that the search must have cost before it


class Sifter:
    """It goes by the sizes of sets, which repeat from run to run, and so does the order."""

    def __init__(self, m: Manager, blocks: Sequence[Sequence[str]]) -> None:
        self._m, self._blocks = m, blocks
        self._bits = {bit for block in blocks for bit in block}
        self._levels = len(self._bits)
        self._enough, self._largest, self._searched = LEAST_NODES, 4 * LEAST_NODES, 0

    def _sift(self, *functions: Bdd) -> None:
        """CUDD overlooks a BDD that has no nodes on a block's last bit, which is a primed one.

        So it is shown a primed copy of each.
        """
        m, copies = self._m, []
        for f in functions:
            spare = self._bits - (support := m.support(f))
            bits = sorted(bit for bit in support if primed(bit) in spare)
            copies.append(m.and_exists(f, m.unchanged(bits), bits))
        m.sift(self._blocks)

    def conjoined(self, f: Bdd, g: Bdd) -> Bdd:
        """`f & g`. Under a bad order the relation explodes before the search even starts."""
        if (both := self._m.small_and(f, g, self._largest)) is None:
            self._sift(f, g)
            both = f & g
            self._largest = 2 * max(self._largest, len(both))
        return both

    def consider(self, reached: Bdd, sources: Bdd) -> None:
        self._searched += len(sources)
        cost = PATIENCE * self._levels * (self._enough + 30 * self._levels)
        if 10 * self._searched > cost and (nodes := len(reached)) > self._enough:
            self._sift(reached)
            self._enough, self._searched = max(2 * len(reached), nodes, LEAST_NODES), 0
