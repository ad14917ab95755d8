"""The inside of a supervised process: it does the work, and sends messages to its parent."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Literal, NoReturn

from fairstep.core import memory
from fairstep.core.errors import FairstepError, LimitError
from fairstep.core.limits import RECURSION

Progress = Callable[[str, str], None]
Kind = Literal["progress", "note", "draft", "result", "error", "done"]

HEADER_BYTES = 8

_LEAST_STACK, _MOST_STACK = 16 * 2**20, 512 * 2**20  # address space only
_PR_SET_PDEATHSIG, _M_ARENA_MAX = 1, -8


class Inside:
    current: Inside | None = None  # that of this process, if it is supervised

    def __init__(self, pipe: int, ceiling: int | None) -> None:
        self.ceiling, self.stage = ceiling, "start"
        self._pipe, self._is_prepared = pipe, False

    def serve(
        self, work: Callable[[Progress], Iterable[object]], parent: int, last_words: int
    ) -> NoReturn:
        """What libraries write to standard error goes to the file `last_words`."""
        try:
            outer, Inside.current = Inside.current, self
            die_with(parent)
            _divert_errors(last_words)
            self._is_prepared = True
            if outer and outer._is_prepared:  # this process has inherited its stack too
                self.stage = outer.stage
                self.run(work)
            _prepare()
            room = (memory.address_limit() or sys.maxsize) // 2**24 * 2**20
            for size in (max(_LEAST_STACK, min(room, _MOST_STACK)), _LEAST_STACK):
                threading.stack_size(size)
                thread = threading.Thread(target=self.run, args=(work,))
                with suppress(RuntimeError):
                    thread.start()
                    threading.stack_size(0)
                    thread.join()
                    break
            self._leave("error", LimitError("memory", self.stage))
        finally:
            os._exit(1)

    def run(self, work: Callable[[Progress], Iterable[object]]) -> NoReturn:
        Inside.current = self
        # Without it, there may be no memory left to say that there is none.
        reserve = bytes(2**22)
        try:
            for result in work(_progress):
                self.check_memory()
                self.send("result", result)
            self._leave("done", None)
        except BaseException as error:
            del reserve
            if memory.is_exhaustion(error):
                self._leave("error", LimitError("memory", self.stage))
            known = isinstance(error, FairstepError)
            self._leave("error", error if known else _unexpected(error, self.stage))

    def check_memory(self) -> None:
        """Work that is over between two of the parent's looks is held to the limit too."""
        if self.ceiling and memory.resident(os.getpid()) > self.ceiling:
            self._leave("error", LimitError("memory", self.stage))

    def send(self, kind: Kind, value: object) -> None:
        if isinstance(value, BaseException):
            # Dask makes pickle follow these, to objects that it cannot store.
            value.__context__ = value.__cause__ = value.__traceback__ = None
        data = pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL)
        rest = memoryview(len(data).to_bytes(HEADER_BYTES) + data)
        while rest:
            rest = rest[os.write(self._pipe, rest) :]

    def _leave(self, kind: Kind, value: object) -> NoReturn:
        """Exit at once: freeing BDDs one by one can take as long as building them."""
        flush()
        self.send(kind, value)
        os._exit(0)


def die_with(parent: int) -> None:
    """Have the kernel kill this process when the thread that started it ends, in any way."""
    import ctypes

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()


def _progress(stage: str, detail: str = "") -> None:
    """It finds its pipe anew, as work that holds it may go on in a child of this process."""
    if inside := Inside.current:
        inside.check_memory()
        inside.stage = stage
        inside.send("progress", (stage, detail))


def _divert_errors(file: int) -> None:
    with suppress(OSError, ValueError, AttributeError):
        if sys.stderr.fileno() == 2:
            sys.stderr = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")
    os.dup2(file, 2)


def _prepare() -> None:
    import ctypes

    # A thread's own malloc arena grows in small, slow steps, and reserves 64 MB at a time.
    ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each of its threads reserves a large buffer
    sys.setrecursionlimit(max(RECURSION, sys.getrecursionlimit()))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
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
