"""Lists a relation. Each solution of its steps is a choice, with its inputs and one successor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from msgspec.structs import replace

from fairstep.core.errors import Place
from fairstep.engines.explicit.adjacency import Adjacency, grouped
from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.engines.explicit.listing import Family
from fairstep.engines.explicit.search import KeyListing, Search, gathered
from fairstep.engines.explicit.solutions import Solver
from fairstep.engines.protocol import Choice, State
from fairstep.model.circuit import Column, distinct
from fairstep.model.columns import bounds_of, truth_of
from fairstep.model.expressions import Expr, variables_in
from fairstep.model.program import Variable
from fairstep.model.relation import SELECTOR, Fault, Relation, is_next, next_name
from fairstep.model.states import state_text
from fairstep.model.table import Indices, Mask
from fairstep.model.vectors import Evaluator

_BATCH_STATES = 2**12


class RelationSearch(Search):
    def __init__(self, relation: Relation) -> None:
        super().__init__(relation.variables)
        self._relation, self._inputs = relation, Layout(relation.inputs)
        # By choice: its state, its inputs and its successor.
        self._pieces: tuple[list[Column], ...] = (
            [np.zeros(0, np.int64)],
            [np.zeros((self._inputs.words, 0), np.int64)],
            [np.zeros(0, np.int32)],
        )

    def run(self) -> Iterator[None]:
        r, layout = self._relation, self.layout
        yield from self._seed(r.variables, [c.condition for c in (*r.initial, *r.invariants)])
        following = [replace(v, name=next_name(v.name)) for v in r.variables]
        conditions = [c.condition for c in r.conjuncts]
        conditions += [r.primed(c.condition) for c in r.invariants]
        solver = Solver(r.variables, [*r.inputs, *following], conditions)
        on_steps = [f for f in r.faults if any(map(is_next, variables_in(f.condition)))]
        bounds = {v.name: (v.low, v.high) for v in (*r.variables, *r.inputs, *following)}
        faulty = Evaluator([fault.condition for fault in on_steps], bounds)
        while self.done < self.table.size:
            keys = self.table.keys[:, self.done : self.done + _BATCH_STATES]
            given = _table(layout.columns(keys, layout.variables), keys.shape[1])
            for table in self._solutions(solver, given):
                if size := table.shape[1]:
                    columns = dict(zip(solver.rows, table, strict=False))
                    for fault, truth in zip(on_steps, faulty(columns, size), strict=True):
                        self._require_none(fault, self.done + table[-1][truth == 1])
                    self._record(columns, self.done + table[-1])
                yield
            self._pass(keys.shape[1])
        for fault in (fault for fault in r.faults if fault not in on_steps):
            keys = self.table.keys[:, : self.initial if fault.initial else None]
            own = [name for name in variables_in(fault.condition) if name in layout.variables]
            met = _for_some_inputs(fault.condition, layout.columns(keys, own), keys.shape[1], r)
            self._require_none(fault, np.flatnonzero(met))
            self.work += 500
            yield

    def _record(self, columns: Mapping[str, Column], owners: Indices) -> None:
        size, layout = len(owners), self.layout
        keys = layout.pack({name: columns[next_name(name)] for name in layout.variables}, size)
        found: list[Column] = [owners, self._inputs.pack(columns, size), self.table.number(keys)]
        for pieces, piece in zip(self._pieces, found, strict=True):
            pieces.append(piece)
        self.transitions += size
        self.work += 100 + len(columns) * (3 + size / 500) + size / 10

    def _require_none(self, fault: Fault, states: Indices) -> None:
        if len(states):
            codes = self.layout.state(self.table.keys[:, states.min()].tolist())
            raise fault.error(state_text(self._relation.shown(codes)))

    def listing(self) -> RelationListing:
        owners, inputs, successors = map(gathered, self._pieces)
        starts, order = grouped(owners, np.arange(len(owners)), self.table.size)
        return RelationListing(self._relation, self, starts, inputs[:, order], successors[order])


class RelationListing(KeyListing):
    """A choice's family is the process that runs."""

    def __init__(
        self, relation: Relation, search: Search, starts: Indices, inputs: Keys, successors: Column
    ) -> None:
        self._relation, self._inputs, self._input_keys = relation, Layout(relation.inputs), inputs
        self.layout, self.keys = search.layout, search.table.keys
        families = [Family(process.name, (process.name,)) for process in relation.processes]
        super().__init__(
            relation.kind,
            np.arange(search.table.size) < search.initial,
            np.diff(starts) == 0,
            starts,
            self._inputs.columns(inputs, [SELECTOR])[SELECTOR] if families else successors * 0,
            families or [Family()],
            Adjacency(np.arange(len(successors) + 1), successors),
        )

    def state(self, index: int) -> State:
        return self._relation.shown(self.layout.state(self.keys[:, index].tolist()))

    def choice(self, index: int) -> Choice:
        codes = self._inputs.state(self._input_keys[:, index].tolist())
        return Choice(*self._relation.choice(codes))

    def _own(self, condition: Expr, states: Column | None) -> dict[str, Column]:
        names = [name for name in variables_in(condition) if name not in self._inputs.variables]
        return self.columns(names, states)

    def where(self, condition: Expr) -> Mask:
        """A condition that reads inputs must hold for some of their values."""
        if self._inputs.variables.keys().isdisjoint(variables_in(condition)):
            return super().where(condition)
        return _for_some_inputs(condition, self._own(condition, None), self.size, self._relation)

    def meeting(self, step: Expr) -> Mask:
        owners, columns = self.choice_state, self._own(step, self.choice_state)
        inputs = [name for name in variables_in(step) if name not in columns]
        columns |= self._inputs.columns(self._input_keys, inputs)
        return truth_of(step, columns, len(owners), lambda row: self._text(int(owners[row])))


def _table(columns: Mapping[str, Column], size: int) -> Indices:
    return np.array(list(columns.values()), np.int64).reshape(len(columns), size)


def _for_some_inputs(
    condition: Expr, columns: Mapping[str, Column], size: int, relation: Relation
) -> Mask:
    """`columns` has the variables of `condition` that are no inputs."""
    if not size:
        return np.zeros(0, np.bool_)
    names, place = set(variables_in(condition)), Place(relation.source)
    given = [
        Variable(n, low, high, False, None, place) for n, (low, high) in bounds_of(columns).items()
    ]
    solver = Solver(given, [v for v in relation.inputs if v.name in names], [condition])
    rows, group = distinct(columns.values(), size)
    met = np.zeros(len(rows), np.bool_)
    for table in solver.extend(_table({n: c[rows] for n, c in columns.items()}, len(rows))):
        met[table[-1]] = True
    return met[group]
