"""Runs a user's own automaton beside a witness."""

from __future__ import annotations

from functools import cache, partial
from typing import Any, Protocol

from fairstep.model.automaton import Automaton, Edge, Event
from fairstep.model.formula import Atom
from fairstep.replay.chain import Chain, explore
from fairstep.replay.core import core_of


class Readable(Protocol):
    @property
    def chain(self) -> Chain[Any]: ...

    def read(self, vertex: int, atom: Atom, /) -> bool: ...


def outcomes(runs: Readable, automaton: Automaton) -> set[bool]:
    """Whether the automaton accepts, for each way that has a probability above 0."""
    guards = [[core_of(edge.guard) for edge in edges] for edges in automaton.edges]

    @cache
    def edge(vertex: int, state: int) -> Edge:
        leaving = zip(automaton.edges[state], guards[state], strict=True)
        return next(edge for edge, guard in leaving if guard.holds(partial(runs.read, vertex)))

    product = explore(
        ((vertex, 0) for vertex in runs.chain.starts),
        lambda at: ((vertex, edge(*at).target) for vertex in runs.chain.successors[at[0]]),
    )

    def accepts(bottom: list[tuple[int, int]]) -> bool:
        marks = {mark for at in bottom for mark in edge(*at).marks}

        def recurs(event: Event) -> bool:
            if event.marks & marks or event.condition is None:
                return bool(event.marks & marks)
            condition = core_of(event.condition)
            return any(condition.holds(partial(runs.read, vertex)) for vertex, _ in bottom)

        return any(
            all(recurs(pair.grant) or not recurs(pair.request) for pair in pairs)
            for pairs in automaton.acceptance
        )

    return {accepts([product.names[vertex] for vertex in bottom]) for bottom in product.bottoms}
