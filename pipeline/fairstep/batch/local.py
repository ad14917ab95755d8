"""Runs jobs on this machine, each in a process of its own. One thread watches them all."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from functools import partial

from fairstep.batch.job import Job, files_of
from fairstep.batch.rows import ChangedError, Row, lookup, rows_of
from fairstep.core.errors import FairstepError, InputError
from fairstep.core.supervise import Progress, can_fork, silent, wait
from fairstep.core.text import Digests, recording
from fairstep.model.report import ReportData
from fairstep.run import limited
from fairstep.stages.report import Report

# Called several times a second, with a line for each thing that is under way.
Tick = Callable[[list[str]], None]

# The digests that a report carries of files which its own check read.
_REPORTED = {"spec": "automaton_file.sha256", "rewards": "rewards_sha256"}


class _Running:
    def __init__(self, job: Job) -> None:
        self._job, self._started = job, time.monotonic()
        self._reports: list[ReportData] = []
        self.run = limited.Run(job.config, silent, partial(_work, job))

    def finished(self) -> list[Row] | None:
        failure = None
        try:
            for report in self.run.poll():
                self._reports.append(report.to_dict())
            if self.run.child.running:
                return None
        except FairstepError as error:
            failure = error
        seconds = time.monotonic() - self._started
        # A child that was cut short has not said what it read.
        if failure or any(report["verdict"] == "unknown" for report in self._reports):
            failure = _change(self._job, Digests()) or failure
        return rows_of(self._job, self._reports, failure, seconds)

    def __str__(self) -> str:
        seconds = time.monotonic() - self._started
        return f"{seconds:5.0f} s  {self.run.child.stage:10} {self._job.name}"


def run_locally(jobs: Sequence[Job], parallel: int, tick: Tick) -> Generator[list[Row]]:
    """The rows of each job as it finishes."""
    if can_fork():
        limited.preload()
    waiting = deque(jobs)
    running: list[_Running] = []
    try:
        while waiting or running:
            while waiting and len(running) < parallel:
                running.append(_Running(waiting.popleft()))
            tick(list(map(str, running)))
            wait(each.run.child for each in running)
            for each in list(running):
                if rows := each.finished():
                    running.remove(each)
                    yield rows
    finally:
        for each in running:
            each.run.child.stop()


def _work(job: Job, progress: Progress) -> Iterator[Report]:
    """No result leaves unless the very bytes that were parsed are those of the job's key."""
    with recording() as read:
        try:
            for report in limited.checks(job.config, progress):
                if change := _change(job, read, report.to_dict()):
                    raise change
                yield report
        except InputError as error:
            raise _change(job, read) or error from None


def _change(
    job: Job, read: Digests, report: Mapping[str, object] | None = None
) -> ChangedError | None:
    try:
        digests = {name: read.of(paths) for name, paths in files_of(job.config).items()}
    except InputError as error:
        return ChangedError(error.cause, error.place)
    for name, key in _REPORTED.items():
        if name in digests:
            digests[name] = lookup(report or {}, key) or digests[name]
    if digests == job.digests:
        return None
    return ChangedError("a file changed while the batch ran", remedy="run the batch again")
