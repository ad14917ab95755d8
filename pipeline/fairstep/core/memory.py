"""How much memory a process holds or may map, and the many ways in which it runs out."""

from __future__ import annotations

import errno
import os
import re
import resource

from fairstep.core.errors import FairstepError

_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
# What C++, CUDD, dd, BuDDy, OpenBLAS, LLVM, the loader and CPython say.
_LAST_WORDS = (
    r"(?i)bad_alloc|out of memory|(cannot|unable to|failed to|could not) allocate"
    r"|(allocation|malloc|mmap)\b.{0,20}\bfailed|failed to map segment|cannot map zero-fill"
    r"|MemoryError|node` is `NULL` pointer"
)


def resident(pid: int) -> int:
    """The bytes that a process holds in memory, without libraries and mapped files."""
    _, held, shared = _sizes(pid)
    return held - shared


def available() -> int:
    """The bytes that the machine could give without swapping; 0 if that is not known."""
    return _figure("/proc/meminfo", b"MemAvailable:") * 1024


def address_limit() -> int | None:
    """The bytes that `ulimit -v` or `ulimit -d` lets this process map."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)


def is_cramped(pid: int) -> bool:
    """Whether a process is so near to the address limit that an allocation may well fail."""
    limit = address_limit()
    return limit is not None and _sizes(pid)[0] > max(0.75 * limit, limit - 2**28)


def says_exhaustion(text: str) -> bool:
    return re.search(_LAST_WORDS, text) is not None


def is_exhaustion(error: BaseException | None) -> bool:
    """Whether `error`, or a library's error that it was raised for, is a lack of memory."""
    if isinstance(error, MemoryError):
        return True
    for _ in range(10):
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            return True
        # Other errors may quote the user's words.
        foreign = isinstance(error, ImportError | RuntimeError) or type(error) in (
            OSError,
            ValueError,
        )
        if foreign and says_exhaustion(str(error)):
            return True
        if isinstance(error, SystemError) and address_limit():
            return True  # C code that failed and set no exception
        cause = error and (error.__cause__ or error.__context__)
        if isinstance(cause, MemoryError):
            return not isinstance(error, FairstepError)  # which has said what is too large
        error = cause
    return False


def oom_kills() -> int:
    """How many processes the kernel has killed for lack of memory."""
    return _figure("/proc/vmstat", b"\noom_kill ")


def _figure(path: str, label: bytes) -> int:
    """The number after `label` in one of the kernel's tables, or 0."""
    try:
        with open(path, "rb") as file:
            return int(file.read().partition(label)[2].split()[0])
    except (OSError, IndexError):
        return 0


def _sizes(pid: int) -> list[int]:
    """The bytes that are mapped, resident, and resident but shared."""
    try:
        with open(f"/proc/{pid}/statm", "rb", buffering=0) as file:
            return [int(pages) * _PAGE_BYTES for pages in file.read(256).split()[:3]] or [0, 0, 0]
    except OSError:
        return [0, 0, 0]
