"""Runs one config in a child process, under its limits. Every property gets a report."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from itertools import count
from typing import TYPE_CHECKING, cast

from fairstep.core import spare
from fairstep.core.child import Inside
from fairstep.core.errors import FairstepError, LimitError
from fairstep.core.settings import Config, LimitsSection, SpecSection
from fairstep.core.supervise import Child, Progress, can_fork, silent, supervise, wait
from fairstep.model.report import Findings, ReportData
from fairstep.run.rival import Rival
from fairstep.run.tasks import Entry
from fairstep.stages.report import Report, unknown

if TYPE_CHECKING:
    from fairstep.run.loaded import Loaded

# What a child sends: first the properties that it is going to check, and then their reports.
Message = Sequence[Entry] | Report
Work = Callable[[Progress], Iterable[Message]]

LISTING_SECONDS = 5.0

_PRELOADED = (
    "run.job",
    "stages.translate.spot_bridge",
    "engines.bdd.space",
    "engines.explicit.space",
    "stages.witness",
    "stages.read.aut",
    "engines.bdd.from_table",
    "engines.bdd.from_program",
)


def needed(config: Config) -> bool:
    return config.limits != LimitsSection()


def reports(
    config: Config,
    progress: Progress = silent,
    tick: Callable[[], None] | None = None,
    model: Loaded | None = None,
) -> Iterator[Report]:
    """A report for each property. One that a limit cut short, or never let start, is "unknown".

    Only a fork can inherit `model`. Where there can be none, the child reads the file again.
    With no `model`, a slow job gets a `Rival`.
    """
    rival, answered, own = Rival(config, _later_checks), 0, count()
    run = Run(config, progress, partial(checks, config, model=model if can_fork() else None))
    try:
        while run.child.running:
            wait([run.child, *rival.children])
            for report in run.poll():
                if next(own) == answered:
                    answered += 1
                    yield rival.reports.pop(answered - 1, report)
            if run.child.running and model is None and answered < run.total:
                rival.poll(run.child.note, answered)
                while answered in rival.reports:
                    answered += 1
                    yield rival.reports.pop(answered - 1)
                if answered == run.total:
                    return
            if tick:
                tick()
    finally:
        run.child.stop()
        rival.stop()


def _later_checks(config: Config, skip: int, progress: Progress) -> Iterator[Report]:
    """Without drafts: the job itself may yet give the evidence."""
    return checks(config, progress, skip=skip, drafts=False)


class Run:
    """A config that is being checked. `work` calls `checks`."""

    def __init__(self, config: Config, progress: Progress, work: Work) -> None:
        self._config = config
        self._open: deque[Entry] | None = None  # until the child has announced them
        self.total = 0  # of those
        waiting = spare.employ(work, config.limits, progress)
        self.child = waiting or Child(work, config.limits, progress, preload)

    def poll(self) -> Iterator[Report]:
        """The reports that have arrived. An error other than a limit is raised."""
        try:
            for message in self.child.poll():
                if isinstance(message, Report):
                    if self._open:
                        self._open.popleft()
                    yield message
                else:
                    self._open, self.total = deque(message), len(message)
        except LimitError as limit:
            entries = _unannounced(self._config) if self._open is None else self._open
            for entry in entries:
                yield _unknown(self._config, limit, entry)
                limit.draft = None  # it was about the first


def checks(
    config: Config,
    progress: Progress,
    model: Loaded | None = None,
    *,
    skip: int = 0,
    drafts: bool = True,
) -> Iterator[Report]:
    """The child's side. For `timeout_each`, it builds the model, then forks for each entry."""
    from fairstep.run.job import run_each

    each = LimitsSection(timeout=config.limits.timeout_each)
    entries: deque[Entry] = deque()

    def announce(found: Sequence[Entry]) -> None:
        entries.extend(found)
        if Inside.current:
            Inside.current.send("result", tuple(found))

    def attempt(check: Callable[[], Report]) -> Report:
        entry = entries.popleft()
        try:
            [report] = supervise(lambda _: [check()], each, progress)
        except LimitError as limit:
            if limit.limit != "time" and not limit.draft:
                raise
            limit.draft = limit.draft if drafts else None
            return _unknown(config, limit, entry)
        return report

    if each.timeout is None:
        return run_each(config, progress, announce, model=model, skip=skip)
    preload()
    return run_each(config, progress, announce, attempt=attempt, model=model, skip=skip)


def preload() -> None:
    """Do once what each child of this process would do again."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads and fork do not mix
    with suppress(ImportError, MemoryError):  # a child that needs it meets this again
        for name in _PRELOADED:
            import_module(f"fairstep.{name}")
        # These build the parsers' tables.
        import_module("fairstep.stages.parse.ltl").parse_ltl("true", None)
        import_module("fairstep.stages.read.prism.syntax").parse_file("mdp", "")


def _unannounced(config: Config) -> list[Entry]:
    """A file's properties are known even if the limit was hit while the model was being read."""
    spec, found = config.spec, []
    if os.path.isfile(spec.props or spec.formulas or ""):
        with suppress(FairstepError):
            found = list(supervise(partial(_listed, spec), LimitsSection(timeout=LISTING_SECONDS)))
    named = [entry for entry in found if spec.property in (None, entry.name)]
    return named or [Entry(spec.property, None)]


def _listed(spec: SpecSection, progress: Progress) -> list[Entry]:
    entries: list[Entry] = import_module("fairstep.run.properties.run").listed(spec)
    return entries


def _unknown(config: Config, limit: LimitError, entry: Entry) -> Report:
    keys: Findings = {}
    if config.spec.formula is None and (text := entry.text or entry.name):
        keys = {"name": entry.name, "property": text, "formula": entry.text}
    if entry.kind:
        keys["kind"] = entry.kind
    if not isinstance(limit.draft, Report):
        return unknown(config, limit, **keys)
    data = limit.draft.to_dict()
    lost = "the explanation of fairness" if limit.stage == "explain" else "the evidence"
    data["warnings"].append(f"{limit}, so the verdict stands without {lost}")
    keys.pop("formula", None)
    return Report(cast(ReportData, data | keys))
