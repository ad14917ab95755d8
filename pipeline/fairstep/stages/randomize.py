"""Turns a graph into an MDP, as the paper's experiments do."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.settings import RandomizeSection
from fairstep.engines.graph import S
from fairstep.engines.protocol import Space
from fairstep.stages.product.problem import Problem

if TYPE_CHECKING:
    from fairstep.model.table import Indices


class Draw(Struct, Generic[S], frozen=True):
    vertices: S
    count: int
    population: int


def require_graph(space: Space[Any]) -> None:
    _require_small(space.count(space.states))
    census = space.census()
    if census.transitions > census.choices:
        raise InputError(
            "the model is already probabilistic", remedy="use --random-vertices on graphs only"
        )


def randomize(settings: RandomizeSection, problem: Problem[S]) -> Draw[S]:
    """Exactly round(fraction · n) of the n vertices that the initial states reach."""
    space, product = problem.space, problem.product
    if settings.over == "model":
        population = space.count(space.states)
        ranks = _ranks(settings, population)
        return Draw(product.at(space.sample(ranks)), len(ranks), population)
    reachable = product.forward(problem.initial, product.vertices) & product.states
    population = product.count(reachable)
    ranks = _ranks(settings, population)
    return Draw(product.sample(reachable, ranks), len(ranks), population)


def _require_small(population: int) -> None:
    if population > limits.RANDOM_VERTICES:
        raise UnsupportedError(
            f"random vertices are drawn from at most {limits.RANDOM_VERTICES:,}, "
            f"and here there are {population:,}",
            remedy="a uniform subset has no small BDD, so use a smaller model",
        )


def _ranks(settings: RandomizeSection, population: int) -> Indices:
    import numpy as np

    _require_small(population)
    count = round(Fraction(str(settings.fraction)) * population)
    # NumPy keeps a bit generator's raw stream across releases, but not that of `choice`.
    lots = np.random.PCG64(settings.seed).random_raw(population)
    return np.argsort(lots, kind="stable")[:count]
