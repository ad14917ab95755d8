"""A line on standard output for each result, and a progress bar if standard error is a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from fairstep.batch.rows import Row, explanation, lookup, result_of
from fairstep.core.console import printable, tell, write

if TYPE_CHECKING:
    from rich.live import Live

_REFRESH_SECONDS = 0.1
_SHOWN_JOBS = 12


class Display:
    """It is redrawn by `tick`, not by a thread, as the process that shows it forks."""

    def __init__(self, total: int, done: int, show: bool = True) -> None:
        self._total, self._done, self._show = total, done, show
        self._drawn, self._started = 0.0, time.monotonic()
        self._live: Live | None = None

    def __enter__(self) -> Self:
        if self._show and self._done:
            tell(f"{self._done} of {self._total} jobs are done already")
        if self._show and sys.stderr.isatty() and self._done < self._total:
            from rich.console import Console
            from rich.live import Live

            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live:
            self._live.stop()

    def kept(self, rows: Sequence[Row]) -> None:
        """Of earlier results, show those that make the run fail."""
        self._print([row for row in rows if row["job"]["status"] != "ok"])

    def finished(self, rows: Sequence[Row]) -> None:
        self._done += 1
        self._print(rows)

    def tick(self, lines: list[str]) -> None:
        if not self._live or time.monotonic() - self._drawn < _REFRESH_SECONDS:
            return
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        self._drawn = time.monotonic()
        minutes, seconds = divmod(int(self._drawn - self._started), 60)
        bar = Table.grid(padding=(0, 1))
        count = f"{self._done}/{self._total} jobs, {minutes}:{seconds:02}"
        bar.add_row(ProgressBar(self._total, self._done, width=30), count)
        shown = (Text(printable(line), "dim", no_wrap=True) for line in lines[:_SHOWN_JOBS])
        self._live.update(Group(bar, *shown), refresh=True)

    def _print(self, rows: Sequence[Row]) -> None:
        for line in map(_line, rows if self._show else ()):
            if self._live and sys.stdout.isatty():
                self._live.console.print(line, markup=False, highlight=False, emoji=False)
            else:
                write(line)


def _line(row: Row) -> str:
    job = row["job"]
    word = row["verdict"] if job["status"] in ("ok", "unexpected") else job["status"]
    subject = row.get("name") or row.get("property") if job["parts"] > 1 else None
    value = result_of(row) if word == "value" else ""
    notes = [subject, value, explanation(row), "VACUOUS: no fair run" * bool(row.get("vacuous"))]
    if word in ("holds", "violated") and not lookup(row, "settings.solve.prune"):
        steps = row["steps"]
        notes.append(f"{steps['total']:,} steps, {steps['refinement']:,} of them in refinement")
    text = ": ".join([job["name"], *filter(None, notes)])
    return f"{word:11}{job['seconds']:7.2f} s  {printable(text)}"
