"""The names that a formula can use to speak of a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from msgspec import Struct, field

from fairstep.model.expressions import Expr, variable

Kind = Literal["graph", "mdp", "dtmc"]


def label_variable(label: str) -> Expr:
    """The Boolean variable behind a label that is given as a set of states, not an expression."""
    return variable(f'"{label}"', "bool")


DEADLOCK = label_variable("deadlock")
INITIAL = label_variable("init")


class Vocabulary(Struct, frozen=True):
    labels: Mapping[str, Expr]  # "deadlock" and "init" included, unless the model redefines them
    names: Mapping[str, Expr] = field(default_factory=dict)  # variables, formulas, constants
    actions: tuple[str, ...] = ()  # those that are atoms before any other name: an .aut file's
    all_actions: tuple[str, ...] = ()  # for `@name`, and for a bare name that nothing else has
    inputs: frozenset[str] = frozenset()  # those of `names` that are SMV's input variables
    symbolic: frozenset[str] = frozenset()  # those of `names` whose values are SMV symbols

    @property
    def action_atoms(self) -> bool:
        """Whether actions are the model's main atoms."""
        return bool(self.actions)
