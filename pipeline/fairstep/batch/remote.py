"""A Dask worker's side of a job."""

from __future__ import annotations

import json
import os
import pickle
import tempfile
from collections.abc import Mapping
from pathlib import Path

from msgspec.structs import replace

from fairstep.batch.job import Job, with_paths
from fairstep.batch.local import run_locally
from fairstep.batch.rows import Row


def run_task(pickled: bytes, files: Mapping[str, bytes], topic: str) -> list[Row]:
    """Run a job on copies of its files, and say under `topic` that it has started.

    The rows name the original files.
    """
    from distributed import Reschedule, get_worker

    job: Job = pickle.loads(pickled)
    worker = get_worker()
    key = worker.get_current_task()
    worker.log_event(topic, job.key)

    def leave_if_unwanted(lines: list[str]) -> None:
        task = worker.state.tasks.get(key)
        if worker.status.name in ("closing", "closed") or task is None or task.state == "cancelled":
            raise Reschedule

    with tempfile.TemporaryDirectory(dir=worker.local_directory) as folder:
        root = os.path.realpath(folder)
        for path, content in files.items():
            os.makedirs(os.path.dirname(root + path), exist_ok=True)
            Path(root + path).write_bytes(content)
        moved = replace(job, config=with_paths(job.config, lambda path: root + path))
        [found] = run_locally([moved], 1, leave_if_unwanted)
    rows: list[Row] = json.loads(json.dumps(found).replace(json.dumps(root)[1:-1], ""))
    return rows
