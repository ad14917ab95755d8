"""An LTL model checker for graphs and MDPs under fairness.

The names in `__all__` are the public API. Every module below is internal.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from fairstep.core.version import RELEASE

if TYPE_CHECKING:
    from fairstep.api import Model, Replay, load, replay, verify
    from fairstep.batch.runner import BatchResult, run
    from fairstep.core.errors import FairstepError, InputError
    from fairstep.run.plain import Decomposition, Solution, decompose, solve_streett
    from fairstep.stages.report import Report

__version__ = RELEASE
__all__ = [
    "BatchResult",
    "Decomposition",
    "FairstepError",
    "InputError",
    "Model",
    "Replay",
    "Report",
    "Solution",
    "decompose",
    "load",
    "replay",
    "run",
    "solve_streett",
    "verify",
]

_HOMES = {
    "api": ("Model", "load", "verify", "replay", "Replay"),
    "batch.runner": ("BatchResult", "run"),
    "core.errors": ("FairstepError", "InputError"),
    "run.plain": ("Decomposition", "Solution", "decompose", "solve_streett"),
    "stages.report": ("Report",),
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> object:
        """Imports on first use, so that `fairstep --help` loads no solver."""
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"fairstep.{home}"), name)
        raise AttributeError(f"module 'fairstep' has no attribute '{name}'")

    def __setattr__(self, name: str, value: object) -> None:
        """Importing the folders `run` and `replay` must not hide the functions of those names."""
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
