"""The order of a model's variables in its BDDs: groups, each with its bits interleaved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate

from fairstep.model.expressions import Expr, subexpressions, variable, variables_in
from fairstep.model.program import Program, Variable
from fairstep.model.relation import SELECTOR, Relation, current_name

# A relation such as x' = y takes 2^bits nodes unless the bits of x and y alternate. But n counters
# with alternating bits take up to 2^n nodes, so narrower variables alternate only in small groups.
WIDE, DATA = 2**10, 2**4 - 1
HARMLESS_BITS = 12  # across a cut, up to which the declared order stays
LOCAL = 24  # the most variables in a command, or neighbours of a variable, that are local

Neighbours = Mapping[str, set[str]]
Groups = list[list[Variable]]


def variable_order(program: Program) -> Groups:
    data = [v for v in program.variables if v.high - v.low >= DATA]
    mixed = _mixed(data, _operands(program)) if any(map(_is_wide, data)) else []
    groups = [group for group in mixed if any(map(_is_wide, group))]
    return _placed(program.variables, groups, _interactions(program))


def _is_wide(v: Variable) -> bool:
    return v.high - v.low >= WIDE


def relation_order(relation: Relation) -> Groups:
    """An input starts out just above the first variable that it is used with."""
    steps = (step for process in relation.processes for step in process.steps)
    conjuncts = [c.condition for c in (*relation.steps, *relation.invariants, *steps)]
    interactions = [set(map(current_name, variables_in(c))) for c in conjuncts]
    rank = {v.name: index for index, v in enumerate(relation.variables)}
    for v in relation.inputs:
        uses = [names for names in interactions if v.name in names and v.name != SELECTOR]
        beside = [rank[name] for names in uses for name in names if name in rank]
        rank[v.name] = min(beside, default=0)
    variables = sorted((*relation.inputs, *relation.variables), key=lambda v: rank[v.name])
    data = [v for v in variables if v.high - v.low >= DATA and v.name not in relation.enumerations]
    groups = [group for group in _mixed(data, _compared(conjuncts)) if _pays(group)]
    return _placed(variables, groups, interactions)


def _pays(group: Sequence[Variable]) -> bool:
    bits = max(v.high - v.low for v in group).bit_length()
    return len(group) > 1 and (2 * len(group) <= bits**2 or any(map(_is_wide, group)))


def _placed(variables: Sequence[Variable], mixed: Groups, uses: Iterable[set[str]]) -> Groups:
    """Data lies below what controls it: last in its module or, if it spans several, last of all."""
    taken = {v.name for group in mixed for v in group}
    narrow = _arranged([v for v in variables if v.name not in taken], uses)
    ends = {v.module: index for index, v in enumerate(narrow)}
    ranked = [(index, [v]) for index, v in enumerate(narrow)]
    for group in mixed:
        module = group[0].module if all(v.module == group[0].module for v in group) else None
        ranked.append((ends.get(module, len(narrow)) if module else len(narrow), group))
    return [group for _, group in sorted(ranked, key=lambda entry: entry[0])]


def _operands(program: Program) -> Iterator[Sequence[Expr]]:
    for command in (command for module in program.modules for command in module.commands):
        updates = [pair for branch in command.branches for pair in branch.assignments]
        yield from ((variable(name, value.type), value) for name, value in updates)
        yield from ((branch.probability,) for branch in command.branches)
        yield from _compared([command.guard, *(value for _, value in updates)])
    # A formula may compare what no command does.
    yield from _compared([program.initial, *program.labels.values(), *program.definitions.values()])


def _compared(roots: Sequence[Expr]) -> Iterator[Sequence[Expr]]:
    return (e.args for e in subexpressions(*roots) if e.args and e.args[0].type != e.type == "bool")


def _mixed(variables: Sequence[Variable], meetings: Iterable[Sequence[Expr]]) -> Groups:
    """`variables`, in the groups whose values flow into each other or are compared."""
    group_of = {v.name: [v] for v in variables}
    flowing: dict[Expr, frozenset[str]] = {}

    def sources(expr: Expr) -> frozenset[str]:
        if expr not in flowing:
            own = frozenset(group_of.keys() & {current_name(expr.name)})
            flowing[expr] = own.union(*(sources(arg) for arg in expr.args if arg.type != "bool"))
        return flowing[expr]

    for operands in meetings if variables else ():
        names = frozenset[str]().union(*map(sources, operands))
        if len(groups := {id(group_of[name]): group_of[name] for name in names}) > 1:
            joint = [v for group in groups.values() for v in group]
            group_of.update((v.name, joint) for v in joint)
    ordered: dict[int, list[Variable]] = {}
    for v in variables:
        ordered.setdefault(id(group_of[v.name]), []).append(v)
    return list(ordered.values())


def _arranged(variables: list[Variable], interactions: Iterable[set[str]]) -> list[Variable]:
    """As declared, which is mostly good, unless another order halves the widest cut.

    That happens when, say, all processes are declared before all the resources that they share.
    """
    bits = {v.name: (v.high - v.low).bit_length() for v in variables}
    if sum(bits.values()) <= 2 * HARMLESS_BITS:
        return variables
    linked: dict[str, set[str]] = {name: set() for name in bits}
    for names in interactions:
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
