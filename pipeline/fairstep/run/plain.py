"""The paper's own problems, on a graph or MDP given by its edges. No LTL is involved."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import msgspec
import numpy as np

from fairstep.core.errors import InputError
from fairstep.core.settings import ProductSection, SolveSection
from fairstep.engines.objective import Objective
from fairstep.model.table import Indices
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.steps import Counted, Ledger
from fairstep.stages.solve.winning import Goal, Search, solve

V = TypeVar("V", bound=Hashable)
T = TypeVar("T")


@dataclass(frozen=True)
class Solution(Generic[V]):
    winning: frozenset[V]
    steps: dict[str, int]  # by phase, as in a report
    branches: dict[str, int]  # SCCs that lock-step search found on "top" or "bottom"; "recomputed"


@dataclass(frozen=True)
class Decomposition(Generic[V]):
    components: list[frozenset[V]]
    steps: dict[str, int]
    branches: dict[str, int]


def solve_streett(
    edges: Iterable[tuple[V, V]],
    pairs: Iterable[tuple[Iterable[V], Iterable[V]]],
    *,
    vertices: Iterable[V] = (),
    random: Iterable[V] = (),
    algorithm: str = "improved",
    prune: bool = True,
    threshold: str | float = "log",
    sccs: str = "auto",
    mecs: str = "auto",
    engine: str = "auto",
) -> Solution[V]:
    """The vertices from which the player can meet all `pairs` with probability 1.

    A pair (L, U) asks that a play that visits L infinitely often visits U infinitely often. The
    player picks the next edge, except at the `random` vertices. A vertex with no edge loses.
    `vertices` need only list those that no edge touches.
    """
    settings = _section(
        SolveSection, algorithm=algorithm, prune=prune, threshold=threshold, sccs=sccs, mecs=mecs
    )
    graph = _PlainGraph(edges, vertices, random, engine, pruned=prune)
    g = graph.counted
    sides = (_two(pair, "a pair (requests, grants)") for pair in pairs)
    objective = Objective([(graph.encode(left), graph.encode(right)) for left, right in sides])
    winning = solve(g, [Search(g.vertices, objective)], Goal(), settings).winning
    return Solution(graph.decode(winning), g.ledger.summary(), _branches(g.ledger))


def decompose(
    edges: Iterable[tuple[V, V]],
    *,
    into: str = "sccs",
    vertices: Iterable[V] = (),
    random: Iterable[V] = (),
    threshold: str | float = "log",
    sccs: str = "auto",
    mecs: str = "auto",
    engine: str = "auto",
) -> Decomposition[V]:
    """The strongly connected components ("sccs") or maximal end components ("mecs")."""
    if into not in ("sccs", "mecs"):
        raise InputError(f"cannot decompose into '{into}'", remedy="give 'sccs' or 'mecs'")
    settings = _section(SolveSection, threshold=threshold, sccs=sccs, mecs=mecs)
    graph = _PlainGraph(edges, vertices, random, engine, pruned=False)
    g = graph.counted
    components = [graph.decode(part) for part in Method(g, settings).components(into)]
    return Decomposition(components, g.ledger.summary(), _branches(g.ledger))


def _branches(ledger: Ledger) -> dict[str, int]:
    return {name: ledger.branches[name] for name in ("top", "bottom", "recomputed")}


def _section(kind: type[T], **values: object) -> T:
    try:
        return msgspec.convert(values, kind)
    except msgspec.ValidationError as error:
        raise InputError(str(error).replace("$.", "")) from None


def _two(items: tuple[T, T], what: str) -> tuple[T, T]:
    # A set of two has no first member, and a text would be read letter by letter.
    if not isinstance(items, str | bytes | set | frozenset):
        with suppress(TypeError, ValueError):
            first, second = items
            return first, second
    raise InputError(f"{items!r} is not {what}")


def _collection(vertices: Iterable[V]) -> Iterable[V]:
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
        remedy = f"for one vertex, write [{vertices!r}]"
        raise InputError(f"{vertices!r} is not a collection of vertices", remedy=remedy)
    return vertices


def _in_order(values: Collection[Any]) -> list[Any]:
    """Sorted, so that the steps depend on no set's order of iteration."""
    try:
        return sorted(values, key=_without_sets)
    except TypeError:
        return sorted(values, key=lambda value: repr(_without_sets(value)))


def _without_sets(value: Any) -> Any:
    """Python orders sets only by inclusion."""
    if isinstance(value, frozenset):
        return [_without_sets(member) for member in _in_order(value)]
    return tuple(map(_without_sets, value)) if isinstance(value, tuple) else value


class _PlainGraph(Generic[V]):
    def __init__(
        self,
        edges: Iterable[tuple[V, V]],
        vertices: Iterable[V],
        random: Iterable[V],
        engine: str,
        *,
        pruned: bool,
    ) -> None:
        ends = [end for edge in edges for end in _two(edge, "an edge (source, target)")]
        self._names: list[Any] = _in_order(dict.fromkeys([*_collection(vertices), *ends]))
        self._numbers = {name: number for number, name in enumerate(self._names)}
        numbered, size = self._number(ends), len(self._names)
        self._graph: Any
        engine = _section(ProductSection, engine=engine).engine
        if engine == "explicit" or (engine == "auto" and pruned):
            from fairstep.engines.explicit.graph import ArrayGraph

            self._graph = ArrayGraph.of_edges(numbered[::2], numbered[1::2], size)
        else:
            from fairstep.engines.bdd.numbered import NumberedGraph

            self._graph = NumberedGraph(numbered[::2], numbered[1::2], size)
        shortcuts = self._graph if pruned else None
        self.counted = Counted(self._graph, Ledger(), shortcuts, self.encode(random))

    def _number(self, vertices: Iterable[V]) -> Indices:
        try:
            return np.array([self._numbers[vertex] for vertex in vertices], np.int64)
        except KeyError as error:
            remedy = "give it an edge, or list it in `vertices`"
            raise InputError(f"{error} is no vertex of the graph", remedy=remedy) from None

    def encode(self, vertices: Iterable[V]) -> Any:
        return self._graph.from_numbers(self._number(_collection(vertices)))

    def decode(self, vertices: Any) -> frozenset[V]:
        return frozenset(self._names[number] for number in self._graph.to_numbers(vertices))
