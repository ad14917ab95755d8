"""Streett objectives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Generic

from msgspec import Struct

from fairstep.engines.graph import S


class Objective(Struct, Generic[S], frozen=True):
    """Pairs (L, U): a play that visits L infinitely often must visit U infinitely often.

    `family` stands for further pairs, too many to list: it gives their bad vertices in a set.
    """

    pairs: Sequence[tuple[S, S]]
    family: Callable[[S], S] | None = None
    is_tour: bool = False  # a hint: to be in many grants at once may take a tour of the graph

    def bad(self, vertices: S) -> S:
        """Bad(S): the requests in `vertices` that have no grant there. It takes no step."""
        bad = self.family(vertices) if self.family else vertices - vertices
        for requests, grants in self.pairs:
            if (present := requests & vertices) and not grants & vertices:
                bad |= present
        return bad
