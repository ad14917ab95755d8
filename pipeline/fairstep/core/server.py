"""The process that forks on behalf of one with threads. `core.launch` starts it."""

from __future__ import annotations

import os
import pickle
import select
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from fairstep.core.child import Inside, Progress, die_with
from fairstep.core.supervise import supervise


def serve() -> None:
    connection, me = socket.socket(fileno=int(sys.argv[1])), os.getpid()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for the children
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    while files := socket.recv_fds(connection, 1, 3)[1]:
        request, folder, pipe = files
        with open(request, "rb") as file:
            with suppress(Exception):  # the child meets it again, and reports it
                os.fchdir(folder)
                *_, warm_up = pickle.load(file)
                warm_up()
            with suppress(OSError):
                if os.fork() == 0:
                    try:
                        die_with(me)
                        connection.close()
                        Inside(pipe, None).run(partial(_relay, file, pipe))
                    finally:
                        os._exit(1)
        os.close(folder)
        os.close(pipe)
    os._exit(0)


def _relay(request: BinaryIO, pipe: int, progress: Progress) -> Iterator[object]:
    """Supervise the work in place of the caller, for as long as the caller listens."""
    request.seek(0)
    environment, work, limits, _ = pickle.load(request)
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    closed = select.poll()
    closed.register(pipe, 0)

    def tick() -> None:
        if closed.poll(0):
            os._exit(0)

    return supervise(work, limits, progress, tick)
