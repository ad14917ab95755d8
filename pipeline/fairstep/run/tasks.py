"""A job's properties, each named before any is checked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from fairstep.stages.report import Report


@dataclass(frozen=True)
class Entry:
    """What a report can say of a property that was never finished."""

    name: str | None
    text: str | None
    kind: str | None = None  # of an SMV specification


@dataclass(frozen=True)
class Task:
    entry: Entry
    run: Callable[[], Report]
