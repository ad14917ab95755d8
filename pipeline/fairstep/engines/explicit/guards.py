"""Which commands are enabled in each of many states, as one bit for each command."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.model.expressions import TRUE, Expr, apply, variables_in
from fairstep.model.table import Indices, Mask
from fairstep.model.vectors import UNDEFINED, Evaluator

Flags = NDArray[np.uint64]  # a row for each 64 commands

_TABULATED = 2**12  # the most values of a variable whose tests are looked up


def flags(truth: Mask) -> Flags:
    """`truth` has a column for each command. The result has a column for each of its rows."""
    padded = np.zeros((len(truth), -(-max(truth.shape[1], 1) // 64) * 64), np.bool_)
    padded[:, : truth.shape[1]] = truth
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").T.copy()


class Guards:
    """A guard's tests of single variables are looked up. The rest is computed, in its `row`."""

    def __init__(self, guards: Sequence[Expr], layout: Layout, row: Callable[[Expr], int]) -> None:
        self._layout, bounds = layout, layout.bounds
        judge = Evaluator([], bounds)
        tests: dict[str, dict[int, list[Expr]]] = {}
        rests: dict[int, dict[int, int]] = {}  # by word and row, the flags that it decides
        self._is_total = True
        for index, guard in enumerate(guards):
            others = [TRUE]
            for conjunct in _conjuncts(guard):
                names = variables_in(conjunct)
                low, high = bounds[names[0]] if len(names) == 1 else (0, _TABULATED)
                self._is_total &= (is_total := judge.is_total(conjunct))
                if is_total and high - low < _TABULATED:
                    tests.setdefault(names[0], {}).setdefault(index, []).append(conjunct)
                else:
                    others.append(conjunct)
            if (rest := apply("and", *others)) is not TRUE:
                masks = rests.setdefault(index // 64, {})
                masks[row(rest)] = masks.get(row(rest), 0) | 1 << index % 64
        self._rests = [
            (word, np.array(list(masks)), np.array(list(masks.values()), np.uint64)[:, None])
            for word, masks in rests.items()
        ]
        self._every = flags(np.ones((1, len(guards)), np.bool_))
        self._passing: dict[str, Flags] = {}
        for name, by_guard in tests.items():
            values = np.arange(bounds[name][0], bounds[name][1] + 1)
            evaluator = Evaluator([apply("and", *t) for t in by_guard.values()], bounds)
            passes = np.ones((len(values), len(guards)), np.bool_)
            passes[:, list(by_guard)] = evaluator({name: values}, len(values)).T
            self._passing[name] = flags(passes)

    def enabled(self, keys: Keys, values: Indices) -> tuple[Flags, Mask]:
        """Also the states in which a guard is undefined."""
        enabled = self._every.repeat(keys.shape[1], axis=1)
        undefined = np.zeros(keys.shape[1], np.bool_)
        for name, passing in self._passing.items():
            enabled &= passing.take(self._layout.offset(keys, name), axis=1)
        for word, rows, masks in self._rests:
            rests = values[rows]
            enabled[word] &= ~np.bitwise_or.reduce((rests == 0) * masks)
            if not self._is_total:
                undefined |= enabled[word] & np.bitwise_or.reduce((rests == UNDEFINED) * masks) != 0
        return enabled, undefined


def _conjuncts(expr: Expr) -> list[Expr]:
    conjuncts, stack, seen = [], [expr], set()
    while stack:
        if (expr := stack.pop()) not in seen:
            seen.add(expr)
            if expr.op == "and":
                stack += reversed(expr.args)
            else:
                conjuncts.append(expr)
    return conjuncts
