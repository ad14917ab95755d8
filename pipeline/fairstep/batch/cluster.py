"""Runs jobs on Dask. Their files travel with them, so no file system has to be shared."""

from __future__ import annotations

import logging
import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from fairstep.batch.job import Job
from fairstep.batch.local import Tick
from fairstep.batch.rows import ChangedError, Row, rows_of
from fairstep.core.errors import FairstepError, InputError, Place
from fairstep.core.text import opened

CONNECT_SECONDS = 10
# What the scheduler is given at a time.
WINDOW_JOBS = 2_000
WINDOW_BYTES = 2**30
DEATHS = 4  # of workers while they ran a job, after which the job is taken for the cause
RESUBMISSIONS = 25  # of a job that no dying worker had started, after which the run gives up


def run_on_cluster(
    jobs: Sequence[Job], address: str, parallel: int | None, tick: Tick
) -> Generator[list[Row]]:
    """The rows of each job as it finishes. Dask gives a dead worker's jobs to another."""
    with _connected(address) as client:
        waiting, window = deque(jobs), _Window(client)
        while waiting or window.futures:
            while waiting and window.has_room(parallel or WINDOW_JOBS):
                job = waiting.popleft()
                try:
                    window.submit(job)
                except InputError as error:
                    yield rows_of(job, [], ChangedError(error.cause, error.place), 0.0)
            if client.status != "running":
                raise _lost(address)
            workers = len(client.scheduler_info(n_workers=-1).get("workers", ()))
            tick([f"{len(window.futures)} jobs on {workers} workers at {address}"])
            done = [future for future in window.futures if future.done()]
            for future in done:
                job = window.take(future)
                if rows := _rows(future, job, window, address):
                    yield rows
                else:
                    waiting.appendleft(job)
            if not done:
                time.sleep(0.1)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import dask
        from distributed import Client
    except ImportError:
        remedy = "install it with `pip install 'fairstep[cluster]'`"
        raise InputError("--scheduler needs Dask", remedy=remedy) from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what is raised
        logging.getLogger(name).setLevel(logging.CRITICAL)
    quiet = {"distributed.admin.large-graph-warning-threshold": "1PB"}
    with dask.config.set(quiet):
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            remedy = "give the tcp://HOST:PORT that `dask scheduler` prints"
            raise InputError(f"no scheduler answers ({error})", Place(address), remedy) from None
        try:
            yield client
        except OSError:
            raise _lost(address) from None
        finally:
            client.close(timeout=1)  # the scheduler then cancels the jobs that still run


class _Window:
    """The jobs that the scheduler has, and the files that they need."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.futures: dict[Any, Job] = {}
        self.starts, self.submissions = Counter[str](), Counter[str]()  # by the job's key
        self._files: dict[str, tuple[Any, int]] = {}
        self._users = Counter[str]()
        self._topic = f"fairstep-{uuid.uuid4().hex}"
        client.subscribe_topic(self._topic, lambda event: self.starts.update(event[1:]))

    def has_room(self, jobs: int) -> bool:
        held = sum(size for _, size in self._files.values())
        return len(self.futures) < jobs and held < WINDOW_BYTES

    def submit(self, job: Job) -> None:
        """An `InputError` says that one of its files cannot be read any more."""
        files = {path: self._file(path) for path in _paths(job)}
        self._files |= files
        self._users.update(files.keys())
        self.submissions[job.key] += 1
        contents = {path: future for path, (future, _) in files.items()}
        # Pickled here, as Dask would look inside a dataclass and rebuild it.
        arguments = pickle.dumps(job), contents, self._topic
        future = self._client.submit(_task(), *arguments, key=f"fairstep-{uuid.uuid4().hex}")
        self.futures[future] = job

    def take(self, future: Any) -> Job:
        job = self.futures.pop(future)
        for path in _paths(job):
            self._users[path] -= 1
            if not self._users[path]:
                del self._files[path]
        return job

    def _file(self, path: str) -> tuple[Any, int]:
        """A task, not scattered data: the scheduler can send it again when a worker dies."""
        if path in self._files and self._files[path][0].status != "error":
            return self._files[path]
        with opened(path) as file:
            content = file.read()
        return self._client.submit(bytes, content, key=f"file-{uuid.uuid4().hex}"), len(content)


def _paths(job: Job) -> set[str]:
    return {path for group in job.files.values() for path in group}


def _task() -> Callable[[bytes, Mapping[str, bytes], str], object]:
    """A local function travels as code. A worker that cannot unpickle a task would shut down."""

    def run(pickled: bytes, files: Mapping[str, bytes], topic: str) -> object:
        from importlib import import_module

        return import_module("fairstep.batch.remote").run_task(pickled, files, topic)

    return run


def _rows(future: Any, job: Job, window: _Window, address: str) -> list[Row] | None:
    """None if the job should be submitted again."""
    from distributed import CancelledError, KilledWorker

    try:
        rows: list[Row] = future.result()
    except KilledWorker:
        # Dask blames every task that a dead worker was given, whether or not it had started.
        if window.starts[job.key] >= DEATHS:
            return rows_of(job, [], FairstepError("every worker that took this job died"), 0.0)
        if window.submissions[job.key] > RESUBMISSIONS:
            remedy = "see their logs, and run the batch again to resume"
            raise InputError("the workers keep dying", Place(address), remedy) from None
        return None
    except CancelledError:
        raise _lost(address) from None
    except Exception as error:
        # The cluster's fault and not the job's, so it gets no row and is run on resuming.
        cause = f"the cluster could not run a job ({type(error).__name__}: {error})"
        remedy = "install the same fairstep and Python on every worker"
        raise InputError(cause, Place(address), remedy) from None
    return rows


def _lost(address: str) -> InputError:
    return InputError("the scheduler is gone", Place(address), "run the batch again to resume")
