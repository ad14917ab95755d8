"""The chain that a scheduler induces. Its automaton states are just memory: none is trusted."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Iterator
from itertools import chain

from fairstep.replay.chain import require_room
from fairstep.replay.document import RejectedError, Rule, Witness
from fairstep.replay.paths import require_initial, taken, visits
from fairstep.replay.runs import Move, Moves, Node, Runs, located
from fairstep.replay.stepper import LOOP, Choice, Stepper


def scheduler_runs(model: Stepper, witness: Witness, strays: bool) -> tuple[Runs, Runs]:
    """The runs that must show the formula, and those that must be fair.

    They differ with `strays`: then the runs that a coin takes off the path must be fair too.
    """
    rules = rule_moves(model, "scheduler", witness.scheduler or [])
    fallback = rule_moves(model, "fallback", witness.fallback)
    entry = _component(model, witness, rules)
    path = _path(model, witness, entry)
    start = path[0][0] if path else entry
    require_initial(model, start.state)
    if witness.probability == "one":
        _check_followed(path, rules)
        runs = Runs(model, rules, (start,))
        return runs, runs

    nodes = [Node("path", node.state, position) for position, (node, _) in enumerate(path)]
    nodes.append(entry)
    followed, whole = dict(rules), {**rules, **fallback}
    for position, (node, (choice, (target,))) in enumerate(path):
        followed[nodes[position]] = [Move(choice, (nodes[position + 1],))]
        if strays:
            others = (s for s in _outcomes(model, node.state, choice) if s != target.state)
            with located(f"path[{position}]"):
                off = _covered(model, "fallback", others, target.memory, fallback)
            whole[nodes[position]] = [Move(choice, (nodes[position + 1], *off))]
    runs = Runs(model, followed, (nodes[0],))
    return runs, Runs(model, whole, (nodes[0], *fallback)) if strays else runs


def rule_moves(model: Stepper, part: str, rules: list[Rule]) -> Moves:
    numbers: dict[Node, int] = {}
    for number, rule in enumerate(rules):
        with located(f"{part}[{number}]"):
            node = Node(part, model.state(rule.state), rule.automaton)
            if numbers.setdefault(node, number) != number:
                raise RejectedError(f"{_show(model, node)} has a rule already")
    moves = {}
    for node, number in numbers.items():
        with located(f"{part}[{number}]"):
            moves[node] = _moves(model, node, rules[number], numbers)
    return moves


def _moves(model: Stepper, node: Node, rule: Rule, ruled: Container[Node]) -> list[Move]:
    moves = []
    for option in rule.choices:
        choice = model.choice(node.state, option.action, option.choice)
        states = model.successors(node.state, choice)
        moves.append(Move(choice, _covered(model, node.part, states, option.automaton, ruled)))
    if not moves:
        raise RejectedError("the rule has no choice")
    if model.kind == "dtmc" and len({m.choice for m in moves}) < model.choice_count(node.state):
        raise RejectedError("the rule leaves out a command, which no scheduler of a DTMC can do")
    return moves


def _covered(
    model: Stepper, part: str, states: Iterable[Hashable], memory: int, ruled: Container[Node]
) -> tuple[Node, ...]:
    nodes = []
    for state in states:
        nodes.append(node := Node(part, state, memory))
        if node not in ruled:
            raise RejectedError(
                f"a run can go on to {_show(model, node)}, which has no {part} rule"
            )
    return tuple(nodes)


def _component(model: Stepper, witness: Witness, rules: Moves) -> Node:
    """Check that the rules make it a bottom component, and return its first member."""
    members = []
    for number, member in enumerate(witness.component or []):
        with located(f"component[{number}]"):
            members.append(node := Node("scheduler", model.state(member.state), member.automaton))
            if node not in rules:
                raise RejectedError(f"{_show(model, node)} has no scheduler rule")
    if not members:
        raise RejectedError("its component is empty")
    if set(members) not in map(set, Runs(model, rules, (members[0],)).bottoms):
        raise RejectedError("its component is not a bottom component of the scheduler's chain")
    return members[0]


def _path(model: Stepper, witness: Witness, entry: Node) -> list[tuple[Node, Move]]:
    """Each step as a move whose only target is the next one."""
    steps = witness.path or []
    path = visits(model, {"path": steps})
    nodes = [Node("scheduler", v.state, s.automaton) for v, s in zip(path, steps, strict=True)]
    return [
        (node, Move(taken(model, visit, target.state)[0], (target,)))
        for visit, node, target in zip(path, nodes, [*nodes, entry][1:], strict=True)
    ]


def _check_followed(path: list[tuple[Node, Move]], rules: Moves) -> None:
    for position, (node, (choice, (target,))) in enumerate(path):
        if not any(m.choice == choice and target in m.targets for m in rules.get(node, ())):
            raise RejectedError(f"path[{position}]: the scheduler's rules do not take this step")


def _outcomes(model: Stepper, state: Hashable, choice: Choice) -> Iterator[Hashable]:
    """Where a step can end. In a DTMC, chance picks the command as well."""
    merged = model.kind == "dtmc" and choice != LOOP
    choices = chain.from_iterable(model.offers(state)) if merged else iter([choice])
    for count, each in enumerate(choices):
        require_room(count)
        yield from model.successors(state, each)


def _show(model: Stepper, node: Node) -> str:
    return f"state {model.show(node.state)} with automaton state {node.memory}"
