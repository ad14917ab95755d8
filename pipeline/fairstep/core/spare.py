"""A child that starts before its work is known, and loads the stages on another core meanwhile."""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from fairstep.core.settings import LimitsSection
from fairstep.core.supervise import Child, Progress, can_fork, silent

T = TypeVar("T")

_waiting: list[tuple[Child[Any], int]] = []  # at most one, with the pipe for its work


def start(module: str) -> None:
    if len(os.sched_getaffinity(0)) > 1 and can_fork():
        reader, writer = os.pipe()
        _waiting.append((Child(partial(_serve, module, reader), LimitsSection(), silent), writer))
        os.close(reader)


def employ(
    work: Callable[[Progress], Iterable[T]], limits: LimitsSection, progress: Progress
) -> Child[T] | None:
    """The spare child, now running `work`, which must be picklable; or None.

    A limit on memory counts from what the child inherits, so it needs a new one.
    """
    if not _waiting or limits.memory is not None:
        dismiss()
        return None
    child, writer = _waiting.pop()
    child.restart(limits.timeout, progress)
    with suppress(BrokenPipeError), open(writer, "wb") as file:  # `poll` tells how it died
        pickle.dump(work, file)
    return child


def dismiss() -> None:
    while _waiting:
        child, writer = _waiting.pop()
        child.stop()
        os.close(writer)


def _serve(module: str, reader: int, progress: Progress) -> Iterable[object]:
    import_module(module)
    with open(reader, "rb") as file:
        work: Callable[[Progress], Iterable[object]] = pickle.load(file)
    return work(progress)
