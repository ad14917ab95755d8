"""Holds each witness of a report against the report's question and verdict."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from msgspec.structs import replace

from fairstep.core.errors import InputError, Place
from fairstep.core.fairness import fair_kinds
from fairstep.core.text import read_text
from fairstep.core.threads import exclusive
from fairstep.model.automaton import Automaton
from fairstep.model.operators import UndefinedError
from fairstep.model.relation import Relation
from fairstep.replay import inputs
from fairstep.replay.acceptance import outcomes
from fairstep.replay.core import Core, core_of, negated
from fairstep.replay.document import Claim, ModelFile, RejectedError, Subject, decoded, read_reports
from fairstep.replay.fairness import check_fair
from fairstep.replay.numbers import confirm_number
from fairstep.replay.paths import check_sample, lasso_runs, require_initial
from fairstep.replay.relations import judge_relation
from fairstep.replay.runs import Runs, located
from fairstep.replay.scheduler import rule_moves, scheduler_runs
from fairstep.replay.statement import measure_of, statement_of
from fairstep.replay.stepper import Stepper
from fairstep.replay.truth import almost_surely
from fairstep.stages.parse.ltl import parse_ltl

if TYPE_CHECKING:
    from fairstep.model.models import Model
    from fairstep.model.program import Program
    from fairstep.model.table import Table

Status = Literal["checked", "partial", "rejected"]

_LASSO, _SOME_RUN = "a lasso", "with a probability above 0, a run"
_SCHEDULERS = {
    "positive": "a scheduler with positive probability",
    "one": "a scheduler with probability one",
}
_UNREAD = "; the property cannot be read alone, so it was taken as"
_EVIDENCE = {
    ("all-paths", "violated"): _LASSO,
    ("some-path", "holds"): _LASSO,
    ("all-almost-sure", "violated"): _SCHEDULERS["positive"],
    ("some-positive", "holds"): _SCHEDULERS["positive"],
    ("all-positive", "violated"): _SCHEDULERS["one"],
    ("some-almost-sure", "holds"): _SCHEDULERS["one"],
}


@dataclass(frozen=True)
class Outcome:
    status: Status
    message: str  # one line for each witness


def replay(source: str | bytes, model: str | None = None) -> Outcome:
    """Check the witnesses in a JSON report, or in its file. `model` says where its model is now."""
    path = "report" if isinstance(source, bytes) else os.fspath(source)
    text = source if isinstance(source, bytes) else read_text(path).encode()
    found: dict[str, Outcome] = {}
    loaded: tuple[ModelFile, Model] | None = None
    with exclusive():
        for name, report in read_reports(text, path).items():
            subject = decoded(report, Subject, name, path)
            if subject.random_vertices and subject.random_vertices.count:
                cause = "a run with random vertices cannot be replayed, as the solver draws them"
                raise InputError(cause, Place(path))
            if loaded is None or loaded[0] != subject.model:
                loaded = subject.model, inputs.model_of(subject.model, model)
            found[name] = _outcome(loaded[1], subject, report, name, path)
    worst = max((o.status for o in found.values()), key=("checked", "partial", "rejected").index)
    lines = (f"{name}: {o.message}" if name else o.message for name, o in found.items())
    return Outcome(worst, "\n".join(lines))


def _outcome(model: Model, subject: Subject, report: bytes, name: str, path: str) -> Outcome:
    file = subject.automaton_file
    automaton = inputs.automaton_of(file, model.vocabulary) if file else None
    if isinstance(model, Relation):
        return Outcome(*judge_relation(model, report, path, automaton))
    if subject.rewards_sha256:
        inputs.load_rewards(model, subject.model, subject.rewards_sha256)
    try:
        return _Judge(decoded(report, Claim, name, path), model, automaton, path).outcome()
    except RejectedError as error:
        return Outcome("rejected", f"the witness is wrong: {error}")
    except UndefinedError as error:
        return Outcome("rejected", f"the witness is wrong: an expression has no value ({error})")


class _Judge:
    """Takes only the question from the report, and works out the rest from the model."""

    def __init__(
        self, claim: Claim, model: Program | Table, automaton: Automaton | None, path: str
    ) -> None:
        def parse(text: str, key: str) -> Core:
            return core_of(parse_ltl(text, model.vocabulary, Place(f"{path} ({key})")))

        if claim.measured:
            claim = replace(claim, formula=claim.measured.formula, query=claim.measured.query)
        if claim.query is None and claim.witness.probability != "optimal":
            claim = replace(
                claim, query="all-paths" if model.kind == "graph" else "all-almost-sure"
            )
        self.claim, self.source, self.automaton = claim, model, automaton
        self.model: Stepper = inputs.stepper_of(model)
        self.assumptions = {text: parse(text, "assume") for text in claim.assume}
        self.formulas = {} if automaton else {"formula": parse(claim.formula or "", "formula")}
        self.holds = claim.verdict == "holds"

    def outcome(self) -> Outcome:
        claim, witness = self.claim, self.claim.witness
        if claim.model.type not in (None, self.source.type):
            cause = f"the report is on the type {claim.model.type}, but the model is"
            raise RejectedError(f"{cause} of the type {self.source.type}")
        if witness.probability != "optimal":
            self._check_kind()
            caveats = self._hold_to_property() + self._initial_caveat()
            if witness.complete or witness.cycle or witness.scheduler:
                self._check_runs()
            if witness.complete:
                return Outcome("checked", self._confirmation() + caveats)
        elif witness.complete:
            return Outcome("checked", self._confirm_optimum() + self._initial_caveat())
        steps = check_sample(self.model, witness)
        return Outcome(
            "partial",
            f"the witness is incomplete: its {_count(steps, 'step')} can be taken, but that does "
            "not prove the verdict; verify again with a larger --witness-limit",
        )

    def _check_kind(self) -> None:
        claim, witness = self.claim, self.claim.witness
        kind = _LASSO if witness.kind == "lasso" else _SCHEDULERS[witness.probability or ""]
        expected = _EVIDENCE.get((claim.query or "", claim.verdict))
        if kind != expected:
            needs = f"needs {expected}" if expected else "has none"
            raise RejectedError(f"it is {kind}, but '{claim.query} {claim.verdict}' {needs}")

    def _hold_to_property(self) -> str:
        """The witness must also show what the property's own text asks, or else this says so."""
        claim = self.claim
        if claim.property is None:
            return ""
        stated = statement_of(claim.property, self.source.vocabulary)
        if stated.query not in (None, claim.query):
            raise RejectedError(f"it is for {claim.query}, but the property asks {stated.query}")
        if stated.formula is None:
            return f"{_UNREAD} {claim.formula}"
        self.formulas["property"] = core_of(stated.formula)
        return ""

    def _initial_caveat(self) -> str:
        """A formula holds when it does in every initial state, and a witness starts in one."""
        claim = self.claim
        needs_all = self.holds or claim.verdict == "value"
        if not (needs_all or claim.vacuous):
            return ""
        count, stated = self.model.initial_count(), claim.model.initial_states
        if count is not None and stated not in (None, count):
            has = _count(count, "initial state")
            raise RejectedError(f"the model has {has}, but the report counts {stated:,}")
        if count == 1 and claim.vacuous:
            raise RejectedError("the report says that the only initial state has no fair run")
        if count == 1 or not needs_all:
            return ""
        if count is None:
            return "; it speaks for only one initial state, and the model may have more"
        return f"; it speaks for only one of the {count:,} initial states"

    def _check_runs(self) -> None:
        claim, lasso = self.claim, self.claim.witness.kind == "lasso"
        if lasso:
            every_choice = any(kind.subject == "choice" for kind in fair_kinds(claim.fair))
            runs = every = lasso_runs(self.model, claim.witness, every_choice)
        else:
            runs, every = scheduler_runs(self.model, claim.witness, strays=bool(claim.assume))
        subject = "its path" if lasso else _SOME_RUN
        self._check_fair(every, subject)
        if self.automaton and outcomes(runs, self.automaton) != {self.holds}:
            raise RejectedError(f"{subject} {self._relation(not self.holds)}")
        for key, formula in self.formulas.items():
            if not _shows(runs, formula if self.holds else negated(formula)):
                is_other = key == "property"
                wrong = (
                    "does not bear out the property" if is_other else self._relation(not self.holds)
                )
                raise RejectedError(f"{subject} {wrong}")

    def _check_fair(self, runs: Runs, subject: str) -> None:
        check_fair(runs, self.claim.fair)
        for text, assumption in self.assumptions.items():
            if not _shows(runs, assumption):
                raise RejectedError(f"it is unfair: {subject} breaks the assumption {text}")

    def _confirm_optimum(self) -> str:
        claim, rules = (
            self.claim,
            rule_moves(self.model, "scheduler", self.claim.witness.scheduler or []),
        )
        if not rules:
            raise RejectedError("its scheduler has no rule")
        start = next(iter(rules))
        require_initial(self.model, start.state)
        runs = Runs(self.model, rules, (start,))
        self._check_fair(runs, _SOME_RUN)
        fair = "fair " if claim.fair or claim.assume else ""
        text = f"the witness is a {fair}scheduler of {_count(len(rules), 'rule')}, "
        text += confirm_number(claim, runs, self.source)
        if claim.property is None:
            return text
        if not (stated := measure_of(claim.property, self.source.vocabulary)):
            return f"{text}{_UNREAD} {claim.formula}"
        if stated.structure != (claim.reward and claim.reward.structure):
            raise RejectedError("the report and its property are about different rewards")
        if claim.verdict not in stated.verdicts(claim.bounds or ()):
            raise RejectedError(f"the report's bounds do not give the verdict '{claim.verdict}'")
        if stated.formula != claim.formula:
            with located("by the property's own text"):
                confirm_number(replace(claim, formula=stated.formula), runs, self.source)
        return text

    def _relation(self, satisfied: bool) -> str:
        if self.automaton:
            return f"is {'accepted' if satisfied else 'rejected'} by the automaton"
        return f"{'satisfies' if satisfied else 'violates'} the formula"

    def _confirmation(self) -> str:
        claim, witness, relation = self.claim, self.claim.witness, self._relation(self.holds)
        fair = "fair " if claim.fair or claim.assume else ""
        if witness.kind == "lasso":
            length = _count(len(witness.prefix or ()) + len(witness.cycle or ()), "step")
            return f"the witness is a {fair}lasso of {length} that {relation}"
        chance = "probability 1" if witness.probability == "one" else "a probability above 0"
        rules = _count(len(witness.scheduler or ()) + len(witness.fallback), "rule")
        scheduler = f"a {fair}scheduler of {rules}"
        return f"the witness is {scheduler}, under which a run {relation} with {chance}"


def _shows(runs: Runs, formula: Core) -> bool:
    return almost_surely(runs.chain, formula, runs.read)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
