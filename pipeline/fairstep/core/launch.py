"""Hands work to `core.server`, a process with one thread, which can fork safely."""

from __future__ import annotations

import atexit
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from socket import socket
    from subprocess import Popen

_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; import fairstep.core.server as s; s.serve()"


class _Server:
    """Started on first use. It ends with this process, and its children end with it."""

    def __init__(self) -> None:
        self._running: tuple[socket, Popen[bytes]] | None = None
        self._lock = threading.Lock()

    def send(self, files: list[int]) -> None:
        import socket

        with self._lock:
            if self._running and self._running[1].poll() is not None:
                self.stop()
            self._running = self._running or _started()
            socket.send_fds(self._running[0], [b"."], files)

    def stop(self) -> None:
        if self._running:
            (connection, process), self._running = self._running, None
            connection.close()
            process.kill()
            process.wait()

    def disown(self) -> None:
        """A fork of this process starts a server of its own."""
        if self._running:
            self._running[0].close()
            self._running[1].returncode = 0
        self._running, self._lock = None, threading.Lock()


_server = _Server()
atexit.register(_server.stop)
os.register_at_fork(after_in_child=_server.disown)


def request_for(work: Callable[..., object], *arguments: object) -> bytes | None:
    """None if another process cannot know `work`: it is a closure, or not from this package."""
    if getattr(work, "func", work).__module__.partition(".")[0] == "fairstep":
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            return pickle.dumps((dict(os.environ), work, *arguments))
    return None


def hand_over(request: bytes, pipe: int) -> None:
    """The work's messages go to `pipe`. It is stopped when their reader closes that."""
    with open(os.memfd_create("request"), "w+b") as file:
        file.write(request)
        file.seek(0)
        folder = os.open(".", os.O_PATH)
        try:
            _server.send([file.fileno(), folder, pipe])
        finally:
            os.close(folder)


def _started() -> tuple[socket, Popen[bytes]]:
    import socket
    import subprocess

    ours, theirs = socket.socketpair()
    with theirs:
        paths = [os.path.abspath(path) for path in sys.path if isinstance(path, str)]
        return ours, subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, str(theirs.fileno()), *paths],
            pass_fds=[theirs.fileno()],
            stdout=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # a notebook's interrupt goes to the whole group
        )
