"""Adjacency lists in two arrays, and the one search that every fixpoint is made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairstep.model.table import Indices

Counters = NDArray[np.int32]

# Below this many edges, a Python loop handles a layer faster than NumPy's fixed costs allow.
_THIN = 48


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """The ranges with these starts and lengths, one after another."""
    ends = np.cumsum(lengths)
    result: Indices = np.repeat(starts - ends + lengths, lengths)
    result += np.arange(len(result))
    return result


def offsets(lengths: Indices) -> Indices:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The neighbours of `v` are `targets[starts[v]:starts[v + 1]]`, in ascending order."""

    starts: Indices
    targets: Counters

    @staticmethod
    def of(sources: Indices, targets: Indices, size: int) -> Adjacency:
        """Repeated edges are dropped."""
        edges = sources << 32
        edges |= targets
        edges.sort()
        if (repeated := edges[1:] == edges[:-1]).any():
            edges = np.delete(edges, np.flatnonzero(repeated))
        return Adjacency(offsets(np.bincount(edges >> 32, minlength=size)), edges.astype(np.int32))

    def reversed(self) -> Adjacency:
        size = len(self.starts) - 1
        sources = np.repeat(np.arange(size), np.diff(self.starts))
        return Adjacency.of(self.targets.astype(np.int64), sources, size)

    def neighbours(self, vertices: Indices) -> Indices:
        """With one entry for each edge."""
        if len(vertices) == 1:
            first, end = self.starts[vertices[0] : vertices[0] + 2]
            return self.targets[first:end].astype(np.int64)
        starts = self.starts[vertices]
        return self.targets[ranges(starts, self.starts[vertices + 1] - starts)].astype(np.int64)

    def spread(self, start: Indices, need: Counters) -> tuple[Counters, int]:
        """The layer in which each vertex is taken, or -1; and the number of layers.

        `start` is layer 0. A vertex is taken once `need[v]` of the edges to it come from taken
        vertices, and never if that is 0. `need` is used up.
        """
        layer_of = np.full(len(need), -1, np.int32)
        layer_of[start], need[start] = 0, 0
        layer, depth = start, 0
        while len(layer):
            depth += 1
            reached = self.neighbours(layer)
            reached = reached[need[reached] > 0]
            np.subtract.at(need, reached, np.int32(1))
            reached = reached[need[reached] <= 0]
            layer_of[reached] = serial = np.arange(len(reached), dtype=np.int32)
            layer = reached[layer_of[reached] == serial]  # each vertex once
            layer_of[layer] = depth
            if len(layer) < _THIN // 4:
                layer, depth = self._spread_thin(layer.tolist(), depth, need, layer_of)
        return layer_of, depth

    def _spread_thin(
        self, layer: list[int], depth: int, need: Counters, layer_of: Counters
    ) -> tuple[Indices, int]:
        starts, targets, needs, layers = (
            a.data for a in (self.starts, self.targets, need, layer_of)
        )
        while layer and sum(starts[v + 1] - starts[v] for v in layer) < _THIN:
            depth += 1
            previous, layer = layer, []
            for vertex in previous:
                for target in targets[starts[vertex] : starts[vertex + 1]]:
                    if needs[target] > 0:
                        needs[target] -= 1
                        if not needs[target]:
                            layers[target] = depth
                            layer.append(target)
        return np.array(layer, np.int64), depth
