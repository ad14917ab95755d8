"""A model as arrays that list every state, choice and successor."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from msgspec import Struct, field
from numpy.typing import NDArray

from fairstep.model.annotations import ModelProperty, RewardStructure
from fairstep.model.expressions import variable
from fairstep.model.vocabulary import DEADLOCK, INITIAL, Kind, Vocabulary, label_variable

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

NO_ACTION = -1


class Numbers(Struct, frozen=True, eq=False):
    """A column of exact numbers: row `i` has `values[codes[i]]`.

    `values` may hold repeats and numbers that no row has, and is worked out when it is first read.
    """

    codes: NDArray[np.int32]
    values: Sequence[Fraction]


class TableRewards(RewardStructure, frozen=True, eq=False):
    """A step earns `state` in the state that it leaves, and `choice` for its choice.

    None stands for zeros. Rewards on single transitions are given as their choice's expectation.
    """

    state: Numbers | None = None  # by state
    choice: Numbers | None = None  # by choice


class Table(Struct, frozen=True, eq=False, dict=True):
    """States keep their numbers from the file, so some may be unreachable or have no choice.

    Choice `c` belongs to `choice_state[c]` and leads to
    `successors[successor_start[c]:successor_start[c + 1]]`, which is not empty and has no repeats.
    A "graph" has one successor per choice, and a "dtmc" at most one choice per state.

    `weights` has the probability of each entry of `successors`, above 0 and as the file writes it,
    so a choice's sum may miss 1 by `SUM_TOLERANCE`. A CTMC is a "dtmc" with `rates`. Its weights
    are rates, and a successor's probability is its share of their sum.
    """

    source: str
    kind: Kind
    state_count: int
    initial: Indices  # ascending, not empty
    choice_state: Indices  # ascending
    choice_action: Indices  # an index into `actions`, or NO_ACTION
    successor_start: Indices
    successors: Indices
    actions: tuple[str, ...] = ()
    action_atoms: bool = False  # whether actions are atoms before any other name
    labels: Mapping[str, Mask] = field(default_factory=dict)  # by state; without "init"
    variables: Mapping[str, Indices | Mask] = field(default_factory=dict)  # by state
    companions: tuple[str, ...] = ()  # the other files that were read
    warnings: tuple[str, ...] = ()
    weights: Numbers | None = None  # None in a "graph"
    rates: bool = False
    rewards: Sequence[TableRewards] = ()  # read when first looked at, which can raise `InputError`
    properties: tuple[ModelProperty, ...] = ()

    @property
    def type(self) -> str:
        """As reports give it."""
        return "ctmc" if self.rates else self.kind

    @cached_property
    def vocabulary(self) -> Vocabulary:
        names = {
            name: variable(name, "bool" if column.dtype == np.bool_ else "int")
            for name, column in self.variables.items()
        }
        labels = {name: label_variable(name) for name in self.labels}
        for name in labels.keys() & names.keys():  # Storm makes a label of a variable in a property
            if names[name].type == "bool" and (self.variables[name] == self.labels[name]).all():
                labels[name] = names[name]
        return Vocabulary(
            labels={"deadlock": DEADLOCK, "init": INITIAL} | labels,
            names=names,
            actions=self.actions if self.action_atoms else (),
            all_actions=self.actions,
        )
