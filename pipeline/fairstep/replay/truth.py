"""Decides whether a chain satisfies a formula with probability 1, with no automaton.

This is the qualitative part of Courcoubetis and Yannakakis, "The complexity of probabilistic
verification" (JACM 1995). Subformulas are taken from the inside out. A vertex where one can turn
out either way is split in two, one copy for each value, which gives the chain conditioned on that
value. On a lasso nothing is ever split, and this is plain evaluation at each position.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from fairstep.model.formula import Atom
from fairstep.replay.chain import Chain, explore
from fairstep.replay.core import CONNECTIVES, TRUE, Core, negated

T = TypeVar("T")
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
        elif not _some_holds(chain, reading, list(_disjuncts(duty)), where):
            return False
    return True


def _disjuncts(formula: Core) -> Iterator[Core]:
    if formula.op == "!" and formula.args[0].op == "&":
        for arg in formula.args[0].args:
            yield from _disjuncts(negated(arg))
    else:
        yield formula


def _some_holds(chain: Chain[Any], reading: Reading, options: list[Core], where: set[int]) -> bool:
    """Each option is tried on the runs that all before it fail, so that few splits pile up."""
    part = explore(sorted(where), chain.successors.__getitem__)
    if options[1:] and any(not _Splitter(part, reading).failing(each) for each in options):
        return True
    for option in options:
        splitter = _Splitter(part, reading)
        if not (failing := splitter.failing(option)):
            return True
        part = splitter.onwards(failing)
    return False


class _Splitter:
    """The names of `chain` are the vertices that `reading` knows."""

    def __init__(self, chain: Chain[int], reading: Reading) -> None:
        self.chain: Chain[Any] = chain
        self.reading, self.originals, self.starts = reading, chain.names, set(chain.starts)
        self.splits: list[list[int]] = []  # for each, what every new vertex is a copy of
        self.known: dict[Core, tuple[int, list[bool]]] = {}  # with the splits made by then

    def failing(self, formula: Core) -> list[int]:
        """The copies of the starts where `formula` is false."""
        self._decide(formula)
        origins = self._copied(list(range(len(self.originals))), since=0)
        values = self._values(formula)
        return [v for v, origin in enumerate(origins) if origin in self.starts and not values[v]]

    def onwards(self, starts: list[int]) -> Chain[int]:
        """What can be reached from `starts`, named as the chain was before any split."""
        part = explore(starts, self.chain.successors.__getitem__)
        names = self._copied(self.originals, since=0)
        return Chain([names[vertex] for vertex in part.names], part.successors, part.starts)

    def _values(self, formula: Core) -> list[bool]:
        since, values = self.known[formula]
        return self._copied(values, since)

    def _copied(self, values: list[T], since: int) -> list[T]:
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
