"""Bounds on the solution of a system, proved in spite of rounding; or the solution itself.

The right-hand side F is monotone, and iterating it from anywhere converges to the solution. So
x ≤ F(x) proves a lower bound, and F(x) ≤ x an upper one. Solutions of x = (1 ∓ δ) · F(x) meet
these with room to spare, and the check spends that room on the rounding errors in F.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from fairstep.core.settings import MeasureSection
from fairstep.model.table import Indices
from fairstep.stages.measure.arithmetic import FLOATS, Arithmetic, decimals, fractions
from fairstep.stages.measure.kernel import Ints, Scalars
from fairstep.stages.measure.policies import Iteration, Tilt, UnsolvedError
from fairstep.stages.measure.system import FIRST, ONE, ZERO, System
from fairstep.stages.measure.values import Progress, Values, from_bounds, from_fractions

DIGITS = (40, 160, 640, 2560)  # tried in turn when floats are not enough
MOST_DIGITS = 200_000_000  # in all the probabilities of a system
REPAIRS = 20  # sweeps that may mend a bound which just fails the check


def solve(
    system: System, wanted: Ints, settings: MeasureSection, progress: Progress
) -> tuple[Values, Indices]:
    """The value of each variable, and a policy whose own values are within the same bounds.

    The bounds of the `wanted` variables are as narrow as the settings ask, where that can be done.
    """
    most = np.inf if system.rewards else 1.0
    values = Values(np.zeros(system.size), np.full(system.size, most))
    policy = system.first_policy()
    for arithmetic, slope in _attempts(system, settings) if system.blocks else ():
        with arithmetic.context(), np.errstate(all="ignore"):
            iteration = Iteration(system, arithmetic, policy.copy(), progress)
            low, below = _bound(iteration, slope, -1), iteration.policy.copy()
            high = _bound(iteration, slope, 1)
        if low is not None and high is not None:
            policy = below if system.maximize else iteration.policy
        found = from_bounds(
            values.low if low is None else low, values.high if high is None else high, most
        )
        values = Values(np.maximum(values.low, found.low), np.minimum(values.high, found.high))
        # No arithmetic helps once the floats of the report are the limit.
        precision = max(settings.precision, 4 * FLOATS.unit)
        if settings.exact or values[wanted[wanted >= FIRST]].are_within(precision).all():
            break
    if settings.exact:
        return _exact(system, policy, progress)
    fixed = np.arange(system.size)
    return values.replaced(fixed == ZERO, 0).replaced(fixed == ONE, 1), policy


def _error(system: System, arithmetic: Arithmetic) -> float:
    """Bounds the relative error of one computed right-hand side, whose terms are not negative.

    With k successors, a term is rounded once as an input, k + 1 times in removing a loop and
    k + 1 times in the sum. Adding two rewards, scaling and shifting take four more.
    """
    return (system.widest + 5) * arithmetic.unit


def _attempts(system: System, settings: MeasureSection) -> Iterator[tuple[Arithmetic, float]]:
    """Each with its δ. Bounds come out about δ times the expected number of steps apart."""
    inputs = (system.mdp.probabilities, *system.rewards)
    if FLOATS.takes(*inputs):
        least = 4 * _error(system, FLOATS)
        if (usual := min(settings.precision, 1e-6) * 1e-6) > least:
            yield FLOATS, usual
        yield FLOATS, least
    for digits in () if settings.exact else DIGITS:
        arithmetic = decimals(digits)
        if digits * len(system.successors) <= MOST_DIGITS and arithmetic.takes(*inputs):
            yield arithmetic, 1000 * _error(system, arithmetic)


def _bound(iteration: Iteration, slope: float, side: int) -> Scalars | None:
    """A proved upper bound if `side` is 1, and a lower one if it is -1."""
    arithmetic, zero = iteration.arithmetic, iteration.arithmetic.of(Fraction(0))
    safe = Tilt(side * _error(iteration.system, arithmetic), side * arithmetic.floor)
    roomy = Tilt(side * slope, 4 * safe.shift)
    iteration.restart()
    for block in iteration.system.blocks:
        x = iteration.x[block.first : block.end]
        if block.is_cyclic:
            try:
                iteration.solve(block, roomy, is_warm=side > 0)
            except UnsolvedError:
                return None
            np.maximum(x, zero, out=x)
            if all(iteration.sweep(block, safe, zero, side) for _ in range(REPAIRS)):
                return None
        else:
            iteration.sweep(block, safe, zero)
        if arithmetic is FLOATS and not x.max() < 1e200:  # well before any sum can overflow
            return None
    return iteration.x


def _exact(system: System, policy: Indices, progress: Progress) -> tuple[Values, Indices]:
    arithmetic = fractions()
    iteration, zero = Iteration(system, arithmetic, policy, progress), arithmetic.unit
    for block in system.blocks:
        if block.is_cyclic:
            iteration.solve(block, Tilt(zero, zero), is_warm=True)
        else:
            progress(f"{block.first:,} of {system.size:,} states")
            iteration.sweep(block, Tilt(zero, zero), zero)
    return from_fractions(iteration.x), iteration.policy
