"""A batch's directory. Whenever the process dies, every finished row is in one of its files."""

from __future__ import annotations

import errno
import fcntl
import json
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fairstep.batch.job import Job
from fairstep.batch.rows import STATUSES, Row, lookup, relabelled
from fairstep.core.errors import InputError, Place

RESULTS = "results.jsonl"
SUPERSEDED = "superseded.jsonl"  # rows of jobs that the config no longer has

Results = dict[str, list[Row]]  # by the job's key

_in_use: dict[str, object] = {}  # by threads of this process


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """What the system refuses, such as a full disk, becomes a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", Place(str(path))) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """A POSIX lock ends with its process, is not passed to children, and works over NFS."""
    # It does not keep out another thread, whose closing of the file would even release it.
    real, me = os.path.realpath(folder), object()
    if _in_use.setdefault(real, me) is not me:
        raise _busy(folder)
    try:
        with _file_locked(folder):
            yield
    finally:
        del _in_use[real]


@contextmanager
def _file_locked(folder: Path) -> Iterator[None]:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    with lock:
        with writing(folder):
            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.EAGAIN):
                    raise
                raise _busy(folder) from None
        yield


def _busy(folder: Path) -> InputError:
    remedy = "wait for it, or give another --out"
    return InputError("another run is using this directory", Place(str(folder)), remedy)


def resume(folder: Path, jobs: Sequence[Job], again: Collection[str]) -> Results:
    """Leave in results.jsonl just the whole results of `jobs` with no status in `again`.

    Other lines move to superseded.jsonl, from where a job that returns gets its rows back.
    """
    current = _lines(folder / RESULTS)
    known = _whole(_lines(folder / SUPERSEDED)) | _whole(current)
    wanted = {job.key: job for job in jobs}
    kept = {
        key: rows
        for key, rows in known.items()
        if key in wanted and not any(row["job"]["status"] in again for row in rows)
    }
    staying = {_line(row) for rows in kept.values() for row in rows}
    kept = {key: [relabelled(row, wanted[key]) for row in rows] for key, rows in kept.items()}
    lines = [_line(row) for rows in kept.values() for row in rows]
    if moved := [line.rstrip(b"\n") + b"\n" for line in current if line not in staying]:
        _append(folder / SUPERSEDED, moved)
    if lines != current or not current:
        replace_file(folder / RESULTS, b"".join(lines))
    return kept


def append(folder: Path, rows: Iterable[Row]) -> None:
    _append(folder / RESULTS, map(_line, rows))


def read_rows(folder: Path) -> list[Row]:
    """The rows of the finished jobs. A run may be writing meanwhile."""
    path = folder if folder.is_file() else folder / RESULTS
    rows = [row for rows in _whole(_lines(path)).values() for row in rows]
    if not rows:
        remedy = "give the --out directory of `fairstep run`"
        raise InputError("there are no results here", Place(str(folder)), remedy)
    return rows


def replace_file(path: Path, content: bytes) -> None:
    """A reader sees the old content or the new, and never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _line(row: Row) -> bytes:
    return json.dumps(row).encode() + b"\n"


def _append(path: Path, lines: Iterable[bytes]) -> None:
    with writing(path), path.open("a+b") as file:
        size = file.tell()
        torn = size > 0 and os.pread(file.fileno(), 1, size - 1) != b"\n"
        file.write(b"\n" * torn + b"".join(lines))
        file.flush()
        os.fsync(file.fileno())


def _lines(path: Path) -> list[bytes]:
    try:
        with path.open("rb") as file:
            return list(file)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", Place(str(path))) from None


def _whole(lines: Iterable[bytes]) -> Results:
    """The last result of each job that has all its parts."""
    results: Results = {}
    started: Results = {}
    for row in filter(None, map(_parsed, lines)):
        job = row["job"]
        rows = started[job["key"]] = [*started.get(job["key"], [])[: job["part"] - 1], row]
        if [r["job"]["part"] for r in rows] == list(range(1, len(rows) + 1)) and (
            len(rows) == job["parts"]
        ):
            results[job["key"]] = started.pop(job["key"])
    return results


def _parsed(line: bytes) -> Row | None:
    """None for a line that is torn, or that something else wrote."""
    try:
        row: Row = json.loads(line)
    except (ValueError, RecursionError):
        return None
    types: dict[str, type] = {"verdict": str, "settings": dict, "job.key": str}
    types |= {"job.name": str, "job.status": str}
    types |= {"job.part": int, "job.parts": int, "job.seconds": float}
    sound = all(isinstance(lookup(row, key), kind) for key, kind in types.items())
    return row if sound and row["job"]["status"] in STATUSES else None
