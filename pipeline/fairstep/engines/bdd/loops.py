"""Finds the states that can stay in a region only by waiting unfairly.

In an end component of several states, each has a choice that can change it. One of a single state
is good or not by that state's loops alone. So a trap that ignores all other loops keeps every good
end component. Where modules wait by looping, it does at once what searches do in a round for each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.manager import Bdd
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.sets import Vertices


def without_waiting(
    g: BddGraph,
    states: Bdd,
    gates: Sequence[Bdd],
    is_random: Sequence[bool],
    pairs: Sequence[tuple[Vertices, Vertices]],
) -> Iterator[Bdd]:
    """Shrinking sets that end with that trap; none if no move loops, or one is in conjuncts.

    Each move is taken only from its gate.
    """
    m, moves = g.manager, [*g.direct, *g.split]
    automaton = g.automaton or Move(m, m.true, ())
    if not all(move.is_plain for move in (automaton, *moves)):
        return
    loops, changing = list[Bdd](), list[Move]()
    for move, gate, chance in zip(moves, gates, is_random, strict=True):
        written, bits = automaton.written + move.written, move.choice_bits
        edges, same = move.relation & gate & automaton.relation, m.unchanged(written)
        g.spend(edges, 4)
        if chance:
            changes = Move(m, edges & ~same, written, bits).enabled()
            loops.append(Move(m, edges, written, bits).enabled() & ~changes)
            changing.append(Move(m, edges & changes, written, bits))
        else:
            loops.append(Move(m, edges & same, written, bits).enabled())
            changing.append(Move(m, edges & ~same, written, bits))
    if all(loop == m.false for loop in loops):
        return
    direct = len(g.direct)
    sure, tossed = g.coarsened(changing[:direct], changing[direct:], is_random[direct:])
    yield from g.shrink(states, _resting(g, loops, pairs), sure, tossed, with_automaton=False)


def _resting(g: BddGraph, loops: Sequence[Bdd], pairs: Sequence[tuple[Vertices, Vertices]]) -> Bdd:
    """At least the states whose `loops` make a good end component."""
    m, choices = g.manager, loops[len(g.direct) :]
    resting = m.any_of(loops[: len(g.direct)]) | g.owners_of(choices)
    for requests, grants in pairs:
        granting = [loop & some for loop, some in zip(choices, grants.choices, strict=True)]
        resting &= ~requests.states | grants.states | g.owners_of(granting)
    return resting
