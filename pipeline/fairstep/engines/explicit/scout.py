"""Runs ahead in plain Python where a model is thin, so that NumPy gets whole batches.

The scout only proposes states. It checks for no fault, so it may return nonsense, but only after
a state that has one; and the search that follows stops there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.model.expressions import TRUE, ZERO, Expr, apply, evaluate, variables_in
from fairstep.model.operators import Value
from fairstep.model.program import Branch, Program

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
_INFIX = {op: op for op in ("and", "or", "+", "-", "*", *_COMPARISONS)}
_INFIX |= {"=": "==", "mod": "%"}
_FORMS = {"not": "(not {})", "neg": "(-{})", "ite": "({1} if {0} else {2})"}
_LONGEST, _DEEPEST = 800, 30  # of an expression that becomes Python's own
_WIDEST = 4096  # successors of one sync


class Scout:
    def __init__(self, program: Program, layout: Layout) -> None:
        self._layout = layout
        self._names = {name: f"v{index}" for index, name in enumerate(layout.fields)}
        self._texts: dict[Expr, str] = {}
        self._calls: list[Callable[..., Value]] = []
        source = "\n ".join(["def changes(key):", *self._body(program)])
        scope: dict[str, Callable[[int], list[int]]] = {}
        exec(source, {"calls": self._calls, "joint": _joint}, scope)
        self._changes = scope["changes"]
        self._seen: set[int] = set()
        self.cost = 0.7 + len(source) / 1500 + 4 * len(self._calls)  # of a state, as work

    def run(self, known: Keys, waiting: int, most: int, widest: int) -> Keys:
        """About `most` states that the last `waiting` of `known` reach, breadth first.

        It stops early once over `widest` states wait.
        """
        queue = [int.from_bytes(key.tobytes(), "little") for key in known.T.astype("<i8")]
        seen, changes, count = self._seen, self._changes, len(queue)
        if len(seen) > 8 * most:
            seen.clear()
        seen.update(queue)
        try:
            for done in range(count - waiting, count + most):
                if not 0 < len(queue) - done <= widest:
                    break
                key = queue[done]
                for change in changes(key):
                    if (successor := key + change) not in seen:
                        seen.add(successor)
                        queue.append(successor)
        except ArithmeticError:
            pass  # the search itself deals with this state
        shifts, mask = range(0, 64 * self._layout.words, 64), 2**63 - 1
        return np.array([[key >> s & mask for key in queue[count:]] for s in shifts], np.int64)

    def _body(self, program: Program) -> Iterator[str]:
        """Returns what each successor adds to the key."""
        for name, (word, shift, mask) in self._layout.fields.items():
            low = self._layout.bounds[name][0]
            yield f"{self._names[name]} = (key >> {64 * word + shift} & {mask}) + {low}"
        used = dict.fromkeys(part for sync in program.syncs for part in sync.participants)
        menus = {part: f"m{index}" for index, part in enumerate(used)}
        yield from (f"{menu} = []" for menu in ("found", *menus.values()))
        for index, module in enumerate(program.modules):
            for command in module.commands:
                if menu := menus.get((index, command.action)):
                    yield f"if {self._text(command.guard)}:"
                    yield from (f" {self._branch(menu, branch)}" for branch in command.branches)
        for sync in program.syncs:
            names = [menus[participant] for participant in sync.participants]
            joint = f"joint({', '.join(names)})" if len(names) > 1 else names[0]
            yield f"if {' and '.join(names)}: found += {joint}"
        yield "return found"

    def _branch(self, menu: str, branch: Branch) -> str:
        terms = []
        for name, expr in branch.assignments:
            word, shift, _ = self._layout.fields[name]
            terms.append(f"({self._text(expr)} - {self._names[name]} << {64 * word + shift})")
        change = f"sum([{', '.join(terms)}])" if len(terms) > 8 else " + ".join(terms) or "0"
        possible = apply(">", branch.probability, ZERO)
        test = "" if possible is TRUE else f"if {self._text(possible)}: "
        return f"{test}{menu}.append({change})"

    def _text(self, expr: Expr) -> str:
        if expr not in self._texts:
            text = self._native(expr)
            if text is None or len(text) > _LONGEST:
                names = variables_in(expr)
                text = f"calls[{len(self._calls)}]({', '.join(self._names[n] for n in names)})"
                self._calls.append(partial(_evaluate, expr, names))
            self._texts[expr] = text
        return self._texts[expr]

    def _native(self, expr: Expr) -> str | None:
        if expr.op == "variable":
            return self._names[expr.name]
        if expr.op == "literal" and isinstance(expr.value, int):
            return f"({expr.value:#x})"
        if expr.op in _COMPARISONS and any(arg.type == "real" for arg in expr.args):
            gap = self._ratio(apply("-", *expr.args)) if expr.depth < _DEEPEST else None
            return gap and f"({gap[0]} * {gap[1]} {_INFIX[expr.op]} 0)"
        is_known = expr.op in _INFIX or expr.op in _FORMS or expr.op in ("min", "max")
        if not is_known or expr.depth > _DEEPEST or any(a.type == "real" for a in expr.args):
            return None
        args = [self._text(arg) for arg in expr.args]
        if expr.op in _FORMS:
            return _FORMS[expr.op].format(*args)
        if expr.op in _INFIX:
            return f"({f' {_INFIX[expr.op]} '.join(args)})"
        return f"{expr.op}({', '.join(args)})"

    def _ratio(self, expr: Expr) -> tuple[str, str] | None:
        """A number's top and bottom."""
        if expr.type == "int":
            return self._text(expr), "1"
        if expr.op == "literal" and isinstance(expr.value, Fraction):
            return f"({expr.value.numerator:#x})", f"{expr.value.denominator:#x}"
        if expr.op not in ("+", "-", "*", "/") or not (ratio := self._ratio(expr.args[0])):
            return None
        for arg in expr.args[1:]:
            if len(ratio[0] + ratio[1]) > _LONGEST or not (other := self._ratio(arg)):
                return None
            (a, b), (c, d) = ratio, other[:: -1 if expr.op == "/" else 1]
            top = f"({a} * {d} {expr.op} {c} * {b})" if expr.op in "+-" else f"({a} * {c})"
            ratio = top, f"({b} * {d})"
        return ratio


def _evaluate(expr: Expr, names: Sequence[str], *values: int) -> Value:
    return evaluate(expr, dict(zip(names, values, strict=True)))


def _joint(*menus: list[int]) -> Iterator[int]:
    if math.prod(map(len, menus)) > _WIDEST:
        raise OverflowError
    return map(sum, product(*menus))
