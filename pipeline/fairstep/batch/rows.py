"""The lines of results.jsonl: a report, with a `job` key that says how the job went."""

from __future__ import annotations

import platform
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fairstep.batch.job import Job
from fairstep.core.errors import FairstepError, InputError, LimitError, UnsupportedError
from fairstep.stages.report import blank, unknown

Row = dict[str, Any]

# The exit status that each status of a row leads to.
STATUSES = {"ok": 0, "unexpected": 1, "error": 2, "unsupported": 2, "changed": 2}
STATUSES |= {"timeout": 3, "memout": 3, "crashed": 4}


class ChangedError(InputError):
    """A job's file no longer has the content that its key stands for."""


def rows_of(
    job: Job, reports: Sequence[Row], failure: FairstepError | None, seconds: float
) -> list[Row]:
    """One row for each report, as a property file has several, and one more for a failure."""
    outcomes = [(report, _status(report, job)) for report in reports]
    if failure or not reports:
        outcomes.append(_failed(job, failure or InputError("there is nothing to check")))
    shared = {
        "key": job.key,
        "name": job.name,
        **job.labels,
        "sha256": dict(job.digests),
        "seconds": round(seconds, 4),
        "finished": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        "host": platform.node(),
        "parts": len(outcomes),
    }
    # A report's own settings lack the constants that went to a property file.
    settings = {"settings": blank(job.config)["settings"]}
    return [
        report | settings | {"job": shared | {"part": part, "status": status}}
        for part, (report, status) in enumerate(outcomes, 1)
    ]


def lookup(row: Mapping[str, Any], dotted: str) -> Any:
    """The value at a path such as "steps.total", or None."""
    value: Any = row
    for key in dotted.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def product_size(row: Row, what: str) -> int | None:
    sizes: Iterator[Row] = (s["size"] for s in row.get("stages") or () if s["name"] == "product")
    size: int | None = lookup(next(sizes, {}), what)
    return size


def explanation(row: Row) -> str:
    """Why the row's status is not "ok"."""
    if row["job"]["status"] == "unexpected":
        return f"expected {lookup(row, 'settings.spec.expect')}"
    if limit := row.get("limit"):
        return str(LimitError(limit["kind"], limit["stage"]))
    return str(row.get("reason") or "")


def _status(report: Row, job: Job) -> str:
    verdict = report["verdict"]
    if verdict == "unknown":
        return "timeout" if lookup(report, "limit.kind") == "time" else "memout"
    if verdict in ("error", "unsupported"):
        return str(verdict)
    return "ok" if verdict == "value" or job.config.spec.expect in (None, verdict) else "unexpected"


def _failed(job: Job, failure: FairstepError) -> tuple[Row, str]:
    limited = isinstance(failure, LimitError) and unknown(job.config, failure)
    row = limited.to_dict() if limited else blank(job.config)
    row["model"]["sha256"] = job.digests["model"]
    if limited:
        return row, _status(row, job)
    row["reason"] = str(failure)
    if not isinstance(failure, InputError):
        return row | {"traceback": "".join(getattr(failure, "__notes__", ())) or None}, "crashed"
    verdict = "unsupported" if isinstance(failure, UnsupportedError) else "error"
    return row | {"verdict": verdict}, "changed" if isinstance(failure, ChangedError) else verdict
