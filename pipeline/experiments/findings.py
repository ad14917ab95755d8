"""Runs a batch of basic against improved, and says what it found."""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.command import FAIRSTEP, positive
from experiments.markdown import markdown_table
from fairstep import InputError

LIMIT_HIT = 3  # an exit status, and here a result like any other


@dataclass(frozen=True)
class Work:
    """What one algorithm did after the first decomposition."""

    steps: int
    seconds: float
    all_steps: int  # with that decomposition


@dataclass(frozen=True)
class Duel:
    """One instance, as a graph or as an MDP. None is a limit that was hit."""

    name: str
    fraction: float
    basic: Work | None
    improved: Work | None

    @property
    def both(self) -> tuple[Work, Work] | None:
        return (self.basic, self.improved) if self.basic and self.improved else None

    @property
    def ratio(self) -> float | None:
        """Of the steps. Each side counts one more, as either may need none."""
        return (self.both[1].steps + 1) / (self.both[0].steps + 1) if self.both else None


def add_batch_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--timeout", metavar="SECONDS", help="for each job")
    add("--jobs", type=positive, metavar="N", help="at once")
    add("--scheduler", metavar="tcp://HOST:PORT", help="of a Dask cluster")


def run_batch(config: Mapping[str, object], folder: Path, args: argparse.Namespace) -> int:
    """Run or resume the batch, and draw its page. A disagreement or an error is a failure."""
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / "config.yaml").write_text(json.dumps(config, indent=1), "utf-8")
    given = {name: getattr(args, name) for name in ("timeout", "jobs", "scheduler")}
    flags = [f"--{name}={value}" for name, value in given.items() if value]
    flags += ["--retry"] * getattr(args, "retry", False)
    status = subprocess.call([*FAIRSTEP, "run", str(path), "--out", str(folder), *flags])
    if status in (0, LIMIT_HIT):
        return subprocess.call([*FAIRSTEP, "plot", str(folder)])
    return status


def read_duels(folder: Path) -> list[Duel]:
    if not (path := folder / "results.jsonl").exists():
        raise InputError(f"there are no results in {folder}")
    found: dict[tuple[str, float], dict[str, Work | None]] = {}
    for row in map(json.loads, path.read_text("utf-8").splitlines()):
        settings, name = row["settings"], ", ".join(row["job"]["name"].split(", ")[:2])
        sides = found.setdefault((name, settings["randomize"]["fraction"]), {})
        sides[settings["solve"]["algorithm"]] = _work(row)
    whole = ((key, sides) for key, sides in found.items() if len(sides) == 2)
    return [Duel(*key, sides["basic"], sides["improved"]) for key, sides in whole]


def _work(row: Mapping[str, Any]) -> Work | None:
    if row["job"]["status"] != "ok":
        return None
    return Work(row["steps"]["refinement"], row["seconds"]["refinement"], row["steps"]["total"])


def by_fraction(duels: Iterable[Duel]) -> dict[str, list[Duel]]:
    groups: dict[str, list[Duel]] = {}
    for duel in sorted(duels, key=lambda duel: duel.fraction):
        title = f"MDPs, {duel.fraction:.0%} random" if duel.fraction else "graphs"
        groups.setdefault(title, []).append(duel)
    return groups


def table(groups: Mapping[str, Sequence[Duel]]) -> str:
    head = ["", "instances", "unfinished: basic, improved", "steps, basic", "steps, improved"]
    head += ["ratio", "median ratio", "fewer, same, more", "ratio of times"]
    return markdown_table([head, *([title, *_cells(duels)] for title, duels in groups.items())])


def _cells(duels: Sequence[Duel]) -> list[str]:
    """Ratios are improved over basic, where both finished. "Same" is within a tenth."""
    done = [duel.both for duel in duels if duel.both]
    ratios = [duel.ratio for duel in duels if duel.ratio]
    basic, improved = (sum(pair[side].steps for pair in done) for side in (0, 1))
    before, after = (sum(pair[side].seconds for pair in done) for side in (0, 1))
    fewer, more = sum(ratio < 0.9 for ratio in ratios), sum(ratio > 1.1 for ratio in ratios)
    return [
        str(len(duels)),
        f"{sum(not d.basic for d in duels)}, {sum(not d.improved for d in duels)}",
        f"{basic:,}",
        f"{improved:,}",
        f"{improved / basic:.2f}" if basic else "",
        f"{statistics.median(ratios):.2f}" if ratios else "",
        f"{fewer}, {len(ratios) - fewer - more}, {more}",
        f"{after / before:.2f}" if before else "",
    ]
