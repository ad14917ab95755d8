"""Expressions as their values, each with where it is taken, computed by `operators.STRICT`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.model.operators import STRICT, UndefinedError, Value

Cases = dict[Value, Bdd]  # disjoint; where none applies, the value is undefined

CASE_WORK = 12  # of the Python for one case
FORECAST = 20_000  # pairs of values, from which the number of all pairs is estimated


def collect(m: Manager, cases: Iterable[tuple[Value, Bdd]]) -> Cases:
    result: Cases = {}
    for value, where in cases:
        m.spend(CASE_WORK)
        if where != m.false:
            result[value] = result[value] | where if value in result else where
        if len(result) > limits.REAL_VALUES:
            raise _too_many_values()
    return result


def operate(m: Manager, op: str, first: Cases, second: Cases | None = None) -> Cases:
    def results() -> Iterator[tuple[Value, Bdd]]:
        for operands, where in _together(m, first, second):
            with suppress(UndefinedError):
                yield STRICT[op](*operands), where

    return collect(m, results())


def _together(
    m: Manager, first: Cases, second: Cases | None
) -> Iterator[tuple[tuple[Value, ...], Bdd]]:
    """The values that occur together. A tree of unions spares trying every pair."""
    if second is None:
        yield from (((value,), where) for value, where in first.items())
        return
    values, size = list(second), len(second)
    tree = [m.false] * size + list(second.values())
    for node in reversed(range(2, size)):
        tree[node] = tree[2 * node] | tree[2 * node + 1]
    pairs = 0
    for done, (value, where) in enumerate(first.items()):
        if pairs > FORECAST and pairs * len(first) > done * 4 * limits.REAL_VALUES:
            raise _too_many_values()
        pending = [3, 2] if size > 1 else [1] * size
        while pending:
            if (both := where & tree[node := pending.pop()]) == m.false:
                continue
            if node < size:
                pending += 2 * node + 1, 2 * node
            else:
                pairs += 1
                yield (value, values[node - size]), both


def _too_many_values() -> UnsupportedError:
    return UnsupportedError(
        f"an expression with /, mod, pow or log takes more than {limits.REAL_VALUES:,} values, "
        "or is set to need four times as many steps",
        remedy="narrow the ranges of its variables, or use --engine explicit",
    )
