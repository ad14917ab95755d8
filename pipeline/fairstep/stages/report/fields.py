"""Turns the stages' results into a report's plain values."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from fairstep.core.settings import Config, ModelSection, RandomizeSection
from fairstep.engines.graph import S
from fairstep.engines.protocol import Space
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Formula, atoms_in, subformulas
from fairstep.model.program import Program
from fairstep.model.relation import Relation
from fairstep.model.report import DrawData, FileData, Findings, ModelData, ReportData
from fairstep.model.states import state_text
from fairstep.stages import read
from fairstep.stages.product.problem import Problem
from fairstep.stages.randomize import Draw
from fairstep.stages.report import blank
from fairstep.stages.solve.queries import Answer
from fairstep.stages.solve.steps import Ledger
from fairstep.syntax.constants import parse_constants

if TYPE_CHECKING:
    from fairstep.model.models import Model


def file(path: str, sha256: str | None = None) -> FileData:
    return {"path": os.path.abspath(path), "sha256": sha256 or read.fingerprint([path])}


def source(section: ModelSection, model: Model, sha256: str | None = None) -> ModelData:
    constants = parse_constants(section.constants)
    return {
        "path": os.path.abspath(section.path),
        "format": read.format_of(section.path, section.format),
        "sha256": sha256 or read.fingerprint(read.model_files(section.path, section.format)),
        "constants": {n: v if isinstance(v, int) else str(v) for n, v in constants.items()},
        "type": model.kind if isinstance(model, Relation) else model.type,
    }


def model_size(model: Model) -> dict[str, int]:
    if isinstance(model, Relation):
        parts = {"inputs": model.inputs, "processes": model.processes}
        return {"variables": len(model.variables)} | {n: len(p) for n, p in parts.items() if p}
    if not isinstance(model, Program):
        return {"states": model.state_count, "transitions": len(model.successors)}
    commands = sum(len(module.commands) for module in model.modules)
    return {"variables": len(model.variables), "modules": len(model.modules), "commands": commands}


def formula_size(formula: Formula) -> dict[str, int]:
    return {"nodes": sum(1 for _ in subformulas(formula)), "atoms": len(atoms_in(formula))}


def automaton_size(automaton: Automaton) -> dict[str, int]:
    return {
        "states": len(automaton.edges),
        "edges": sum(map(len, automaton.edges)),
        "pairs": sum(map(len, automaton.acceptance)),
    }


def draw(settings: RandomizeSection, drawn: Draw[S]) -> DrawData:
    return {
        "count": drawn.count,
        "of": drawn.population,
        "over": settings.over,
        "seed": settings.seed,
    }


def deadlocks(space: Space[S], noun: str = "deadlock") -> str:
    count, example = space.count(space.deadlocks), state_text(next(space.listing(space.deadlocks)))
    if count == 1:
        return f"1 reachable state is a {noun}: {example}"
    return f"{count:,} reachable states are {noun}s, such as {example}"


def common(config: Config, model: ModelData, space: Space[S], ledger: Ledger) -> ReportData:
    body = blank(config)
    body["model"] = {
        **model,
        "states": space.count(space.states),
        "initial_states": space.count(space.initial),
        "deadlocks": space.count(space.deadlocks),
    }
    body["engine"], body["steps"] = space.name, ledger.summary()
    body["decided_by"] = ledger.decided_by
    body["seconds"] = {phase: round(seconds, 6) for phase, seconds in ledger.seconds.items()}
    if space.deadlocks and model["format"] == "smv":
        effect = "LTL and CTL see only infinite paths, so they ignore those that end there"
        body["warnings"].append(f"{deadlocks(space, 'dead end')}; {effect}")
    elif space.deadlocks:
        body["warnings"].append(f"{deadlocks(space)}; a deadlock gets a self-loop")
    return body


def outcome(problem: Problem[S], answer: Answer[S], query: str, *, pruned: bool) -> Findings:
    keys: Findings = {"query": query, "vacuous": answer.vacuous, "warnings": []}
    if answer.vacuous:
        keys["warnings"].append(vacuity(problem, answer))
    if not pruned:
        product = problem.product
        winning = answer.won.winning & product.states
        keys["winning_set"] = {"states": product.count(winning), "digest": product.digest(winning)}
    return keys


def vacuity(problem: Problem[S], answer: Answer[S]) -> str:
    thing, fairness = "scheduler" if problem.reduction.chance else "path", problem.fairness
    if not problem.space.initial:
        return "VACUOUS: the model has no initial state, so the verdict says nothing"
    cause = "; ".join(f"the assumption {formula} cannot be met" for formula in answer.unmeetable)
    if not cause and fairness.lenient and problem.space.deadlocks:
        cause = "every path runs into a dead end" + " or is unfair" * bool(fairness.assumptions)
    cause = cause or "each assumption can be met, but not all of them together"
    if fairness.lenient:
        return f"VACUOUS: no initial state has a fair {thing}, so the verdict says nothing: {cause}"
    found = f"an initial state has no fair {thing}"
    return f"VACUOUS: {found}, so the verdict says nothing of it: {cause}"
