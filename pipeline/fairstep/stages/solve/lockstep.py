"""Lock-step search, and the candidates whose lost edges it starts from."""

from __future__ import annotations

import math
from typing import Generic

from msgspec import Struct

from fairstep.engines.graph import S
from fairstep.stages.solve.steps import Counted


class Candidate(Struct, Generic[S], frozen=True):
    """The paper's S with H_S and T_S.

    Either `heads` and `tails` are empty and G[S] is strongly connected and has an edge, or each
    top SCC of G[S] has a vertex in `heads` and each bottom SCC one in `tails`.
    """

    vertices: S
    heads: S
    tails: S

    @staticmethod
    def connected(g: Counted[S], vertices: S) -> Candidate[S]:
        return Candidate(vertices, g.empty, g.empty)

    def without(
        self, g: Counted[S], removed: S, before: S | None = None, threshold: float = math.inf
    ) -> Candidate[S]:
        """At most two steps; one if Pre(removed) is known to be `before`.

        With `threshold` tails no lock-step search will run, so any heads do.
        """
        rest = self.vertices - removed
        if not removed or not rest:
            return Candidate(rest, self.heads & rest, self.tails & rest)
        if rest == g.pick(rest):
            return Candidate(rest, rest, rest)
        tails = (self.tails | (g.pre(removed) if before is None else before)) & rest
        if g.count(tails) >= threshold:
            return Candidate(rest, rest, tails)
        return Candidate(rest, (self.heads | g.post(removed)) & rest, tails)


class Found(Struct, Generic[S], frozen=True):
    scc: S
    side: str  # "top" or "bottom"
    has_edge: bool
    searched: Candidate[S]  # less the start vertices that were found redundant


def lock_step_search(g: Counted[S], candidate: Candidate[S]) -> Found[S]:
    """A top or bottom SCC C of G[S].

    O((|H| + |T|) · min(|C|, |S - C|)) steps, or O((|H| + |T|) · |S|) when C = S.
    """
    within = candidate.vertices
    starts = {"top": candidate.heads, "bottom": candidate.tails}
    step = {"top": g.pre, "bottom": g.post}
    # A vertex in both H and T gets two searches, one in each direction.
    searches = [(side, v, v, v) for side in starts for v in g.singletons(starts[side])]
    while searches:
        running = []
        for side, start, found, frontier in searches:
            image = step[side](frontier) & within
            frontier, found = image - found, found | image
            if frontier & starts[side]:
                starts[side] -= start  # the search from the start vertex just met does as well
            elif frontier and found != within:
                running.append((side, start, found, frontier))
            else:
                g.ledger.branches[side] += 1
                searched = Candidate(within, starts["top"], starts["bottom"])
                return Found(found, side, found != start or bool(image), searched)
        searches = running
    raise AssertionError("lock-step search needs a start vertex")
