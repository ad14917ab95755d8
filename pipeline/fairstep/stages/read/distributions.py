"""What .tra and .drn files share: from choices with probabilities to a `Table`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.program import SUM_TOLERANCE
from fairstep.model.table import NO_ACTION, Indices, Mask, Numbers, Table
from fairstep.model.vocabulary import Kind
from fairstep.stages.read.columns import Column, distinct_rows, row_keys
from fairstep.stages.read.weights import DECLARE_RATES, Lazy, Weights

_KINDS: Mapping[str, Kind] = {"dtmc": "dtmc", "ctmc": "dtmc", "mdp": "mdp", "lts": "graph"}


class Choices(Struct, frozen=True):
    state: Column  # ascending
    action: Column
    line: Column  # where each starts in the file


class Transitions(Struct, frozen=True):
    choice: Column  # ascending
    target: Column
    code: Column  # in `weights`
    weights: Weights


def model_kind(name: str, place: Place) -> tuple[Kind, bool]:
    """The kind of a type of model, and whether it has rates."""
    if name.lower() not in _KINDS:
        cause = f"the model type '{name[:80]}' is not supported"
        raise UnsupportedError(cause, place, f"the types are {', '.join(_KINDS)}")
    return _KINDS[name.lower()], name.lower() == "ctmc"


def tabulate(
    source: str, kind: Kind, state_count: int, choices: Choices, transitions: Transitions
) -> Table:
    """The table of these choices, with state 0 as its initial state and no names yet."""
    count, weights = len(choices.state), transitions.weights
    rounded = np.array(weights.floats, np.float64)[transitions.code]
    sums = np.bincount(transitions.choice, rounded, count)
    wrong = np.abs(sums - 1) > float(SUM_TOLERANCE) + 1e-12
    if wrong.any() and not weights.rates:
        choice = int(wrong.argmax())
        state = f"state {choices.state[choice]}"
        owner = state if kind == "dtmc" else f"a choice of {state}"
        cause = f"the probabilities of {owner} sum to {sums[choice]:.10g}, not 1"
        place = Place(source, int(choices.line[choice]))
        raise InputError(cause, place, DECLARE_RATES * (kind == "dtmc"))
    edges = rounded > 0
    owners, targets = transitions.choice[edges], transitions.target[edges]
    kept, group = distinct_rows(owners, targets), None
    if not isinstance(kept, slice):
        keys = row_keys(owners, targets)
        order = np.argsort(keys[kept])
        group = order[np.searchsorted(keys[kept], keys, sorter=order)]
    return Table(
        source=source,
        kind=kind,
        state_count=state_count,
        initial=np.array([0]),
        choice_state=choices.state.astype(np.int64),
        choice_action=choices.action.astype(np.int64),
        successor_start=_starts(np.bincount(owners[kept], minlength=count)),
        successors=targets[kept].astype(np.int64),
        weights=None if kind == "graph" else weights.summed(transitions.code[edges], group),
        rates=weights.rates,
    )


def without_idle(table: Table) -> Table:
    """In a CTMC, a state whose rates are all 0 has no choice."""
    return _keeping(table, np.diff(table.successor_start) > 0) if table.rates else table


def labelled(table: Table, labels: Mapping[str, Mask], source: str) -> Table:
    """The table with the labels from `source`, of which "init" and "deadlock" are special."""
    labels = dict(labels)
    initial = np.flatnonzero(labels.pop("init", []))
    if not len(initial):
        raise InputError("no state is initial", Place(source), "give one the label 'init'")
    if (marked := labels.pop("deadlock", None)) is not None:
        table = _without_added_loops(table, marked)
        if marked[table.choice_state].any():  # the model has its own idea of a deadlock
            stuck = np.bincount(table.choice_state, minlength=table.state_count) == 0
            labels["deadlock"] = marked | stuck
    return replace(table, initial=initial, labels=labels)


def _without_added_loops(table: Table, deadlocks: Mask) -> Table:
    """Exporters give each deadlock a self-loop. Without it, it is a deadlock like any other."""
    states, start = table.choice_state, table.successor_start
    sizes = np.diff(start)
    added = deadlocks[states] & (table.choice_action == NO_ACTION)
    added &= (sizes == 1) & (table.successors[start[:-1]] == states)
    if not added.any():
        return table
    return _keeping(table, ~added | (np.bincount(states)[states] > 1))


def _keeping(table: Table, kept: Mask) -> Table:
    sizes, rewards = np.diff(table.successor_start), table.rewards
    entries = np.repeat(kept, sizes)
    return replace(
        table,
        choice_state=table.choice_state[kept],
        choice_action=table.choice_action[kept],
        successor_start=_starts(sizes[kept]),
        successors=table.successors[entries],
        weights=_rows(table.weights, entries),
        rewards=Lazy(lambda: (replace(r, choice=_rows(r.choice, kept)) for r in rewards)),
    )


def _rows(numbers: Numbers | None, kept: Mask) -> Numbers | None:
    return numbers and Numbers(numbers.codes[kept], numbers.values)


def _starts(sizes: Indices) -> Indices:
    return np.concatenate(([0], np.cumsum(sizes)))
