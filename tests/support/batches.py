"""Running `fairstep run` as a user does, on small files."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

from support.processes import children, eventually

MODEL = 'des (0, 3, 2)\n(0, "a", 1)\n(1, "b", 0)\n(1, "c", 1)\n'
# Any automaton for it, or for its negation, has 2^40 states: Spot works until it is stopped.
ENDLESS = f"G (a -> {'X ' * 40}b) xor G (c -> {'X ' * 40}b)"
FAIRSTEP = [sys.executable, "-m", "fairstep"]


def write_batch(folder, *jobs, **sections):
    """A job is a formula, or a mapping of keys. Returns the config's path."""
    if not (folder / "m.aut").exists():
        (folder / "m.aut").write_text(MODEL)
    listed = [{"spec.formula": job} if isinstance(job, str) else job for job in jobs]
    config = {"model": {"path": "m.aut"}, **sections} | ({"jobs": listed} if jobs else {})
    (folder / "c.yaml").write_text(json.dumps(config, indent=1))
    return str(folder / "c.yaml")


def rows_in(folder):
    path = folder / "out" / "results.jsonl"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def statuses(folder):
    return [row["job"]["status"] for row in rows_in(folder)]


@contextmanager
def started(command, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # Tests that a shell started in the background would pass on an ignored SIGINT.
    interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, preexec_fn=interruptible, **(pipes | options)) as process:
        try:
            yield process
        finally:
            process.kill()


def running(folder, *flags):
    return started([*FAIRSTEP, "run", "c.yaml", "--out", "out", *flags], cwd=folder)


def job_after(run, folder, finished):
    """The process of the job that runs once `finished` rows are written."""
    eventually(lambda: len(rows_in(folder)) == finished)
    [pid] = eventually(lambda: children(run.pid))
    return pid
