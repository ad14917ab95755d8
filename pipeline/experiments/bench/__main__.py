"""Asks fairstep and its peers the same questions, one process at a time."""

from __future__ import annotations

import argparse
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.bench import results, suite, tools
from experiments.bench.race import Journal, race
from experiments.bench.results import Result
from experiments.bench.suite import Case
from experiments.command import exit_status, positive
from fairstep import InputError


@dataclass(frozen=True)
class Suite:
    cases: Callable[[Path], list[Case]]
    rivals: tuple[Callable[[], list[tools.Tool]], ...]
    limit: float  # seconds for one run
    summary: Callable[[Sequence[Result]], Iterator[str]] = results.against_peers


SUITES = {
    "speed": Suite(suite.speed, (tools.storm, tools.prism), 90),
    "numbers": Suite(suite.numbers, (tools.storm,), 60),
    "smv": Suite(suite.smv, (tools.nusmv,), 60, results.against_nusmv),
    "engines": Suite(suite.every_model, (tools.engines,), 20, results.against_engines),
}


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m experiments.bench", description=__doc__)
    add = parser.add_argument
    add("suite", help=f"{', '.join(SUITES)}, or a file with a JSON object for each question")
    add("--root", type=Path, metavar="DIR", help="the corpus; for a file, by default its folder")
    add("--only", nargs="+", metavar="NAME", help="of the cases to run")
    add("--alone", action="store_true", help="run no peer")
    add("--limit", type=float, metavar="SECONDS", help="for each run; the default is the suite's")
    add("--runs", type=positive, default=1, metavar="N", help="take the median of N brief runs")
    add("--out", type=Path, metavar="DIR", help="by default results/bench, and a suite's name")
    add("--resume", action="store_true", help="keep the runs that DIR has")
    add(
        "--redo", nargs="+", default=(), metavar="NAME", help="resume, but for these tools or cases"
    )
    args = parser.parse_args(argv)
    if args.limit is not None and not 0 < args.limit < 10**6:
        parser.error("--limit needs a number of seconds above 0")
    if args.suite in SUITES and args.root is None:
        parser.error(f"the suite {args.suite} needs the corpus, so name it with --root")
    args.out = args.out or Path("results/bench", args.suite if args.suite in SUITES else "")
    return args


def _cases(args: argparse.Namespace) -> list[Case]:
    named = SUITES.get(args.suite)
    cases = named.cases(args.root) if named else suite.read_suite(Path(args.suite), args.root)
    names = [case.name for case in cases]
    if unknown := [name for name in args.only or () if name not in names]:
        raise InputError(f"no case is called {unknown[0]}", remedy=f"give {', '.join(names)}")
    if not cases:
        raise InputError(f"{args.suite} has no case")
    return [case for case in cases if case.name in (args.only or names)]


def _measure(cases: list[Case], kind: Suite, args: argparse.Namespace) -> Iterator[Result]:
    own, limit = tools.fairstep(), args.limit or kind.limit
    rivals = [] if args.alone else [tool for find in kind.rivals for tool in find()]
    args.out.mkdir(parents=True, exist_ok=True)
    journal = Journal(args.out / "runs.jsonl", args.resume or bool(args.redo), args.redo, args.runs)
    versions = ", ".join(f"{tool.name} {tool.version}" for tool in (own, *rivals))
    print(f"{versions}; {os.cpu_count()} cores\n", flush=True)
    for case in cases:
        run = journal.run(own, case, limit)
        # An engine that is slower than the choice between them cannot show that choice wrong.
        to_beat = run.seconds if tools.engines in kind.rivals and run.answered else None
        yield Result(
            case, {own.name: run} | race(journal, rivals, case, limit, to_beat or math.inf)
        )


def _run(args: argparse.Namespace) -> int:
    kind = SUITES.get(args.suite, SUITES["speed"])
    found = list(_measure(_cases(args), kind, args))
    print(table := "\n".join([results.table(found), *kind.summary(found)]))
    (args.out / "table.md").write_text(table + "\n", "utf-8")
    results.plot(found, args.out / "plot.png")
    print(f"wrote table.md, plot.png and runs.jsonl to {args.out}", file=sys.stderr)
    faulty = [r for r in found if len(r.answers) > 1 or r.own.outcome == "error"]
    for result in faulty:
        cause = "the answers differ" if len(result.answers) > 1 else "fairstep failed"
        print(f"error: {cause} on {result.case.name}", file=sys.stderr)
    return int(bool(faulty))


def main(argv: Sequence[str] | None = None) -> int:
    """1 if answers differ, or fairstep ends with an error."""
    args = _arguments(argv)
    return exit_status(lambda: _run(args))


if __name__ == "__main__":
    sys.exit(main())
