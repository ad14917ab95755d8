"""CUDD through `dd.cudd`, with the operations that dd lacks or does inexactly."""

from __future__ import annotations

import atexit
import ctypes
import hashlib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, cast


@contextmanager
def _hidden(module: str) -> Iterator[None]:
    """dd imports networkx if it can, for drawing alone, which takes most of its import time."""
    absent = module not in sys.modules
    if absent:
        sys.modules[module] = cast(Any, None)
    try:
        yield
    finally:
        if absent:
            del sys.modules[module]


with _hidden("networkx"):
    from dd import cudd

VERSION: str = cudd.__version__


class Bdd(Protocol):
    """A `dd.cudd.Function`. It is always true as a Boolean: compare it with `Manager.false`."""

    var: str | None
    level: int
    negated: bool
    low: Bdd
    high: Bdd

    def __and__(self, other: Bdd, /) -> Bdd: ...
    def __or__(self, other: Bdd, /) -> Bdd: ...
    def __invert__(self) -> Bdd: ...
    def __len__(self) -> int: ...
    def equiv(self, other: Bdd, /) -> Bdd: ...


def primed(bit: str) -> str:
    return bit + "'"


# dd complains if the garbage collector frees a manager before its last BDD, as it may in a
# reference cycle. So managers are held here until nothing else refers to them.
_held: list[Any] = []
atexit.register(lambda: ctypes.pythonapi.Py_IncRef(ctypes.py_object(_held)))


def release_unused() -> None:
    references = [sys.getrefcount(held) for held in [*_held, object()]]
    _held[:] = [held for held, n in zip(_held, references, strict=False) if n > references[-1] + 1]


class CeilingError(Exception):
    """A manager outgrew its ceiling. It should not be used again."""


class Manager:
    """Variables never move, so that a run does not depend on CUDD's timing."""

    def __init__(self) -> None:
        release_unused()
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        self._bdd = cudd.BDD(memory_estimate=min(2**31, physical // 2), initial_cache_size=2**14)
        self._bdd.configure(reordering=False)
        _held.append(self._bdd)
        self.true: Bdd = self._bdd.true
        self.false: Bdd = self._bdd.false

    @contextmanager
    def ceiling(self, more_bytes: int) -> Iterator[None]:
        """The one way to stop an operation that explodes, short of ending the process."""
        with warnings.catch_warnings(action="ignore"):  # dd says that the unit has changed
            used = int(self._bdd.statistics()["mem"])
        before = self._bdd.configure(max_memory=used + more_bytes)["max_memory"]
        try:
            yield
        except (ValueError, RuntimeError) as error:
            if "NULL" not in str(error):
                raise
            raise CeilingError from None
        finally:
            self._bdd.configure(max_memory=before)

    def declare(self, bit: str, *, with_prime: bool) -> None:
        """Add a variable below all others."""
        self._bdd.add_var(bit)
        if with_prime:
            self._bdd.add_var(primed(bit))

    def declare_on_top(self, bits: Sequence[str]) -> None:
        """Add those of `bits` that are new above all other variables, each with its prime."""
        for bit in reversed(bits):
            if bit not in self._bdd.vars:
                self._bdd.insert_var(primed(bit), 0)
                self._bdd.insert_var(bit, 0)

    def var(self, bit: str) -> Bdd:
        return cast(Bdd, self._bdd.var(bit))

    def level(self, bit: str) -> int:
        return cast(int, self._bdd.level_of_var(bit))

    def support(self, f: Bdd) -> set[str]:
        return cast(set[str], self._bdd.support(f))

    def nodes(self, roots: Iterable[Bdd]) -> int:
        return cast(int, cudd.count_nodes(list(roots)))

    def ite(self, condition: Bdd, then: Bdd, otherwise: Bdd) -> Bdd:
        return cast(Bdd, self._bdd.ite(condition, then, otherwise))

    def cube(self, values: Mapping[str, bool]) -> Bdd:
        return cast(Bdd, self._bdd.cube(dict(values)))

    def code(self, bits: Sequence[str], number: int) -> Bdd:
        """`bits`, most significant first, spell `number`."""
        return self.cube({bit: bool(number >> i & 1) for i, bit in enumerate(reversed(bits))})

    def exists(self, bits: Sequence[str], f: Bdd) -> Bdd:
        return cast(Bdd, self._bdd.exist(bits, f)) if bits else f

    def and_exists(self, f: Bdd, g: Bdd, bits: Sequence[str]) -> Bdd:
        return cast(Bdd, cudd.and_exists(f, g, bits)) if bits else f & g

    def unchanged(self, bits: Iterable[str]) -> Bdd:
        """Each of `bits` equals its primed copy."""
        result = self.true
        for bit in sorted(bits, key=self.level, reverse=True):
            result &= self.var(bit).equiv(self.var(primed(bit)))
        return result

    def any_of(self, functions: Iterable[Bdd]) -> Bdd:
        """A balanced union, which keeps the operands small."""
        items = list(functions) or [self.false]
        while len(items) > 1:
            pairs = [a | b for a, b in zip(items[::2], items[1::2], strict=False)]
            items = pairs + items[2 * len(pairs) :]
        return items[0]

    def all_of(self, functions: Iterable[Bdd]) -> Bdd:
        return ~self.any_of(~f for f in functions)

    def pick(self, f: Bdd, bits: Iterable[str]) -> dict[str, bool]:
        """The least assignment to `bits`, which include the support, that satisfies `f`."""
        values = dict.fromkeys(bits, False)
        dead = (self.false, self.true)
        negated = f.negated
        while (bit := f.var) is not None:
            low = f.low
            if low == dead[negated]:
                values[bit], f = True, f.high
            else:
                f = low
                negated ^= low.negated
        return values

    def assignments(self, f: Bdd, bits: Sequence[str]) -> Iterator[tuple[dict[str, bool], Bdd]]:
        """Each satisfying assignment, with its cube."""
        while f != self.false:
            values = self.pick(f, bits)
            yield values, (cube := self.cube(values))
            f &= ~cube

    def count(self, f: Bdd, bits: int) -> int:
        """The exact number of satisfying assignments to `bits` variables, the support included."""
        if f == self.false:
            return 0
        # CUDD only adds and halves doubles, which is exact while the total is below 2^53.
        if bits < 1000 and (estimate := self._bdd.count(f, bits)) < 2**53:
            return int(estimate)
        counts = {self.false: 0, self.true: 1 << bits}
        for node, low, high in self.bottom_up(f):
            counts[node] = (counts[low] + counts[high]) >> 1
        return counts[f]

    def digest(self, f: Bdd) -> str:
        digests = {self.false: b"0", self.true: b"1"}
        for node, low, high in self.bottom_up(f):
            content = f"{node.var}".encode() + digests[low] + digests[high]
            digests[node] = hashlib.blake2b(content, digest_size=12).digest()
        return digests[f].hex()

    def bottom_up(self, f: Bdd) -> list[tuple[Bdd, Bdd, Bdd]]:
        """Each inner node with its two cofactors, free of complement edges, deepest level first."""
        seen, stack, nodes = {self.false, self.true}, [f], []
        while stack:
            if (node := stack.pop()) not in seen:
                seen.add(node)
                low, high = (~node.low, ~node.high) if node.negated else (node.low, node.high)
                nodes.append((node, low, high))
                stack += low, high
        nodes.sort(key=lambda entry: -entry[0].level)
        return nodes


def number(values: Mapping[str, bool], bits: Sequence[str]) -> int:
    """The inverse of `Manager.code`."""
    return sum(values[bit] << i for i, bit in enumerate(reversed(bits)))


def register(name: str, values: int) -> tuple[str, ...]:
    """Names for enough bits to tell `values` values apart, most significant first."""
    return tuple(f"{name}.{i}" for i in reversed(range(max(values - 1, 0).bit_length())))
