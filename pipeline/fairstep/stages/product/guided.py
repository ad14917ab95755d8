"""Joins an automaton's monitors into one automaton, with only the states that the model causes.

Fifty monitors have up to 2^50 joint states, of which a small model often reaches a few dozen.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Generic

from fairstep.engines.graph import S
from fairstep.engines.protocol import Shape, Space, letters
from fairstep.model.automaton import ONE_STATE, Automaton, Edge, Edges
from fairstep.model.formula import TRUE, Atom, Formula, atoms_in, junction, negation
from fairstep.stages.product.pairs import steps_meeting

Joint = tuple[int, ...]  # a state of each monitor

_MOST_CELLS = 2**28  # letters times states, as each letter is stored as a set of states


@dataclass(frozen=True)
class _Letter(Generic[S]):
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
    rows = search.run(monitors, seeds, most)
    if rows is None:
        return None
    # The letters that the model never offers lead to a state that no run from `seeds` enters.
    unused = len(rows)
    for row in rows:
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

    def run(self, monitors: tuple[Edges, ...], seeds: S, most: int) -> list[list[Edge]] | None:
        g, tables = self._g, [self._table(edges) for edges in monitors]
        start: Joint = (0,) * len(monitors)
        numbers, rows, seen = {start: 0}, [dict[int, Edge]()], [g.states - g.states]
        waiting, queue = {start: g.at(seeds)}, deque([start])
        while queue:
            joint = queue.popleft()
            number, moves = numbers[joint], [t[q] for t, q in zip(tables, joint, strict=True)]
            states = self._staying(waiting.pop(joint), joint, moves) - seen[number]
            seen[number] |= states
            positions = g.choices_of(states) if self._by_steps else states
            for index, letter in enumerate(self._letters):
                if not (here := positions & letter.positions):
                    continue
                edges = [next(e for e, mask in row if mask >> index & 1) for row in moves]
                target = tuple(edge.target for edge in edges)
                if target not in numbers:
                    if len(rows) >= most:
                        return None
                    numbers[target] = len(rows)
                    rows.append({})
                    seen.append(g.states - g.states)
                marks = frozenset[int]().union(*(edge.marks for edge in edges))
                rows[number][index] = Edge(letter.guard, numbers[target], marks)
                if fresh := g.post(here) - seen[numbers[target]]:
                    queue.extend([target] * (target not in waiting))
                    waiting[target] = waiting.get(target, fresh) | fresh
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


@dataclass(frozen=True)
class _Mask:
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
