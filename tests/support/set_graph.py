"""The solvers' protocol on Python's own sets, and the same graph on each engine."""

from unittest.mock import patch

import numpy as np

from fairstep.engines.bdd.manager import cudd
from fairstep.engines.bdd.numbered import NumberedGraph
from fairstep.engines.explicit.graph import ArrayGraph
from fairstep.stages.solve.steps import Counted, Ledger
from oracle.graphs import Arena


class SetGraph:
    """It counts its own Pre and Post calls, to hold the ledger against."""

    def __init__(self, vertices, edges, random=()):
        self.arena, self.calls = Arena(vertices, edges, random), 0
        self.vertices, self.random = frozenset(self.arena.vertices), frozenset(random)

    def pre(self, vertices):
        self.calls += 1
        return frozenset().union(*(self.arena.before[v] for v in vertices))

    def post(self, vertices):
        self.calls += 1
        return frozenset().union(*(self.arena.after[v] for v in vertices))

    def pick(self, vertices):
        return frozenset({min(vertices)})

    def count(self, vertices):
        return len(vertices)

    def edge_count(self):
        return sum(map(len, self.arena.after.values()))

    def from_numbers(self, numbers):
        return frozenset(numbers.tolist())

    def to_numbers(self, vertices):
        return list(vertices)


def counted(vertices, edges, random=()):
    return Counted(SetGraph(vertices, edges, random), Ledger())


def small_cudd():
    """On small graphs, setting up CUDD's full-sized tables takes longer than solving."""
    manager, sizes = cudd.BDD, {"memory_estimate": 2**26, "initial_cache_size": 2**12}
    return patch.object(cudd, "BDD", lambda **given: manager(**given | sizes))


def on_engine(engine, vertices, edges):
    """`vertices` are 0 to n - 1."""
    if engine == "sets":
        return SetGraph(vertices, edges)
    sources, targets = np.array(edges, np.int64).reshape(-1, 2).T
    if engine == "explicit":
        return ArrayGraph.of_edges(sources, targets, len(vertices))
    with small_cudd():
        return NumberedGraph(sources, targets, len(vertices))


def encode(graph, vertices):
    return graph.from_numbers(np.array(sorted(vertices), np.int64))


def decode(graph, vertices):
    return frozenset(graph.to_numbers(vertices))
