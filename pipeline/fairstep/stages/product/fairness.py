"""The fairness that a question assumes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import SpecSection
from fairstep.model.automaton import Streett
from fairstep.model.formula import Formula
from fairstep.model.program import Program
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.translate.lift import assumption_pairs

if TYPE_CHECKING:
    from fairstep.core.settings import Fair
    from fairstep.model.table import Table


@dataclass(frozen=True)
class Fairness:
    kind: Fair | None = None  # None too for a kind that every path of this model meets
    movers: tuple[str, ...] = ()  # the modules or actions that `kind` is about
    assumptions: tuple[tuple[Formula, Streett], ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def assumed(self) -> Streett:
        return tuple(pair for _, pairs in self.assumptions for pair in pairs)


def read_fairness(spec: SpecSection, model: Program | Table) -> Fairness:
    formulas = [parse_ltl(text, model.vocabulary, Place("--assume")) for text in spec.assume]
    assumptions = tuple((formula, assumption_pairs(formula)) for formula in formulas)
    if spec.fair is None:
        return Fairness(assumptions=assumptions)
    movers = _movers(spec.fair, model)
    if model.kind == "dtmc":
        reason = "a DTMC has one choice in each state"
    elif spec.fair != "choices" and not movers:
        reason = f"the model has no named {spec.fair.removeprefix('weak-')}"
    else:
        return Fairness(spec.fair, movers, assumptions)
    return Fairness(None, (), assumptions, (f"--fair {spec.fair} has no effect: {reason}",))


def _movers(kind: Fair, model: Program | Table) -> tuple[str, ...]:
    if kind == "choices":
        return ()
    if not isinstance(model, Program):
        if kind.endswith("modules"):
            remedy = f"use --fair {kind.replace('modules', 'actions')} or --fair choices"
            raise InputError("an explicit model has no modules", Place(model.source), remedy)
        return model.actions
    if kind.endswith("modules"):
        return tuple(module.name for module in model.modules)
    return tuple(dict.fromkeys(sync.action for sync in model.syncs if sync.action is not None))
