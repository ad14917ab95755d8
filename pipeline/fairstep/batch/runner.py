"""Runs the jobs that a directory does not have the results of yet."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from fairstep.batch import store
from fairstep.batch.cluster import run_on_cluster
from fairstep.batch.compare import disagreements
from fairstep.batch.display import Display
from fairstep.batch.job import Job
from fairstep.batch.local import run_locally
from fairstep.batch.plan import plan
from fairstep.batch.rows import STATUSES, Row, Status
from fairstep.batch.table import write_csv
from fairstep.core.errors import InputError
from fairstep.core.threads import deep_recursion

_UNDECIDED = ("timeout", "memout", "imprecise", "crashed", "error", "unsupported")


@dataclass(frozen=True)
class BatchResult:
    """What a batch has found, in this run and in the earlier ones that it resumed."""

    rows: list[Row] = field(repr=False)  # the lines of results.jsonl, in the order of the jobs
    ran: int  # jobs that were run this time
    disagreements: list[str]
    folder: Path

    @property
    def statuses(self) -> Counter[Status]:
        return Counter(row["job"]["status"] for row in self.rows)

    @property
    def exit_status(self) -> int:
        """The gravest: a fault of fairstep, an unmet `expect`, bad input, a limit."""
        found = {STATUSES[status] for status in self.statuses} | {4 * bool(self.disagreements)}
        return next(status for status in (4, 1, 2, 3, 0) if status in found)


def run(
    config: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    show: bool = False,
) -> BatchResult:
    """Run or resume the batch in the YAML file `config`, as `fairstep run` does.

    `settings` override dotted keys, as in {"limits.timeout": 60}. Only with `show` is anything
    printed. A mistake in the config raises `InputError`; a job that fails is a row.
    """
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}")
    with deep_recursion():
        planned = plan(os.fspath(config), settings)
    folder = Path("results", Path(config).stem) if out is None else Path(out)
    return run_batch(planned, folder, parallel=jobs, scheduler=scheduler, retry=retry, show=show)


def run_batch(
    jobs: Sequence[Job],
    folder: Path,
    *,
    parallel: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    show: bool = True,
) -> BatchResult:
    """With `retry`, jobs whose rows have no verdict are run again."""
    again = {"changed", *(_UNDECIDED if retry else ())}
    with store.locked(folder):
        results = store.resume(folder, jobs, again)
        missing = [job for job in jobs if job.key not in results]
        try:
            with Display(len(jobs), len(results), show) as display:
                for rows in results.values():
                    display.kept(rows)
                if missing:
                    _run(missing, folder, results, display, parallel, scheduler)
        finally:
            rows = [row for job in jobs for row in results.get(job.key, ())]
            write_csv(rows, folder / "results.csv")
    return BatchResult(rows, len(missing), disagreements(rows), folder)


def _run(
    jobs: Sequence[Job],
    folder: Path,
    results: store.Results,
    display: Display,
    parallel: int | None,
    scheduler: str | None,
) -> None:
    if scheduler:
        finishing = run_on_cluster(jobs, scheduler, parallel, display.tick)
    else:
        finishing = run_locally(jobs, parallel or 1, display.tick)
    with closing(finishing):
        for rows in finishing:
            store.append(folder, rows)
            results[rows[0]["job"]["key"]] = rows
            display.finished(rows)
