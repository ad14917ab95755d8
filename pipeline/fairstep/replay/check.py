"""Holds each witness of a report against the report's question and verdict."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fairstep.core import limits
from fairstep.core.errors import InputError, Place
from fairstep.model.operators import UndefinedError
from fairstep.model.program import Program
from fairstep.model.vocabulary import Vocabulary
from fairstep.replay.core import Core, core_of, negated
from fairstep.replay.document import Claim, ModelFile, RejectedError, read_claims
from fairstep.replay.fairness import check_fair
from fairstep.replay.paths import check_sample, lasso_runs
from fairstep.replay.programs import ProgramStepper
from fairstep.replay.runs import Runs
from fairstep.replay.scheduler import scheduler_runs
from fairstep.replay.stepper import Stepper
from fairstep.replay.truth import almost_surely
from fairstep.stages import read
from fairstep.stages.parse.ltl import parse_ltl

Status = Literal["checked", "partial", "rejected"]

_LASSO = "a lasso"
_SCHEDULERS = {
    "positive": "a scheduler with positive probability",
    "one": "a scheduler with probability one",
}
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


@dataclass(frozen=True)
class _Question:
    model: Stepper
    assumptions: dict[str, Core]
    shown: Callable[[Runs], bool]  # whether almost all the runs bear the verdict out


def replay(path: str, model: str | None = None) -> Outcome:
    """Check the witnesses in the JSON report at `path`. `model` says where its model is now."""
    path = os.fspath(path)
    sys.setrecursionlimit(max(sys.getrecursionlimit(), limits.RECURSION))
    outcomes = {}
    loaded: tuple[ModelFile, Stepper, Vocabulary] | None = None
    for name, claim in read_claims(path).items():
        if claim.random_vertices and claim.random_vertices.count:
            cause = "a run with random vertices cannot be replayed, as only the solver draws them"
            raise InputError(cause, Place(path))
        if loaded is None or loaded[0] != claim.model:
            loaded = claim.model, *_load(claim.model, model)
        outcomes[name] = _judge(claim, _question(claim, *loaded[1:], path))
    worst = max((o.status for o in outcomes.values()), key=("checked", "partial", "rejected").index)
    lines = (f"{name}: {o.message}" if name else o.message for name, o in outcomes.items())
    return Outcome(worst, "\n".join(lines))


def _load(file: ModelFile, moved: str | None) -> tuple[Stepper, Vocabulary]:
    path = os.fspath(moved or file.path)
    if not moved and not os.path.exists(path):
        raise InputError("the report's model is gone", Place(path), "give its place with --model")
    _require_unchanged("model", read.model_files(path, file.format), file.sha256)
    model = read.read_model(path, file.constants, file.format)
    if isinstance(model, Program):
        return ProgramStepper(model), model.vocabulary
    from fairstep.replay.tables import TableStepper  # loads numpy

    return TableStepper(model), model.vocabulary


def _require_unchanged(what: str, paths: list[str], sha256: str) -> None:
    if read.fingerprint(paths) != sha256:
        cause = f"the {what} has changed since the report was made"
        raise InputError(cause, Place(paths[0]), "restore it, or verify again")


def _question(claim: Claim, model: Stepper, vocabulary: Vocabulary, path: str) -> _Question:
    def parse(text: str, key: str) -> Core:
        return core_of(parse_ltl(text, vocabulary, Place(f"{path} ({key})")))

    assumptions = {text: parse(text, "assume") for text in claim.assume}
    wanted = claim.query.startswith("some")
    if file := claim.automaton_file:
        from fairstep.replay.acceptance import outcomes
        from fairstep.stages.translate import read_automaton  # loads Spot, to read the file

        _require_unchanged("automaton", [file.path], file.sha256)
        automaton = read_automaton(file.path, vocabulary)
        return _Question(model, assumptions, lambda runs: outcomes(runs, automaton) == {wanted})
    formula = parse(claim.formula or "", "formula")
    goal = formula if wanted else negated(formula)
    return _Question(model, assumptions, lambda runs: almost_surely(runs.chain, goal, runs.read))


def _judge(claim: Claim, question: _Question) -> Outcome:
    witness = claim.witness
    kind = _LASSO if witness.kind == "lasso" else _SCHEDULERS[witness.probability or ""]
    try:
        expected = _EVIDENCE.get((claim.query, claim.verdict))
        if kind != expected:
            needs = f"needs {expected}" if expected else "has none"
            raise RejectedError(f"it is {kind}, but '{claim.query} {claim.verdict}' {needs}")
        if witness.complete or witness.cycle or witness.scheduler:
            _check_runs(claim, question)
        if witness.complete:
            return Outcome("checked", _confirmation(claim))
        steps = check_sample(question.model, witness)
    except RejectedError as error:
        return Outcome("rejected", f"the witness is wrong: {error}")
    except UndefinedError as error:
        return Outcome("rejected", f"the witness is wrong: an expression has no value ({error})")
    return Outcome(
        "partial",
        f"the witness is incomplete: its {_count(steps, 'step')} can be taken, but that does not "
        "prove the verdict; verify again with a larger --witness-limit",
    )


def _check_runs(claim: Claim, question: _Question) -> None:
    lasso = claim.witness.kind == "lasso"
    if lasso:
        runs = every = lasso_runs(question.model, claim.witness, claim.fair == "choices")
    else:
        runs, every = scheduler_runs(question.model, claim.witness, strays=bool(claim.assume))
    subject = "its path" if lasso else "with a probability above 0, a run"
    check_fair(every, claim.fair)
    for text, assumption in question.assumptions.items():
        if not almost_surely(every.chain, assumption, every.read):
            raise RejectedError(f"it is unfair: {subject} breaks the assumption {text}")
    if not question.shown(runs):
        raise RejectedError(f"{subject} {_relation(claim, claim.verdict != 'holds')}")


def _relation(claim: Claim, satisfied: bool) -> str:
    if claim.automaton_file:
        return f"is {'accepted' if satisfied else 'rejected'} by the automaton"
    return f"{'satisfies' if satisfied else 'violates'} the formula"


def _confirmation(claim: Claim) -> str:
    witness, holds = claim.witness, claim.verdict == "holds"
    fair = "fair " if claim.fair or claim.assume else ""
    if witness.kind == "lasso":
        length = _count(len(witness.prefix or ()) + len(witness.cycle or ()), "step")
        text = f"the witness is a {fair}lasso of {length} that {_relation(claim, holds)}"
    else:
        chance = "probability 1" if witness.probability == "one" else "a probability above 0"
        rules = _count(len(witness.scheduler or ()) + len(witness.fallback), "rule")
        text = f"the witness is a {fair}scheduler of {rules}, "
        text += f"under which a run {_relation(claim, holds)} with {chance}"
    if holds and claim.model.initial_states > 1:
        text += f"; it speaks for only one of the {claim.model.initial_states:,} initial states"
    return text


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
