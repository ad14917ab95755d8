"""What a solver needs from a graph or an MDP."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, Self, TypeVar


class Set(Protocol):
    """An immutable set that is false when empty, and compares by its members."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __hash__(self) -> int: ...


S = TypeVar("S", bound=Set)


class Graph(Protocol[S]):
    """Vertices outside `random` belong to the player. A vertex may have no edge."""

    @property
    def vertices(self) -> S: ...

    @property
    def random(self) -> S: ...

    def pre(self, vertices: S, /) -> S:
        """The vertices with an edge into `vertices`."""

    def post(self, vertices: S, /) -> S:
        """The vertices with an edge from `vertices`."""

    def pick(self, vertices: S, /) -> S:
        """One vertex of a set that is not empty, the same on every run."""

    def count(self, vertices: S, /) -> int: ...

    def edge_count(self) -> int: ...


class Shortcuts(Protocol[S]):
    """An engine's own, faster ways to three fixpoints. Each also returns the steps that it took."""

    def backward(self, target: S, within: S, until: Callable[[S], bool] | None) -> tuple[S, int]:
        """See `reach.backward`."""

    def onward(self, start: S, within: S, until: Callable[[S], bool] | None) -> tuple[S, int]:
        """See `reach.onward`."""

    def trap(self, within: S, random: S, keep: S) -> tuple[S, int]:
        """See `reach.trap`."""


class Sieve(Protocol[S]):
    """The help that pruning needs from an engine on which some sets cost far more than others.

    Its iterators do a small piece of work for each item: a set, and the steps since the last one.
    But for `samples`, each set is a part of `within` with all its good end components that matter.
    """

    @property
    def work(self) -> float:
        """All that the engine has done so far, in units of about a millisecond. It repeats."""

    def trap(self, within: S, random: S) -> Iterator[tuple[S, int]]:
        """Ends with `reach.trap`."""

    def is_due(self, first: S, region: S) -> bool:
        """Whether plain pruning, in coming from `first` to `region`, has made its sets costly."""

    def entered(self, within: S) -> Iterator[tuple[S, int]]:
        """One set: if it is quickly found, what a play can reach after it enters `within`."""

    def skim(self, within: S, random: S, pairs: Sequence[tuple[S, S]]) -> Iterator[tuple[S, int]]:
        """Short searches, for the pairs that a few of the model's moves decide."""

    def glance(self, within: S, random: S, pairs: Sequence[tuple[S, S]]) -> Iterator[tuple[S, int]]:
        """Tests that take no search of the graph."""

    def sift(self, within: S, random: S, pairs: Sequence[tuple[S, S]]) -> Iterator[tuple[S, int]]:
        """Those tests and searches for each pair, in an order that keeps the sets cheap."""

    def samples(self) -> Iterator[tuple[S, int]]:
        """A few cheap parts of the graph around the vertices that matter."""
