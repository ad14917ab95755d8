"""The cost of starting fairstep, and of checking ever larger `.aut` files."""

from __future__ import annotations

import argparse
import multiprocessing
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from experiments.bench import tools
from experiments.bench.process import timed
from experiments.bench.suite import Case
from experiments.command import FAIRSTEP
from experiments.markdown import markdown_table

ACTIONS = ("request", "grant", "i", *(f"work({n})" for n in range(29)))
RESPONSE = "G (request -> F grant)"
LIMIT = 600.0
REPEATS = 9


def write_irregular(path: Path, transitions: int) -> None:
    """A random tree, so that all states are reached, and random edges: five for each state.

    Ends and labels are uniform, so nothing in the numbering helps a BDD or a cache.
    """
    import numpy as np

    draw, states = np.random.default_rng(1), max(transitions // 5, 1)
    sources, targets = draw.integers(states, size=(2, transitions))
    children, names = np.arange(1, states), np.append(0, 1 + draw.permutation(states - 1))
    sources[: states - 1], targets[: states - 1] = names[draw.integers(children)], names[children]
    labels, order = draw.integers(len(ACTIONS), size=transitions), np.argsort(sources)
    edges = zip(*(column[order].tolist() for column in (sources, labels, targets)), strict=True)
    with path.open("w") as file:
        file.write(f"des (0, {transitions}, {states})\n")
        file.writelines(f'({source}, "{ACTIONS[a]}", {target})\n' for source, a, target in edges)


def _rows(folder: Path, sizes: Sequence[int]) -> Iterator[list[str]]:
    helps = [timed([*FAIRSTEP, "--help"], LIMIT) for _ in range(REPEATS)]
    seconds = statistics.median(timing.seconds for timing in helps)
    yield ["--help", "", f"{seconds:.2f}", f"{helps[0].megabytes:,.0f}", ""]
    for size in sizes:
        # In a process of its own, whose peak memory the timed ones do not inherit.
        path = folder / f"irregular{size}.aut"
        writer = multiprocessing.Process(target=write_irregular, args=(path, size))
        writer.start()
        writer.join()
        case = Case(f"{size:,} transitions", str(path), RESPONSE, "all-paths")
        runs = [tools.fairstep().run(case, LIMIT) for _ in range(REPEATS if size < 10**4 else 3)]
        run = sorted(runs, key=lambda run: run.seconds or 0)[len(runs) // 2]
        measured = (run.seconds, ".2f"), (run.megabytes, ",.0f"), (run.witness_seconds, ".2f")
        yield [case.name, run.outcome, *("" if x is None else format(x, f) for x, f in measured)]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(f"python -m {__package__}.sizes", description=__doc__)
    parser.add_argument(
        "--transitions", type=int, nargs="+", default=(500, 500_000, 5_000_000), metavar="N"
    )
    sizes = parser.parse_args(argv).transitions
    if min(sizes) < 500:
        parser.error("--transitions needs at least 500, for every action to occur")
    with tempfile.TemporaryDirectory() as folder:
        rows = list(_rows(Path(folder), sizes))
    print(markdown_table([["run", "verdict", "seconds", "MB", "witness s"], *rows]))
    return int(any(row[1] == "error" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
