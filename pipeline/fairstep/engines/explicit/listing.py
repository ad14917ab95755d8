"""A model's reachable part as arrays, whatever form the model has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct

from fairstep.core.errors import FORMULA, InputError, Place
from fairstep.engines.explicit import exact
from fairstep.engines.explicit.adjacency import Adjacency, Counters, grouped, owners_of
from fairstep.engines.protocol import Choice, State
from fairstep.engines.weighted import Coded
from fairstep.model.annotations import RewardStructure
from fairstep.model.circuit import Column, distinct
from fairstep.model.columns import bounds_of, mask_of, truth_of
from fairstep.model.expressions import Expr, variables_in, why_undefined
from fairstep.model.operators import Value
from fairstep.model.states import state_text
from fairstep.model.table import Indices, Mask
from fairstep.model.vectors import values_of
from fairstep.model.vocabulary import DEADLOCK, INITIAL, Kind


class Family(Struct, frozen=True):
    """What fairness and atoms can tell of a choice."""

    action: str | None = None
    modules: tuple[str, ...] = ()


class Listing(ABC):
    """State `s` has the choices `choice_start[s]:choice_start[s + 1]`, a deadlock's loop included.

    `branches` gives each choice's successors, once for each way to come to them.
    """

    def __init__(
        self,
        kind: Kind,
        initial: Mask,
        deadlocks: Mask,
        choice_start: Indices,
        choice_family: Column,
        families: Sequence[Family],
        branches: Adjacency,
    ) -> None:
        self.kind, self.initial, self.deadlocks, self.size = kind, initial, deadlocks, len(initial)
        self.choice_start, self.branches = choice_start, branches
        self.choice_family, self.families = choice_family, families
        self.bound = {DEADLOCK.name: deadlocks, INITIAL.name: initial}  # sets that have names

    @abstractmethod
    def state(self, index: int) -> State: ...

    @abstractmethod
    def choice(self, index: int) -> Choice: ...

    @abstractmethod
    def _column(self, name: str, states: Column | None) -> Column:
        """A variable's values in `states`, or in all."""

    @abstractmethod
    def order(self, states: Indices) -> Indices:
        """The permutation that sorts `states` by their numbers in the file, or by their values."""

    def probabilities(self) -> Coded:
        """Of `branches`. They sum to 1 for each choice or, in a DTMC, for each state."""
        return exact.constant(1, len(self.branches.targets))

    def rewards(self, structure: RewardStructure) -> tuple[Coded, Coded]:
        """By state, and by choice."""
        return exact.constant(0, self.size), exact.constant(0, len(self.choice_family))

    @cached_property
    def widths(self) -> Counters:
        """The number of each choice's branches."""
        starts = self.branches.starts
        return np.subtract(starts[1:], starts[:-1], dtype=np.int32, casting="unsafe")

    @cached_property
    def distinct_widths(self) -> Counters:
        """The number of successors of each choice or, in a DTMC, of each state."""
        starts = self.branches.starts
        starts = starts[self.choice_start] if self.kind == "dtmc" else starts
        return Adjacency(starts, self.branches.targets).distinct_degrees()

    @cached_property
    def chances(self) -> Coded:
        return self.probabilities()

    @cached_property
    def sorted(self) -> Indices:
        return self.order(np.arange(self.size))

    @cached_property
    def choice_state(self) -> Counters:
        return owners_of(self.choice_start)

    def columns(self, names: Iterable[str], states: Column | None = None) -> dict[str, Column]:
        rows = slice(None) if states is None else states
        return {
            name: self.bound[name][rows] if name in self.bound else self._column(name, states)
            for name in names
        }

    def where(self, condition: Expr) -> Mask:
        return truth_of(condition, self.columns(variables_in(condition)), self.size, self._text)

    def meeting(self, step: Expr) -> Mask:
        """By choice."""
        return self.where(step).take(self.choice_state)

    def carrying(self, actions: Iterable[str]) -> Mask:
        """By family."""
        families = [i for action in actions for i in self._families_of.get(action, ())]
        return mask_of(np.array(families, np.int64), len(self.families))

    @cached_property
    def _families_of(self) -> dict[str | None, list[int]]:
        families: dict[str | None, list[int]] = {}
        for index, family in enumerate(self.families):
            families.setdefault(family.action, []).append(index)
        return families

    def _text(self, index: int) -> str:
        return state_text(self.state(index))

    def evaluated(
        self, exprs: Sequence[Expr], which: Column, states: Column, place: Place = FORMULA
    ) -> Coded:
        """For each `i`, the value of `exprs[which[i]]` in `states[i]`."""
        values: list[Value] = [expr.value for expr in exprs]
        codes = which.astype(np.int32)
        computed = np.flatnonzero(np.array([expr.op != "literal" for expr in exprs]).take(which))
        starts, computed = grouped(which[computed], computed, len(exprs))
        for index in np.flatnonzero(np.diff(starts)).tolist():
            rows, expr = computed[starts[index] : starts[index + 1]], exprs[index]
            columns = self.columns(variables_in(expr), states[rows])
            own, found = values_of(expr, columns, bounds_of(columns), len(rows))
            defined = [value for value in found if value is not None]
            if len(defined) < len(found):
                row = int(np.array([value is None for value in found])[own].argmax())
                why = why_undefined(expr, {name: c[row].item() for name, c in columns.items()})
                cause = f"{why} in the reachable state {self._text(int(states[rows[row]]))}"
                raise InputError(cause, place, "guard the expression")
            codes[rows] = own + len(values)
            values += defined
        rows, codes_used = distinct([codes], len(codes))
        return exact.coded(codes_used, map(values.__getitem__, codes[rows].tolist()))
