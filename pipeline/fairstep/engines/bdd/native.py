"""Loads dd cheaply, and calls the functions of its CUDD that it does not wrap."""

from __future__ import annotations

import ctypes
import gc
import sys
from collections.abc import Callable
from ctypes import POINTER, c_double, c_int, c_size_t, c_uint, c_uint32, c_void_p
from functools import partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType

_SIGNATURES: dict[str, tuple[type | None, ...]] = {  # the result, and then the arguments
    "Cudd_ReadOne": (c_void_p, c_void_p),
    "Cudd_ReadCacheLookUps": (c_double, c_void_p),
    "Cudd_bddAndAbstract": (c_size_t, c_void_p, c_void_p, c_void_p, c_void_p),
    "Cudd_bddExistAbstract": (c_size_t, c_void_p, c_void_p, c_void_p),
    "Cudd_bddAndLimit": (c_size_t, c_void_p, c_void_p, c_void_p, c_uint),
    "Cudd_Support": (c_size_t, c_void_p, c_void_p),
    "Cudd_bddLeq": (c_int, c_void_p, c_void_p, c_void_p),
    "Cudd_ApaCountMinterm": (POINTER(c_uint32), c_void_p, c_void_p, c_int, c_void_p),
    "Cudd_FreeApaNumber": (None, c_void_p),
    "Cudd_MakeTreeNode": (c_void_p, c_void_p, c_uint, c_uint, c_uint),
    "Cudd_ReduceHeap": (c_int, c_void_p, c_int, c_int),
    "Cudd_FreeTree": (None, c_void_p),
    "Cudd_RegisterTerminationCallback": (None, c_void_p, c_void_p, c_void_p),
    "Cudd_RegisterOutOfMemoryCallback": (c_void_p, c_void_p, c_void_p),
    "Cudd_InstallOutOfMemoryHandler": (c_void_p, c_void_p),
}
_Poll = ctypes.PYFUNCTYPE(c_int, c_void_p)


class _Deferred(ModuleType):
    """Stands for a module until something of it is asked for."""

    def __getattr__(self, name: str) -> object:
        return getattr(import_module(self.__name__), name)


def import_dd_lightly() -> None:
    """Put off dd's parser and drawing, which take nearly all of its import time."""
    spec = None if "dd" in sys.modules else find_spec("dd")
    if spec is None or spec.loader is None:
        return
    package = sys.modules["dd"] = module_from_spec(spec)
    for name in ("_copy", "_parser", "_utils", "autoref", "bdd"):
        setattr(package, name, _Deferred(f"dd.{name}"))
    package._utils.total_memory = lambda: None  # `Manager` keeps within the memory itself
    spec.loader.exec_module(package)


def library(path: str) -> ctypes.PyDLL:
    """Calls hold the interpreter's lock, as any thread's garbage collection may free a BDD."""
    loaded = ctypes.PyDLL(path)
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    # By default CUDD ends the process when an allocation fails, with the status of "violated".
    loaded.Cudd_InstallOutOfMemoryHandler(loaded.Cudd_OutOfMemSilent)
    return loaded


def manager_address(bdd: object) -> int:
    """The `DdManager` of a `dd.cudd.BDD`: its first field, after Cython's table of methods."""
    field = id(bdd) + object.__basicsize__ + ctypes.sizeof(c_void_p)
    return c_void_p.from_address(field).value or 0


class Reprieve:
    """Keeps BDDs from being freed by a garbage collection that starts inside this package.

    Before Python 3.12 one can start when dd allocates the wrapper of a result, which nothing
    refers to yet. If a dead cycle held the same node, it would die just then, and corrupt CUDD.
    """

    def __init__(self, wrapper: type) -> None:
        self._wrapper, self._is_collecting = wrapper, False
        self.spared: list[object] = []
        if sys.version_info < (3, 12):
            gc.callbacks.append(self._collecting)

    def _collecting(self, phase: str, info: dict[str, int]) -> None:
        caller = sys._getframe().f_back
        if phase == "start" and caller and caller.f_globals.get("__package__") == __package__:
            self._is_collecting = True
            for generation in range(info["generation"] + 1):
                self.spared += [o for o in gc.get_objects(generation) if type(o) is self._wrapper]
        else:
            self._is_collecting = False

    def end(self) -> None:
        if not self._is_collecting:
            self.spared.clear()


def poll_beyond(read: Callable[[], float], most: float) -> object:
    """A C function that tells whether `read` has passed `most`.

    It runs no bytecode, in which a signal's exception would be raised and lost.
    """
    return _Poll(partial(next, map(most.__lt__, iter(read, None))))
