"""The fairness that a question assumes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec import Struct

from fairstep.core.errors import ASSUME, InputError, Place, UnsupportedError, suggestion
from fairstep.core.fairness import FairKind, fair_kinds
from fairstep.core.settings import SpecSection
from fairstep.model.automaton import Event, Pair, Streett
from fairstep.model.expressions import Expr
from fairstep.model.formula import FALSE, TRUE, Compound, Formula
from fairstep.model.program import Program
from fairstep.model.relation import FairPair, Relation
from fairstep.stages.parse.atoms import atom_of
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.parse.render import quote
from fairstep.stages.translate.lift import assumption_pairs

if TYPE_CHECKING:
    from fairstep.model.models import Model


class Mover(Struct, frozen=True):
    """A module or an action that must get its turn."""

    subject: str  # "module" or "action"
    name: str
    weak: bool

    def __str__(self) -> str:
        """As `--fair` takes it."""
        return str(
            FairKind("module" if self.subject == "module" else "action", self.weak, self.name)
        )


class Assumption(Struct, frozen=True):
    text: str
    formula: Formula
    pairs: Streett
    place: Place | None = None  # where the model states it; None for one that the user gave


class Fairness(Struct, frozen=True):
    movers: tuple[Mover, ...] = ()
    choices: bool = False  # it implies the fairness of every mover
    assumptions: tuple[Assumption, ...] = ()
    warnings: tuple[str, ...] = ()
    lenient: bool = (
        False  # as in SMV: paths may end, and initial states with no fair one are ignored
    )

    @property
    def assumed(self) -> Streett:
        return tuple(pair for assumption in self.assumptions for pair in assumption.pairs)


def read_fairness(spec: SpecSection, model: Model) -> Fairness:
    formulas = [parse_ltl(text, model.vocabulary, ASSUME) for text in spec.assume]
    assumptions = tuple(Assumption(str(f), f, assumption_pairs(f)) for f in formulas)
    if isinstance(model, Relation):
        assumptions = (*(_stated(pair, model) for pair in model.fairness), *assumptions)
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
    return Fairness(
        tuple(dict.fromkeys(needed)),
        choices,
        assumptions,
        tuple(warnings),
        isinstance(model, Relation),
    )


def _stated(pair: FairPair, model: Relation) -> Assumption:
    def atom(condition: Expr, role: str) -> Formula:
        if condition.op == "literal":
            return TRUE if condition.value else FALSE
        return atom_of(quote(f"{role} of {pair.text}"), condition, model.vocabulary)

    request, grant = atom(pair.request, "the request"), atom(pair.grant, "the grant")
    often = [Compound("G", (Compound("F", (side,)),)) for side in (request, grant)]
    formula = Compound("->", tuple(often)) if pair.compassion else often[1]
    streett = (Pair(Event(condition=request), Event(condition=grant)),)
    return Assumption(pair.text, formula, streett, pair.place)


def _names(kind: FairKind, model: Model) -> list[str]:
    """The modules or actions that `kind` is about."""
    if kind.subject == "choice":
        if isinstance(model, Relation):
            remedy = "state what is fair with JUSTICE, COMPASSION or --assume"
            raise UnsupportedError(
                "an SMV model has no choices to be fair to", Place(model.source), remedy
            )
        return []
    known = (
        _modules(kind, model) if kind.subject == "module" else list(model.vocabulary.all_actions)
    )
    if (names := kind.select(known)) or kind.pattern is None:
        return names
    remedy = suggestion(kind.pattern[:200], known) or "`fairstep info MODEL` lists them"
    raise InputError(f"--fair {kind} names no {kind.subject}", Place(model.source), remedy)


def _modules(kind: FairKind, model: Model) -> list[str]:
    if isinstance(model, Program):
        return [module.name for module in model.modules]
    if isinstance(model, Relation):
        return [process.name for process in model.processes]
    remedy = f"use --fair {FairKind('action', kind.weak)} or --fair choices"
    raise InputError("an explicit model has no modules", Place(model.source), remedy)
