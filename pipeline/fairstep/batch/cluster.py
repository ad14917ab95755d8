"""Runs jobs on Dask. Their files travel with them, so no file system has to be shared."""

from __future__ import annotations

import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from fairstep.batch import remote
from fairstep.batch.job import Job, files_of
from fairstep.batch.local import Tick
from fairstep.batch.rows import Row, rows_of
from fairstep.core.errors import FairstepError, InputError, Place
from fairstep.core.text import opened

CONNECT_SECONDS = 10
# What the scheduler is given at a time.
WINDOW_JOBS = 2_000
WINDOW_BYTES = 2**30


def run_on_cluster(
    jobs: Sequence[Job], address: str, parallel: int | None, tick: Tick
) -> Generator[list[Row]]:
    """The rows of each job as it finishes. Dask gives a dead worker's jobs to another."""
    with _connected(address) as client:
        waiting, window = deque(jobs), _Window(client)
        while waiting or window.futures:
            while waiting and window.has_room(parallel or WINDOW_JOBS):
                window.submit(waiting.popleft())
            if client.status != "running":
                raise _lost(address)
            workers = len(client.scheduler_info(n_workers=-1).get("workers", ()))
            tick([f"{len(window.futures)} jobs on {workers} workers at {address}"])
            done = [future for future in window.futures if future.done()]
            for future in done:
                yield _rows(future, window.take(future), address)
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
        self.futures: dict[Any, tuple[Job, list[str]]] = {}
        self._files: dict[str, tuple[Any, int]] = {}
        self._users: dict[str, int] = {}

    def has_room(self, jobs: int) -> bool:
        held = sum(size for _, size in self._files.values())
        return len(self.futures) < jobs and held < WINDOW_BYTES

    def submit(self, job: Job) -> None:
        paths = [path for group in files_of(job.config).values() for path in group]
        contents = {path: self._file(path) for path in paths}
        # Pickled here, as Dask would look inside a dataclass and rebuild it.
        key = f"fairstep-{uuid.uuid4().hex}"
        future = self._client.submit(remote.run_task, pickle.dumps(job), contents, key=key)
        self.futures[future] = job, paths

    def take(self, future: Any) -> Job:
        job, paths = self.futures.pop(future)
        for path in paths:
            self._users[path] -= 1
            if not self._users[path]:
                del self._files[path]
        return job

    def _file(self, path: str) -> Any:
        """A task, not scattered data: the scheduler can send it again when a worker dies."""
        if path not in self._files:
            with opened(path) as file:
                content = file.read()
            future = self._client.submit(bytes, content, key=f"file-{uuid.uuid4().hex}")
            self._files[path] = future, len(content)
        self._users[path] = self._users.get(path, 0) + 1
        return self._files[path][0]


def _rows(future: Any, job: Job, address: str) -> list[Row]:
    from distributed import CancelledError, KilledWorker

    try:
        rows: list[Row] = future.result()
    except KilledWorker:
        return rows_of(job, [], FairstepError("every worker that took this job died"), 0.0)
    except CancelledError:
        raise _lost(address) from None
    except Exception as error:
        # The cluster's fault and not the job's, so it gets no row and is run on resuming.
        cause = f"the cluster could not run a job ({type(error).__name__}: {error})"
        remedy = "install the same fairstep on the scheduler and on every worker"
        raise InputError(cause, Place(address), remedy) from None
    return rows


def _lost(address: str) -> InputError:
    return InputError("the scheduler is gone", Place(address), "run the batch again to resume")
