"""Asks fairstep, Storm and PRISM the same questions, one process at a time."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from experiments.bench import results, tools
from experiments.bench.suite import Case, read_suite
from fairstep.batch.store import writing
from fairstep.core.errors import FairstepError, InputError


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m experiments.bench", description=__doc__)
    add = parser.add_argument
    add("suite", type=Path, help="a JSON object for each question, one a line")
    add("--root", type=Path, metavar="DIR", help="of the models; by default, the suite's folder")
    add("--only", nargs="+", metavar="NAME", help="of the cases to run")
    add("--alone", action="store_true", help="run no peer")
    add("--limit", type=float, default=90, metavar="SECONDS", help="for each run (default 90)")
    add("--out", type=Path, default=Path("results/bench"), metavar="DIR")
    args = parser.parse_args(argv)
    if not 0 < args.limit < 10**6:
        parser.error("--limit needs a number of seconds above 0")
    return args


def _cases(args: argparse.Namespace) -> list[Case]:
    cases = read_suite(args.suite, args.root)
    names = [case.name for case in cases]
    if unknown := [name for name in args.only or () if name not in names]:
        raise InputError(f"no case is called {unknown[0]}", remedy=f"give {', '.join(names)}")
    if not cases:
        raise InputError(f"{args.suite} has no case")
    return [case for case in cases if case.name in (args.only or names)]


def _tools(alone: bool) -> Iterator[tools.Tool]:
    yield tools.fairstep()
    peers = {"stormpy is not installed": tools.storm, "PRISM is not set": tools.prism}
    for absence, find in () if alone else peers.items():
        if tool := find():
            yield tool
        else:
            print(f"warning: {absence}, so that peer is left out", file=sys.stderr)


def _measure(cases: list[Case], args: argparse.Namespace) -> list[results.Result]:
    checkers, found = list(_tools(args.alone)), []
    with writing(args.out):
        args.out.mkdir(parents=True, exist_ok=True)
        log = (args.out / "runs.jsonl").open("w", buffering=1)
    versions = ", ".join(f"{tool.name} {tool.version}" for tool in checkers)
    print(f"{versions}; {os.cpu_count()} cores\n", flush=True)
    with log:
        for case in cases:
            runs = {}
            for tool in checkers:
                runs[tool.name] = run = tool.run(case, args.limit)
                row = {"version": 1, "case": case.name, "tool": f"{tool.name} {tool.version}"}
                log.write(json.dumps(row | asdict(run)) + "\n")
                took = f"{run.seconds:.2f} s" if run.seconds else ""
                print(f"{case.name}, {tool.name}: {run.outcome}", took, run.note, file=sys.stderr)
            found.append(results.Result(case, runs))
    return found


def main(argv: Sequence[str] | None = None) -> int:
    """1 if verdicts differ, or fairstep ends with an error."""
    args = _arguments(argv)
    try:
        found = _measure(_cases(args), args)
        print(table := results.table(found))
        with writing(args.out):
            (args.out / "table.md").write_text(table + "\n", "utf-8")
            results.plot(found, args.out / "plot.png")
    except FairstepError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    print(f"wrote table.md, plot.png and runs.jsonl to {args.out}", file=sys.stderr)
    faulty = [r for r in found if len(r.verdicts) > 1 or r.runs["fairstep"].outcome == "error"]
    for result in faulty:
        cause = "the verdicts differ" if len(result.verdicts) > 1 else "fairstep failed"
        print(f"error: {cause} on {result.case.name}", file=sys.stderr)
    return int(bool(faulty))


if __name__ == "__main__":
    sys.exit(main())
