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
from experiments.bench.suite import Case, tally
from experiments.command import FAIRSTEP
from fairstep import InputError

# Outcomes that are no answer. "beaten" was stopped once it could no longer be the faster rival.
UNANSWERED = ("limit", "beaten", "error", "n/a")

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
    """`outcome` is a verdict, a number as text, or one of `UNANSWERED`."""

    outcome: str
    seconds: float | None = None  # the limit, if the run was stopped there
    megabytes: float | None = None
    note: str = ""  # fairstep's engine, or the cause of an error
    witness_seconds: float | None = None

    @property
    def answered(self) -> bool:
        return self.outcome not in UNANSWERED


@dataclass(frozen=True)
class Tool:
    name: str
    version: str
    command: Callable[[Case], list[str] | None]
    answer: Callable[[Timing], Run | None]
    guess: Callable[[Case], float | None] = lambda case: None  # its seconds on another machine

    def run(self, case: Case, limit: float) -> Run:
        if (command := self.command(case)) is None:
            return Run("n/a")
        timing = timed(command, limit)
        if timing.timed_out:
            return Run("limit", limit)
        last = (timing.errors.strip() or timing.output.strip()).rpartition("\n")[2]
        return self.answer(timing) or Run("error", note=last[:200])


def fairstep(engine: str | None = None) -> Tool:
    def command(case: Case) -> list[str]:
        flags = {"--const": case.constants, "--fair": case.fair, "--property": case.property}
        flags |= {"--query": case.formula and case.query, "--engine": engine}
        given = [f"{flag}={value}" for flag, value in flags.items() if value]
        given += (f"--assume={formula}" for formula in case.assume)
        return [
            *FAIRSTEP,
            "verify",
            *given,
            "--json",
            "--",
            *filter(None, (case.model, case.formula)),
        ]

    def answer(timing: Timing) -> Run | None:
        printed = json.loads(timing.output or '{"verdict": "error"}')
        # NuSMV's COMPUTE lines are no specifications.
        reports = [r for r in printed.get("results", [printed]) if r.get("kind") != "compute"]
        verdicts = [report["verdict"] for report in reports]
        if not set(verdicts) <= {"holds", "violated", "value"}:
            return None
        outcome = str(printed["number"]) if printed.get("verdict") == "value" else verdicts[0]
        if "results" in printed:
            outcome = tally([verdict == "holds" for verdict in verdicts])
        stages = (stage for report in reports if report["witness"] for stage in report["stages"])
        witness = [stage["seconds"] for stage in stages if stage["name"] == "witness"]
        used = ", ".join(dict.fromkeys(filter(None, (report["engine"] for report in reports))))
        return Run(outcome, timing.seconds, timing.megabytes, used, sum(witness) or None)

    return Tool(engine or "fairstep", metadata.version("fairstep"), command, answer)


def engines() -> list[Tool]:
    return [fairstep("explicit"), fairstep("bdd")]


def storm() -> list[Tool]:
    def command(case: Case) -> list[str] | None:
        script = [sys.executable, "-P", str(Path(__file__).with_name("storm.py"))]
        if case.fair or case.assume:
            return None
        if case.property and case.model.endswith(".jani"):
            return [*script, case.model, case.constants, case.property]
        if "path" in case.query or not _is_prism(case):
            return None
        return [*script, case.model, case.constants, _PROPERTIES[case.query].format(case.formula)]

    try:
        version = metadata.version("stormpy")
    except metadata.PackageNotFoundError:
        return _absent("stormpy is not installed")
    return [Tool("Storm", version, command, _result, lambda case: case.storm_seconds)]


def prism() -> list[Tool]:
    if not (launcher := _program("PRISM", "PRISM's bin/prism")):
        return _absent("PRISM is not set")

    def command(case: Case) -> list[str] | None:
        if case.fair not in (None, "choices") or case.assume or not _is_prism(case):
            return None
        text = f'filter(forall, {_PROPERTIES[case.query].format(case.formula)}, "init")'
        flags = ["-fair"] * bool(case.fair) + ["-const", case.constants] * bool(case.constants)
        return [launcher, case.model, "-pf", text, "-m", "-cuddmaxmem", "8g", *flags]

    version = timed([launcher, "-version"], 60).output.strip().removeprefix("PRISM version ")
    return [Tool("PRISM", version, command, _result, lambda case: case.prism_seconds)]


def nusmv() -> list[Tool]:
    """With its default order of variables, and with reordering. It builds no counterexample."""
    if not (program := _program("NUSMV", "the NuSMV program")):
        return _absent("NUSMV is not set")

    def answer(timing: Timing) -> Run | None:
        found = re.findall(
            r"(?m)^-- (?:specification|invariant) .* is (true|false)$", timing.output
        )
        if not found or timing.status:
            return None
        return Run(tally([word == "true" for word in found]), timing.seconds, timing.megabytes)

    def variant(*flags: str) -> Tool:
        def command(case: Case) -> list[str]:
            return [program, "-dcx", *flags, case.model]

        name = " ".join(["NuSMV", *flags])
        return Tool(name, version[1] if version else "", command, answer, lambda c: c.nusmv_seconds)

    banner = timed([program, "-h"], 60)
    version = re.search(r"This is NuSMV (\S+)", banner.output + banner.errors)
    return [variant("-dynamic"), variant()]


def _program(variable: str, what: str) -> str | None:
    named = os.environ.get(variable)
    if named and not shutil.which(named):
        raise InputError(f"{variable}={named} is no program", remedy=f"name {what}")
    return named


def _absent(cause: str) -> list[Tool]:
    print(f"warning: {cause}, so that peer is left out", file=sys.stderr)
    return []


def _is_prism(case: Case) -> bool:
    return bool(case.formula) and Path(case.model).suffix in (".prism", ".nm", ".pm")


def _result(timing: Timing) -> Run | None:
    found = re.search(r"^Result: (true|false|inf|[-+.0-9e]+)", timing.output, re.M)
    if found is None:
        return None
    outcome = {"true": "holds", "false": "violated"}.get(found[1], found[1])
    return Run(outcome, timing.seconds, timing.megabytes)
