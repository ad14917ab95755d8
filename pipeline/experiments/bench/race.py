"""Runs the tools on a case, none for longer than it can matter, and keeps every run on disk."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Collection, Sequence
from dataclasses import asdict, fields
from pathlib import Path

from experiments.bench.suite import Case
from experiments.bench.tools import Run, Tool

BRIEF = 5.0  # seconds, below which a run is worth repeating


class Journal:
    """runs.jsonl. A run in it is not repeated, unless it was stopped sooner than is now wanted."""

    def __init__(
        self, path: Path, resume: bool, redo: Collection[str] = (), repeats: int = 1
    ) -> None:
        self._path, self._repeats, self._runs = path, repeats, dict[tuple[str, str], Run]()
        # The last line is empty, or was torn.
        lines = path.read_text("utf-8").split("\n")[:-1] if resume and path.exists() else []
        rows = [row for row in map(json.loads, lines) if "question" in row]
        rows = [row for row in rows if row["case"] not in redo and row["name"] not in redo]
        for row in rows:
            run = Run(**{field.name: row[field.name] for field in fields(Run)})
            self._runs[row["question"], row["tool"]] = run
        path.write_text("".join(json.dumps(row) + "\n" for row in rows), "utf-8")

    def run(self, tool: Tool, case: Case, limit: float) -> Run:
        key = repr(case), f"{tool.name} {tool.version}"
        kept = self._runs.get(key)
        if kept and (kept.outcome != "limit" or (kept.seconds or 0) >= limit):
            return kept
        self._runs[key] = run = self._median(tool, case, limit)
        row = {"version": 1, "case": case.name, "name": tool.name, "tool": key[1]}
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(row | asdict(run) | {"question": key[0]}) + "\n")
        took = f"{run.seconds:.2f} s" if run.seconds else ""
        print(f"{case.name}, {tool.name}: {run.outcome}", took, run.note, file=sys.stderr)
        return run

    def _median(self, tool: Tool, case: Case, limit: float) -> Run:
        """Of the runs of a brief case. One that ends otherwise than the first is never hidden."""
        runs = [first := tool.run(case, limit)]
        while len(runs) < self._repeats and first.answered and (first.seconds or 0) < BRIEF:
            runs.append(run := tool.run(case, limit))
            if run.outcome not in (first.outcome, "limit"):
                return Run("error", note=f"it gave {first.outcome}, and then {run.outcome}")
        return sorted(runs, key=lambda run: run.seconds or 0)[len(runs) // 2]


def race(
    journal: Journal, rivals: Sequence[Tool], case: Case, limit: float, to_beat: float = math.inf
) -> dict[str, Run]:
    """Each rival is stopped at the time of the fastest so far, or at `to_beat`.

    Where there is a guess at the best time, a first round gives each only three times that.
    """
    order = sorted(rivals, key=lambda tool: tool.guess(case) or math.inf)
    guess = order[0].guess(case) if order else None
    runs: dict[str, Run] = {}
    for most in (min(3 * guess + 1, limit), limit) if guess else (limit,):
        for tool in order:
            runs[tool.name] = run = journal.run(tool, case, min(most, to_beat))
            if run.answered and run.seconds:
                to_beat = min(to_beat, run.seconds)
    for name, run in runs.items():
        if run.outcome == "limit" and (run.seconds or 0) < limit:
            runs[name] = Run("beaten", run.seconds)
    return {tool.name: runs[tool.name] for tool in rivals}
