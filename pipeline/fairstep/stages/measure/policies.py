"""Policy iteration on a system whose right-hand sides are scaled and shifted a little."""

from __future__ import annotations

from fractions import Fraction
from heapq import heappop, heappush

import numpy as np
from msgspec import Struct

from fairstep.model.table import Indices
from fairstep.stages.measure import linear
from fairstep.stages.measure.arithmetic import FLOATS, Arithmetic
from fairstep.stages.measure.graphs import strong_components
from fairstep.stages.measure.kernel import Ints, Kernel, Scalars
from fairstep.stages.measure.system import ONE, Block, System
from fairstep.stages.measure.values import Progress

SWEEPS = 4  # of improvement between two evaluations, which cost more
HURRY = 2_000  # sweeps in search of a policy that ends soon
WORK = 40  # updates of elimination for each transition, before `linear` takes over
SPARE_WORK = 300_000  # and on top of those


class UnsolvedError(Exception):
    """This arithmetic finds no solution, as the system is too ill-conditioned for it."""


class Tilt(Struct, frozen=True):
    """Turns a right-hand side v into (1 + slope) · v + shift."""

    slope: float
    shift: float


class Iteration:
    """Holds a value `x` and a choice `policy` for each variable, and improves them in place."""

    def __init__(
        self, system: System, arithmetic: Arithmetic, policy: Indices, progress: Progress
    ) -> None:
        self.system, self.arithmetic, self.policy = system, arithmetic, policy
        self._progress = progress
        self._iterates = True  # until that has failed on some component
        self._allowance = linear.Allowance(arithmetic.digits)
        self._filling = system.size  # the least size of a component that has filled in
        self._weights, self._gains = system.numbers(arithmetic)
        self.restart()

    def restart(self) -> None:
        self.x = self.arithmetic.full(self.system.size)
        self.x[ONE] += 1
        self._rank = np.full(self.system.size, -1, np.int32)  # within the component in hand

    def sweep(self, block: Block, tilt: Tilt, margin: float, only: int = 0) -> int:
        """Update each variable in turn; only upwards if `only` is 1, and downwards if it is -1.

        A choice is replaced by one that is better by the relative `margin`. The result counts
        the replaced choices or, with `only`, the changed values.
        """
        system = self.system
        return _sweep(
            *(system.choice_start, system.successor_start, system.successors),
            *(self._weights, self._gains, self.x, self.policy, block.first, block.end),
            *(1 + tilt.slope, tilt.shift, margin, system.maximize, only),
        )

    def hurry(self, block: Block) -> None:
        """Start a minimum from a policy that soon leaves the block, by making it costly to stay."""
        x, zero = self.x[block.first : block.end], self.arithmetic.of(Fraction(0))
        x[:] = penalty = self.arithmetic.of(Fraction(10**150))
        for _ in range(HURRY):
            self.sweep(block, Tilt(zero, zero), zero)
            if x.max() < penalty / 2:
                return

    def solve(self, block: Block, tilt: Tilt, *, is_warm: bool) -> None:
        """Up to a quarter of the slope in each equation. A policy that `is_warm` is tried first."""
        system, x, margin = self.system, self.x[block.first : block.end], abs(tilt.slope) / 4
        has_choices = np.ptp(system.choice_start[[block.first, block.end]]) > len(x)
        # A least reward may hide behind a loop that never ends, so it starts from a policy.
        if has_choices and not is_warm and (system.maximize or not system.rewards):
            self.sweep(block, tilt, margin)
        best, rounds = None, 0
        while True:
            rounds += 1
            self._progress(f"{block.first:,} of {system.size:,} states, round {rounds:,}")
            self._evaluate(block, tilt)
            if not has_choices:
                return
            np.maximum(x, 0 * margin, out=x)
            signed = x.copy() if system.maximize else -x
            if best is not None and not (signed > best + abs(best) * margin / 2).any():
                return  # only noise tells the policies apart
            best = signed if best is None else np.maximum(best, signed)
            if not self.sweep(block, tilt, margin):
                x[:] = abs(signed)
                return
            for _ in range(0 if self.arithmetic.is_exact else SWEEPS - 1):
                if not self.sweep(block, tilt, margin):
                    break

    def _evaluate(self, block: Block, tilt: Tilt) -> None:
        """The values of the policy's Markov chain, one SCC of it after another."""
        system, size = self.system, block.end - block.first
        chosen = self.policy[block.first : block.end]
        first, last = system.successor_start[chosen], system.successor_start[chosen + 1]
        everything = np.ones(size, np.bool_)
        order, starts = strong_components(
            np.arange(size), first, last, system.successors, everything, block.first
        )
        order += block.first
        largest, done = int(np.diff(starts).max()), 0
        room = min(largest**2, 4 * int((last - first).sum()) + SPARE_WORK // 4)
        stops = np.append(np.flatnonzero(np.diff(starts) >= self._filling), len(starts) - 1)
        while done < len(starts) - 1:
            tried = starts[: stops[np.searchsorted(stops, done)] + 1]
            done = _eliminate(
                *(system.successor_start, system.successors, self._weights, self._gains),
                *(self.x, self.policy, order, tried, done, tilt.slope, tilt.shift, SPARE_WORK),
                *(self._rank, *np.zeros((3, largest + 1), np.int64), np.empty(room, np.int32)),
                *(np.empty(n, self.x.dtype) for n in (largest, largest, room)),
            )
            if done < 0:
                raise UnsolvedError
            if done < len(starts) - 1:
                self._delegate(order[starts[done] : starts[done + 1]], tilt)
                done += 1

    def _delegate(self, members: Ints, tilt: Tilt) -> None:
        """A component whose elimination fills in too much."""
        self._filling = min(self._filling, len(members))
        self._rank[members] = np.arange(len(members))
        chosen = self.policy[members]
        chain = linear.Chain.of(self.system, chosen, self._rank, self._weights, self._gains, self.x)
        self._rank[members] = -1
        found = None
        if self.arithmetic is not FLOATS:
            found = chain.eliminated(tilt.slope, tilt.shift, self._allowance, self._progress)
        elif self._iterates and not chain.is_simple:
            found = chain.approximate(tilt.slope, tilt.shift, self.x[members], self._progress)
            self._iterates = found is not None
        if found is None and self.arithmetic is FLOATS:
            found = chain.approximate(tilt.slope, tilt.shift, None, self._progress)
        if found is None:
            raise UnsolvedError
        self.x[members] = found


@Kernel
def _sweep(
    choice_start: Indices,
    successor_start: Indices,
    successors: Ints,
    weights: Scalars,
    gains: Scalars,
    x: Scalars,
    policy: Indices,
    first: int,
    end: int,
    scale: float,
    shift: float,
    margin: float,
    maximize: bool,
    only: int,
) -> int:
    changes = 0
    zero = scale - scale
    for state in range(first, end):
        best, present, winner = zero, zero, -1
        for choice in range(choice_start[state], choice_start[state + 1]):
            value = gains[choice]
            for edge in range(successor_start[choice], successor_start[choice + 1]):
                value = value + weights[edge] * x[successors[edge]]
            if choice == policy[state]:
                present = value
            if winner < 0 or (value > best if maximize else value < best):
                best, winner = value, choice
        if abs(best - present) > margin * present:
            policy[state], present = winner, best
            changes += only == 0
        value = max(scale * present + shift, zero)
        if only == 0:
            x[state] = value
        elif not (value <= x[state] if only > 0 else value >= x[state]):
            x[state] = value
            changes += 1
    return changes


@Kernel
def _eliminate(
    successor_start: Indices,
    successors: Ints,
    weights: Scalars,
    gains: Scalars,
    x: Scalars,
    policy: Indices,
    order: Ints,
    starts: Ints,
    done: int,
    slope: float,
    shift: float,
    spare: int,
    rank: Ints,
    row_start: Indices,
    seen: Indices,
    later: Indices,
    columns: Ints,
    row: Scalars,
    exits: Scalars,
    stored: Scalars,
) -> int:
    """Solve the components from `done` on. Gives the first that is too costly, or -1 on failure.

    Each row is rewritten in terms of later ones. Its pivot is the sum of what leaves it, not 1
    less what returns (Grassmann, Taksar and Heyman), so small probabilities keep their digits.
    """
    scale, stamp = 1 + slope, 0
    heap = [0]
    heap.pop()
    for component in range(done, len(starts) - 1):
        base, size = starts[component], starts[component + 1] - starts[component]
        work = spare
        for i in range(size):
            choice = policy[order[base + i]]
            rank[order[base + i]] = i
            work += WORK * min(successor_start[choice + 1] - successor_start[choice], 20)
        for i in range(size):
            choice = policy[order[base + i]]
            total, leaving, count = scale * gains[choice] + shift, -slope, 0
            stamp += 1
            for edge in range(successor_start[choice], successor_start[choice + 1]):
                weight, j = scale * weights[edge], int(rank[successors[edge]])
                if j < 0:
                    total, leaving = total + weight * x[successors[edge]], leaving + weight
                elif seen[j] == stamp:
                    row[j] = row[j] + weight
                else:
                    seen[j], row[j] = stamp, weight
                    if j < i:
                        heappush(heap, j + 0 * i)
                    else:
                        later[count] = j
                        count += 1
            while len(heap):
                k = heappop(heap)
                factor = row[k]
                total, leaving = total + factor * x[order[base + k]], leaving + factor * exits[k]
                work -= 4 + row_start[k + 1] - row_start[k]
                for entry in range(row_start[k], row_start[k + 1]):
                    j = int(columns[entry])
                    if seen[j] == stamp:
                        row[j] = row[j] + factor * stored[entry]
                    elif j != i:
                        seen[j], row[j] = stamp, factor * stored[entry]
                        if j < i:
                            heappush(heap, j + 0 * i)
                        else:
                            later[count] = j
                            count += 1
            if work < 0 or row_start[i] + count > len(stored):
                return component
            pivot = leaving
            for entry in range(count):
                pivot = pivot + row[later[entry]]
            if not pivot > 0:
                return -1
            for entry in range(count):
                columns[row_start[i] + entry] = later[entry]
                stored[row_start[i] + entry] = row[later[entry]] / pivot
            row_start[i + 1] = row_start[i] + count
            x[order[base + i]], exits[i] = total / pivot, leaving / pivot
        for i in range(size - 1, -1, -1):
            total = x[order[base + i]]
            for entry in range(row_start[i], row_start[i + 1]):
                total = total + stored[entry] * x[order[base + columns[entry]]]
            x[order[base + i]], rank[order[base + i]] = total, -1
    return len(starts) - 1
