"""The parts of an automaton in which an accepting run can stay."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct

from fairstep.model.automaton import Automaton, Edge, Event, Streett
from fairstep.model.formula import TRUE
from fairstep.model.graphs import strongly_connected

Arrow = tuple[int, Edge]  # an edge with its source


class Zone(Struct, frozen=True):
    """Strongly connected edges. `pairs` are those that a run inside can still fail."""

    arrows: tuple[Arrow, ...]
    pairs: Streett

    @property
    def states(self) -> set[int]:
        return {source for source, _ in self.arrows}


def zones(automaton: Automaton, pairs: Streett) -> Iterator[Zone]:
    """A run meets `pairs` exactly when it ends up inside one zone and meets that zone's pairs."""
    elsewhere = automaton.monitor_marks

    def may_happen(event: Event, arrows: list[Arrow]) -> bool:
        if event.condition is not None or event.marks & elsewhere:
            return True
        return any(edge.marks & event.marks for _, edge in arrows)

    pending = [[(source, edge) for source, row in enumerate(automaton.edges) for edge in row]]
    while pending:
        for arrows in _cycles(pending.pop()):
            refused = [p.request for p in pairs if not may_happen(p.grant, arrows)]
            kept = [a for a in arrows if not any(_must_happen(e, a[1]) for e in refused)]
            if len(kept) < len(arrows):
                pending.append(kept)
                continue
            open_pairs = tuple(
                pair
                for pair in pairs
                if may_happen(pair.request, arrows)
                and not all(_must_happen(pair.grant, edge) for _, edge in arrows)
            )
            yield Zone(tuple(arrows), open_pairs)


def _cycles(arrows: list[Arrow]) -> list[list[Arrow]]:
    successors: dict[int, list[int]] = {}
    for source, edge in arrows:
        successors.setdefault(source, []).append(edge.target)
        successors.setdefault(edge.target, [])
    home = {state: i for i, scc in enumerate(strongly_connected(successors)) for state in scc}
    inside: dict[int, list[Arrow]] = {}
    for source, edge in arrows:
        if home[source] == home[edge.target]:
            inside.setdefault(home[source], []).append((source, edge))
    return list(inside.values())


def _must_happen(event: Event, edge: Edge) -> bool:
    return event.condition == TRUE or bool(edge.marks & event.marks)
