"""Acceptance and fairness as Streett pairs of a product's vertices."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Generic

from fairstep.core.errors import ASSUME, InputError
from fairstep.engines.graph import S
from fairstep.engines.objective import Objective
from fairstep.engines.protocol import Product, Space, letters
from fairstep.model.automaton import Automaton, Event, Streett
from fairstep.model.formula import Atom, Formula, junction, reads_actions
from fairstep.stages.product.fairness import Fairness, Mover
from fairstep.stages.translate.zones import Arrow


def needs_all_choices(automaton: Automaton, fairness: Fairness) -> bool:
    """Whether some pair tells the choices of one state apart."""
    pairs = [pair for streett in (fairness.assumed, *automaton.acceptance) for pair in streett]
    conditions = (event.condition for pair in pairs for event in (pair.request, pair.grant))
    return (
        fairness.choices or bool(fairness.movers) or any(c and reads_actions(c) for c in conditions)
    )


def steps_meeting(product: Product[S, Hashable], atom: Atom) -> S:
    """The choice vertices of which an atom about steps is true."""
    if atom.step is not None:
        return product.meeting(atom.step)
    return product.carrying(atom.actions or ())


class PairBuilder(Generic[S]):
    """An automaton that reads actions must be state-based: marks are then on state vertices."""

    def __init__(
        self,
        space: Space[S],
        product: Product[S, Hashable],
        automaton: Automaton,
        fairness: Fairness,
    ) -> None:
        self._space, self._product, self._automaton = space, product, automaton
        self._events: dict[Event, S] = {}
        self._monitor_of = {
            mark: index
            for index, monitor in enumerate(automaton.monitors)
            for row in monitor
            for edge in row
            for mark in edge.marks
        }
        self._family = product.neglecting if fairness.choices else None
        self._fair_pairs = [self._mover_pair(mover) for mover in fairness.movers]
        for assumption in fairness.assumptions:
            try:
                self.objective(assumption.pairs)  # now, while it is known whose fault an error is
            except InputError as error:
                raise error.at(assumption.place or ASSUME) from None

    def objective(self, pairs: Streett, *, with_family: bool = True) -> Objective[S]:
        """`pairs` together with the kind of fairness."""
        own = [(self._happens(pair.request), self._happens(pair.grant)) for pair in pairs]
        return Objective(
            own + self._fair_pairs,
            self._family if with_family else None,
            bool(self._automaton.monitors),
        )

    def taking(self, arrows: Iterable[Arrow]) -> S:
        """The state vertices that can move by one of `arrows`."""
        guards: dict[int, list[Formula]] = {}
        for source, edge in arrows:
            guards.setdefault(source, []).append(edge.guard)
        space, product, rows = self._space, self._product, self._automaton.edges
        whole = [
            q for q in guards if len(guards[q]) == len(rows[q]) or self._automaton.reads_actions
        ]
        vertices = product.at(space.states, whole)
        for q in sorted(guards.keys() - set(whole)):
            vertices |= product.at(self._states_where(junction("|", guards[q])), [q])
        return vertices

    def _mover_pair(self, mover: Mover) -> tuple[S, S]:
        product, name = self._product, mover.name
        moves = product.moving(name) if mover.subject == "module" else product.carrying([name])
        enabled = product.owners(moves)
        if mover.weak:
            return enabled, moves | (product.states - enabled)
        return enabled, moves

    def _happens(self, event: Event) -> S:
        if event not in self._events:
            rows = self._automaton.edges
            marked = [(q, e) for q, row in enumerate(rows) for e in row if e.marks & event.marks]
            vertices = self.taking(marked)
            for index in sorted(
                {self._monitor_of[m] for m in event.marks & self._monitor_of.keys()}
            ):
                vertices |= self._monitored(index, event.marks)
            if event.condition:
                vertices |= self._where(event.condition)
            self._events[event] = vertices
        return self._events[event]

    def _monitored(self, index: int, marks: frozenset[int]) -> S:
        """The state vertices from which a monitor can take an edge with one of `marks`."""
        product, vertices = self._product, self._product.states - self._product.states
        for q, row in enumerate(self._automaton.monitors[index]):
            if guards := [edge.guard for edge in row if edge.marks & marks]:
                here = product.monitoring(index, [q])
                if len(guards) < len(row):
                    here &= product.at(self._states_where(junction("|", guards)))
                vertices |= here
        return vertices

    def _where(self, condition: Formula) -> S:
        product = self._product
        if not reads_actions(condition):
            return product.at(self._states_where(condition))

        def meaning(atom: Atom) -> S:
            if atom.condition is not None:
                return product.choices_of(self._where(atom))
            return steps_meeting(product, atom)

        return letters(condition, meaning, product.vertices - product.states)

    def _states_where(self, condition: Formula) -> S:
        def meaning(atom: Atom) -> S:
            assert atom.condition is not None
            return self._space.where(atom.condition)

        return letters(condition, meaning, self._space.states)
