"""Bounds on the solution of a system, proved in spite of rounding; or the solution itself.

The right-hand side F is monotone, and iterating it from anywhere converges to the solution. So
x ≤ F(x) proves a lower bound, and F(x) ≤ x an upper one. Solutions of x = (1 ∓ δ) · F(x) meet
these with room to spare, and the check spends that room on the rounding errors in F.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from fairstep.core.settings import MeasureSection
from fairstep.model.table import Indices
from fairstep.stages.measure.arithmetic import (
    FLOATS,
    IRRATIONAL_DIGITS,
    Arithmetic,
    decimals,
    fractions,
)
from fairstep.stages.measure.kernel import Ints, Scalars
from fairstep.stages.measure.linear import TooDenseError
from fairstep.stages.measure.policies import Iteration, Tilt, UnsolvedError
from fairstep.stages.measure.system import FIRST, ONE, ZERO, System
from fairstep.stages.measure.values import Progress, Values, from_bounds, from_fractions

DIGITS = (100, 600, 3000)  # tried in turn when floats are not enough
MOST_DIGITS = 200_000_000  # in all the probabilities of a system
FEW = 100_000  # transitions, on which decimals take about a second
PLATEAU = 100  # times δ: the relative difference up to which two values count as level
REPAIRS = 20  # sweeps that may mend a bound which just fails the check


def solve(
    system: System, wanted: Ints, settings: MeasureSection, progress: Progress
) -> tuple[Values, Indices]:
    """The value of each variable, and a policy whose own values are within the same bounds.

    The bounds of the `wanted` variables are as narrow as the settings ask, where that can be done.
    """
    most = np.inf if system.rewards else 1.0
    values = Values(np.zeros(system.size), np.full(system.size, most))
    policy, wanted = system.first_policy(), wanted[wanted >= FIRST]
    # No arithmetic helps once the floats of the report are the limit.
    precision = max(settings.precision, 4 * FLOATS.unit)
    with suppress(TooDenseError):
        for low, high in _bounds(system, policy, settings, progress):
            new = from_bounds(
                values.low if low is None else low, values.high if high is None else high, most
            )
            values = Values(np.maximum(values.low, new.low), np.minimum(values.high, new.high))
            if settings.exact or _suffice(values[wanted], precision, system):
                break
    if settings.exact:
        return _exact(system, policy, progress)
    fixed = np.arange(system.size)
    return values.replaced(fixed == ZERO, 0).replaced(fixed == ONE, 1), policy


def _suffice(values: Values, precision: float, system: System) -> bool:
    """Tiny values get decimals only where no other is wanted, and where that is cheap."""
    if len(system.successors) > FEW or not values.are_tiny.all():
        return bool((values.are_within(precision) | values.are_tiny).all())
    return bool((values.are_within(precision) | (values.high < sys.float_info.min)).all())


def _bounds(
    system: System, policy: Indices, settings: MeasureSection, progress: Progress
) -> Iterator[tuple[Scalars | None, Scalars | None]]:
    """Lower and upper bounds, at ever more cost. `policy` is kept at one that attains them."""
    has_choices = system.choices > system.size - FIRST
    for arithmetic, slope in _attempts(system, settings) if system.blocks else ():
        with arithmetic.context(), np.errstate(all="ignore"):
            iteration = Iteration(system, arithmetic, policy.copy(), progress)
            low = _bound(iteration, slope, -1)
            if low is not None and system.maximize:
                policy[:] = iteration.policy
            high = _bound(iteration, slope, 1)
            if high is None and has_choices and not system.maximize:
                high = _bound(iteration, slope, 1, hurried=True)
            if high is not None and not system.maximize:
                policy[:] = iteration.policy
        yield low, high
        attained = low if system.maximize else high
        if arithmetic is FLOATS and has_choices and attained is not None:
            with np.errstate(all="ignore"):
                other = _on_plateaus(system, attained, slope, progress)
            yield (None, other) if system.maximize else (other, None)


def _on_plateaus(system: System, x: Scalars, slope: float, progress: Progress) -> Scalars | None:
    """The bound that holds for all schedulers, where some can loiter for far more than 1/δ steps.

    They can do so only among states whose values `x` hardly differ. A bound that is constant on
    such a plateau meets the equation of each choice that stays there with no rounding at all.
    """
    if system.maximize and system.rewards:  # a choice that earns would break its equation
        return None
    merged = system.merged(x, PLATEAU * slope)
    if merged.size == system.size:
        return None
    iteration = Iteration(merged, FLOATS, merged.first_policy(), progress)
    bound = _bound(iteration, slope, -1)
    if system.maximize:
        bound = _bound(iteration, slope, 1)
    variable = np.arange(system.size)
    variable[system.variable] = merged.variable
    return None if bound is None else bound[variable]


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
    is_rational = all(numbers.is_exact for numbers in inputs)
    for digits in () if settings.exact else DIGITS if is_rational else (IRRATIONAL_DIGITS,):
        if digits * len(system.successors) <= MOST_DIGITS:
            yield (arithmetic := decimals(digits)), 1000 * _error(system, arithmetic)


def _bound(iteration: Iteration, slope: float, side: int, hurried: bool = False) -> Scalars | None:
    """A proved upper bound if `side` is 1, and a lower one if it is -1."""
    arithmetic, zero = iteration.arithmetic, iteration.arithmetic.of(Fraction(0))
    safe = Tilt(side * _error(iteration.system, arithmetic), side * arithmetic.floor)
    roomy = Tilt(side * slope, 4 * safe.shift)
    iteration.restart()
    for block in iteration.system.blocks:
        x = iteration.x[block.first : block.end]
        if block.is_cyclic:
            if hurried:
                iteration.hurry(block)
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
