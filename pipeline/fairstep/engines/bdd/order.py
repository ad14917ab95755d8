"""The order of a program's variables in its BDDs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from fairstep.model.expressions import variables_in
from fairstep.model.program import Program, Variable

# A relation such as x' = y takes 2^bits nodes unless the bits of x and y alternate.
WIDE = 2**10
HARMLESS_BITS = 12  # across a cut, up to which the declared order stays
LOCAL = 24  # the most variables in a command, or neighbours of a variable, that are local

Neighbours = Mapping[str, set[str]]


def variable_order(program: Program) -> list[list[Variable]]:
    """Groups of variables, from the top. The bits of a group are interleaved."""
    narrow = [v for v in program.variables if v.high - v.low < WIDE]
    wide = [v for v in program.variables if v.high - v.low >= WIDE]
    return [[v] for v in _arranged(narrow, program)] + [wide] * bool(wide)


def _arranged(variables: list[Variable], program: Program) -> list[Variable]:
    """As declared, which is mostly good, unless another order halves the widest cut.

    That happens when, say, all processes are declared before all the resources that they share.
    """
    bits = {v.name: (v.high - v.low).bit_length() for v in variables}
    if sum(bits.values()) <= 2 * HARMLESS_BITS:
        return variables
    linked: dict[str, set[str]] = {name: set() for name in bits}
    for names in _interactions(program):
        if len(names) <= LOCAL:
            narrow = names & bits.keys()
            for name in narrow:
                linked[name] |= narrow - {name}
    # No place is near to all the neighbours of a hub, such as a shared counter.
    hubs = {name for name in bits if len(linked[name]) > min(LOCAL, len(bits) // 2)}
    neighbours = {name: others - hubs for name, others in linked.items() if name not in hubs}
    declared, banded = _widest_cut(list(neighbours), neighbours, bits), _banded(neighbours)
    if declared <= max(HARMLESS_BITS, 2 * _widest_cut(banded, neighbours, bits)):
        return variables
    position = {name: index for index, name in enumerate(banded)}
    return sorted(variables, key=lambda v: position.get(v.name, -1))


def _interactions(program: Program) -> Iterator[set[str]]:
    """The variables of each command, and of all the commands that synchronise on one action."""
    menus: dict[tuple[int, str | None], set[str]] = {}
    for index, module in enumerate(program.modules):
        for command in module.commands:
            updates = [pair for branch in command.branches for pair in branch.assignments]
            names = {name for name, _ in updates}
            names.update(variables_in(command.guard, *(value for _, value in updates)))
            menus.setdefault((index, command.action), set()).update(names)
            yield names
    for sync in program.syncs:
        if len(sync.participants) > 1:
            yield {name for menu in sync.participants for name in menus.get(menu, ())}


def _widest_cut(order: Sequence[str], neighbours: Neighbours, bits: Mapping[str, int]) -> int:
    """The most bits that a BDD must remember at one level, from the side that has fewer."""
    position = {name: index for index, name in enumerate(order)}
    above, below = [0] * len(order), [0] * len(order)
    for name, index in position.items():
        places = [index, *(position[other] for other in neighbours[name])]
        for changes, first, end in ((above, index, max(places)), (below, min(places), index)):
            changes[first] += bits[name]
            changes[end] -= bits[name]
    return max(map(min, accumulate(above), accumulate(below)), default=0)


def _banded(neighbours: Neighbours) -> list[str]:
    """Breadth first from a far end of each connected part, as Cuthill and McKee order a matrix."""
    rank = {name: (len(neighbours[name]), index) for index, name in enumerate(neighbours)}

    def breadth_first(start: str) -> list[str]:
        found, seen = [start], {start}
        for name in found:
            found += sorted(neighbours[name] - seen, key=rank.__getitem__)
            seen |= neighbours[name]
        return found

    order: dict[str, None] = {}
    for name in neighbours:
        if name not in order:
            order |= dict.fromkeys(breadth_first(breadth_first(name)[-1]))
    return list(order)
