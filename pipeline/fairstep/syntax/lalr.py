"""Runs an LALR table."""

from __future__ import annotations

from typing import Any

from fairstep.syntax.tables import END, Production, Table
from fairstep.syntax.tree import Rules


class Parser:
    """With no `rules`, it only follows the states."""

    def __init__(self, table: Table, rules: Rules | None) -> None:
        self._table, self._rules = table, rules
        self.states, self.values = [table.start], list[Any]()

    def feed(self, kind: str, token: object = None) -> bool:
        """Whether such a token can come next. After `END`, the result is the only value."""
        table, states = self._table, self.states
        while (action := table.actions[states[-1]].get(kind)) is not None:
            if action >= 0:
                states.append(action)
                self.values.append(token)
                return True
            production = table.productions[~action]
            first = len(states) - production.size
            if self._rules is not None:
                self.values[first - 1 :] = [
                    _value(production, self.values[first - 1 :], self._rules)
                ]
            states[first:] = [table.gotos[states[first - 1]][production.symbol]]
            if kind == END and states[-1] == table.end:
                return True
        return False

    def expected(self) -> set[str]:
        """The kinds of token that can come next. A row of the table may hold more."""

        def accepts(kind: str) -> bool:
            trial = Parser(self._table, None)
            trial.states = list(self.states)
            return trial.feed(kind)

        return set(filter(accepts, self._table.actions[self.states[-1]]))


def _value(production: Production, parts: list[Any], rules: Rules) -> Any:
    children: list[Any] = []
    for position, is_list in production.kept:
        if not is_list:
            children.append(parts[position])
        elif children:
            children += parts[position]
        else:
            children = parts[position]  # a copy at each repetition would take quadratic time
    if production.is_transparent and len(children) == 1:
        return children[0]
    return children if production.rule is None else rules[production.rule](*children)
