"""Adjacency lists in two arrays, and the one search that every fixpoint is made of."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from fairstep.model.circuit import Column
from fairstep.model.table import Indices

Counters = NDArray[np.int32]

# Below this many edges, a Python loop handles a layer faster than NumPy's fixed costs allow.
_THIN = 96
_SORTED = 2**16  # edges at a time


def ranges(starts: Indices, lengths: Column) -> Indices:
    """The ranges with these starts and lengths, one after another."""
    result: Indices = (starts - lengths.cumsum() + lengths).repeat(lengths)
    result += np.arange(len(result))
    return result


def offsets(lengths: Column) -> Indices:
    result = np.zeros(len(lengths) + 1, np.int64)
    result[1:] = lengths
    return result.cumsum(out=result)


def owners_of(starts: Indices) -> Counters:
    """For each entry of the lists that begin at `starts`, the number of its list."""
    owners = np.zeros(starts[-1] + 1, np.int32)
    np.add.at(owners, starts[1:], np.int32(1))
    return owners.cumsum(out=owners)[:-1]


def grouped(groups: Column, entries: Column, size: int) -> tuple[Indices, Column]:
    """Where each of `size` groups starts, and `entries` in stable order of their groups.

    NumPy sorts 16 bits in linear time, and wider numbers several times slower. So they are first
    cut into buckets by their upper bits, and each bucket then fits the processor's cache.
    """
    lower = groups.astype(np.uint16)
    if size <= 2**16:
        return offsets(np.bincount(lower, minlength=size)), entries.take(
            lower.argsort(kind="stable")
        )
    upper = (groups >> 16).astype(np.min_scalar_type((size >> 16) + 1))
    order = upper.argsort(kind="stable")
    lower, entries, upper = lower.take(order), entries.take(order), upper.take(order)
    del order
    cuts = upper.searchsorted(np.arange((size >> 16) + 2, dtype=upper.dtype)).tolist()
    starts = np.zeros(size + 1, np.int64)
    for bucket, (first, end) in enumerate(pairwise(cuts)):
        counts = np.bincount(lower[first:end])
        starts[(bucket << 16) + 1 :][: len(counts)] = counts
        entries[first:end] = entries[first:end].take(lower[first:end].argsort(kind="stable"))
    return starts.cumsum(out=starts), entries


class Adjacency(Struct, frozen=True, eq=False):
    """The neighbours of `v` are `targets[starts[v]:starts[v + 1]]`. They may repeat."""

    starts: Indices
    targets: Counters

    @staticmethod
    def of(sources: Column, targets: Column, size: int) -> Adjacency:
        return Adjacency(*grouped(sources, targets.astype(np.int32, copy=False), size))

    def reversed(self) -> Adjacency:
        return Adjacency.of(self.targets, owners_of(self.starts), len(self.starts) - 1)

    def pairs(self) -> Indices:
        """Each edge as one number: its source in the upper half, and its target in the lower."""
        pairs: Indices = np.left_shift(owners_of(self.starts), 32, dtype=np.int64)
        pairs |= self.targets
        return pairs

    def distinct_degrees(self) -> Counters:
        """The number of each vertex's neighbours, without repeats."""
        degrees = np.diff(self.starts).astype(np.int32)
        cuts = self.starts.searchsorted(np.arange(0, len(self.targets), _SORTED)).tolist()
        for first, end in pairwise([*cuts, len(degrees)]):
            starts = self.starts[first : end + 1]
            pairs = Adjacency(starts - starts[0], self.targets[starts[0] : starts[-1]]).pairs()
            pairs.sort(kind="stable")  # which is quick, as they are nearly in order
            np.subtract.at(degrees, (pairs[1:][pairs[1:] == pairs[:-1]] >> 32) + first, np.int32(1))
        return degrees

    def neighbours(self, vertices: Indices) -> Indices:
        """With one entry for each edge."""
        if len(vertices) == 1:
            first, end = self.starts[vertices[0] : vertices[0] + 2]
            return self.targets[first:end].astype(np.int64)
        starts = self.starts.take(vertices)
        edges = ranges(starts, self.starts[1:].take(vertices) - starts)
        return self.targets.take(edges).astype(np.int64)

    def spread(self, start: Indices, need: Counters) -> tuple[Counters, int]:
        """The layer in which each vertex is taken, or -1; and the number of layers.

        `start` is layer 0. A vertex is taken once `need[v]` of the edges to it come from taken
        vertices, and never if that is 0. `need` is used up.
        """
        layer_of = np.full(len(need), -1, np.int32)
        layer_of[start], need[start] = 0, 0
        layer, depth, is_plain = start, 0, need.max(initial=0) <= 1
        while len(layer):
            depth += 1
            reached = self.neighbours(layer)
            reached = reached.compress(need.take(reached) > 0)
            if is_plain:
                need[reached] = 0
            else:
                np.subtract.at(need, reached, np.int32(1))
                reached = reached.compress(need.take(reached) <= 0)
            layer_of[reached] = serial = np.arange(len(reached), dtype=np.int32)
            layer = reached.compress(layer_of.take(reached) == serial)  # each vertex once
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
        while layer:
            edges = 0
            for vertex in layer:
                edges += starts[vertex + 1] - starts[vertex]
            if edges >= _THIN:
                break
            depth += 1
            previous, layer = layer, []
            for vertex in previous:
                for target in targets[starts[vertex] : starts[vertex + 1]]:
                    if (missing := needs[target]) > 0:
                        needs[target] = missing - 1
                        if missing == 1:
                            layers[target] = depth
                            layer.append(target)
        return np.array(layer, np.int64), depth
