"""Evaluates a condition on all states of a table at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from fairstep.core.errors import InputError, Place
from fairstep.model.circuit import Bounds, Column
from fairstep.model.expressions import Expr, variables_in, why_undefined
from fairstep.model.table import Indices, Mask, Table
from fairstep.model.vectors import Evaluator
from fairstep.model.vocabulary import DEADLOCK, INITIAL, label_variable


def mask_of(indices: Indices, size: int) -> Mask:
    mask = np.zeros(size, np.bool_)
    mask[indices] = True
    return mask


def columns_of(table: Table) -> dict[str, Indices | Mask]:
    """The value in each state of every variable that the table's vocabulary uses."""
    columns: dict[str, Indices | Mask] = dict(table.variables)
    columns.update({label_variable(name).name: mask for name, mask in table.labels.items()})
    stuck = ~mask_of(table.choice_state, table.state_count)
    columns[DEADLOCK.name] = stuck | table.labels.get("deadlock", False)
    columns[INITIAL.name] = mask_of(table.initial, table.state_count)
    return columns


def bounds_of(columns: Mapping[str, Column]) -> dict[str, Bounds]:
    return {name: (int(column.min()), int(column.max())) for name, column in columns.items()}


def holds_in(condition: Expr, columns: Mapping[str, Column], states: Indices) -> Mask:
    """Whether `condition` holds in each of `states`."""
    used = {name: columns[name][states] for name in variables_in(condition)}
    return truth_of(condition, used, len(states), lambda row: str(states[row]))


def truth_of(
    condition: Expr, columns: Mapping[str, Column], size: int, describe: Callable[[int], str]
) -> Mask:
    """Whether a formula's `condition` holds in each row. `columns` has just its variables."""
    truth = np.zeros(size, np.bool_)
    if size:
        [(truth[:], undefined)] = Evaluator([condition], bounds_of(columns)).results(columns)
        if undefined is not None and undefined.any():
            row = int(undefined.argmax())
            why = why_undefined(condition, {name: c[row].item() for name, c in columns.items()})
            cause = f"{why} in the reachable state {describe(row)}"
            raise InputError(cause, Place("formula"), "guard the expression")
    return truth
