"""A benchmark's runs as a table and a plot."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.bench.suite import Case
from experiments.bench.tools import VERDICTS, Run
from experiments.markdown import markdown_table


@dataclass(frozen=True)
class Result:
    case: Case
    runs: Mapping[str, Run]  # by tool

    @property
    def verdicts(self) -> set[str]:
        """Those given, and the one known. More than one is a fault."""
        given = {run.outcome for run in self.runs.values()} | {self.case.verdict}
        return {verdict for verdict in VERDICTS if verdict in given}

    @property
    def speedup(self) -> float | None:
        """The faster peer's time over fairstep's. A peer that fails has no time."""
        own = self.runs["fairstep"].seconds
        peers = [r.seconds for name, r in self.runs.items() if name != "fairstep" and r.seconds]
        return min(peers) / own if peers and own else None


def table(results: Sequence[Result]) -> str:
    tools = list(results[0].runs)
    measures = [f"{tool} {unit}" for tool in tools for unit in ("s", "MB")]
    rows = [["case", "verdict", *measures, "speed-up", "engine", "witness s"]]
    for result in results:
        own = result.runs["fairstep"]
        rows.append(
            [
                result.case.name,
                " AND ".join(sorted(result.verdicts)),
                *(cell for tool in tools for cell in _cells(result.runs[tool])),
                "" if result.speedup is None else f"{result.speedup:.1f}×",
                own.note if own.outcome in VERDICTS else "",
                "" if own.witness_seconds is None else f"{own.witness_seconds:.2f}",
            ]
        )
    lines = [markdown_table(rows), ""]
    if any(run.outcome == "limit" for result in results for run in result.runs.values()):
        lines.append("† Stopped at the limit, which counts as its time.")
    if speedups := [result.speedup for result in results if result.speedup]:
        mean = f"{statistics.geometric_mean(speedups):.1f}×"
        lines.append(f"Speed-up over the faster peer, geometric mean of {len(speedups)}: {mean}.")
    return "\n".join(lines)


def _cells(run: Run) -> tuple[str, str]:
    if run.outcome in VERDICTS:
        return f"{run.seconds:.2f}", f"{run.megabytes:,.0f}"
    return (f"{run.seconds:g}†" if run.seconds else run.outcome), ""


def plot(results: Sequence[Result], path: Path) -> None:
    from matplotlib.figure import Figure

    tools = list(results[0].runs)
    figure = Figure(
        figsize=(11, 1.6 + 0.16 * len(results) * (len(tools) + 1)), layout="constrained"
    )
    time, memory = figure.subplots(1, 2, sharey=True)
    height = 0.8 / len(tools)
    for index, tool in enumerate(tools):
        for row, result in enumerate(results):
            run, place = result.runs[tool], row - 0.4 + (index + 0.5) * height
            if run.seconds:
                hollow = {"fill": False, "hatch": "///"} if run.outcome == "limit" else {}
                time.barh(place, run.seconds, height, color=f"C{index}", ec=f"C{index}", **hollow)
            if run.megabytes:
                memory.barh(place, run.megabytes, height, color=f"C{index}")
        time.plot([], [], "s", color=f"C{index}", label=tool)
    time.set_yticks(range(len(results)), [r.case.name for r in results], parse_math=False)
    time.set(xscale="log", xlabel="seconds (hatched: no answer)", xlim=(0.1, None))
    time.invert_yaxis()
    memory.set(xscale="log", xlabel="peak MB", xlim=(10, None))
    figure.legend(loc="outside upper center", ncols=len(tools), frameon=False)
    figure.savefig(path, dpi=110)
