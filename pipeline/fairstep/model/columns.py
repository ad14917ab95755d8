"""Evaluates a condition on all states of a table at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from fairstep.core.errors import InputError, Place
from fairstep.model.expressions import Expr, variables_in, why_undefined
from fairstep.model.table import Indices, Mask, Table
from fairstep.model.vectors import UNDEFINED, Column, Evaluator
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


def holds_in(
    condition: Expr,
    columns: Mapping[str, Column],
    states: Indices,
    describe: Callable[[int], str] = str,
) -> Mask:
    """Whether `condition` holds in each of `states`, of which there is at least one."""
    used = {name: columns[name][states] for name in variables_in(condition)}
    evaluator = Evaluator([condition], {n: (int(c.min()), int(c.max())) for n, c in used.items()})
    [truth] = evaluator(used, len(states))
    if truth[row := truth.argmin()] == UNDEFINED:
        why = why_undefined(condition, {name: column[row].item() for name, column in used.items()})
        cause = f"{why} in the reachable state {describe(int(states[row]))}"
        raise InputError(cause, Place("formula"), "guard the expression")
    return np.asarray(truth, np.bool_)
