"""Runs work in a child process, under a time and a memory limit.

A long call into Spot or CUDD ignores Python's signals, so only another process can stop it.
Every run passes through here: keep the imports small.
"""

from __future__ import annotations

import errno
import os
import pickle
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from fairstep.core import launch, memory
from fairstep.core.child import HEADER_BYTES, Inside, flush
from fairstep.core.child import Progress as Progress
from fairstep.core.errors import FairstepError, LimitError

if TYPE_CHECKING:
    from fairstep.core.settings import LimitsSection

T = TypeVar("T")

POLL_SECONDS = 0.02  # between two looks at a child's clock and memory

_CRASHES = (-signal.SIGABRT, -signal.SIGSEGV, -signal.SIGBUS, 1, 127)


def silent(stage: str, detail: str) -> None:
    """The `Progress` that shows nothing."""


def idle() -> None:
    """The callback that does nothing."""


def supervise(
    work: Callable[[Progress], Iterable[T]],
    limits: LimitsSection,
    progress: Progress = silent,
    tick: Callable[[], None] | None = None,
    warm_up: Callable[[], None] = idle,
) -> Iterator[T]:
    """The results of `work`, which must be picklable, as a child process yields them.

    The child's own `FairstepError` is raised again here. A limit that is hit is a `LimitError`,
    and anything else that stops the child is a plain `FairstepError`. `tick` is called many times
    a second. `Child` says what `warm_up` is.
    """
    child = Child(work, limits, progress, warm_up)
    try:
        while child.running:
            wait([child])
            yield from child.poll()
            (tick or idle)()
    finally:
        child.stop()


def wait(children: Iterable[Child[Any]]) -> None:
    """Return when one of `children` has news, or when it is time to check their limits."""
    poller = select.poll()
    for child in children:
        poller.register(child.pipe, select.POLLIN)
    poller.poll(POLL_SECONDS * 1000)


def can_fork() -> bool:
    """A fork inherits every lock that another thread holds, and nothing would release it."""
    return Inside.current is not None or threading.active_count() == 1


class Child(Generic[T]):
    """A process that runs `work`. Its owner calls `poll` while it is `running`, and then `stop`.

    Where this process cannot fork, a server does, which first calls `warm_up` to load what all its
    children need. For that, `work` must be a function of this package or a `partial` of one.
    """

    def __init__(
        self,
        work: Callable[[Progress], Iterable[T]],
        limits: LimitsSection,
        progress: Progress,
        warm_up: Callable[[], None] = idle,
    ) -> None:
        self.stage, self.running = "start", True
        self.started = time.monotonic()
        self._progress, self._received = progress, bytearray()
        self._fork: _Fork | None = None
        self._draft: object = None
        self.note: object = None  # the last that the work has sent
        self.pipe, writer = os.pipe()
        os.set_blocking(self.pipe, False)
        try:
            if not can_fork() and (request := launch.request_for(work, limits, warm_up)):
                launch.hand_over(request, writer)
            else:
                self._fork = _Fork(work, limits, self.pipe, writer)
        except OSError as error:
            os.close(self.pipe)
            if error.errno == errno.ENOMEM:
                raise LimitError("memory", self.stage) from None
            raise FairstepError(f"cannot start a process: {error.strerror}") from None
        finally:
            os.close(writer)

    def restart(self, timeout: float | None, progress: Progress) -> None:
        """For a fork that has only now been told its work."""
        assert self._fork
        self.started, self._progress = time.monotonic(), progress
        self._fork.deadline = timeout and self.started + timeout

    def poll(self) -> Iterator[T]:
        """The results that have arrived, and then the error that ended the work, if one did."""
        try:
            # Read first: work that ended in time is not late because its owner was busy.
            limit = self._fork and self._fork.exceeded()
            closed = self._receive()
            yield from self._results()
            if not self.running:
                return
            if closed and self._fork:
                raise self._fork.death(self.stage)
            if closed:
                raise FairstepError(f"the server process ended in stage {self.stage}")
            if limit:
                raise LimitError(limit, self.stage)
        except FairstepError as error:
            if isinstance(error, LimitError):
                error.draft = self._draft
            self.stop()
            raise

    def stop(self) -> None:
        if self.running:
            self.running = False
            os.close(self.pipe)
            if self._fork:
                self._fork.stop()

    def _receive(self) -> bool:
        """Whether the pipe has closed. The reads are bounded, so that limits get their turn."""
        with suppress(BlockingIOError):
            for _ in range(16):
                if not (chunk := os.read(self.pipe, 2**16)):
                    return True
                self._received += chunk
        return False

    def _results(self) -> Iterator[T]:
        while self.running and len(self._received) >= HEADER_BYTES:
            end = HEADER_BYTES + int.from_bytes(self._received[:HEADER_BYTES])
            if len(self._received) < end:
                return
            kind, value = pickle.loads(self._received[HEADER_BYTES:end])
            del self._received[:end]
            if kind == "progress":
                self.stage = value[0]
                self._progress(*value)
            elif kind == "note":
                self.note = value
            elif kind == "draft":
                self._draft = value
            elif kind == "result":
                self._draft = None
                yield value
            elif kind == "error":
                raise value
            else:
                self.stop()


class _Fork:
    """A child of this very process, with its limits."""

    def __init__(
        self,
        work: Callable[[Progress], Iterable[object]],
        limits: LimitsSection,
        reader: int,
        writer: int,
    ) -> None:
        self.deadline = limits.timeout and time.monotonic() + limits.timeout
        # The child starts with this process's pages, which are not its doing.
        own = limits.memory_bytes and limits.memory_bytes + memory.resident(os.getpid())
        inherited = Inside.current.ceiling if Inside.current else None
        self._ceiling = min(filter(None, (own, inherited)), default=None)
        self._oom_kills, self._is_cramped = memory.oom_kills(), False
        self._status: int | None = None
        self._last_words = os.memfd_create("stderr")
        flush()
        parent = os.getpid()
        # Ctrl-C must not reach the child while it still runs the caller's code. It stays blocked.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self._pid = os.fork()
            if self._pid == 0:
                os.close(reader)
                Inside(writer, self._ceiling).serve(work, parent, self._last_words)
        except OSError:
            os.close(self._last_words)
            raise
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def exceeded(self) -> str | None:
        self._is_cramped = self._is_cramped or memory.is_cramped(self._pid)
        if self.deadline and time.monotonic() > self.deadline:
            return "time"
        return "memory" if self._ceiling and memory.resident(self._pid) > self._ceiling else None

    def stop(self) -> str:
        """Returns what libraries wrote to standard error, which is passed on unless it is noise."""
        if self._status is not None:
            return ""
        self._status = 0
        with suppress(ProcessLookupError, ChildProcessError):  # SIGCHLD may be ignored
            os.kill(self._pid, signal.SIGKILL)
            self._status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        start = max(0, os.fstat(self._last_words).st_size - 2**14)
        words = os.pread(self._last_words, 2**14, start).decode(errors="replace")
        os.close(self._last_words)
        if words and not memory.says_exhaustion(words):
            with suppress(OSError, ValueError):
                print(words, end="", file=sys.stderr, flush=True)
        return words

    def death(self, stage: str) -> FairstepError:
        words, status = self.stop(), self._status or 0
        if status == -signal.SIGXCPU:  # from `ulimit -t`
            return LimitError("time", stage)
        killed = status == -signal.SIGKILL and memory.oom_kills() > self._oom_kills
        # Not every library checks its allocations, or says why it gives up.
        starved = status in _CRASHES and self._is_cramped
        if killed or starved or memory.says_exhaustion(words):
            return LimitError("memory", stage)
        if status >= 0:
            return FairstepError(f"the process exited with status {status} in stage {stage}")
        how = f"signal {-status} ({signal.strsignal(-status)})"
        return FairstepError(f"the process was killed by {how} in stage {stage}")
