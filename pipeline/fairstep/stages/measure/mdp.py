"""An MDP with exact probabilities."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from fairstep.engines.graph import S
from fairstep.engines.weighted import Coded, Weighted
from fairstep.model.table import Mask
from fairstep.stages.measure.graphs import Graph, offsets, spans


class Mdp(Graph, frozen=True, eq=False):
    """Each state has a choice, and the probabilities of a choice sum to exactly 1."""

    probabilities: Coded

    @staticmethod
    def of(arrays: Weighted[S], random: Mask | None = None) -> Mdp:
        """The `random` states of a graph pick among their successors uniformly.

        Edges to one successor share its probability.
        """
        successors = np.asarray(arrays.successors, np.int32)
        mdp = Mdp(arrays.choice_start, arrays.successor_start, successors, arrays.probabilities)
        if random is None or not (random := random & (np.diff(mdp.choice_start) > 1)).any():
            return mdp
        edges = mdp.owner.astype(np.int64) << 32 | arrays.model_state[successors]
        distinct, which, parallel = np.unique(edges, return_inverse=True, return_counts=True)
        shares = np.bincount(distinct >> 32)[mdp.owner] * parallel[which]
        parts, codes = np.unique(np.where(random[mdp.owner], shares, 1), return_inverse=True)
        leading = ~random[mdp.owner]
        leading[mdp.choice_start[:-1]] = True
        return Mdp(
            offsets(np.bincount(mdp.owner[leading])),
            np.append(np.flatnonzero(leading), mdp.choices),
            successors,
            Coded(codes.astype(np.int32), [Fraction(1, part) for part in parts.tolist()]),
        )

    @property
    def is_chain(self) -> bool:
        return self.choices == self.size

    def staying(self, region: Mask) -> Mdp:
        """Without the choices that can leave `region`, each of whose states has another."""
        kept = np.flatnonzero(self.inside(region) | ~region[self.owner])
        starts, entries = spans(self.successor_start, kept)
        probabilities = replace(self.probabilities, codes=self.probabilities.codes[entries])
        choice_start = offsets(np.bincount(self.owner[kept]))
        return Mdp(choice_start, starts, self.successors[entries], probabilities)
