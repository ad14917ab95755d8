"""A job's properties, each named before any is checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from fairstep.model.report import ReportData
from fairstep.stages.report import Report


class Entry(Struct, frozen=True):
    """What a report can say of a property that was never finished."""

    name: str | None
    text: str | None
    kind: Literal["ltl", "ctl", "invar", "psl", "compute"] | None = None  # of an SMV specification


class Task(Struct, frozen=True):
    entry: Entry
    run: Callable[[], Report]
    prepare: Callable[[], object] | None = None  # builds what tasks share, if not the whole space


def file_key(text: str) -> str | None:
    """The key of `spec` that takes a file of this name, if the name tells."""
    name = text.strip().lower()
    return (
        "props"
        if name.endswith((".props", ".pctl", ".csl"))
        else "formulas"
        if name.endswith(".ltl")
        else None
    )


def note_unused(report: ReportData, algorithm: str) -> ReportData:
    """Adds a warning if the algorithm that the user named never ran."""
    warning = (
        f"the {algorithm} algorithm never ran, as the verdict did not need it; "
        "--no-prune runs it alone"
    )
    is_decided = report["verdict"] in ("holds", "violated", "value")
    if is_decided and report.get("decided_by") != algorithm and warning not in report["warnings"]:
        report["warnings"].append(warning)
    return report
