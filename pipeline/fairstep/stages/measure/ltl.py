"""The probability of an LTL formula under fairness, from a solved product."""

from __future__ import annotations

from typing import Generic

import numpy as np
from msgspec import Struct

from fairstep.core.settings import MeasureSection
from fairstep.engines.graph import S
from fairstep.engines.weighted import WeighableProduct, Weighted
from fairstep.model.table import Indices
from fairstep.stages.measure.mdp import Mdp
from fairstep.stages.measure.unbounded import Optimum, Solver
from fairstep.stages.measure.values import Progress, Values
from fairstep.stages.product.problem import Problem
from fairstep.stages.solve.queries import Answer


class Measured(Struct, Generic[S], frozen=True):
    arrays: Weighted[S]  # of the product
    optimum: Optimum
    entry: Indices  # the position in which each model state starts, if it was asked about

    @property
    def values(self) -> Values:
        """By model state."""
        return self.optimum.values[self.entry]


def measure(
    problem: Problem[S], answer: Answer[S], wanted: S, settings: MeasureSection, progress: Progress
) -> Measured[S]:
    """The greatest probability of the formula in the `wanted` model states or, if the problem is
    about its negation, the least.

    `answer` must hold all the vertices that win with probability 1. A fair scheduler wins as often
    as it reaches those, and takes only choices after which fairness can still be met.
    """
    product, space = problem.product, problem.space
    assert isinstance(product, WeighableProduct)
    roots = product.at(wanted, [0])
    arrays = product.weighted(product.forward(roots, product.vertices))
    drawn = problem.random - product.random
    mdp = Mdp.of(arrays, arrays.mask(drawn) if drawn else None)
    fair = np.ones(mdp.size, np.bool_)
    if answer.fair:
        fair = arrays.mask(answer.fair.winning & product.states)
    starts, won = arrays.mask(roots), arrays.mask(answer.won.winning & product.states)
    negated = problem.reduction.negated
    usable = mdp.inside(fair) if answer.fair else None
    solver = Solver(mdp, starts, settings, progress)
    optimum = solver.until(fair, won, not negated, negated=negated, usable=usable)
    entry = np.zeros(space.count(space.states), np.int64)
    entry[arrays.model_state[starts]] = np.flatnonzero(starts)
    return Measured(arrays, optimum, entry)
