"""An LTL model checker for graphs and MDPs under fairness.

The names in `__all__` are the public API. Every module below is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fairstep.core.version import RELEASE

if TYPE_CHECKING:
    from fairstep.api import verify
    from fairstep.core.errors import FairstepError, InputError
    from fairstep.run.plain import Decomposition, Solution, decompose, solve_streett
    from fairstep.stages.report import Report

__version__ = RELEASE
__all__ = [
    "Decomposition",
    "FairstepError",
    "InputError",
    "Report",
    "Solution",
    "decompose",
    "solve_streett",
    "verify",
]

_HOMES = {
    "verify": "api",
    "Report": "stages.report",
    "FairstepError": "core.errors",
    "InputError": "core.errors",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `fairstep --help` loads no solver."""
    if name not in __all__:
        raise AttributeError(f"module 'fairstep' has no attribute '{name}'")
    return getattr(import_module(f"fairstep.{_HOMES.get(name, 'run.plain')}"), name)
