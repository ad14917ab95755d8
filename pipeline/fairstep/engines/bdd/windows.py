"""Finds what no good end component has, by looking at a few variables at a time.

Seen through a *window* of state bits, an end component is still strongly connected. So it has no
edge whose ends lie in different SCCs of the small graph that the window shows, and no request
whose SCC there has no grant.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from fairstep.engines.bdd.gated import Gate
from fairstep.engines.bdd.images import Images
from fairstep.engines.bdd.manager import Bdd, primed
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.sets import Vertices

Bits = tuple[str, ...]

GROUP_BITS = 6  # so that a window shows at most 4,096 vertices
WINDOWS_PER_GROUP = 8


class Window:
    def __init__(self, g: Images, bits: Bits) -> None:
        self._g, self._m, self.bits = g, g.manager, bits
        moves = enumerate((*g.direct, *g.split))
        self.writers = [i for i, move in moves if not set(bits).isdisjoint(move.written)]
        self._next, self._equal = tuple(map(primed, bits)), g.manager.unchanged(bits)
        self._outside = tuple(bit for bit in g.bits if bit not in bits)
        self._known: dict[Bdd, Bdd] = {}

    def _frame(self, move: Move) -> tuple[Bdd, list[str]]:
        """That the bits which `move` does not write keep their value; and their primes."""
        kept = [bit for bit in self.bits if bit not in move.written]
        return self._m.unchanged(kept), [primed(bit) for bit in kept]

    def staying(self, gates: Sequence[Gate]) -> Bdd:
        """The relation of being in one SCC, if each move may be taken from its gate."""
        edges = self._m.false
        for move, gate in gates:
            unseen = dict.fromkeys([*self._outside, *move.choice_bits, *map(primed, move.written)])
            hidden = [bit for bit in unseen if bit not in self._next]
            edges |= move.image(gate, hidden) & self._frame(move)[0]
        if (edges := edges & ~self._equal) not in self._known:
            self._known[edges] = self._sccs(edges)
        return self._known[edges]

    def _sccs(self, edges: Bdd) -> Bdd:
        m, step = self._m, Move(self._m, edges, self.bits)
        same, rest = self._equal, step.enabled()
        while True:
            while (kept := rest & step.pre(rest) & step.post(rest)) != rest:
                rest = kept
                self._g.spend(rest, 2)
            if rest == m.false:
                return same
            ahead = scc = m.cube(m.pick(rest, self.bits))
            while (grown := ahead | step.post(ahead) & rest) != ahead:
                ahead = grown
                self._g.spend(ahead, 1)
            while (grown := scc | step.pre(scc) & ahead) != scc:
                scc = grown
                self._g.spend(scc, 1)
            same |= scc & m.and_exists(scc, self._equal, self.bits)
            rest &= ~scc

    def returning(self, move: Move, same: Bdd, *, surely: bool) -> Bdd:
        """The choices of `move` that can, or `surely` do, stay in their SCC."""
        stays = self._m.and_exists(same, *self._frame(move))
        following = [bit for bit in map(primed, move.written) if bit not in move.choice_bits]
        return ~move.image(~stays, following) if surely else move.image(stays, following)

    def around(self, marked: Vertices, region: Vertices, same: Bdd) -> Bdd:
        """The SCCs that show a `marked` vertex of `region`."""
        m = self._m
        shown = m.and_exists(marked.states, region.states, self._outside)
        for move, some, gate in zip(self._g.split, marked.choices, region.choices, strict=True):
            if some != m.false:
                shown |= m.and_exists(some, gate, self._outside + move.choice_bits)
        return m.and_exists(same, m.and_exists(shown, self._equal, self.bits), self._next)


def windows(g: Images) -> list[Window]:
    """Pairs of groups of which one's moves read the other; and groups that are in no pair.

    A *group* is what one move writes or, if that is too much, a single variable.
    """
    m, known = g.manager, {bit for register in g.registers for bit in register}
    reads: dict[Bits, set[str]] = {}
    for move in (*g.direct, *g.split):
        written = tuple(bit for bit in move.written if bit in known)
        parts = [r for r in g.registers if r and r[0] in written]
        for group in [written] if len(written) <= GROUP_BITS else parts:
            if 0 < len(group) <= GROUP_BITS:
                reads.setdefault(group, set()).update(move.support)
    groups = sorted(reads, key=lambda group: m.level(group[0]))
    linked = [
        (i, j)
        for (i, a), (j, b) in combinations(enumerate(groups), 2)
        if not (reads[a].isdisjoint(b) and reads[b].isdisjoint(a))
    ]
    linked = sorted(linked, key=lambda pair: pair[1] - pair[0])[: WINDOWS_PER_GROUP * len(groups)]
    alone = set(range(len(groups))).difference(*linked)
    found = [groups[i] + groups[j] for i, j in linked] + [groups[i] for i in sorted(alone)]
    distinct = dict.fromkeys(tuple(sorted(set(bits), key=m.level)) for bits in found)
    return [Window(g, bits) for bits in distinct]
