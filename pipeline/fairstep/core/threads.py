"""What the threads of one process must share."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fairstep.core.limits import RECURSION


class _Shared:
    def __init__(self) -> None:
        self.users, self.usual_depth = 0, 0
        self.renew_locks()

    def renew_locks(self) -> None:
        self.counting, self.libraries = threading.RLock(), threading.RLock()


_shared = _Shared()
os.register_at_fork(after_in_child=_shared.renew_locks)


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for the deepest expression that is allowed, until the last thread has left."""
    with _shared.counting:
        if not _shared.users:
            _shared.usual_depth = sys.getrecursionlimit()
            sys.setrecursionlimit(max(_shared.usual_depth, RECURSION))
        _shared.users += 1
    try:
        yield
    finally:
        with _shared.counting:
            _shared.users -= 1
            if not _shared.users:
                sys.setrecursionlimit(_shared.usual_depth)


@contextmanager
def exclusive() -> Iterator[None]:
    """Deep recursion for one thread at a time, as Spot and CUDD are not safe from several.

    A generator must not yield inside it.
    """
    with _shared.libraries, deep_recursion():
        yield
