"""What a path shows of a CTL formula.

A path cannot show a claim about all paths, such as that EF p is false at its end. The states
beyond it are listed for those, if they are few enough.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from functools import cache, cached_property

from fairstep.model.ctl import TRUE, Ctl
from fairstep.model.expressions import Expr, evaluate
from fairstep.replay.relations.steps import Codes, Steps, TooLargeError

Condition = Callable[[Codes], bool]  # of a state with the inputs of a step
Edge = tuple[int, int, int, int]  # source, target, and as bits the pairs requested and granted


class Evidence(IntEnum):
    NO = 0
    UNCHECKED = 1
    YES = 2


class Listing:
    """All that some states reach, and fair CTL on it by the textbook's fixpoints."""

    def __init__(
        self, steps: Steps, roots: Iterable[Codes], pairs: Sequence[tuple[Condition, Condition]]
    ) -> None:
        self._numbers: dict[tuple[int, ...], int] = {}
        self.states: list[Codes] = []
        self._edges: set[Edge] = set()
        self.holding = cache(self._holding)
        for root in roots:
            self.number(root)
        for source, state in enumerate(self.states):
            for now, after in steps.successors(state):
                bits = (sum(p[side](now) << k for k, p in enumerate(pairs)) for side in (0, 1))
                self._edges.add((source, self.number(after), next(bits), next(bits)))

    def number(self, state: Codes) -> int:
        number = self._numbers.setdefault(tuple(state.values()), len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number

    @cached_property
    def fair(self) -> set[int]:
        return self._staying(set(range(len(self.states))))

    def _holding(self, formula: Ctl) -> set[int]:
        everything = set(range(len(self.states)))
        if formula.atom:
            condition = formula.atom.condition
            return {k for k in everything if condition and evaluate(condition, self.states[k])}
        sets = [self.holding(arg) for arg in formula.args]
        if formula.op in ("!", "&"):
            return everything - sets[0] if formula.op == "!" else everything.intersection(*sets)
        if formula.op == "EG":
            return self._staying(sets[0])
        goal = sets[-1] & self.fair
        if formula.op == "EX":
            return {edge[0] for edge in self._edges if edge[1] in goal}
        return _reaching(goal, [edge for edge in self._edges if edge[0] in sets[0]])

    def _staying(self, within: set[int]) -> set[int]:
        """Where a fair path stays `within`. Edges go that cannot go on, or wait in vain."""
        inside = edges = [e for e in self._edges if e[0] in within and e[1] in within]
        before = None
        while len(edges) != before:
            before, sources = len(edges), {edge[0] for edge in edges}
            edges = [edge for edge in edges if edge[1] in sources]
            for pair in range(max((edge[2] for edge in edges), default=0).bit_length()):
                served = _reaching({e[0] for e in edges if e[3] >> pair & 1}, edges)
                edges = [e for e in edges if not (e[2] & ~e[3]) >> pair & 1 or e[1] in served]
        return _reaching({edge[0] for edge in edges}, inside)


def _reaching(goal: set[int], edges: list[Edge]) -> set[int]:
    sources: dict[int, list[int]] = {}
    for edge in edges:
        sources.setdefault(edge[1], []).append(edge[0])
    found, stack = set(goal), list(goal)
    while stack:
        fresh = set(sources.get(stack.pop(), ())) - found
        found |= fresh
        stack += fresh
    return found


class Trace:
    """`loop` is where a fair lasso returns to, and None for a finite path.

    `pairs` are all the fairness, or None if it cannot be put as pairs.
    """

    def __init__(
        self,
        steps: Steps,
        states: list[Codes],
        loop: int | None,
        pairs: Sequence[tuple[Condition, Condition]] | None,
    ) -> None:
        self._steps, self._states, self._loop, self._pairs = steps, states, loop, pairs
        self.shows = cache(self._shows)

    def continues(self) -> Evidence:
        """Whether it is the start of a fair path."""
        if self._loop is not None or (self._steps.model.is_total and self._pairs == []):
            return Evidence.YES
        return self._listed(Ctl("EG", (TRUE,)), True, len(self._states) - 1)

    def _shows(self, formula: Ctl, truth: bool, at: int) -> Evidence:
        op, args = formula.op, formula.args
        if formula.atom:
            return _known(_meets(formula.atom.condition, self._states[at]) == truth)
        if op == "!":
            return self.shows(args[0], not truth, at)
        if op == "&":
            plain = [self.shows(arg, truth, at) for arg in args if not arg.temporal]
            if _known(not truth) in plain or len(plain) == len(args):
                return (
                    min(plain, default=Evidence.YES) if truth else max(plain, default=Evidence.NO)
                )
            temporal = [arg for arg in args if arg.temporal]
            best = max(self.shows(arg, truth, at) for arg in temporal)
            # The path can follow only one of several operands.
            return best and min(self._has(arg, at) for arg in temporal) if truth else best
        if not truth:
            return self._listed(formula, False, at)
        later = [
            *range(at, len(self._states)),
            *range(at if self._loop is None else self._loop, at),
        ]
        if op == "EX":
            after = at + 1 if at + 1 < len(self._states) else self._loop
            return Evidence.NO if after is None else self.shows(args[0], True, after)
        best, so_far = Evidence.NO, Evidence.YES
        for position in later:
            if op == "EU":
                best = max(best, min(so_far, self.shows(args[1], True, position)))
            if best >= so_far or not (so_far := min(so_far, self._has(args[0], position))):
                break
        return best if op == "EU" else Evidence.NO if self._loop is None else so_far

    def _has(self, formula: Ctl, at: int) -> Evidence:
        """Whether `formula` is true, be it by another path."""
        shown = self.shows(formula, True, at)
        return shown or (self._listed(formula, True, at) if formula.temporal else shown)

    def _listed(self, formula: Ctl, truth: bool, at: int) -> Evidence:
        if (listing := self._listing) is None:
            return Evidence.UNCHECKED
        return _known((listing.number(self._states[at]) in listing.holding(formula)) == truth)

    @cached_property
    def _listing(self) -> Listing | None:
        try:
            return (
                None if self._pairs is None else Listing(self._steps, self._states[:1], self._pairs)
            )
        except TooLargeError:
            return None


def _known(truth: bool) -> Evidence:
    return Evidence.YES if truth else Evidence.NO


def _meets(condition: Expr | None, state: Codes) -> bool:
    return condition is not None and bool(evaluate(condition, state))
