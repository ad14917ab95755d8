"""Joins an automaton's monitors into one automaton, with only the states that the model causes.

Fifty monitors have up to 2^50 joint states, of which a small model often reaches a few dozen.
"""

from __future__ import annotations

from collections import deque
from functools import cache, lru_cache
from typing import Generic

from msgspec import Struct

from fairstep.engines.graph import S
from fairstep.engines.protocol import Shape, Space, letters
from fairstep.model.automaton import ONE_STATE, Automaton, Edge, Edges, Event
from fairstep.model.formula import TRUE, Atom, Formula, atoms_in, junction, negation
from fairstep.model.graphs import strongly_connected
from fairstep.stages.product.pairs import steps_meeting

Joint = tuple[int, ...]  # a state of each monitor

_MOST_CELLS = 2**28  # letters times states, as each letter is stored as a set of states


class _Letter(Struct, Generic[S], frozen=True):
    """Positions that no atom tells apart: state vertices or, with actions, choice vertices."""

    positions: S
    guard: Formula
    true: frozenset[Atom]


def joined(space: Space[S], automaton: Automaton, seeds: S, most: int) -> Automaton | None:
    """Equal to `automaton` on the paths from `seeds`; None if that takes over `most` states."""
    monitors = (automaton.edges, *automaton.monitors)
    search = _Search(space, automaton.reads_actions)
    guards = (edge.guard for edges in monitors for row in edges for edge in row)
    atoms = atoms_in(junction("&", list(dict.fromkeys(guards))))
    if not search.find_letters(atoms, min(8 * most, _MOST_CELLS // space.count(space.states))):
        return None
    rows = search.run(monitors, _Fates(automaton), seeds, most)
    if rows is None:
        return None
    # The letters that the model never offers lead to a state that no run from `seeds` enters.
    unused = len(rows)
    for row in rows:
        if row and row[0].guard == TRUE:
            continue
        rest = negation(junction("|", [edge.guard for edge in row]))
        shared = frozenset.intersection(*(edge.marks for edge in row)) if row else frozenset()
        row.append(Edge(rest, unused, shared))
    rows.append([Edge(TRUE, unused, frozenset())])
    return Automaton(tuple(map(tuple, rows)), automaton.acceptance)


class _Search(Generic[S]):
    def __init__(self, space: Space[S], by_steps: bool) -> None:
        self._space, self._by_steps = space, by_steps
        self._g = space.product(ONE_STATE, Shape(chance=False, all_choices=by_steps))
        self._letters: list[_Letter[S]] = []

    def find_letters(self, atoms: list[Atom], most: int) -> bool:
        space, g = self._space, self._g
        groups = [(space.states, frozenset[Atom]())]
        for atom in atoms:
            if atom.condition is not None:
                groups = _split(groups, atom, space.where(atom.condition))
            if len(groups) > most:
                return False
        steps = {atom: steps_meeting(g, atom) for atom in atoms if atom.condition is None}
        for states, true in groups:
            name = space.name_set(states)
            here = g.at(states)
            parts = [(g.choices_of(here) if self._by_steps else here, true)]
            for atom, where in steps.items():
                parts = _split(parts, atom, where)
            for positions, held in parts:
                literals = [atom if atom in held else negation(atom) for atom in steps]
                guard = junction("&", [Atom(name.name, name), *literals])
                self._letters.append(_Letter(positions, guard, held))
            if len(self._letters) > most:
                return False
        return True

    def run(
        self, monitors: tuple[Edges, ...], fates: _Fates, seeds: S, most: int
    ) -> list[list[Edge]] | None:
        g, tables = self._g, [self._table(edges) for edges in monitors]
        start: Joint = (0,) * len(monitors)
        numbers: dict[Joint | bool, int] = {start: 0}  # all states of one fate are one
        rows, seen = [dict[int, Edge]()], [g.states - g.states]
        waiting, queue = {0: g.at(seeds)}, deque([0])
        # Small letters recur whole.
        post = lru_cache(maxsize=4 * len(self._letters))(g.post)
        joints = [start]
        while queue:
            joint = joints[number := queue.popleft()]
            moves = [table[q] for table, q in zip(tables, joint, strict=True)]
            if fates.of(joint) is not None:
                # The marks of any one step from here, repeated for ever, give the same verdict.
                marks = frozenset[int]().union(*(row[0][0].marks for row in moves))
                rows[number] = {0: Edge(TRUE, number, marks)}
                continue
            states = self._staying(waiting.pop(number), joint, moves) - seen[number]
            seen[number] |= states
            positions = g.choices_of(states) if self._by_steps else states
            for index, letter in enumerate(self._letters):
                if not (here := positions & letter.positions):
                    continue
                if index not in rows[number]:
                    edges = [next(e for e, mask in row if mask >> index & 1) for row in moves]
                    target = tuple(edge.target for edge in edges)
                    fate = fates.of(target)
                    key: Joint | bool = target if fate is None else fate
                    if numbers.setdefault(key, len(rows)) == len(rows):
                        if len(rows) >= most:
                            return None
                        joints.append(target)
                        rows.append({})
                        seen.append(g.states - g.states)
                    marks = frozenset[int]().union(*(edge.marks for edge in edges))
                    rows[number][index] = Edge(letter.guard, numbers[key], marks)
                following = rows[number][index].target
                if fresh := post(here) - seen[following]:
                    queue.extend([following] * (following not in waiting))
                    waiting[following] = waiting.get(following, fresh) | fresh
        return [list(row.values()) for row in rows]

    def _table(self, edges: Edges) -> list[list[tuple[Edge, int]]]:
        """Each edge with the letters that it reads, as the bits of a number."""

        def meaning(atom: Atom) -> _Mask:
            return _Mask(sum(1 << i for i, each in enumerate(self._letters) if atom in each.true))

        every = _Mask((1 << len(self._letters)) - 1)
        return [[(e, letters(e.guard, meaning, every).bits) for e in row] for row in edges]

    def _staying(self, start: S, joint: Joint, moves: list[list[tuple[Edge, int]]]) -> S:
        """The states that `start` reaches while no monitor moves, in one search."""
        g, idle = self._g, -1
        for q, row in zip(joint, moves, strict=True):
            idle &= sum(mask for edge, mask in row if edge.target == q)
        within = g.states if self._by_steps else g.states - g.states
        for index, letter in enumerate(self._letters):
            if idle >> index & 1:
                within |= letter.positions
        inside = g.forward(start & within, within)
        return inside & g.states if self._by_steps else start | inside | g.post(inside)


class _Fates:
    def __init__(self, automaton: Automaton) -> None:
        self._acceptance = automaton.acceptance
        self._ahead = [_marks_ahead(edges) for edges in (automaton.edges, *automaton.monitors)]
        self.of = cache(self._of)

    def _of(self, joint: Joint) -> bool | None:
        """Whether every run from there accepts; None unless all are sure to agree."""
        ahead = [marks[q] for marks, q in zip(self._ahead, joint, strict=True)]
        certain = frozenset[int]().union(*(always for always, _ in ahead))
        possible = frozenset[int]().union(*(sometimes for _, sometimes in ahead))

        def must(event: Event) -> bool:
            return event.condition == TRUE or not certain.isdisjoint(event.marks)

        def cannot(event: Event) -> bool:
            return event.condition is None and possible.isdisjoint(event.marks)

        if any(all(must(p.grant) or cannot(p.request) for p in ps) for ps in self._acceptance):
            return True
        if all(any(must(p.request) and cannot(p.grant) for p in ps) for ps in self._acceptance):
            return False
        return None


def _marks_ahead(edges: Edges) -> dict[int, tuple[frozenset[int], frozenset[int]]]:
    """For each state, the marks that all edges reachable from it have, and those that some have."""
    found: dict[int, tuple[frozenset[int], frozenset[int]]] = {}
    for scc in strongly_connected({q: [e.target for e in row] for q, row in enumerate(edges)}):
        own = [edge for q in scc for edge in edges[q]]
        both = [(e.marks, e.marks) for e in own] + [
            found[e.target] for e in own if e.target in found
        ]
        always, sometimes = zip(*both, strict=True)
        found |= dict.fromkeys(scc, (frozenset.intersection(*always), frozenset.union(*sometimes)))
    return found


class _Mask(Struct, frozen=True):
    bits: int

    def __and__(self, other: _Mask) -> _Mask:
        return _Mask(self.bits & other.bits)

    def __or__(self, other: _Mask) -> _Mask:
        return _Mask(self.bits | other.bits)

    def __sub__(self, other: _Mask) -> _Mask:
        return _Mask(self.bits & ~other.bits)


def _split(
    groups: list[tuple[S, frozenset[Atom]]], atom: Atom, where: S
) -> list[tuple[S, frozenset[Atom]]]:
    halves = [(members - where, true) for members, true in groups]
    halves += [(inside, true | {atom}) for members, true in groups if (inside := members & where)]
    return [half for half in halves if half[0]]
