"""A Dask worker's side of a job.

A worker has threads, so it must not fork. It starts this module as a program, which does.
"""

from __future__ import annotations

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fairstep.batch.job import Job, with_paths
from fairstep.batch.local import run_locally
from fairstep.batch.rows import Row, rows_of
from fairstep.core.child import die_with
from fairstep.core.errors import FairstepError

_JOB, _ROWS = "job.pickle", "rows.json"


def run_task(pickled: bytes, files: Mapping[str, bytes]) -> list[Row]:
    """Run a job on copies of its files. The rows name the originals."""
    from distributed import Reschedule, get_worker

    job: Job = pickle.loads(pickled)
    worker, started = get_worker(), time.monotonic()
    key = worker.get_current_task()

    def wanted() -> bool:
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")
        return not closing and task is not None and task.state != "cancelled"

    with tempfile.TemporaryDirectory(dir=worker.local_directory) as folder:
        root = os.path.join(os.path.realpath(folder), "files")
        for path, content in files.items():
            os.makedirs(os.path.dirname(root + path), exist_ok=True)
            Path(root + path).write_bytes(content)
        moved = replace(job, config=with_paths(job.config, lambda path: root + path))
        Path(folder, _JOB).write_bytes(pickle.dumps(moved))
        status = _call(folder, wanted)
        if status is None:
            raise Reschedule
        if status < 0:
            failure = FairstepError(f"the process was killed by signal {-status}")
            return rows_of(job, [], failure, time.monotonic() - started)
        text = Path(folder, _ROWS).read_text()
    rows: list[Row] = json.loads(text.replace(json.dumps(root)[1:-1], ""))
    return rows


def _call(folder: str, wanted: Callable[[], bool]) -> int | None:
    """The program's exit status, or None if it was stopped as no longer `wanted`."""
    command = [sys.executable, "-P", "-m", __name__, folder, str(os.getpid())]
    # In a session of its own: Ctrl-C on a worker must move the job, not fail it.
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        while wanted():
            with suppress(subprocess.TimeoutExpired):
                complaint = process.communicate(timeout=0.2)[1].decode(errors="replace")
                if process.returncode > 0:
                    raise FairstepError(complaint.strip().rpartition("\n")[2])
                return process.returncode
        process.kill()
        return None


def _main(folder: str, parent: str) -> None:
    die_with(int(parent))
    job = pickle.loads(Path(folder, _JOB).read_bytes())
    [rows] = run_locally([job], 1, lambda lines: None)
    Path(folder, _ROWS).write_text(json.dumps(rows))
    os._exit(0)


if __name__ == "__main__":
    _main(*sys.argv[1:])
