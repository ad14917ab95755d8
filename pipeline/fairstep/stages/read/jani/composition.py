"""Turns automata and their synchronisation vectors into modules and `Sync`s."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.expressions import ONE, Expr, apply, subexpressions
from fairstep.model.program import Command, Module, Sync
from fairstep.stages.read.jani.automata import Assignment, Context, Destination, Edge, Instance
from fairstep.stages.read.jani.document import Node
from fairstep.stages.read.jani.transients import Transients

Menus = Sequence[Sequence[Edge]]  # each participant's edges with its action


def read_syncs(system: Node, instances: Sequence[Instance], context: Context) -> list[Sync]:
    """Silent edges move alone. All others need a vector, unless there is no composition at all."""
    alone = len(instances) == 1 and "syncs" not in system
    syncs = [
        Sync(edge.action, ((index, edge.action),))
        for index, instance in enumerate(instances)
        for edge in instance.edges
        if edge.action is None or alone
    ]
    syncs += [_vector(node, len(instances), context) for node in system.children("syncs")]
    return list(dict.fromkeys(syncs))


def _vector(node: Node, size: int, context: Context) -> Sync:
    node.allow("synchronise", "result")
    entries = node.typed("synchronise", list)
    if len(entries) != size:
        node.fail(f"the vector has {len(entries)} entries, but the system has {size} elements")
    if not all(isinstance(entry, str | None) for entry in entries):
        node.fail("a vector's entries are actions' names, or null")
    named = [(index, name) for index, name in enumerate(entries) if name is not None]
    if not named:
        node.fail("the vector names no action")
    result = context.action(node, node.name("result")) if node.get("result") is not None else None
    return Sync(result, tuple((index, context.action(node, name)) for index, name in named))


def blocked_actions(instances: Sequence[Instance], syncs: Sequence[Sync]) -> Iterator[str]:
    """A warning for each automaton that has edges which no vector lets move."""
    used = {participant for sync in syncs for participant in sync.participants}
    for index, instance in enumerate(instances):
        blocked = {str(e.action) for e in instance.edges if (index, e.action) not in used}
        if blocked:
            yield (
                f"no synchronisation vector lets the automaton '{instance.name}' take its edges"
                f" with the actions {', '.join(sorted(blocked))}"
            )


class Composer:
    def __init__(self, instances: Sequence[Instance], transients: Transients) -> None:
        self._instances, self._transients = instances, transients
        self._commands = [[self._command(edge) for edge in each.edges] for each in instances]
        self._edges: dict[tuple[int, str | None], list[Edge]] = {}
        for index, instance in enumerate(instances):
            for edge in instance.edges:
                self._edges.setdefault((index, edge.action), []).append(edge)

    def compose(self, syncs: Sequence[Sync]) -> tuple[tuple[Module, ...], tuple[Sync, ...]]:
        menus = {sync: [self._edges.get(each, []) for each in sync.participants] for sync in syncs}
        live = [sync for sync in syncs if all(menus[sync])]
        joint = {sync: menus[sync] for sync in live if self._entangled(menus[sync])}
        _require_room(joint.values())
        final = tuple(
            part
            for sync in live
            for part in (self._separated(sync, joint[sync]) if sync in joint else [sync])
        )
        modules = zip(self._instances, self._commands, strict=True)
        return tuple(Module(each.name, tuple(commands)) for each, commands in modules), final

    def _command(self, edge: Edge) -> Command:
        transients, place = self._transients, edge.place
        try:
            rate = edge.rate and transients.in_state(edge.rate, place)
            branches = []
            for each in edge.destinations:
                weight = transients.in_state(each.probability, place)
                if rate:
                    weight = rate if weight is ONE else apply("*", rate, weight)
                branches.append(transients.branch(weight, each.assignments))
            guard = transients.in_state(edge.guard, place)
            command = Command(edge.action, guard, tuple(branches), place)
            return command.at_rate(rate) if rate else command
        except InputError as error:
            raise error.at(place) from None

    def _separated(self, sync: Sync, menus: Menus) -> Iterator[Sync]:
        """Syncs with the effect of `sync` in which no participant depends on another's update.

        Each combination of edges gets a private action. The first participant
        makes the whole update, and the others only lend their guards.
        """
        indices = [index for index, _ in sync.participants]
        for edges in product(*menus):
            # No declared action has a line break in its name.
            action = f"\n{indices[0]}.{len(self._commands[indices[0]])}"
            joint = tuple(_joined(parts) for parts in product(*(e.destinations for e in edges)))
            for index, edge in zip(indices, edges, strict=True):
                destinations = joint if index == indices[0] else (Destination(),)
                part = Edge(action, edge.guard, destinations, edge.place, edge.rate)
                self._commands[index].append(self._command(part))
            yield Sync(sync.action, tuple((index, action) for index in indices))

    def _entangled(self, menus: Menus) -> bool:
        """Whether a participant reads or overwrites what another wrote at a lower index."""
        updates = [
            [a for e in menu for d in e.destinations for a in d.assignments] for menu in menus
        ]
        if len(menus) == 1 or len({a.index for update in updates for a in update}) < 2:
            return False
        earliest: dict[Expr, dict[int, int]] = {}  # by variable and participant
        for participant, update in enumerate(updates):
            for a in update:
                writers = earliest.setdefault(a.target, {})
                writers[participant] = min(a.index, writers.get(participant, a.index))
        return any(
            writer != participant and index < a.index
            for participant, update in enumerate(updates)
            for a in update
            for variable in self._touched(a)
            for writer, index in earliest.get(variable, {}).items()
        )

    def _touched(self, assignment: Assignment) -> Iterator[Expr]:
        yield from subexpressions(assignment.value)
        if assignment.target not in self._transients:
            yield assignment.target


def _require_room(syncs: Iterable[Menus]) -> None:
    count = 0
    for menus in syncs:
        count += math.prod(sum(len(edge.destinations) for edge in menu) for menu in menus)
        if count > limits.JANI_EXPANSIONS:
            cause = f"assignment indices join more than {limits.JANI_EXPANSIONS:,} destinations"
            raise UnsupportedError(cause, menus[0][0].place)


def _joined(parts: Sequence[Destination]) -> Destination:
    assignments = tuple(assignment for part in parts for assignment in part.assignments)
    return Destination(apply("*", *(part.probability for part in parts)), assignments)
