import json
import os
import pickle
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, suppress
from types import SimpleNamespace as Stub

import pytest
from distributed import Client, KilledWorker

from fairstep.batch import cluster as dask_side
from fairstep.batch import remote
from fairstep.batch.job import files_of
from fairstep.batch.plan import plan
from fairstep.batch.runner import run_batch
from fairstep.core.errors import InputError
from support.batches import ENDLESS, MODEL, rows_in, running, started, statuses, write_batch
from support.processes import children, eventually, is_alive

TWO_MODELS = {"model.path": ["gone.aut", "m.aut"]}
DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and two workers."""
    note = tmp_path / "scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    quiet["env"] = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path / "scratch")}

    def address():
        with suppress(OSError, ValueError):
            return json.loads(note.read_text())["address"]

    with ExitStack() as stack:
        scheduler = [*DASK, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", str(note)]
        stack.enter_context(started(scheduler, **quiet))
        worker = [*DASK, "worker", eventually(address), *LOOPBACK, "--no-nanny", "--nthreads", "1"]
        yield address(), [stack.enter_context(started(worker, **quiet)) for _ in range(2)]


def busy(workers):
    """A worker, with the process that watches its job and the job's own."""
    for worker in workers:
        for watcher in (pid for server in children(worker.pid) for pid in children(server)):
            for job in children(watcher):
                return worker, watcher, job
    return None


def test_a_killed_worker_and_a_killed_run_lose_nothing(tmp_path, cluster):
    address, workers = cluster
    slow = {"spec.formula": ENDLESS, "limits.timeout": 3}
    write_batch(tmp_path, slow, "F a", "G a")
    with running(tmp_path, "--scheduler", address, "--jobs", "1") as run:
        victim, *orphans = eventually(lambda: busy(workers))
        victim.kill()
        assert run.wait(120) == 3
    eventually(lambda: not any(map(is_alive, orphans)))
    assert statuses(tmp_path) == ["timeout", "ok", "ok"]
    assert [row["verdict"] for row in rows_in(tmp_path)] == ["unknown", "holds", "violated"]
    assert {row["model"]["path"] for row in rows_in(tmp_path)} == {str(tmp_path / "m.aut")}

    write_batch(tmp_path, "F a", {"spec.formula": ENDLESS, "limits.memory": "2G"})
    with running(tmp_path, "--scheduler", address) as run:
        _, *orphans = eventually(lambda: busy(workers))
        os.kill(orphans[1], signal.SIGSTOP)  # so that it cannot end by its own limit
        run.kill()
    eventually(lambda: not any(map(is_alive, orphans)))
    assert statuses(tmp_path) == ["ok"]


def test_a_worker_needs_no_file_of_the_batch(tmp_path, monkeypatch):
    (tmp_path / "c.tra").write_text("2 2\n0 1 1\n1 1 1\n")
    (tmp_path / "c.lab").write_text('0="init" 1="deadlock" 2="end"\n0: 0\n1: 2\n')
    (tmp_path / "c.pctl").write_text('P>=1 [ F "end" ]\n')
    [job] = plan(write_batch(tmp_path, {"model.path": "c.tra", "spec.props": "c.pctl"}))
    files = {}
    for path in (path for paths in files_of(job.config).values() for path in paths):
        with open(path, "rb") as file:
            files[path] = file.read()
        os.remove(path)
    state = Stub(tasks={"task": Stub(state="executing")})
    worker = Stub(state=state, get_current_task=lambda: "task", local_directory=str(tmp_path))
    worker.status = Stub(name="running")
    worker.log_event = lambda topic, key: None
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    [row] = remote.run_task(pickle.dumps(job), files, "topic")
    assert row["verdict"] == "holds"
    assert row["settings"]["model"]["path"] == str(tmp_path / "c.tra")


def test_a_deleted_model_fails_only_its_own_jobs(tmp_path, cluster):
    (tmp_path / "gone.aut").write_text(MODEL)
    jobs = plan(write_batch(tmp_path, "F a", model={"path": "m.aut"}, matrix=TWO_MODELS))
    (tmp_path / "gone.aut").unlink()
    result = run_batch(jobs, tmp_path / "out", scheduler=cluster[0])
    assert [row["job"]["status"] for row in result.rows] == ["changed", "ok"]

    with Client(cluster[0]) as client:
        names = ["fairstep", "fairstep.batch.remote"]
        client.run(exec, f"import sys; sys.modules.update(dict.fromkeys({names}))")
    with pytest.raises(InputError, match="install the same fairstep"):
        run_batch(jobs, tmp_path / "again", scheduler=cluster[0])
    assert all(worker.poll() is None for worker in cluster[1])


def test_dead_workers_count_only_against_the_jobs_that_they_had_started(tmp_path):
    def result():
        raise KilledWorker("task", None, 3)

    ran, waited = plan(write_batch(tmp_path, "F a", "F b"))
    window = Stub(starts=Counter({ran.key: 4}), submissions=Counter())
    [row] = dask_side._rows(Stub(result=result), ran, window, "")
    assert row["job"]["status"] == "crashed"
    assert dask_side._rows(Stub(result=result), waited, window, "") is None
