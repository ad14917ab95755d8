"""The value of the chain that a scheduler induces, worked out with no automaton and no solver.

Numbers are decimals of 60 digits, and none is ever subtracted from another.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable, Mapping
from decimal import Decimal
from heapq import heapify, heappop, heappush
from typing import TYPE_CHECKING

from msgspec import Struct

from fairstep.core.errors import Place
from fairstep.model.annotations import find_rewards
from fairstep.model.formula import Compound
from fairstep.model.operators import Value, enclosure
from fairstep.replay.chain import Chain, explore
from fairstep.replay.core import CONNECTIVES, Core, core_of
from fairstep.replay.document import Claim, RejectedError
from fairstep.replay.runs import Runs
from fairstep.stages.parse.ltl import parse_ltl

if TYPE_CHECKING:
    from fairstep.model.program import Program
    from fairstep.model.table import Table

_CONTEXT = decimal.Context(60, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_ROUNDING = Decimal("1e-40")  # relative; far more than 60 digits can lose here
_ZERO, _ONE = Decimal(0), Decimal(1)

Row = dict[int, Decimal]


class _Weighted(Struct, frozen=True):
    """A vertex stands for one of the runs' own chain, with a guess for each temporal subformula."""

    origins: list[int]
    truths: list[dict[Core, bool]]
    rows: list[Row]
    start: Row

    @property
    def graph(self) -> Chain[int]:
        return Chain(self.origins, [list(row) for row in self.rows], list(self.start))


def confirm_number(claim: Claim, runs: Runs, source: Program | Table) -> str:
    """That the value of `runs`, which have one start, is what the report says."""
    if claim.bounds is None or claim.formula is None:
        raise RejectedError("the report has no number for its scheduler to attain")
    formula = parse_ltl(claim.formula, source.vocabulary, Place("the report's formula"))
    with decimal.localcontext(_CONTEXT):
        chain = _weighted(runs)
        if claim.reward is None:
            what, value = "probability", _probability(chain, core_of(formula), runs)
        elif isinstance(formula, Compound) and formula.op == "F":
            gains = _gains(runs, source, claim.reward.structure)
            what, value = "expected reward", _reward(chain, core_of(formula.args[0]), gains, runs)
        else:
            raise RejectedError("a reward needs a formula of the form F ψ")
        low, high = map(Decimal, claim.bounds)
        if not low <= value * (1 + _ROUNDING) or not value <= high * (1 + _ROUNDING):
            raise RejectedError(f"its {what} is {value:.12g}, which is outside the report's bounds")
        if claim.number is not None and not low <= Decimal(claim.number) <= high:
            raise RejectedError("the report's number is outside its bounds")
        if claim.exact is not None and not _agrees(value, claim.exact):
            raise RejectedError(f"its {what} is {value:.12g}, which is not the report's fraction")
    shown = f"{float(value):.10g}" if value.is_finite() else "infinity"
    return f"whose {what}, {shown}, is within the bounds; that none does better is not checked"


def _agrees(value: Decimal, fraction: str) -> bool:
    above, _, below = fraction.partition("/")
    try:
        exact = Decimal(above) / Decimal(below or 1)
        return exact == value or abs(exact - value) <= _ROUNDING * min(exact, value)
    except decimal.DecimalException:
        return False


def _decimal(number: Value) -> Decimal:
    near = enclosure(number, 200)[0]
    return Decimal(near.numerator) / near.denominator


def _scaled(row: Mapping[int, Decimal]) -> Row:
    total = sum(row.values())
    return {target: weight / total for target, weight in row.items()}


def _weighted(runs: Runs) -> _Weighted:
    """A rule picks among its choices uniformly."""
    names = runs.chain.names
    numbers = {name: vertex for vertex, name in enumerate(names)}
    entering: dict[object, Row] = {}
    for node in dict.fromkeys(node for node, _ in names):
        row = entering[node] = {}
        for move in runs.moves[node]:
            vertex = numbers[node, move.choice.action]
            row[vertex] = row.get(vertex, _ZERO) + _ONE / len(runs.moves[node])
    rows = []
    for node, action in names:
        row = {}
        for choice, targets in runs.moves[node]:
            if choice.action == action:
                weights = runs.model.distribution(node.state, choice)
                total = sum(map(_decimal, weights.values()))
                for target in dict.fromkeys(targets):
                    for vertex, share in entering[target].items():
                        part = _decimal(weights[target.state]) / total * share
                        row[vertex] = row.get(vertex, _ZERO) + part
        rows.append(_scaled(row))
    return _Weighted(list(range(len(names))), [{} for _ in names], rows, entering[runs.starts[0]])


def _gains(runs: Runs, source: Program | Table, structure: str | int | None) -> list[Decimal]:
    if structure is None:
        return [_ONE] * len(runs.chain.names)
    rewards, gains = find_rewards(source.rewards, structure), []
    for node, action in runs.chain.names:
        choices = [move.choice for move in runs.moves[node] if move.choice.action == action]
        earned = [_decimal(runs.model.reward(rewards, node.state, choice)) for choice in choices]
        gains.append(sum(earned, _ZERO) / len(earned))
    return gains


def _reward(chain: _Weighted, target: Core, gains: list[Decimal], runs: Runs) -> Decimal:
    if target.temporal:
        raise RejectedError("a reward needs a target with no temporal operator")
    goal = {v for v in chain.origins if _holds(chain, v, target, runs)}
    graph, everything = chain.graph, set(chain.origins)
    stuck = everything - graph.reaching(goal, lambda _: True)
    missing = graph.reaching(stuck, lambda v: v not in goal)
    if not missing.isdisjoint(chain.start):
        return Decimal("Infinity")
    values = _solve(chain.rows, everything - goal - missing, gains.__getitem__)
    return sum((weight * values.get(v, _ZERO) for v, weight in chain.start.items()), _ZERO)


def _probability(chain: _Weighted, formula: Core, runs: Runs) -> Decimal:
    """Courcoubetis and Yannakakis: condition the chain on each temporal subformula in turn."""
    seen: set[Core] = set()

    def visit(part: Core) -> None:
        nonlocal chain
        if part.temporal and part not in seen:
            seen.add(part)
            for arg in part.args:
                visit(arg)
            if part.op not in CONNECTIVES:
                chain = _conditioned(chain, part, runs)

    visit(formula)
    return sum((w for v, w in chain.start.items() if _holds(chain, v, formula, runs)), _ZERO)


def _holds(chain: _Weighted, vertex: int, formula: Core, runs: Runs) -> bool:
    if formula.atom:
        return runs.read(chain.origins[vertex], formula.atom)
    if formula.op not in CONNECTIVES:
        return chain.truths[vertex][formula]
    return CONNECTIVES[formula.op](*[_holds(chain, vertex, arg, runs) for arg in formula.args])


def _conditioned(chain: _Weighted, formula: Core, runs: Runs) -> _Weighted:
    rows, graph, vertices = chain.rows, chain.graph, range(len(chain.rows))
    left, right = (
        {v for v in vertices if _holds(chain, v, formula.args[i], runs)} for i in (0, -1)
    )
    chance: dict[bool, Mapping[int, Decimal]] = {}
    if formula.op == "X":
        for truth in (False, True):
            sums = (sum(w for t, w in row.items() if (t in right) == truth) for row in rows)
            chance[truth] = {v: Decimal(total) for v, total in enumerate(sums) if total}
    else:
        if formula.op == "GF":
            left, right = set(vertices), set().union(*(b for b in graph.bottoms if b & right))
        never = set(vertices) - graph.reaching(right, left.__contains__)
        undecided = set(vertices) - right - never
        for truth, goal in ((True, right), (False, never)):
            chance[truth] = _reach(rows, graph.reaching(goal, undecided.__contains__) - goal, goal)

    def fits(vertex: int, truth: bool, target: int, later: bool) -> bool:
        if formula.op == "X":
            return truth == (target in right)
        return truth == (vertex in right or (vertex in left and later))

    def split(row: Row, allowed: Callable[[int, bool], bool]) -> dict[tuple[int, bool], Decimal]:
        guesses = ((t, truth) for t in row for truth in (False, True) if t in chance[truth])
        return {(t, truth): row[t] * chance[truth][t] for t, truth in guesses if allowed(t, truth)}

    def after(name: tuple[int, bool]) -> dict[tuple[int, bool], Decimal]:
        return split(rows[name[0]], lambda target, later: fits(*name, target, later))

    start = split(chain.start, lambda *_: True)
    found = explore(start, after)
    weights = (after(name).values() for name in found.names)
    return _Weighted(
        [chain.origins[v] for v, _ in found.names],
        [chain.truths[v] | {formula: truth} for v, truth in found.names],
        [
            _scaled(dict(zip(*pair, strict=True)))
            for pair in zip(found.successors, weights, strict=True)
        ],
        dict(zip(found.starts, start.values(), strict=True)),
    )


def _reach(rows: list[Row], unknown: set[int], goal: set[int]) -> Row:
    def direct(vertex: int) -> Decimal:
        return sum((weight for target, weight in rows[vertex].items() if target in goal), _ZERO)

    return _solve(rows, unknown, direct) | dict.fromkeys(goal, _ONE)


def _solve(rows: list[Row], unknown: set[int], constant: Callable[[int], Decimal]) -> Row:
    """x = constant + rows · x on `unknown`, which almost every run leaves; x is 0 outside."""
    x = {v: constant(v) for v in unknown}
    inner = {v: {t: w for t, w in rows[v].items() if t in unknown} for v in unknown}
    leaving = {v: sum((w for t, w in rows[v].items() if t not in unknown), _ZERO) for v in unknown}
    users: dict[int, set[int]] = {v: set() for v in unknown}
    for vertex, row in inner.items():
        for target in row:
            users[target].add(vertex)
    heap, eliminated = [(0, v) for v in unknown], []
    heapify(heap)
    while heap:
        cost, vertex = heappop(heap)
        if (now := len(inner[vertex]) * len(users[vertex])) > cost:
            heappush(heap, (now, vertex))
            continue
        eliminated.append(vertex)
        row = inner[vertex]
        row.pop(vertex, None)
        total = leaving[vertex] + sum(row.values())
        x[vertex], leaving[vertex] = x[vertex] / total, leaving[vertex] / total
        for target in row:
            row[target] /= total
            users[target].discard(vertex)
        for user in users[vertex] - {vertex}:
            factor = inner[user].pop(vertex)
            x[user] += factor * x[vertex]
            leaving[user] += factor * leaving[vertex]
            for target, weight in row.items():
                inner[user][target] = inner[user].get(target, _ZERO) + factor * weight
                users[target].add(user)
    for vertex in reversed(eliminated):
        x[vertex] += sum(weight * x[target] for target, weight in inner[vertex].items())
    return x
