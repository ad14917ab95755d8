"""The fairness that a question assumes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fairstep.core.errors import InputError, Place, suggestion
from fairstep.core.fairness import FairKind, fair_kinds
from fairstep.core.settings import SpecSection
from fairstep.model.automaton import Streett
from fairstep.model.formula import Formula
from fairstep.model.program import Program
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.translate.lift import assumption_pairs

if TYPE_CHECKING:
    from fairstep.model.table import Table


@dataclass(frozen=True)
class Mover:
    """A module or an action that must get its turn."""

    subject: str  # "module" or "action"
    name: str
    weak: bool

    def __str__(self) -> str:
        """As `--fair` takes it."""
        return str(
            FairKind("module" if self.subject == "module" else "action", self.weak, self.name)
        )


@dataclass(frozen=True)
class Assumption:
    text: str
    formula: Formula
    pairs: Streett
    place: Place | None = None  # where the model states it; None for one that the user gave


@dataclass(frozen=True)
class Fairness:
    movers: tuple[Mover, ...] = ()
    choices: bool = False  # it implies the fairness of every mover
    assumptions: tuple[Assumption, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def assumed(self) -> Streett:
        return tuple(pair for assumption in self.assumptions for pair in assumption.pairs)


def read_fairness(spec: SpecSection, model: Program | Table) -> Fairness:
    formulas = [parse_ltl(text, model.vocabulary, Place("--assume")) for text in spec.assume]
    assumptions = tuple(Assumption(str(f), f, assumption_pairs(f)) for f in formulas)
    movers, choices, warnings = list[Mover](), False, list[str]()
    for kind in fair_kinds(spec.fair):
        names = _names(kind, model)
        if model.kind == "dtmc":
            warnings.append(f"--fair {kind} has no effect: a DTMC has one choice in each state")
        elif kind.subject == "choice":
            choices = True
        elif not names:
            warnings.append(f"--fair {kind} has no effect: the model has no named {kind.subject}s")
        else:
            movers += (Mover(kind.subject, name, kind.weak) for name in names)
    strong = {(mover.subject, mover.name) for mover in movers if not mover.weak}
    needed = (m for m in movers if not (choices or (m.weak and (m.subject, m.name) in strong)))
    return Fairness(tuple(dict.fromkeys(needed)), choices, assumptions, tuple(warnings))


def _names(kind: FairKind, model: Program | Table) -> list[str]:
    """The modules or actions that `kind` is about."""
    if kind.subject == "choice":
        return []
    known = _modules(kind, model) if kind.subject == "module" else _actions(model)
    if (names := kind.select(known)) or kind.pattern is None:
        return names
    remedy = suggestion(kind.pattern[:200], known) or "`fairstep info MODEL` lists them"
    raise InputError(f"--fair {kind} names no {kind.subject}", Place(model.source), remedy)


def _modules(kind: FairKind, model: Program | Table) -> list[str]:
    if isinstance(model, Program):
        return [module.name for module in model.modules]
    remedy = f"use --fair {FairKind('action', kind.weak)} or --fair choices"
    raise InputError("an explicit model has no modules", Place(model.source), remedy)


def _actions(model: Program | Table) -> list[str]:
    if isinstance(model, Program):
        return list(dict.fromkeys(sync.action for sync in model.syncs if sync.action is not None))
    return list(model.actions)
