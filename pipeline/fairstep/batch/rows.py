"""The lines of results.jsonl: a report, with a `job` key that says how the job went."""

from __future__ import annotations

import platform
import time
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NotRequired, cast

from fairstep.batch.job import Job, Labels
from fairstep.config.expect import is_unexpected
from fairstep.core.errors import FairstepError, InputError, LimitError, UnsupportedError
from fairstep.model.report import ReportData
from fairstep.stages.report import blank, unknown

Status = Literal[
    "ok", "unexpected", "error", "unsupported", "changed",
    "timeout", "memout", "imprecise", "crashed",
]  # fmt: skip

# The exit status that each status of a row leads to.
STATUSES: Mapping[Status, int] = {
    "ok": 0,
    "unexpected": 1,
    "error": 2,
    "unsupported": 2,
    "changed": 2,
    "timeout": 3,
    "memout": 3,
    "imprecise": 3,
    "crashed": 4,
}
_LIMITS: Mapping[str, Status] = {"time": "timeout", "precision": "imprecise"}


class JobData(Labels):
    key: str
    status: Status
    sha256: dict[str, str]
    seconds: float
    finished: str
    host: str
    part: int
    parts: int


class Row(ReportData):
    job: JobData
    traceback: NotRequired[str | None]


class ChangedError(InputError):
    """A job's file no longer has the content that its key stands for."""


def rows_of(
    job: Job, reports: Sequence[ReportData], failure: FairstepError | None, seconds: float
) -> list[Row]:
    """One row for each report, as a property file has several, and one more for a failure."""
    outcomes = [(report, _status(report, job)) for report in reports]
    if failure or not reports:
        outcomes.append(_failed(job, failure or InputError("there is nothing to check")))
    rows = []
    for part, (report, status) in enumerate(outcomes, 1):
        data: JobData = {
            "key": job.key,
            **job.labels,
            "sha256": dict(job.digests),
            "seconds": round(seconds, 4),
            "finished": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "host": platform.node(),
            "parts": len(outcomes),
            "part": part,
            "status": status,
        }
        # A report's own settings lack the constants that went to a property file.
        row = cast(Row, {**report, "settings": blank(job.config)["settings"], "job": data})
        row["model"].setdefault("sha256", job.digests["model"])
        if "reason" in row:
            row["reason"] = job.origins.reason(row["reason"])
        if status == "crashed":
            row["traceback"] = "".join(getattr(failure, "__notes__", ())) or None
        rows.append(row)
    return rows


def relabelled(row: Row, job: Job) -> Row:
    """A stored row, under the name and the lines that its job has now."""
    fresh = row.copy()
    fresh["job"] = {**row["job"], **job.labels}
    for source, old in (lookup(row, "job.places") or {}).items():
        if (new := job.labels["places"].get(source)) and row.get("reason", "").startswith(
            f"{old}:"
        ):
            fresh["reason"] = new + row["reason"].removeprefix(old)
    return fresh


def lookup(row: Mapping[str, object], dotted: str) -> Any:
    """The value at a path such as "steps.total", or None. A stored row may lack newer keys."""
    value: object = row
    for key in dotted.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def product_size(row: Row, what: str) -> int | None:
    sizes = (stage["size"] for stage in row.get("stages") or () if stage["name"] == "product")
    return next((size.get(what) for size in sizes), None)


def result_of(row: Row) -> str:
    """What a row with the verdict "value" found."""
    number = row.get("number")
    return row.get("exact") or (
        f"{number:.7g}" if isinstance(number, float) else str(row.get("value"))
    )


def explanation(row: Row) -> str:
    """Why the row's status is not "ok"."""
    if row["job"]["status"] == "unexpected":
        return f"expected {lookup(row, 'settings.spec.expect')}"
    if limit := row.get("limit"):
        return str(LimitError(limit["kind"], limit["stage"]))
    return row.get("reason") or ""


def _status(report: ReportData, job: Job) -> Status:
    verdict = report["verdict"]
    if verdict == "unknown":
        return _LIMITS.get(lookup(report, "limit.kind"), "memout")
    if verdict == "error" or verdict == "unsupported":
        return verdict
    return "unexpected" if is_unexpected(job.config, report) else "ok"


def _failed(job: Job, failure: FairstepError) -> tuple[ReportData, Status]:
    if isinstance(failure, LimitError):
        report = unknown(job.config, failure).to_dict()
        return report, _status(report, job)
    report = blank(job.config)
    report["reason"] = str(failure)
    if not isinstance(failure, InputError):
        return report, "crashed"
    report["verdict"] = "unsupported" if isinstance(failure, UnsupportedError) else "error"
    return report, "changed" if isinstance(failure, ChangedError) else _status(report, job)
