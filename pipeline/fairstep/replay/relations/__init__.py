"""Checks a witness on an SMV model, by evaluating the model's conditions on each of its steps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal

import msgspec
from msgspec import Struct

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.fairness import fair_kinds
from fairstep.model.automaton import Automaton
from fairstep.model.ctl import rewritten
from fairstep.model.formula import Atom, Formula
from fairstep.model.operators import UndefinedError
from fairstep.model.relation import Relation
from fairstep.replay.acceptance import outcomes
from fairstep.replay.core import core_of
from fairstep.replay.document import RejectedError
from fairstep.replay.relations.branching import Evidence, Trace
from fairstep.replay.relations.run import Run, Witness, conditions, fairly_moving
from fairstep.replay.relations.steps import Steps
from fairstep.replay.truth import almost_surely
from fairstep.stages.parse.ltl import parse_ltl

Status = Literal["checked", "partial", "rejected"]


class Claim(Struct, frozen=True):
    verdict: str
    witness: Witness
    query: str | None = None
    kind: str | None = None
    property: str | None = None
    formula: str | None = None
    fair: str | None = None
    assume: list[str] = []


def judge_relation(
    model: Relation, report: bytes | str, path: str, automaton: Automaton | None = None
) -> tuple[Status, str]:
    """The outcome for one report with a witness, from the file `path`, and a line that says why.

    `automaton` is that of the report's `automaton_file`.
    """
    try:
        claim = msgspec.json.decode(report, type=Claim)
    except msgspec.DecodeError as error:
        raise InputError(f"this is not a fairstep report ({error})", Place(path)) from None
    if claim.witness.kind == "scheduler":
        remedy = "an SMV model is a graph, so ask with --query all-paths or some-path"
        raise UnsupportedError(
            "a scheduler on an SMV model cannot be replayed", Place(path), remedy
        )
    try:
        return _judge(
            model, claim, automaton, lambda t: parse_ltl(t, model.vocabulary, Place(path))
        )
    except RejectedError as error:
        return "rejected", f"the witness is wrong: {error}"
    except UndefinedError as error:
        return "rejected", f"the witness is wrong: an expression has no value ({error})"


def _judge(
    model: Relation, claim: Claim, automaton: Automaton | None, parse: Callable[[str], Formula]
) -> tuple[Status, str]:
    holds = claim.verdict == "holds"
    is_linear = claim.kind in (None, "ltl")
    if claim.verdict != ("holds" if is_linear and claim.query == "some-path" else "violated"):
        raise RejectedError(f"the verdict '{claim.verdict}' has none")
    run = Run(Steps(model), claim.witness)
    length = f"{len(run.states):,} {'state' if len(run.states) == 1 else 'states'}"
    if not claim.witness.complete:
        return "partial", (
            f"the witness is incomplete: its {length} form a path, but that does not prove the "
            "verdict; verify again with a larger --witness-limit"
        )
    if claim.kind == "invar":
        _check_invariant(run, _specified(model, claim))
        return "checked", f"the witness is a path of {length} that violates the invariant"

    assumed = {text: parse(text) for text in claim.assume}
    kinds = fair_kinds(claim.fair)
    evidence = Evidence.YES
    if run.loop is not None:
        run.check_pairs()
        for text, assumption in assumed.items():
            if not almost_surely(run.chain, core_of(assumption), run.read):
                raise RejectedError(f"it is unfair: its path breaks the assumption {text}")
        evidence = fairly_moving(run, kinds)
    if not is_linear:
        pairs = conditions(run, list(assumed.values()), kinds)
        trace = Trace(run.steps, run.states, run.loop, pairs)
        shown = trace.shows(rewritten(_specified(model, claim)), False, 0)
        if not shown:
            raise RejectedError("it does not show that the specification is false")
        if not (continues := trace.continues()):
            raise RejectedError("no fair path goes on from its last state")
        evidence = min(evidence, shown, continues)
    elif run.loop is None:
        raise RejectedError("it is a finite path, but an LTL formula needs a lasso")
    elif _satisfies(run, claim, automaton, parse) != holds:
        raise RejectedError(f"its path {'violates' if holds else 'satisfies'} the formula")

    is_fair = run.loop is not None and bool(model.fairness or assumed or kinds)
    what = f"the witness is a {'fair ' * is_fair}{claim.witness.kind} of {length}"
    if evidence is Evidence.UNCHECKED:
        return "partial", (
            f"{what} that the model can take; what it claims of the paths that branch off it "
            "was not checked, as there are too many states to list"
        )
    what += f" that {'satisfies' if holds else 'violates'} the formula"
    fixed = [each for each in (*model.initial, *model.invariants) if each.value is not None]
    if holds and len(fixed) < len(model.variables):
        what += "; it speaks for only one initial state, and the model may have more"
    return "checked", what


def _specified(model: Relation, claim: Claim) -> Formula:
    for each in model.specifications:
        is_claimed = (each.kind, each.text) == (claim.kind, claim.property)
        if is_claimed and not isinstance(each.formula, InputError):
            return each.formula
    raise RejectedError(f"the model has no {claim.kind} specification '{claim.property}'")


def _check_invariant(run: Run, invariant: Formula) -> None:
    """One that reads inputs speaks of the last step, and any other of the last state."""
    assert isinstance(invariant, Atom)
    at = len(run.states) - 1 - (invariant.step is not None)
    if at < 0 or core_of(invariant).holds(partial(run.read, at)):
        raise RejectedError("the invariant is true at its end")


def _satisfies(
    run: Run, claim: Claim, automaton: Automaton | None, parse: Callable[[str], Formula]
) -> bool:
    if automaton:
        return outcomes(run, automaton) == {True}
    formula = _specified(run.steps.model, claim) if claim.kind else parse(claim.formula or "")
    return almost_surely(run.chain, core_of(formula), run.read)
