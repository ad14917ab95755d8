"""Solves one component of a Markov chain that fills in too much when eliminated in order."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heapify, heappop, heappush

import numpy as np
from msgspec import Struct

from fairstep.model.table import Indices
from fairstep.stages.measure.graphs import Graph, offsets, spans
from fairstep.stages.measure.kernel import Ints, Scalars
from fairstep.stages.measure.values import Progress

DIRECT = 1_500  # states that are factorised at once, however dense
ROUNDS, STEPS = 6, 200  # of the iterative method, before factorising after all
DENSE = 400  # updates for one pivot, from which on a dense matrix of fractions is faster
DECIMAL_WORK = 40_000_000  # updates in all of an iteration's eliminations, on 100 digits


class TooDenseError(Exception):
    """Elimination on decimals would take too long."""


class Allowance:
    """The updates that are left to eliminations on decimals of so many digits."""

    def __init__(self, digits: int) -> None:
        self._left = DECIMAL_WORK / max(1, digits / 100) ** 1.5 if digits else np.inf

    def spend(self, updates: int) -> None:
        self._left -= updates
        if self._left < 0:
            raise TooDenseError


class Chain(Struct, frozen=True):
    """x = constants + matrix · x, with the matrix in compressed rows."""

    starts: Indices
    columns: Ints
    weights: Scalars
    constants: Scalars

    @staticmethod
    def of(
        graph: Graph, chosen: Indices, rank: Ints, weights: Scalars, gains: Scalars, x: Scalars
    ) -> Chain:
        """On the states that have a `rank`, with the values `x` of the others."""
        starts, entries = spans(graph.successor_start, chosen)
        targets, weights = graph.successors[entries], weights[entries]
        inner = rank[targets] >= 0
        known = np.add.reduceat(weights * x[targets] * ~inner, starts[:-1])
        columns = rank[targets[inner]]
        return Chain(offsets(inner)[starts], columns, weights[inner], gains[chosen] + known)

    @property
    def is_simple(self) -> bool:
        """Whether so few states branch that factorising is cheap, whatever their edges."""
        size = len(self.constants)
        return size <= DIRECT or len(self.weights) - size <= 4 * DIRECT

    def approximate(
        self, slope: float, shift: float, guess: Scalars | None, progress: Progress
    ) -> Scalars | None:
        """Iterates from a `guess`, or else factorises. None if that fails.

        It aims at a residual in each row that is a small part of `slope` times the row's value.
        """
        from scipy import sparse

        size = len(self.constants)
        entries = (self.weights * (1 + slope), self.columns, self.starts)
        matrix = sparse.csr_array(entries, shape=(size, size))
        constants = np.maximum(self.constants * (1 + slope) + shift, 0)
        if guess is not None:
            x = np.maximum(np.nan_to_num(guess), constants)
            return _iterated(matrix.dot, constants, x, abs(slope) / 8, progress)
        progress(f"factorising a component of {size:,} states")
        try:
            # Diagonal pivots keep the signs of an M-matrix, and so the small values' digits.
            factors = sparse.linalg.splu(
                (sparse.eye_array(size) - matrix).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # singular
            return None
        x = factors.solve(constants)
        x += factors.solve(constants + matrix @ x - x)
        return x if (x >= 0).all() else None

    def eliminated(
        self, slope: float, shift: float, allowance: Allowance, progress: Progress
    ) -> Scalars | None:
        """For decimals or, with no `slope`, fractions. The cheapest state goes first."""
        size, x = len(self.constants), self.constants * (1 + slope) + shift
        rows: list[dict[int, float]] = [{} for _ in range(size)]
        users: list[set[int]] = [set() for _ in range(size)]
        owners = np.repeat(np.arange(size), np.diff(self.starts)).tolist()
        for i, j, weight in zip(
            owners, self.columns.tolist(), self.weights * (1 + slope), strict=True
        ):
            rows[i][j] = rows[i].get(j, 0) + weight
            users[j].add(i)
        heap = [(len(rows[i]) * len(users[i]), i) for i in range(size)]
        heapify(heap)
        eliminated = []
        while heap and (slope or heap[0][0] < max(DENSE, len(heap) ** 2 // 50)):
            cost, k = heappop(heap)
            if (now := len(rows[k]) * len(users[k])) > cost:
                heappush(heap, (now, k))
                continue
            allowance.spend(now)
            progress(f"eliminating states, {len(heap):,} left")
            eliminated.append(k)
            if (loop := rows[k].pop(k, 0)) >= 1:
                return None
            if loop:
                rows[k], x[k] = {j: w / (1 - loop) for j, w in rows[k].items()}, x[k] / (1 - loop)
            users[k].discard(k)
            for j in rows[k]:
                users[j].discard(k)
                users[j] |= users[k]
            for i in users[k]:
                row = rows[i]
                factor = row.pop(k)
                x[i] += factor * x[k]
                for j, weight in rows[k].items():
                    row[j] = row[j] + factor * weight if j in row else factor * weight
        if rest := [i for _, i in heap]:
            progress(f"exact solution of {len(rest):,} states")
            x[rest] = _dense([[rows[i].get(j, 0) for j in rest] for i in rest], x[rest])
        for k in reversed(eliminated):
            x[k] += sum(weight * x[j] for j, weight in rows[k].items())
        return x


def _dense(matrix: list[list[float]], constants: Scalars) -> list[float]:
    from flint import fmpq_mat

    left = [[int(i == j) - weight for j, weight in enumerate(row)] for i, row in enumerate(matrix)]
    return list(fmpq_mat(left).solve(fmpq_mat([[value] for value in constants])).entries())


def _iterated(
    times: Callable[[Scalars], Scalars],
    constants: Scalars,
    x: Scalars,
    tolerance: float,
    progress: Progress,
) -> Scalars | None:
    from scipy.sparse import linalg

    size, before = len(x), np.inf
    for _ in range(ROUNDS):
        for _ in range(5):
            x = constants + times(x)
        # Measuring each value in its own unit keeps the small ones accurate.
        unit = np.where(x > 0, x, x.max() or 1.0)
        residual = (constants + times(x) - x) / unit
        if (error := abs(residual).max()) <= tolerance:
            return x
        if not error < 4 * before:
            break
        progress(f"a component of {size:,} states, residual {error:.0e}")

        def apply(v: Scalars, unit: Scalars = unit) -> Scalars:
            return v - times(v * unit) / unit

        operator = linalg.LinearOperator((size, size), apply, dtype=np.float64)
        aim = max(tolerance / error / 4, 1e-12)
        step = linalg.bicgstab(operator, residual / error, rtol=aim, maxiter=STEPS)[0]
        x, before = np.maximum(x + np.nan_to_num(step * error * unit), x / 1000), error
    return x if before <= 8 * tolerance else None
