"""CUDD through `dd.cudd`, with the operations that dd lacks, or does slowly or inexactly."""

from __future__ import annotations

import atexit
import ctypes
import gc
import hashlib
import os
import resource
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from functools import partial
from itertools import starmap
from operator import and_, or_
from typing import Any, Protocol, SupportsInt, cast

from fairstep.engines.bdd import native

native.import_dd_lightly()

from dd import cudd  # noqa: E402

_C = native.library(cudd.__file__)
_REPRIEVE = native.Reprieve(cudd.Function)

LOOKUPS_PER_WORK = 5  # in CUDD's cache, so that a unit of work takes about a microsecond
_OFFSET = 2  # from a node's address to the integer that dd makes of it
_SIFT, _FIXED = 4, 4  # CUDD_REORDER_SIFT and MTR_FIXED


class Bdd(SupportsInt, Protocol):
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


Conjoin = Callable[[Bdd, Bdd], Bdd]


def _balanced(items: list[Bdd], join: Conjoin) -> Bdd:
    """Joining by pairs keeps the operands small."""
    while len(items) > 1:
        pairs = list(map(join, items[::2], items[1::2]))
        items = pairs + items[2 * len(pairs) :]
    return items[0]


def primed(bit: str) -> str:
    return bit + "'"


# dd complains if the garbage collector frees a manager before its last BDD, as it may in a
# reference cycle. So managers are held here until nothing else refers to them. Each access is one
# operation on the dictionary, which threads may share without a lock.
_held: dict[int, Sized] = {0: set()}
atexit.register(lambda: ctypes.pythonapi.Py_IncRef(ctypes.py_object(_held)))


def release_unused() -> None:
    """A manager's length counts its live nodes, which another thread may be about to free."""
    _REPRIEVE.end()
    for key, held in _held.copy().items():
        if key and sys.getrefcount(held) <= _UNUSED and not len(held):
            _held.pop(key, None)


_UNUSED = min(sys.getrefcount(held) for _, held in _held.copy().items())


def _memory() -> int:
    """What CUDD sizes its tables for. It is no limit."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(2**31, physical // 2, allowed // 4 if allowed > 0 else physical)


class OutOfWorkError(Exception):
    """The work that `Manager.allowing` gave is spent. The manager and its BDDs stay valid."""


class Manager:
    """Variables move only in `sift`, so that a run does not depend on CUDD's timing."""

    def __init__(self) -> None:
        release_unused()
        try:
            self._bdd: Any = cudd.BDD(memory_estimate=_memory(), initial_cache_size=2**14)
        except RuntimeError:
            raise MemoryError from None
        self._bdd.configure(reordering=False)
        _held[id(self._bdd)] = self._bdd
        self.true: Bdd = self._bdd.true
        self.false: Bdd = self._bdd.false
        self._address = native.manager_address(self._bdd)
        assert _C.Cudd_ReadOne(self._address) + _OFFSET == int(self.true)
        _C.Cudd_RegisterOutOfMemoryCallback(self._address, _C.Cudd_OutOfMemSilent)
        self._lookups = partial(_C.Cudd_ReadCacheLookUps, self._address)
        self._wrap: Callable[[int], Bdd] = self._bdd._add_int
        self._spent, self._most = 0, sys.maxsize
        self._poll: object = None
        self._vars: dict[str, Bdd] = {}
        self._cubes: dict[tuple[str, ...], Bdd] = {}

    @property
    def work(self) -> int:
        """It varies a little from run to run, since CUDD's cache hashes addresses."""
        return self._spent + int(self._lookups()) // LOOKUPS_PER_WORK

    def spend(self, work: int) -> None:
        """Count work that is done in Python."""
        self._spent += work
        if self.work > self._most:
            raise OutOfWorkError

    @contextmanager
    def allowing(self, work: int) -> Iterator[None]:
        """Raise `OutOfWorkError` after `work` more units, from within a call of CUDD too."""
        self._most = self.work + work
        last = self._lookups() + (work + 1) * LOOKUPS_PER_WORK
        self._poll = native.poll_beyond(self._lookups, last)
        _C.Cudd_RegisterTerminationCallback(self._address, self._poll, None)
        try:
            yield
        except (ValueError, RuntimeError, MemoryError) as error:
            if not isinstance(error, MemoryError) and "NULL" not in str(error):
                raise
            raise OutOfWorkError if self.work > self._most else MemoryError from None
        finally:
            _C.Cudd_RegisterTerminationCallback(self._address, None, None)
            self._most, self._poll = sys.maxsize, None

    def declare(self, bit: str, *, with_prime: bool) -> None:
        """Add a variable below all others."""
        for name in (bit, primed(bit))[: 1 + with_prime]:
            self._bdd.add_var(name)
            self._vars[name] = self._bdd.var(name)

    def insert(self, bits: Sequence[str], below: str | None = None) -> None:
        """Add those of `bits` that are new, each with its prime: just below a bit, or on top."""
        if below is not None and primed(below) in self._vars:
            below = primed(below)
        level = 0 if below is None else self.level(below) + 1
        for bit in reversed(bits):
            for name in (primed(bit), bit) if bit not in self._vars else ():
                self._bdd.insert_var(name, level)
                self._vars[name] = self._bdd.var(name)

    def sift(self, blocks: Iterable[Sequence[str]]) -> None:
        """Move blocks of adjacent bits to where all live BDDs together are smallest."""
        gc.collect()  # BDDs in dead cycles would count, depending on when they were found
        _REPRIEVE.end()
        for block in blocks:
            if len(block) > 1:
                first = self._bdd._index_of_var[min(block, key=self.level)]
                _C.Cudd_MakeTreeNode(self._address, first, len(block), _FIXED)
        _C.Cudd_RegisterTerminationCallback(self._address, None, None)  # or the order would vary
        done = _C.Cudd_ReduceHeap(self._address, _SIFT, 0)
        _C.Cudd_RegisterTerminationCallback(self._address, self._poll, None)
        _C.Cudd_FreeTree(self._address)
        if not done:
            raise MemoryError

    def var(self, bit: str) -> Bdd:
        return self._vars[bit]

    def level(self, bit: str) -> int:
        return self._vars[bit].level

    def support(self, f: Bdd) -> set[str]:
        cube, bits = self._call(_C.Cudd_Support, int(f) - _OFFSET), set()
        while (bit := cube.var) is not None:
            bits.add(bit)
            cube = cube.high
        return bits

    def nodes(self, roots: Iterable[Bdd]) -> int:
        return cast(int, cudd.count_nodes(list(roots)))

    def _call(self, function: Callable[..., int], *arguments: int) -> Bdd:
        """No bytecode runs between the call and dd's reference to its result, so no signal does."""
        if _REPRIEVE.spared:
            _REPRIEVE.end()
        nodes = starmap(function, [(self._address, *arguments)])
        try:
            return next(map(self._wrap, map(_OFFSET.__add__, nodes)))
        except ValueError:
            raise MemoryError from None

    def ite(self, condition: Bdd, then: Bdd, otherwise: Bdd) -> Bdd:
        return cast(Bdd, self._bdd.ite(condition, then, otherwise))

    def cube(self, values: Mapping[str, bool]) -> Bdd:
        return cast(Bdd, self._bdd.cube(dict(values)))

    def code(self, bits: Sequence[str], number: int) -> Bdd:
        """`bits`, most significant first, spell `number`."""
        result = self.true
        for i, bit in enumerate(reversed(bits)):
            result &= self._vars[bit] if number >> i & 1 else ~self._vars[bit]
        return result

    def _cube(self, bits: Sequence[str]) -> int:
        if (cube := self._cubes.get(key := tuple(bits))) is None:
            cube = self._cubes[key] = self.all_of(map(self.var, bits))
        return int(cube) - _OFFSET

    def exists(self, bits: Sequence[str], f: Bdd) -> Bdd:
        if not bits:
            return f
        cube = self._cube(bits)
        return self._call(_C.Cudd_bddExistAbstract, int(f) - _OFFSET, cube)

    def and_exists(self, f: Bdd, g: Bdd, bits: Sequence[str]) -> Bdd:
        if not bits:
            return f & g
        a, b = int(f) - _OFFSET, int(g) - _OFFSET
        return self._call(_C.Cudd_bddAndAbstract, a, b, self._cube(bits))

    def small_and(self, f: Bdd, g: Bdd, most: int) -> Bdd | None:
        """`f & g`, unless that has more than `most` nodes."""
        try:
            both = self._call(_C.Cudd_bddAndLimit, int(f) - _OFFSET, int(g) - _OFFSET, most)
        except MemoryError:
            self.spend(0)
            return None
        return both if len(both) <= most else None

    def meets(self, f: Bdd, g: Bdd) -> bool:
        """Whether `f & g` is satisfiable, without building it."""
        return not _C.Cudd_bddLeq(self._address, int(f) - _OFFSET, int(~g) - _OFFSET)

    def restrict(self, f: Bdd, care: Bdd) -> Bdd:
        """A BDD that equals `f` on `care`, has no other variables, and is no larger."""
        return cast(Bdd, cudd.restrict(f, care))

    def unchanged(self, bits: Iterable[str]) -> Bdd:
        """Each of `bits` equals its primed copy."""
        result = self.true
        for bit in sorted(bits, key=self.level, reverse=True):
            result &= self.var(bit).equiv(self.var(primed(bit)))
        return result

    def all_of(self, functions: Iterable[Bdd], conjoin: Conjoin = and_) -> Bdd:
        return _balanced(list(functions) or [self.true], conjoin)

    def any_of(self, functions: Iterable[Bdd]) -> Bdd:
        return _balanced(list(functions) or [self.false], or_)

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
        size = ctypes.c_int()
        digits = _C.Cudd_ApaCountMinterm(self._address, int(f) - _OFFSET, bits, ctypes.byref(size))
        if not digits:
            raise MemoryError
        total = sum(digit << 32 * i for i, digit in enumerate(reversed(digits[: size.value])))
        _C.Cudd_FreeApaNumber(digits)
        return total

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
