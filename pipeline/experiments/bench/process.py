"""Times one process from its start to its end."""

from __future__ import annotations

import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float  # the peak resident size of the largest process in the tree
    output: str
    errors: str
    timed_out: bool
    status: int


def timed(command: Sequence[str], limit: float) -> Timing:
    """The kernel counts this process's own peak for its children too, so keep this one small."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
        )
        ended = os.pidfd_open(child.pid)
        try:
            finished = select.select([ended], [], [], limit)[0]
            seconds = time.perf_counter() - start
        finally:
            os.close(ended)
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            _, child.returncode, usage = os.wait4(child.pid, 0)
        output.seek(0)
        errors.seek(0)
        said, complained = (file.read().decode(errors="replace") for file in (output, errors))
    return Timing(seconds, usage.ru_maxrss / 1024, said, complained, not finished, child.returncode)
