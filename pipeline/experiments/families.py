"""Families on which the basic algorithms take Θ(n²) steps. docs/scaling.md has the counts.

Each is one SCC: a ring of k vertices, and k two-vertex gadgets attached to its vertex 0, the hub.
The gadgets fall off one at a time, and each fall shows only once the one before is complete. A
basic algorithm walks the whole ring after each; lock-step search finds the fallen vertex at once.
"""

from __future__ import annotations

from dataclasses import dataclass

HUB = 0


@dataclass(frozen=True)
class Instance:
    edges: tuple[tuple[int, int], ...]
    random: frozenset[int] = frozenset()
    pairs: tuple[tuple[frozenset[int], frozenset[int]], ...] = ()  # (requests, grants)

    @property
    def vertices(self) -> frozenset[int]:
        return frozenset(vertex for edge in self.edges for vertex in edge)


def _ring(k: int) -> list[tuple[int, int]]:
    return [(vertex, (vertex + 1) % k) for vertex in range(k)]


def _gadgets(k: int) -> list[tuple[int, int]]:
    return [(k + 2 * index, k + 2 * index + 1) for index in range(k)]


def streett_graph(k: int) -> Instance:
    """3k vertices and k pairs. Gadget i is a detour from the hub through a request and a grant.

    Its request is granted only by gadget i - 1, and that of the first never. Without its request,
    a gadget's grant is a top SCC or, in every other gadget, a bottom SCC.
    """
    edges, pairs = _ring(k), []
    earlier: frozenset[int] = frozenset()
    for index, (request, grant) in enumerate(_gadgets(k)):
        first, second = (grant, request) if index % 2 else (request, grant)
        edges += [(HUB, first), (first, second), (second, HUB), (grant, grant)]
        pairs.append((frozenset({request}), earlier))
        earlier = frozenset({grant})
    return Instance(tuple(edges), pairs=tuple(pairs))


def streett_mdp(k: int) -> Instance:
    """`streett_graph`, in which each request is a coin that may also return to the hub.

    The grants' self-loops keep them out of the attractor, so only a search can split them off.
    """
    graph = streett_graph(k)
    coins = frozenset(request for request, _ in _gadgets(k))
    edges = dict.fromkeys([*graph.edges, *((coin, HUB) for coin in sorted(coins))])
    return Instance(tuple(edges), coins, graph.pairs)


def mec_mdp(k: int) -> Instance:
    """3k + 1 vertices and k + 2 MECs. Gadget i is a coin, and a shelter with a self-loop.

    The shelter's only way out is its coin, which goes to the hub or to the shelter before it. The
    first coin goes to a sink instead. Without its coin, a shelter is a bottom SCC.
    """
    sink = 3 * k
    edges, earlier = [*_ring(k), (sink, sink)], sink
    for coin, shelter in _gadgets(k):
        edges += [(HUB, shelter), (shelter, shelter), (shelter, coin), (coin, HUB), (coin, earlier)]
        earlier = shelter
    return Instance(tuple(edges), frozenset(coin for coin, _ in _gadgets(k)))
