"""A second run of a slow job, on the other engine and another core. The first answer counts.

The engines' turns show which explores a model faster, but only the question shows which solves it
faster, and either can be ten times slower than the other.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core import memory
from fairstep.core.child import Inside
from fairstep.core.errors import FairstepError
from fairstep.core.settings import Config, Engine, LimitsSection
from fairstep.core.supervise import Child, Progress, silent
from fairstep.stages.report import Report

PATIENCE = 2.0  # seconds, in which a job runs alone
SECONDS_PER_STATE = 3e-6  # that arrays would need in any case, which are waited too
MOST_STATES = 4_000_000
MOST_BYTES = 2**31

# Takes a config, the number of properties to skip and a `Progress`. Among its results are reports.
Checks = Callable[[Config, int, Progress], Iterable[object]]


class Offer(Struct, frozen=True):
    engine: Engine
    seconds: float  # after the start of the job


def offer(engine: str, states: int, *, is_free: bool) -> None:
    """The job's side: it has built a model on `engine`, which `is_free` if the other would do."""
    found = None
    if is_free and engine == "explicit":
        found = Offer("bdd", PATIENCE)
    elif is_free and states <= MOST_STATES:
        found = Offer("explicit", PATIENCE + states * SECONDS_PER_STATE)
    if Inside.current:
        Inside.current.send("note", found)


class Rival:
    """The supervisor's side. Whatever goes wrong in it, the job goes on as if alone."""

    def __init__(self, config: Config, checks: Checks) -> None:
        """Call it before the job reads its files."""
        self._config, self._checks, self._started = config, checks, time.monotonic()
        self._files = _stamps(config)
        # Steps are what the paper's runs are about, and a limit on memory is for one process.
        is_plain = config.solve.prune and not config.randomize.fraction
        is_free = config.product.engine == "auto" and config.limits.memory is None
        self._is_open = is_plain and is_free and len(os.sched_getaffinity(0)) > 1
        self._child: Child[object] | None = None
        self._next = 0  # the number of the property that it is on
        self.reports: dict[int, Report] = {}  # by that number

    @property
    def children(self) -> list[Child[object]]:
        return [self._child] if self._child and self._child.running else []

    def poll(self, note: object, answered: int) -> None:
        """`note` is the job's last, and `answered` the number of properties that are done."""
        if not isinstance(note, Offer):
            self.stop()
            return
        with suppress(FairstepError):
            if self._is_open and time.monotonic() > self._started + note.seconds:
                self._is_open, self._next = False, answered
                self._child = self._start(note.engine)
            for child in self.children:
                for result in child.poll():
                    if isinstance(result, Report):
                        self._take(result)

    def stop(self) -> None:
        for child in self.children:
            child.stop()

    def _start(self, engine: Engine) -> Child[object]:
        config = replace(self._config, product=replace(self._config.product, engine=engine))
        limits = LimitsSection(memory=min(MOST_BYTES, memory.available() // 4) + 1)
        return Child(partial(self._checks, config, self._next), limits, silent)

    def _take(self, report: Report) -> None:
        """A refusal or a limit may be the engine's own. A file may have been saved again."""
        number, self._next, data = self._next, self._next + 1, report.to_dict()
        if report.holds is not None and _stamps(self._config) == self._files:
            data["settings"]["product"]["engine"] = "auto"
            self.reports[number] = Report(data)


def _stamps(config: Config) -> object:
    """Equal for two calls only if the job's inputs are the same regular files."""
    spec = config.spec
    paths = list(filter(None, (config.model.path, spec.props, spec.formulas, spec.automaton)))
    with suppress(OSError, ValueError):
        if all(map(os.path.isfile, paths)):
            return [(s.st_ino, s.st_size, s.st_ctime_ns) for s in map(os.stat, paths)]
    return object()
