"""Chooses the instances of the paper's experiments. Nothing is solved, so no outcome has a say."""

from __future__ import annotations

import multiprocessing
import os
import random
import re
import resource
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path

import spot

import fairstep
from experiments import models

SEED = 1
SPOT_SECONDS = 1  # of the processor: a few random formulas take minutes, and are left out


@dataclass(frozen=True)
class Instance:
    name: str
    model: str
    formula: str
    transitions: int  # of the reachable product
    pairs: int
    assume: tuple[str, ...] = ()

    def job(self) -> dict[str, object]:
        """As one of a config's `jobs`."""
        spec = {"formula": self.formula} | ({"assume": self.assume} if self.assume else {})
        return {"name": self.name, "model": {"path": os.path.abspath(self.model)}, "spec": spec}


@dataclass(frozen=True)
class Quota:
    """How many formulas a model gets, and which."""

    count: int
    candidates: int  # formulas that are looked at
    states: int  # the most in an automaton
    bands: Sequence[int] = (0, 2**62)  # the ends of the ranges of transitions
    per_band: int = 2**62
    beyond_buchi: bool = False  # for a Büchi automaton, the first decomposition settles everything
    seed: int = SEED
    nodes: int = 30  # of a formula, before Spot simplifies it


def with_random_formulas(path: Path, atoms: Sequence[str], quota: Quota) -> Iterator[Instance]:
    """The first formulas whose products fit the quota. `atoms` stand for p0, p1, …"""
    model = fairstep.load(path, engine="explicit")
    size, taken = model.info()["transitions"], Counter[int]()
    for number, shape in enumerate(_shapes(quota), 1):
        room = [band for band in range(1, len(quota.bands)) if taken[band] < quota.per_band]
        if taken.total() == quota.count or not room:
            return
        states, is_beyond = _automaton(shape)
        # An automaton that reads actions may have twice the states.
        too_small = 2 * states * size < quota.bands[room[0] - 1]
        if not 0 < states <= quota.states or too_small or (quota.beyond_buchi and not is_beyond):
            continue
        formula = re.sub(r"\bp(\d+)\b", lambda name: f"({atoms[int(name[1])]})", shape)
        product = model.info(formula, query="some-path", acceptance="streett")["product"]
        if (band := bisect_right(quota.bands, product["transitions"])) in room:
            taken[band] += 1
            name = f"{path.stem}, formula {number}"
            yield Instance(name, str(path), formula, product["transitions"], product["pairs"])


def with_fairness(
    path: Path, formula: str, constraints: Sequence[str], counts: Sequence[int]
) -> Iterator[Instance]:
    """`formula` under more and more of `constraints`, which come in a random order."""
    model = fairstep.load(path, engine="explicit")
    product = model.info(formula, query="some-path", acceptance="streett")["product"]
    order = random.Random(SEED).sample(constraints, len(constraints))
    for count in sorted({min(count, len(order)) for count in counts}):
        name, assumed = f"{path.stem}, {count} pairs", tuple(order[:count])
        yield Instance(name, str(path), formula, product["transitions"], count, assumed)


def compassion(graph: str, processes: Sequence[str]) -> list[str]:
    """A process that is at a location again and again also reaches each of the next ones."""
    steps = models.local_steps(graph, processes[0])
    return [f"GF {name}={a} -> GF {name}={b}" for name in processes for a, b in steps]


def _shapes(quota: Quota) -> list[str]:
    priorities = ",".join(["true=0", "false=0"])  # a new text each time, as Spot writes into it
    options = {"seed": quota.seed, "tree_size": quota.nodes, "ltl_priorities": priorities}
    formulas = islice(spot.randltl(models.PROPOSITIONS, **options), quota.candidates)
    return [formula.to_str("spot", parenth=True) for formula in formulas]


@cache
def _automaton(shape: str) -> tuple[int, bool]:
    """Its states, or 0 if Spot takes too long, and whether it needs more than Büchi acceptance."""
    context = multiprocessing.get_context("fork")
    found = context.RawArray("i", 2)

    def probe() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (SPOT_SECONDS, SPOT_SECONDS))
        automaton = spot.translate(shape, "parity", "deterministic", "complete")
        found[:] = automaton.num_states(), not spot.is_recurrence(spot.formula(shape))

    (process := context.Process(target=probe)).start()
    process.join()
    return found[0], bool(found[1])
