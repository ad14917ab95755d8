"""Lock-step search, and the candidates whose lost edges it starts from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

from fairstep.engines.graph import S
from fairstep.stages.solve.steps import Counted


@dataclass(frozen=True)
class Candidate(Generic[S]):
    """The paper's S with H_S and T_S.

    Either `heads` and `tails` are empty and G[S] is strongly connected, or each top SCC of G[S]
    has a vertex in `heads` and each bottom SCC one in `tails`.
    """

    vertices: S
    heads: S
    tails: S

    @staticmethod
    def connected(g: Counted[S], vertices: S) -> Candidate[S]:
        return Candidate(vertices, g.empty, g.empty)

    def without(self, g: Counted[S], removed: S) -> Candidate[S]:
        """At most two steps."""
        rest = self.vertices - removed
        if not removed or not rest:
            return Candidate(rest, self.heads & rest, self.tails & rest)
        heads, tails = self.heads | g.post(removed), self.tails | g.pre(removed)
        return Candidate(rest, heads & rest, tails & rest)


def lock_step_search(g: Counted[S], candidate: Candidate[S]) -> tuple[S, Candidate[S]]:
    """A top or bottom SCC C of G[S], and the candidate less the start vertices found redundant.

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
            frontier = (step[side](frontier) & within) - found
            if frontier & starts[side]:
                starts[side] -= start  # the search from the start vertex just met does as well
            elif frontier:
                running.append((side, start, found | frontier, frontier))
            else:
                g.ledger.branches[side] += 1
                return found, Candidate(within, starts["top"], starts["bottom"])
        searches = running
    raise AssertionError("lock-step search needs a start vertex")
