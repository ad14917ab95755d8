"""Counts the steps of the paper's algorithms and of the default solver on the hard families.

It fits steps = c · n^exponent to each.
"""

from __future__ import annotations

import argparse
import csv
import math
import statistics
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypedDict

import fairstep
from experiments.families import Instance, mec_mdp, streett_graph, streett_mdp
from experiments.markdown import markdown_table

Solver = Literal["basic", "improved", "default"]


class _Options(TypedDict):
    threshold: str
    sccs: str


SIZES = (32, 64, 128, 256)  # k; an instance has about 3k vertices
ALGORITHMS: tuple[Solver, ...] = ("basic", "improved")
SOLVERS: tuple[Solver, ...] = (*ALGORITHMS, "default")
AS_PUBLISHED: _Options = {"threshold": "theory", "sccs": "skeleton"}
BRANCHES = ("top", "bottom", "recomputed")


@dataclass(frozen=True)
class Family:
    title: str
    make: Callable[[int], Instance]


FAMILIES = {
    "graph": Family("Streett on graphs", streett_graph),
    "mdp": Family("Streett on MDPs", streett_mdp),
    "mec": Family("MEC decomposition", mec_mdp),
}


@dataclass(frozen=True)
class Point:
    n: int
    total: int
    refinement: int  # the steps after the first decomposition, less the final reachability
    branches: Mapping[str, int]


Series = Mapping[tuple[str, Solver], Sequence[Point]]  # by family and algorithm


def measure(instance: Instance, algorithm: Solver) -> Point:
    """Solve the instance's pairs or, if it has none, find its MECs."""
    edges, random = instance.edges, instance.random
    n = len(instance.vertices)
    if algorithm == "default":
        found = (
            fairstep.solve_streett(edges, instance.pairs, random=random)
            if instance.pairs
            else fairstep.decompose(edges, into="mecs", random=random)
        )
        return Point(n, found.steps["total"], found.steps["refinement"], found.branches)
    if instance.pairs:
        solved = fairstep.solve_streett(
            edges, instance.pairs, random=random, algorithm=algorithm, prune=False, **AS_PUBLISHED
        )
        return Point(n, solved.steps["total"], solved.steps["refinement"], solved.branches)
    mecs = fairstep.decompose(edges, into="mecs", random=random, mecs=algorithm, **AS_PUBLISHED)
    # Both MEC algorithms start with the SCCs, which a ledger counts with the rest.
    first = fairstep.decompose(edges, into="sccs", **AS_PUBLISHED).steps["total"]
    return Point(n, mecs.steps["total"], mecs.steps["total"] - first, mecs.branches)


def measure_all(sizes: Iterable[int]) -> Series:
    return {
        (name, algorithm): [measure(family.make(k), algorithm) for k in sizes]
        for name, family in FAMILIES.items()
        for algorithm in SOLVERS
    }


def exponent(points: Sequence[Point], phase: str = "total") -> float:
    """The slope of the least-squares line through log n and log steps."""
    sizes = [math.log(point.n) for point in points]
    steps = [math.log(getattr(point, phase)) for point in points]
    return statistics.linear_regression(sizes, steps).slope


def table(series: Series, family: str) -> str:
    """In Markdown."""
    columns = [(a, phase) for a in ALGORITHMS for phase in ("total", "refinement")]
    columns.append(("default", "total"))
    rows = [["n", *(f"{a}, {phase}" for a, phase in columns), " / ".join(BRANCHES)]]
    for index, point in enumerate(series[family, "improved"]):
        steps = [f"{getattr(series[family, a][index], phase):,}" for a, phase in columns]
        branches = " / ".join(str(point.branches.get(name, 0)) for name in BRANCHES)
        rows.append([f"{point.n:,}", *steps, branches])
    rows.append(["exponent", *(f"{exponent(series[family, a], p):.2f}" for a, p in columns), ""])
    return markdown_table(rows)


def write_csv(series: Series, path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["family", "algorithm", "n", "total", "refinement", *BRANCHES])
        for key, points in series.items():
            for point in points:
                branches = [point.branches.get(name, 0) for name in BRANCHES]
                writer.writerow([*key, point.n, point.total, point.refinement, *branches])


def plot(series: Series, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.2), layout="constrained")
    panels = figure.subplots(1, len(FAMILIES), sharey=True)
    for axes, (name, family) in zip(panels, FAMILIES.items(), strict=True):
        for algorithm, colour in zip(ALGORITHMS, ("tab:orange", "tab:blue"), strict=True):
            points = series[name, algorithm]
            sizes = [point.n for point in points]
            for phase, style in (("total", "o-"), ("refinement", "x--")):
                label = f"{algorithm}, {phase}: $n^{{{exponent(points, phase):.2f}}}$"
                steps = [getattr(point, phase) for point in points]
                axes.loglog(sizes, steps, style, color=colour, label=label)
        points = series[name, "default"]
        label = f"default, total: $n^{{{exponent(points):.2f}}}$"
        axes.loglog(sizes, [point.total for point in points], "s-", color="tab:green", label=label)
        axes.set_xticks(sizes, map(str, sizes))
        axes.set_xticks([], minor=True)
        axes.set(title=family.title, xlabel="vertices n")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", fontsize="small")
    panels[0].set_ylabel("symbolic steps")
    figure.savefig(path, dpi=110)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.scaling", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/scaling"), metavar="DIR")
    parser.add_argument(
        "--sizes", type=int, nargs="+", default=SIZES, metavar="K", help="numbers of gadgets"
    )
    options = parser.parse_args(arguments)
    sizes = sorted(set(options.sizes))
    if len(sizes) < 2 or sizes[0] < 2:
        parser.error("--sizes needs two or more different numbers, each at least 2")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        series = measure_all(sizes)
        for name, family in FAMILIES.items():
            print(f"{family.title}\n\n{table(series, name)}\n")
        write_csv(series, options.out / "scaling.csv")
        plot(series, options.out / "scaling.png")
    except OSError as error:
        parser.error(f"cannot write to {options.out}: {error.strerror}")
    except ModuleNotFoundError as error:
        parser.error(f"the plot needs {error.name}; install fairstep[plot]")
    print(f"wrote scaling.csv and scaling.png to {options.out}", file=sys.stderr)


if __name__ == "__main__":
    main()
