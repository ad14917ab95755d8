"""Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterable
from typing import Self, TypeVar

from fairstep.core.console import printable, write
from fairstep.core.settings import LimitsSection
from fairstep.core.supervise import Progress, supervise
from fairstep.stages.report.words import Line

T = TypeVar("T")
QUIET_SECONDS = 1.0  # before progress shows


def watched(work: Callable[[Progress], T], limits: LimitsSection) -> T:
    """The result of `work`, from a child process."""
    with Status() as status:
        [result] = supervise(lambda progress: [work(progress)], limits, status.update, status.draw)
    return result


class Status:
    """A line on a terminal that tells how the work is going."""

    def __init__(self) -> None:
        self._started, self._text, self._shown = time.monotonic(), "", ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def update(self, stage: str, detail: str) -> None:
        self._text = f"{stage}: {detail}" if detail else stage

    def draw(self) -> None:
        seconds = time.monotonic() - self._started
        text = printable(f"[{seconds:.0f} s] {self._text}")[:79]
        if seconds > QUIET_SECONDS and text != self._shown and sys.stderr.isatty():
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
            self._shown = text

    def clear(self) -> None:
        if self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._shown = ""


def show(lines: Iterable[Line]) -> None:
    if sys.stdout.isatty():
        from rich.console import Console

        console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
        for line in lines:
            console.print(printable(line.text), style=line.style or None)
    else:
        write("\n".join(printable(line.text) for line in lines))


def show_json(value: object) -> None:
    write(json.dumps(value, indent=2 if sys.stdout.isatty() else None))
