"""Finds choices that no end component has, by looking at a few variables at a time.

Seen through a *window* of state bits, an end component is still strongly connected. So it has no
edge whose ends lie in different SCCs of the small graph that the window shows.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from fairstep.engines.bdd.manager import Bdd, Manager, primed
from fairstep.engines.bdd.moves import Move

Window = tuple[str, ...]

GROUP_BITS = 6  # so that a window shows at most 4,096 vertices
WINDOWS_PER_GROUP = 8


def windows(m: Manager, registers: Sequence[Window], moves: Sequence[Move]) -> list[Window]:
    """Pairs of groups of which one's moves read the other; and groups that are in no pair.

    A *group* is what one move writes or, if that is too much, a single variable.
    """
    known = {bit for register in registers for bit in register}
    reads: dict[Window, set[str]] = {}
    for move in moves:
        written = tuple(bit for bit in move.written if bit in known)
        parts = [r for r in registers if r and r[0] in written]
        support = m.support(move.relation)
        for group in [written] if len(written) <= GROUP_BITS else parts:
            if 0 < len(group) <= GROUP_BITS:
                reads.setdefault(group, set()).update(support)
    groups = sorted(reads, key=lambda group: m.level(group[0]))
    linked = [
        (i, j)
        for (i, a), (j, b) in combinations(enumerate(groups), 2)
        if not (reads[a].isdisjoint(b) and reads[b].isdisjoint(a))
    ]
    linked = sorted(linked, key=lambda pair: pair[1] - pair[0])[: WINDOWS_PER_GROUP * len(groups)]
    alone = set(range(len(groups))).difference(*linked)
    found = [groups[i] + groups[j] for i, j in linked] + [groups[i] for i in sorted(alone)]
    return list(dict.fromkeys(tuple(sorted(set(bits), key=m.level)) for bits in found))


def staying(m: Manager, window: Window, gates: Sequence[tuple[Move, Bdd]]) -> Bdd:
    """The relation of being in one SCC, if each move may be taken from its gate."""
    inside = {*window, *map(primed, window)}
    edges = m.false
    for move, gate in gates:
        hidden = sorted((m.support(gate) | m.support(move.relation)) - inside)
        frame = m.unchanged(set(window).difference(move.written))
        edges |= m.and_exists(gate, move.relation, hidden) & frame
    step, equal = Move(m, edges, window), m.unchanged(window)
    same, rest = equal, m.exists([primed(bit) for bit in window], edges & ~equal)
    while True:
        while (kept := rest & step.pre(rest) & step.post(rest)) != rest:
            rest = kept
        if rest == m.false:
            return same
        scc = pivot = m.cube(m.pick(rest, window))
        while (grown := scc | step.post(scc) & rest) != scc:
            scc = grown
        ahead, scc = scc, pivot
        while (grown := scc | step.pre(scc) & ahead) != scc:
            scc = grown
        same |= scc & m.and_exists(scc, equal, window)
        rest &= ~scc
