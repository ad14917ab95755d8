"""What .tra and .drn files share: from choices with probabilities to a `Table`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.program import SUM_TOLERANCE
from fairstep.model.table import NO_ACTION, Indices, Mask, Table
from fairstep.model.vocabulary import Kind
from fairstep.stages.read.columns import Column, distinct_rows
from fairstep.stages.read.scan import unexpected
from fairstep.syntax.constants import parse_number

_KINDS: Mapping[str, Kind] = {"dtmc": "dtmc", "mdp": "mdp", "lts": "graph"}
_RATES = "rates, as in a CTMC, are not supported"


@dataclass(frozen=True)
class Choices:
    state: Column  # ascending
    action: Column
    line: Column  # where each starts in the file


@dataclass(frozen=True)
class Transitions:
    choice: Column  # ascending
    target: Column
    probability: Column


def model_kind(name: str, place: Place) -> Kind:
    if name.lower() not in _KINDS:
        cause = f"the model type '{name[:80]}' is not supported"
        raise UnsupportedError(cause, place, f"the types are {', '.join(_KINDS)}")
    return _KINDS[name.lower()]


def probability(text: str) -> float:
    """The value of a decimal or a fraction. It is 0 only if that is exact."""
    try:
        if 0 < (rounded := float(text)) <= 1 and text.isascii() and "_" not in text:
            return rounded
    except ValueError:
        pass
    if text.startswith("["):
        raise UnsupportedError("intervals as probabilities are not supported")
    exact = parse_number(text)
    if exact is None:
        raise unexpected(text, "a probability such as 0.5 or 1/2")
    if not 0 <= exact <= 1 + SUM_TOLERANCE:
        remedy = _RATES if exact > 0 else ""
        raise InputError(f"the probability {text[:80]} is not between 0 and 1", remedy=remedy)
    return max(float(exact), math.ulp(0)) if exact else 0.0


def tabulate(
    source: str, kind: Kind, state_count: int, choices: Choices, transitions: Transitions
) -> Table:
    """The table of these choices, with state 0 as its initial state and no names yet."""
    count = len(choices.state)
    sums = np.bincount(transitions.choice, transitions.probability, count)
    wrong = np.abs(sums - 1) > float(SUM_TOLERANCE) + 1e-12
    if wrong.any():
        choice = int(wrong.argmax())
        state = f"state {choices.state[choice]}"
        owner = state if kind == "dtmc" else f"a choice of {state}"
        cause = f"the probabilities of {owner} sum to {sums[choice]:.10g}, not 1"
        raise InputError(cause, Place(source, int(choices.line[choice])), _RATES * (kind == "dtmc"))
    edges = transitions.probability > 0
    owners, targets = transitions.choice[edges], transitions.target[edges]
    kept = distinct_rows(owners, targets)
    return Table(
        source=source,
        kind=kind,
        state_count=state_count,
        initial=np.array([0]),
        choice_state=choices.state.astype(np.int64),
        choice_action=choices.action.astype(np.int64),
        successor_start=_starts(np.bincount(owners[kept], minlength=count)),
        successors=targets[kept].astype(np.int64),
    )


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
    kept = ~added | (np.bincount(states)[states] > 1)
    return replace(
        table,
        choice_state=states[kept],
        choice_action=table.choice_action[kept],
        successor_start=_starts(sizes[kept]),
        successors=table.successors[np.repeat(kept, sizes)],
    )


def _starts(sizes: Indices) -> Indices:
    return np.concatenate(([0], np.cumsum(sizes)))
