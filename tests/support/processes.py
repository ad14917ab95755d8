"""Watching the processes that a test has started."""

import time
from contextlib import suppress
from pathlib import Path


def _status(pid):
    """The state and the parent of a process."""
    with suppress(OSError, ValueError):
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
        return state, int(parent)
    return "X", 0


def is_alive(pid):
    return _status(pid)[0] not in "ZX"


def children(pid):
    everyone = (int(path.name) for path in Path("/proc").glob("[0-9]*"))
    return [other for other in everyone if _status(other)[1] == pid and is_alive(other)]


def eventually(condition, seconds=60):
    """The first true value of `condition`. The test fails if there is none in time."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event did not happen"
        time.sleep(0.02)
    return value
