"""Runs jobs on this machine, each in a process of its own. One thread watches them all."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module

from fairstep.batch.job import Job, files_of
from fairstep.batch.rows import ChangedError, Row, rows_of
from fairstep.core.errors import FairstepError, InputError
from fairstep.core.settings import Config
from fairstep.core.supervise import Child, Progress, silent, wait
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.read import fingerprint, format_of

# Called several times a second, with a line for each thing that is under way.
Tick = Callable[[list[str]], None]

_PRELOADED = (
    "run.job",
    "stages.translate.spot_bridge",
    "engines.bdd.space",
    "engines.explicit.space",
    "stages.witness",
    "stages.read.aut",
    "engines.bdd.from_table",
    "engines.bdd.from_program",
)


@dataclass(frozen=True)
class _Running:
    job: Job
    child: Child[Row]
    reports: list[Row] = field(default_factory=list)

    def finished(self) -> list[Row] | None:
        failure = None
        try:
            for report in self.child.poll():
                self.reports.append(report)
        except FairstepError as error:
            failure = error
        if self.child.running:
            return None
        return rows_of(self.job, self.reports, failure, time.monotonic() - self.child.started)

    def __str__(self) -> str:
        seconds = time.monotonic() - self.child.started
        return f"{seconds:5.0f} s  {self.child.stage:10} {self.job.name}"


def run_locally(jobs: Sequence[Job], parallel: int, tick: Tick) -> Generator[list[Row]]:
    """The rows of each job as it finishes."""
    preload(job.config for job in jobs)
    waiting = deque(jobs)
    running: list[_Running] = []
    try:
        while waiting or running:
            while waiting and len(running) < parallel:
                job = waiting.popleft()
                running.append(_Running(job, Child(partial(_work, job), job.config.limits, silent)))
            tick(list(map(str, running)))
            wait(each.child for each in running)
            for each in list(running):
                if rows := each.finished():
                    running.remove(each)
                    yield rows
    finally:
        for each in running:
            each.child.stop()


def preload(configs: Iterable[Config]) -> None:
    """Do once here what every child would do again."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads and fork do not mix
    for name in _PRELOADED:
        import_module(f"fairstep.{name}")
    parse_ltl("true", None)  # builds the parser's tables
    if any(format_of(c.model.path, c.model.format) == "prism" for c in configs):
        import_module("fairstep.stages.read.prism.syntax").parse_file("mdp", "")


def _work(job: Job, progress: Progress) -> Iterator[Row]:
    from fairstep.run.job import run_each

    _require_unchanged(job)
    for report in run_each(job.config, progress):
        yield report.to_dict()


def _require_unchanged(job: Job) -> None:
    try:
        digests = {name: fingerprint(paths) for name, paths in files_of(job.config).items()}
    except InputError as error:
        raise ChangedError(error.cause, error.place) from None
    if digests != job.digests:
        raise ChangedError("a file changed while the batch ran", remedy="run the batch again")
