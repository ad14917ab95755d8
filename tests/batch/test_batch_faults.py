import os
import signal

import pytest

from support.batches import ENDLESS, job_after, rows_in, running, statuses, write_batch
from support.processes import eventually, is_alive

STUCK = {"spec.formula": ENDLESS, "limits.memory": "2G"}


def test_a_job_past_its_limit_becomes_a_row_and_the_rest_go_on(tmp_path):
    late = {"spec.formula": ENDLESS, "limits.timeout": 1}
    large = {"spec.formula": ENDLESS, "limits.memory": "1M"}
    write_batch(tmp_path, late, large, "F a")
    with running(tmp_path) as run:
        assert run.wait(60) == 3
    assert statuses(tmp_path) == ["timeout", "memout", "ok"]
    late, large, _ = rows_in(tmp_path)
    assert (late["verdict"], late["limit"]["kind"]) == ("unknown", "time")
    assert (large["verdict"], large["limit"]["kind"]) == ("unknown", "memory")
    assert late["settings"]["spec"]["formula"] == ENDLESS
    assert late["model"]["sha256"] and late["versions"]["spot"]


def test_a_killed_job_becomes_a_row_and_the_rest_go_on(tmp_path):
    write_batch(tmp_path, "F a", STUCK, "F b")
    with running(tmp_path) as run:
        os.kill(job_after(run, tmp_path, 1), signal.SIGKILL)
        assert run.wait(60) == 4
    assert statuses(tmp_path) == ["ok", "crashed", "ok"]
    assert "signal 9" in rows_in(tmp_path)[1]["reason"]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_leaves_no_child_and_resumes(tmp_path, how):
    write_batch(tmp_path, "F a", STUCK, "F b")
    with running(tmp_path) as run:
        job = job_after(run, tmp_path, 1)
        run.send_signal(how)
        assert "Traceback" not in run.communicate(timeout=60)[1]
        assert run.returncode in (-how, 128 + how)
    eventually(lambda: not is_alive(job))
    [first] = rows_in(tmp_path)
    with (tmp_path / "out" / "results.jsonl").open("a") as results:
        results.write('{"version": 1, "verd')

    write_batch(tmp_path, "F a", "G a", "F b")
    with running(tmp_path) as run:
        assert "ran 2 of 3 jobs" in run.communicate(timeout=60)[0]
    assert statuses(tmp_path) == ["ok"] * 3
    assert rows_in(tmp_path)[0] == first


def test_a_second_run_on_a_directory_is_refused(tmp_path):
    write_batch(tmp_path, "F a", STUCK)
    with running(tmp_path) as first:
        job = job_after(first, tmp_path, 1)
        os.kill(job, signal.SIGSTOP)
        with running(tmp_path) as second:
            assert "another run" in second.communicate(timeout=60)[1]
            assert second.returncode == 2
    assert statuses(tmp_path) == ["ok"]


def test_jobs_run_side_by_side(tmp_path):
    write_batch(tmp_path, STUCK, "F a", "F b")
    with running(tmp_path, "--jobs", "2"):
        eventually(lambda: len(rows_in(tmp_path)) == 2)
    assert [row["verdict"] for row in rows_in(tmp_path)] == ["holds", "violated"]
