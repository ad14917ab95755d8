"""What a solver needs from a graph or an MDP."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, Self, TypeVar


class Set(Protocol):
    """An immutable set that is false when empty, and compares by its members."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...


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
    """An engine's own, faster ways to two fixpoints. Each also returns the steps that it took."""

    def backward(self, target: S, within: S, until: Callable[[S], bool] | None) -> tuple[S, int]:
        """See `reach.backward`."""

    def trap(self, within: S, random: S, keep: S) -> tuple[S, int]:
        """See `reach.trap`."""


class Sieve(Protocol[S]):
    """An engine's own way to prune, for when the plain one makes its sets costly."""

    def is_due(self, first: S, region: S) -> bool:
        """Whether to start again from `first`, now that plain pruning has come to `region`."""

    def sift(self, within: S, random: S, pairs: Sequence[tuple[S, S]], most: int) -> tuple[S, int]:
        """A part of `within` with all its good end components that matter, and the steps taken.

        It starts no new search after `most` steps.
        """
