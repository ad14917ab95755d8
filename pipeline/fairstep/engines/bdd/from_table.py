"""Encodes an explicit table. A state's bits spell its number."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fairstep.engines.bdd.encoding import Encoding, Part, Values
from fairstep.engines.bdd.manager import Bdd, Manager, number, primed, register
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.rows import Register, from_rows, to_rows
from fairstep.engines.protocol import Choice
from fairstep.model.columns import columns_of, holds_in, mask_of
from fairstep.model.expressions import Expr
from fairstep.model.table import NO_ACTION, Indices, Table
from fairstep.model.vocabulary import DEADLOCK, INITIAL


class _Choices:
    """A choice is its action, and its rank among the state's choices with that action."""

    def __init__(self, table: Table, manager: Manager, state_bits: Register) -> None:
        self._table, self._manager, self._state_bits = table, manager, state_bits
        self.codes = table.choice_action - NO_ACTION
        key = table.choice_state * (len(table.actions) + 1) + self.codes
        order = np.argsort(key, kind="stable")
        self.ranks = np.empty(len(key), np.int64)
        self.ranks[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
        self.action_bits = register("@a", len(table.actions) + 1)
        self.rank_bits = register("@r", int(self.ranks.max(initial=0)) + 1)

    @cached_property
    def _code_of(self) -> dict[str, int]:
        return {name: i - NO_ACTION for i, name in enumerate(self._table.actions)}

    def carrying(self, actions: frozenset[str]) -> Bdd:
        codes = (self._code_of[name] for name in actions if name in self._code_of)
        return self._manager.any_of(self._manager.code(self.action_bits, code) for code in codes)

    def decode(self, values: Values) -> Choice:
        state, code = number(values, self._state_bits), number(values, self.action_bits)
        first, end = np.searchsorted(self._table.choice_state, [state, state + 1])
        position = np.flatnonzero(self.codes[first:end] == code)[number(values, self.rank_bits)]
        return Choice(self._table.actions[code + NO_ACTION] if code else None, int(position))


class TableEncoding(Encoding):
    def __init__(self, table: Table) -> None:
        self.kind = table.kind
        self.manager = m = Manager()
        self._table, self._columns = table, columns_of(table)
        self._bits = register("s", table.state_count)
        self.registers = [self._bits]
        self._choices = choices = _Choices(table, m, self._bits)
        for bit in self._bits:
            m.declare(bit, with_prime=True)
        for bit in choices.action_bits + choices.rank_bits:
            m.declare(bit, with_prime=False)
        self._parts: list[Part] | None = None

    @cached_property
    def initial(self) -> Bdd:
        return self.states(self._table.initial)

    def parts(self, states: Bdd) -> list[Part]:
        if self._parts is None:
            widths = np.diff(self._table.successor_start)
            owner = np.repeat(np.arange(len(widths)), widths)
            self._parts = [
                self._part(self._choices, owner[rows], self._table.successors[rows], branching)
                for branching in (False, True)
                if (rows := (widths[owner] > 1) == branching).any()
            ]
        return self._parts

    def _part(self, choices: _Choices, owner: Indices, targets: Indices, branching: bool) -> Part:
        columns = {
            self._bits: self._table.choice_state[owner],
            tuple(map(primed, self._bits)): targets,
            choices.action_bits: choices.codes[owner],
            choices.rank_bits: choices.ranks[owner],
        }
        relation, bits = from_rows(self.manager, columns), choices.action_bits + choices.rank_bits
        move = Move(self.manager, relation, self._bits, bits)
        return Part(move, branching, (), choices.carrying, choices.decode)

    def states(self, numbers: Indices) -> Bdd:
        return from_rows(self.manager, {self._bits: numbers})

    def numbers(self, states: Bdd) -> Indices:
        return to_rows(self.manager, states, [self._bits])[0]

    def check(self, reachable: Bdd) -> None:
        """The reader has checked the whole table."""

    def bind(self, name: Expr, states: Bdd) -> None:
        if name not in (DEADLOCK, INITIAL):
            self._columns[name.name] = mask_of(self.numbers(states), self._table.state_count)

    def where(self, condition: Expr, reachable: Bdd) -> Bdd:
        states = self.numbers(reachable)
        return self.states(states[holds_in(condition, self._columns, states)])

    def state(self, values: Values) -> int:
        return number(values, self._bits)
