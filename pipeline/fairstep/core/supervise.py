"""Runs work in a forked child, under a time and a memory limit.

A long call into Spot or CUDD ignores Python's signals, so only another process can stop it.
Every run passes through here: keep the imports small.
"""

from __future__ import annotations

import os
import pickle
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Generic, NoReturn, TypeVar

from fairstep.core.errors import FairstepError, LimitError
from fairstep.core.limits import RECURSION

if TYPE_CHECKING:
    from fairstep.core.settings import LimitsSection

T = TypeVar("T")
Progress = Callable[[str, str], None]

POLL_SECONDS = 0.02  # between two looks at a child's clock and memory

_STACK_SIZES = (512 * 2**20, 64 * 2**20)  # address space only; the second is for `ulimit -v`
_HEADER_BYTES = 8
_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
_PR_SET_PDEATHSIG, _M_ARENA_MAX = 1, -8


def silent(stage: str, detail: str) -> None:
    """The `Progress` that shows nothing."""


def supervise(
    work: Callable[[Progress], Iterable[T]], limits: LimitsSection, progress: Progress = silent
) -> Iterator[T]:
    """The results of `work`, which must be picklable, as a child process yields them.

    The child's own `FairstepError` is raised again here. A limit that is hit is a `LimitError`,
    and anything else that stops the child is a plain `FairstepError`.
    """
    child = Child(work, limits, progress)
    try:
        while child.running:
            wait([child])
            yield from child.poll()
    finally:
        child.stop()


def wait(children: Iterable[Child[T]]) -> None:
    """Return when one of `children` has news, or when it is time to check their limits."""
    poller = select.poll()
    for child in children:
        poller.register(child.pipe, select.POLLIN)
    poller.poll(POLL_SECONDS * 1000)


def die_with(parent: int) -> None:
    """Have the kernel kill this process when the thread that started it ends, in any way."""
    import ctypes

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


class Child(Generic[T]):
    """A process that runs `work`. Its owner calls `poll` while it is `running`, and then `stop`."""

    def __init__(
        self, work: Callable[[Progress], Iterable[T]], limits: LimitsSection, progress: Progress
    ) -> None:
        self.stage, self.running = "start", True
        self.started = time.monotonic()
        self._timeout, self._progress = limits.timeout, progress
        # The child starts with this process's pages, which are not its doing.
        self._ceiling = limits.memory_bytes and limits.memory_bytes + _resident(os.getpid())
        self._oom_kills = _oom_kills()
        self._received = bytearray()
        self._status: int | None = None
        self.pipe, writer = os.pipe()
        os.set_blocking(self.pipe, False)
        _flush()
        parent = os.getpid()
        # Ctrl-C must not reach the child while it still runs the caller's code. It stays blocked.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self.pid = os.fork()
            if self.pid == 0:
                _Inside(writer, self._ceiling).serve(work, parent)
        except OSError as error:
            os.close(self.pipe)
            raise FairstepError(f"cannot start a process: {error.strerror}") from None
        finally:
            os.close(writer)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def poll(self) -> Iterator[T]:
        """The results that have arrived, and then the error that ended the work, if one did."""
        try:
            # Read first: work that ended in time is not late because its owner was busy.
            late = self._timeout and time.monotonic() - self.started > self._timeout
            closed = self._receive()
            yield from self._results()
            if not self.running:
                return
            if closed:
                raise self._death()
            if late:
                raise LimitError("time", self.stage)
            if self._ceiling and _resident(self.pid) > self._ceiling:
                raise LimitError("memory", self.stage)
        except FairstepError:
            self.stop()
            raise

    def stop(self) -> None:
        self.running = False
        if self._status is None:
            self._status = 0
            os.close(self.pipe)
            with suppress(ProcessLookupError, ChildProcessError):  # SIGCHLD may be ignored
                os.kill(self.pid, signal.SIGKILL)
                self._status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])

    def _receive(self) -> bool:
        """Whether the pipe has closed. The reads are bounded, so that limits get their turn."""
        with suppress(BlockingIOError):
            for _ in range(16):
                if not (chunk := os.read(self.pipe, 2**16)):
                    return True
                self._received += chunk
        return False

    def _results(self) -> Iterator[T]:
        while self.running and len(self._received) >= _HEADER_BYTES:
            end = _HEADER_BYTES + int.from_bytes(self._received[:_HEADER_BYTES])
            if len(self._received) < end:
                return
            kind, value = pickle.loads(self._received[_HEADER_BYTES:end])
            del self._received[:end]
            if kind == "progress":
                self.stage = value[0]
                self._progress(*value)
            elif kind == "result":
                yield value
            elif kind == "error":
                raise value
            else:
                self.stop()

    def _death(self) -> FairstepError:
        self.stop()
        status = self._status or 0
        if status == -signal.SIGKILL and _oom_kills() > self._oom_kills:
            return LimitError("memory", self.stage)
        if status >= 0:
            return FairstepError(f"the process exited with status {status} in stage {self.stage}")
        how = f"signal {-status} ({signal.strsignal(-status)})"
        return FairstepError(f"the process was killed by {how} in stage {self.stage}")


class _Inside:
    """The child's side."""

    def __init__(self, pipe: int, ceiling: int | None) -> None:
        self._pipe, self._ceiling, self._stage = pipe, ceiling, "start"

    def serve(self, work: Callable[[Progress], Iterable[object]], parent: int) -> NoReturn:
        try:
            die_with(parent)
            _prepare()
            for size in _STACK_SIZES:
                threading.stack_size(size)
                thread = threading.Thread(target=self._run, args=(work,))
                with suppress(RuntimeError):
                    thread.start()
                    thread.join()
                    break
            else:
                self._leave("error", LimitError("memory", self._stage))
        finally:
            os._exit(1)

    def _run(self, work: Callable[[Progress], Iterable[object]]) -> None:
        try:
            for result in work(self._progress):
                self._check_memory()
                self._send("result", result)
            self._leave("done", None)
        except MemoryError:
            self._leave("error", LimitError("memory", self._stage))
        except FairstepError as error:
            self._leave("error", error)
        except BaseException as error:
            self._leave("error", _unexpected(error, self._stage))

    def _progress(self, stage: str, detail: str = "") -> None:
        self._check_memory()
        self._stage = stage
        self._send("progress", (stage, detail))

    def _check_memory(self) -> None:
        """Work that is over between two of the parent's looks is held to the limit too."""
        if self._ceiling and _resident(os.getpid()) > self._ceiling:
            self._leave("error", LimitError("memory", self._stage))

    def _send(self, kind: str, value: object) -> None:
        data = pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL)
        rest = memoryview(len(data).to_bytes(_HEADER_BYTES) + data)
        while rest:
            rest = rest[os.write(self._pipe, rest) :]

    def _leave(self, kind: str, value: object) -> NoReturn:
        """Exit at once: freeing BDDs one by one can take as long as building them."""
        _flush()
        self._send(kind, value)
        os._exit(0)


def _prepare() -> None:
    import ctypes

    # A thread's own malloc arena grows in small, slow steps.
    ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here multiplies matrices
    sys.setrecursionlimit(max(RECURSION, sys.getrecursionlimit()))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # When the machine runs out of memory, the kernel should take this process and no other.
    with suppress(OSError), open("/proc/self/oom_score_adj", "wb") as file:
        file.write(b"1000")


def _unexpected(error: BaseException, stage: str) -> FairstepError:
    """The traceback is kept as a note, for a bug report."""
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{os.path.basename(frame.filename)}:{frame.lineno}"
    failure = FairstepError(f"{type(error).__name__} in stage {stage}, at {where}: {error}")
    failure.add_note("".join(traceback.format_exception(error, limit=-30)))
    return failure


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()


def _resident(pid: int) -> int:
    """The bytes that a process holds in memory, without libraries and mapped files."""
    try:
        with open(f"/proc/{pid}/statm", "rb", buffering=0) as file:
            _, resident, shared = map(int, file.read(256).split()[:3])
    except (OSError, ValueError):
        return 0
    return (resident - shared) * _PAGE_BYTES


def _oom_kills() -> int:
    """How many processes the kernel has killed for lack of memory."""
    try:
        with open("/proc/vmstat", "rb") as file:
            return int(file.read().partition(b"\noom_kill ")[2].split()[0])
    except (OSError, IndexError):
        return 0
