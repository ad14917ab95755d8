"""A benchmark's runs as a table and a plot."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from experiments.bench.suite import Case
from experiments.bench.tools import Run
from experiments.markdown import markdown_table

TOLERANCE = 2e-6  # relative, between two numbers that are the same answer

_MARKS = {
    "limit": ("†", "Stopped at the limit, which counts as its time."),
    "beaten": (
        "‡",
        "Stopped when it had taken as long as another, and so could not be the faster.",
    ),
}


@dataclass(frozen=True)
class Result:
    case: Case
    runs: Mapping[str, Run]  # by tool, with fairstep's first

    @property
    def own(self) -> Run:
        return self.runs["fairstep"]

    @property
    def answers(self) -> list[str]:
        """The one that is known, and those given that differ from it. More than one is a fault."""
        known = self.case.verdict if self.case.number is None else str(self.case.number)
        distinct: list[str] = []
        for answer in filter(None, [known, *(r.outcome for r in self.runs.values() if r.answered)]):
            if not any(_is_same(answer, other) for other in distinct):
                distinct.append(answer)
        return distinct

    @property
    def rival(self) -> Run | None:
        """The fastest. One that fails has no time."""
        runs = [run for name, run in self.runs.items() if name != "fairstep" and run.seconds]
        timed = (run for run in runs if run.outcome != "beaten")
        return min(timed, key=lambda run: run.seconds or 0, default=None)

    @property
    def speedup(self) -> float | None:
        own, rival = self.own.seconds, self.rival and self.rival.seconds
        return rival / own if rival and own else None

    def is_within(self, factor: float, seconds: float) -> bool:
        """Whether fairstep answered in `factor` times the rival's time, plus `seconds`."""
        allowed = factor * (self.rival and self.rival.seconds or math.inf) + seconds
        return self.own.answered and (self.own.seconds or 0) <= allowed


def _is_same(first: str, second: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(first), float(second), rel_tol=TOLERANCE)
    return first == second


def table(results: Sequence[Result]) -> str:
    tools = list(results[0].runs)
    measures = [f"{tool} {unit}" for tool in tools for unit in ("s", "MB")]
    rows = [["case", "answer", *measures, "speed-up", "engine", "witness s"]]
    for result in results:
        own = result.own
        rows.append(
            [
                result.case.name,
                " AND ".join(map(_short, result.answers)),
                *(cell for tool in tools for cell in _cells(result.runs[tool])),
                "" if result.speedup is None else f"{result.speedup:.1f}×",
                own.note if own.answered else "",
                "" if own.witness_seconds is None else f"{own.witness_seconds:.2f}",
            ]
        )
    outcomes = {run.outcome for result in results for run in result.runs.values()}
    notes = (" ".join(note) for outcome, note in _MARKS.items() if outcome in outcomes)
    return "\n".join([markdown_table(rows), "", *notes])


def against_peers(results: Sequence[Result]) -> Iterator[str]:
    if speedups := [result.speedup for result in results if result.speedup]:
        mean = f"{statistics.geometric_mean(speedups):.1f}×"
        yield f"Speed-up over the faster peer, geometric mean of {len(speedups)}: {mean}."
    sizes = [(r.own.megabytes, r.rival and r.rival.megabytes) for r in results]
    if ratios := [own / rival for own, rival in sizes if own and rival]:
        mean = f"{statistics.geometric_mean(ratios):.1f}×"
        yield f"Memory over that peer's, geometric mean: {mean}, and at most {max(ratios):.1f}×."


def against_nusmv(results: Sequence[Result]) -> Iterator[str]:
    compared = [result for result in results if result.rival]
    families = [r for r in compared if r.case.name.startswith("compassion/")]
    if hard := [r for r in families if r.rival and (r.rival.seconds or 0) > 3]:
        yield "On the COMPASSION families, where NuSMV needs over 3 s:"
        yield from against_peers(hard)
    if examples := [result for result in compared if result not in families]:
        yield _misses(examples, 1, "NuSMV's time")


def against_engines(results: Sequence[Result]) -> Iterator[str]:
    yield _misses(results, 0.3, "the better engine's time")


def _misses(results: Sequence[Result], seconds: float, what: str) -> str:
    names = [result.case.name for result in results if not result.is_within(2, seconds)]
    text = (
        f"{len(results) - len(names)} of {len(results)} take at most twice {what}, plus {seconds} s"
    )
    return f"{text}; not {', '.join(names)}." if names else f"{text}."


def _short(answer: str) -> str:
    with suppress(ValueError):
        return f"{float(answer):.7g}"
    return answer


def _cells(run: Run) -> tuple[str, str]:
    if run.answered:
        return f"{run.seconds:.2f}", f"{run.megabytes:,.0f}"
    return (f"{run.seconds:.3g}{_MARKS[run.outcome][0]}" if run.seconds else run.outcome), ""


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
                hollow = {"fill": False, "hatch": "///"} if not run.answered else {}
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
