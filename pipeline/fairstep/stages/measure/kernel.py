"""Runs a loop over arrays in the interpreter while that is quick, and compiled from then on.

Both ways do the same IEEE operations in the same order, so the switch never changes a result.
Arrays of decimals or fractions are always interpreted.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

R = TypeVar("R")

Ints = NDArray[np.integer]
Scalars = NDArray[np.float64]  # or objects with the same operators: see `arithmetic`

LARGE = 500_000  # entries of an array that repay loading the compiler
PATIENCE = 1.0  # seconds of interpreting that do


class Kernel(Generic[R]):
    _interpreted = 0.0  # seconds, by all kernels

    def __init__(self, function: Callable[..., R]) -> None:
        self._function = function

    def __call__(self, *args: object) -> R:
        arrays = [arg for arg in args if isinstance(arg, np.ndarray)]
        is_native = not any(array.dtype.hasobject for array in arrays)
        if is_native and (Kernel._interpreted > PATIENCE or max(map(len, arrays)) > LARGE):
            return self._compiled(*args)
        # A memoryview gives Python's own numbers, which are several times faster than NumPy's.
        views = [a.data if isinstance(a, np.ndarray) and a.dtype != object else a for a in args]
        start = time.thread_time()
        result = self._function(*views)
        Kernel._interpreted += (time.thread_time() - start) * is_native
        return result

    @cached_property
    def _compiled(self) -> Callable[..., R]:
        import numba

        Kernel._interpreted = np.inf
        compiled: Callable[..., R]
        try:
            compiled = numba.njit(self._function, cache=True, nogil=True, error_model="numpy")
        except RuntimeError:  # no folder can take the cache
            compiled = numba.njit(self._function, nogil=True, error_model="numpy")
        return compiled
