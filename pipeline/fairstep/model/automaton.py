"""A complete deterministic automaton whose acceptance is a union of Streett conditions."""

from __future__ import annotations

from functools import cached_property

from msgspec import Struct

from fairstep.model.formula import TRUE, Formula, reads_actions


class Edge(Struct, frozen=True):
    guard: Formula  # propositional
    target: int
    marks: frozenset[int]


class Event(Struct, frozen=True):
    """Happens at a step whose edge has one of `marks`, or at which `condition` holds."""

    marks: frozenset[int] = frozenset()
    condition: Formula | None = None  # propositional


class Pair(Struct, frozen=True):
    """Met when `grant` happens infinitely often, or `request` does not."""

    request: Event
    grant: Event


Streett = tuple[Pair, ...]
Edges = tuple[tuple[Edge, ...], ...]  # by source state; the guards partition all letters


class Automaton(Struct, frozen=True, dict=True):
    """State 0 is initial. A run accepts when it meets every pair of some Streett condition.

    An edge reads the position that a step leaves: its state, and the action taken from it.
    `monitors` are further automata that run beside `edges`, each from its state 0 and with marks
    of its own. Their product is never listed, so only BDDs can hold it.
    """

    edges: Edges
    acceptance: tuple[Streett, ...]
    monitors: tuple[Edges, ...] = ()

    @cached_property
    def reads_actions(self) -> bool:
        rows = (row for edges in (self.edges, *self.monitors) for row in edges)
        return any(reads_actions(edge.guard) for row in rows for edge in row)

    @cached_property
    def monitor_marks(self) -> frozenset[int]:
        edges = (edge for monitor in self.monitors for row in monitor for edge in row)
        return frozenset[int]().union(*(edge.marks for edge in edges))


ONE_STATE = Automaton(((Edge(TRUE, 0, frozenset()),),), ())
