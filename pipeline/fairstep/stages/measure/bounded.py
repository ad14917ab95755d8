"""Values over a fixed number of steps, computed backwards from the last.

No step subtracts, so each adds at most one sum's rounding to the relative error.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from fairstep.engines.weighted import Coded
from fairstep.model.table import Indices, Mask
from fairstep.stages.measure.arithmetic import (
    FLOATS,
    IRRATIONAL_DIGITS,
    Arithmetic,
    decimals,
    fractions,
)
from fairstep.stages.measure.kernel import Ints, Kernel, Scalars
from fairstep.stages.measure.unbounded import Solver
from fairstep.stages.measure.values import Values, from_bounds, from_fractions

_LEAST = 1e-305  # a positive value is kept above this, so that only the graph gives a 0
_BATCH = 20_000_000  # transitions between two reports of progress


class Phase(Struct, frozen=True):
    """For this many steps the `active` states move, and the others have the value `resting`."""

    steps: int
    active: Mask
    resting: Mask | None = None  # where it is 1 rather than 0; None keeps what it was


def backwards(
    solver: Solver,
    final: Coded | Values,
    phases: Sequence[Phase],
    maximize: bool,
    rewards: Sequence[Coded] = (),
    *,
    most: float = 1.0,
) -> Values:
    """The best expected sum of the choices' `rewards` and of the `final` value of the last state.

    `phases` are listed from the last to the first, and `most` is above no value.
    """
    mdp, settings, steps = solver.mdp, solver.settings, sum(phase.steps for phase in phases)
    inputs = [*rewards, *([final] if isinstance(final, Coded) else [])]
    roundings = 2 * (steps + 1) * (int(np.diff(mdp.successor_start).max()) + 5)
    arithmetic = FLOATS
    if settings.exact:
        arithmetic = fractions()
    elif 4 * roundings * FLOATS.unit > settings.precision or not FLOATS.takes(
        mdp.probabilities, *inputs
    ):
        arithmetic = decimals(IRRATIONAL_DIGITS)

    def run(x: Scalars) -> Scalars:
        return _run(solver, arithmetic, x, phases, maximize, rewards, most)

    with arithmetic.context():
        if isinstance(final, Coded):
            low = high = run(arithmetic.entries(final, slice(None)))
        elif final.exact is not None:
            low = high = run(_converted(arithmetic, final.exact))
        else:
            # Neither bound may pass for a 0 or a 1 that the graph did not give.
            inner = final.low < final.high
            ends = [
                np.where(inner, x.clip(_LEAST, 1 - 2.0**-53), x) for x in (final.low, final.high)
            ]
            low, high = (run(_converted(arithmetic, x)) for x in ends)
        if arithmetic.is_exact:
            return from_fractions(low)
        error, slack = roundings * arithmetic.unit, roundings * arithmetic.floor
        error += arithmetic.of(Fraction(1, 2**52))  # for the clipping above
        slack += arithmetic.of(Fraction(_LEAST))
        values = from_bounds(
            np.maximum(low * (1 - error) - slack, 0), high * (1 + error) + slack, most
        )
    return values.replaced(high == 0, 0).replaced((low == 1) & (most == 1), 1)


def _converted(arithmetic: Arithmetic, numbers: Scalars | NDArray[np.object_]) -> Scalars:
    if arithmetic is FLOATS:
        return np.asarray(numbers, np.float64)
    return np.array([arithmetic.of(Fraction(number)) for number in numbers], object)


def _run(
    solver: Solver,
    arithmetic: Arithmetic,
    x: Scalars,
    phases: Sequence[Phase],
    maximize: bool,
    rewards: Sequence[Coded],
    most: float,
) -> Scalars:
    mdp, one = solver.mdp, arithmetic.of(Fraction(1))
    weights, gains = (
        arithmetic.entries(mdp.probabilities, slice(None)),
        arithmetic.full(mdp.choices),
    )
    for part in rewards:
        gains += arithmetic.entries(part, slice(None))
    left = sum(phase.steps for phase in phases)
    distance, fresh = np.where(solver.wanted, np.int32(0), np.int32(left + 1)), x.copy()
    starts, sources = mdp.predecessors
    edges = mdp.successor_start[mdp.choice_start]
    _distances(edges, mdp.successors, distance, np.empty(mdp.size, np.int32))
    readers, changed = mdp.owner[sources], np.empty(mdp.size, np.int32)
    ceiling = one - arithmetic.unit if most == 1 else -one
    for phase in phases:
        if not phase.steps:
            continue
        # A state matters only while a wanted one can be there, with the steps that are left.
        horizon = np.where(phase.active, distance, np.int32(left + 1))
        due, done, batch = phase.active.copy(), 0, 1
        while done < phase.steps and due.any():
            solver.progress(f"{left - done:,} steps left")
            batch = min(batch, phase.steps - done)
            _steps(
                *(mdp.choice_start, mdp.successor_start, mdp.successors, weights, gains),
                *(starts, readers, horizon, left - done, batch, maximize),
                *(arithmetic.floor, ceiling, x, fresh, due, changed),
            )
            if not done and phase.resting is not None:
                x[~phase.active] = np.where(phase.resting, one, one - one)[~phase.active]
                due = phase.active.copy()
            done += batch
            batch = min(batch + 1 + batch // 4, 1 + _BATCH // len(weights))
        if not done and phase.resting is not None:
            x[:] = np.where(phase.resting, one, one - one)
        left -= phase.steps
    return x


@Kernel
def _distances(edges: Indices, successors: Ints, distance: Ints, queue: Ints) -> None:
    """Lowers each `distance` to that from the states where it is 0."""
    head = tail = 0
    for state in range(len(distance)):
        if distance[state] == 0:
            queue[tail] = state
            tail += 1
    while head < tail:
        state = queue[head]
        head += 1
        for edge in range(edges[state], edges[state + 1]):
            if distance[successors[edge]] > distance[state] + 1:
                distance[successors[edge]], queue[tail] = distance[state] + 1, successors[edge]
                tail += 1


@Kernel
def _steps(
    choice_start: Indices,
    successor_start: Indices,
    successors: Ints,
    weights: Scalars,
    gains: Scalars,
    reader_start: Indices,
    readers: Ints,
    horizon: Ints,
    left: int,
    steps: int,
    maximize: bool,
    floor: float,
    ceiling: float,
    x: Scalars,
    fresh: Scalars,
    due: Mask,
    changed: Ints,
) -> None:
    """Only states are `due` that have a successor whose value has changed.

    A value is 0 only if it truly is. With a positive `ceiling`, the same holds of 1.
    """
    first, end = 0, len(x)
    for step in range(steps):
        count = 0
        for state in range(first, end):
            if not due[state]:
                continue
            due[state] = False
            if horizon[state] >= left - step:
                continue
            best = x[state]
            for choice in range(choice_start[state], choice_start[state + 1]):
                value = gains[choice]
                least = most = x[successors[successor_start[choice]]]
                for edge in range(successor_start[choice], successor_start[choice + 1]):
                    other = x[successors[edge]]
                    value = value + weights[edge] * other
                    least, most = min(least, other), max(most, other)
                if least == most:
                    value = gains[choice] + least
                else:
                    value = max(min(value, ceiling) if ceiling > 0 else value, floor)
                if choice == choice_start[state] or (value > best if maximize else value < best):
                    best = value
            if best != x[state]:
                fresh[state], changed[count] = best, state
                count += 1
        first, end = len(x), 0
        for index in range(count):
            state = changed[index]
            x[state] = fresh[state]
            for edge in range(reader_start[state], reader_start[state + 1]):
                due[readers[edge]] = True
                first, end = min(first, readers[edge]), max(end, readers[edge] + 1)
