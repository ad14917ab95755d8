"""Decides whether a chain satisfies a formula with probability 1, with no automaton.

This is the qualitative part of Courcoubetis and Yannakakis, "The complexity of probabilistic
verification" (JACM 1995). Subformulas are taken from the inside out. A vertex where one can turn
out either way is split in two, one copy for each value, which gives the chain conditioned on that
value. On a lasso nothing is ever split, and this is plain evaluation at each position.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from fairstep.model.formula import Atom
from fairstep.replay.chain import Chain, explore
from fairstep.replay.core import CONNECTIVES, TRUE, Core, negated

Reading = Callable[[int, Atom], bool]  # the value of an atom at a vertex
Law = Callable[[int, int, bool], bool]  # the value at a vertex, from the next one and its value


def almost_surely(chain: Chain[Any], formula: Core, reading: Reading) -> bool:
    """The outer &, X and G only say where their operands must hold, and need split nothing."""
    duties = [(formula, set(chain.starts))]
    while duties:
        duty, where = duties.pop()
        negative = duty.op == "!"
        inner = negated(duty) if negative else duty
        if not where:
            continue
        if duty.op == "&":
            duties += [(arg, where) for arg in duty.args]
        elif inner.op == "X":
            after = {target for vertex in where for target in chain.successors[vertex]}
            duties.append((negated(inner.args[0]) if negative else inner.args[0], after))
        elif negative and inner.op == "U" and inner.args[0] is TRUE:
            duties.append((negated(inner.args[1]), chain.reachable(where)))
        elif inner.op == "&" and sum(arg.temporal for arg in inner.args) == 1:
            for plain in (arg for arg in inner.args if not arg.temporal):
                where = {vertex for vertex in where if plain.holds(partial(reading, vertex))}
            duties += [(negated(arg), where) for arg in inner.args if arg.temporal]
        elif not _Splitter(chain, reading).holds(duty, where):
            return False
    return True


class _Splitter:
    def __init__(self, chain: Chain[Any], reading: Reading) -> None:
        self.chain, self.reading = chain, reading
        self.originals = range(len(chain.names))
        self.splits: list[list[int]] = []  # for each, what every new vertex is a copy of
        self.known: dict[Core, tuple[int, list[bool]]] = {}  # with the splits made by then

    def holds(self, formula: Core, where: set[int]) -> bool:
        self._decide(formula)
        wanted = self._copied([vertex in where for vertex in self.originals], since=0)
        return all(
            value for value, asked in zip(self._values(formula), wanted, strict=True) if asked
        )

    def _values(self, formula: Core) -> list[bool]:
        since, values = self.known[formula]
        return self._copied(values, since)

    def _copied(self, values: list[bool], since: int) -> list[bool]:
        for origins in self.splits[since:]:
            values = [values[origin] for origin in origins]
        return values

    def _decide(self, formula: Core) -> None:
        if formula in self.known:
            return
        if not formula.temporal:
            self.known[formula] = (
                0,
                [formula.holds(partial(self.reading, v)) for v in self.originals],
            )
            return
        for arg in formula.args:
            self._decide(arg)
        operands = [self._values(arg) for arg in formula.args]
        if formula.op in CONNECTIVES:
            values = list(map(CONNECTIVES[formula.op], *operands))
        else:
            values = self._split(*_TEMPORAL[formula.op](self.chain, *operands))
        self.known[formula] = len(self.splits), values

    def _split(self, can_hold: set[int], can_fail: set[int], law: Law) -> list[bool]:
        vertices, successors = range(len(self.chain.names)), self.chain.successors
        if can_hold.isdisjoint(can_fail):
            return [vertex in can_hold for vertex in vertices]
        copies = [[(v, True)] * (v in can_hold) + [(v, False)] * (v in can_fail) for v in vertices]

        def after(copy: tuple[int, bool]) -> list[tuple[int, bool]]:
            vertex, value = copy
            return [c for t in successors[vertex] for c in copies[t] if law(vertex, *c) == value]

        self.chain = explore((copy for both in copies for copy in both), after)
        self.splits.append([vertex for vertex, _ in self.chain.names])
        return [value for _, value in self.chain.names]


# Each gives the vertices where the formula can hold, those where it can fail, and its law.


def _next(chain: Chain[Any], operand: list[bool]) -> tuple[set[int], set[int], Law]:
    def before(value: bool) -> set[int]:
        return {v for v, ts in enumerate(chain.successors) for t in ts if operand[t] == value}

    return before(True), before(False), lambda _, target, __: operand[target]


def _until(
    chain: Chain[Any], left: list[bool], right: list[bool]
) -> tuple[set[int], set[int], Law]:
    vertices = range(len(left))
    can_hold = chain.reaching((v for v in vertices if right[v]), left.__getitem__)
    can_fail = chain.reaching((v for v in vertices if v not in can_hold), lambda v: not right[v])
    return can_hold, can_fail, lambda v, _, later: right[v] or (left[v] and later)


def _infinitely_often(chain: Chain[Any], operand: list[bool]) -> tuple[set[int], set[int], Law]:
    def ending(value: bool) -> set[int]:
        bottoms = [b for b in chain.bottoms if any(operand[v] for v in b) == value]
        return chain.reaching(map(min, bottoms), lambda _: True)

    return ending(True), ending(False), lambda _, __, later: later


_TEMPORAL: dict[str, Callable[..., tuple[set[int], set[int], Law]]] = {
    "X": _next,
    "U": _until,
    "GF": _infinitely_often,
}
