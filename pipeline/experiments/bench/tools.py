"""How each model checker is asked a question, and how its answer is read."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from experiments.bench.process import Timing, timed
from experiments.bench.suite import Case
from fairstep.core.errors import InputError

FAIRSTEP = [sys.executable, "-m", "fairstep"]
VERDICTS = ("holds", "violated")

# In PRISM's logic a bound speaks of all schedulers, so "some" is the negation of its opposite.
_PROPERTIES = {
    "all-almost-sure": "P>=1 [ {} ]",
    "all-positive": "P>0 [ {} ]",
    "some-almost-sure": "!(P<1 [ {} ])",
    "some-positive": "!(P<=0 [ {} ])",
    "all-paths": "A [ {} ]",
    "some-path": "E [ {} ]",
}


@dataclass(frozen=True)
class Run:
    """`outcome` is a verdict, "limit", "error", or "n/a" when the tool cannot be asked."""

    outcome: str
    seconds: float | None = None  # the limit, if the run was stopped there
    megabytes: float | None = None
    note: str = ""  # fairstep's engine, or the cause of an error
    witness_seconds: float | None = None


@dataclass(frozen=True)
class Tool:
    name: str
    version: str
    command: Callable[[Case], list[str] | None]
    answer: Callable[[Timing], Run | None]

    def run(self, case: Case, limit: float) -> Run:
        if (command := self.command(case)) is None:
            return Run("n/a")
        timing = timed(command, limit)
        if timing.timed_out:
            return Run("limit", limit)
        last = (timing.errors.strip() or timing.output.strip()).rpartition("\n")[2]
        return self.answer(timing) or Run("error", note=last[:200])


def fairstep() -> Tool:
    def command(case: Case) -> list[str]:
        flags = {"--const": case.constants, "--query": case.query, "--fair": case.fair}
        given = [f"{flag}={value}" for flag, value in flags.items() if value]
        return [*FAIRSTEP, "verify", *given, "--json", "--", case.model, case.formula]

    def answer(timing: Timing) -> Run | None:
        report = json.loads(timing.output or "{}")
        if report.get("verdict") not in VERDICTS:
            return None
        stages = {stage["name"]: stage["seconds"] for stage in report["stages"]}
        witness = stages["witness"] if report["witness"] else None
        return Run(report["verdict"], timing.seconds, timing.megabytes, report["engine"], witness)

    return Tool("fairstep", metadata.version("fairstep"), command, answer)


def storm() -> Tool | None:
    def command(case: Case) -> list[str] | None:
        if case.fair or "path" in case.query or not _is_prism(case):
            return None
        script = str(Path(__file__).with_name("storm.py"))
        text = _PROPERTIES[case.query].format(case.formula)
        return [sys.executable, "-P", script, case.model, case.constants, text]

    try:
        return Tool("Storm", metadata.version("stormpy"), command, _result)
    except metadata.PackageNotFoundError:
        return None


def prism() -> Tool | None:
    if not (named := os.environ.get("PRISM")):
        return None
    if not (launcher := shutil.which(named)):
        raise InputError(f"PRISM={named} is no program", remedy="name PRISM's bin/prism")

    def command(case: Case) -> list[str] | None:
        if case.fair not in (None, "choices") or not _is_prism(case):
            return None
        text = f'filter(forall, {_PROPERTIES[case.query].format(case.formula)}, "init")'
        flags = ["-fair"] * bool(case.fair) + ["-const", case.constants] * bool(case.constants)
        return [launcher, case.model, "-pf", text, "-m", "-cuddmaxmem", "8g", *flags]

    version = timed([launcher, "-version"], 60).output.strip().removeprefix("PRISM version ")
    return Tool("PRISM", version, command, _result)


def _is_prism(case: Case) -> bool:
    return Path(case.model).suffix in (".prism", ".nm", ".pm")


def _result(timing: Timing) -> Run | None:
    found = re.search(r"^Result: (true|false)", timing.output, re.M)
    if found is None:
        return None
    return Run("holds" if found[1] == "true" else "violated", timing.seconds, timing.megabytes)
