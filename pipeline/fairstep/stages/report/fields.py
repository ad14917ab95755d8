"""Turns the stages' results into a report's plain values."""

from __future__ import annotations

import os
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from fairstep.core.settings import Config, ModelSection, RandomizeSection
from fairstep.engines.protocol import Space
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Formula, atoms_in, subformulas
from fairstep.model.program import Program
from fairstep.model.states import state_text
from fairstep.stages import read
from fairstep.stages.randomize import Draw
from fairstep.stages.report import blank
from fairstep.stages.solve.queries import Answer, Problem
from fairstep.stages.solve.steps import Ledger
from fairstep.syntax.constants import parse_constants

if TYPE_CHECKING:
    from fairstep.model.table import Table


def file(path: str) -> dict[str, str]:
    return {"path": os.path.abspath(path), "sha256": read.fingerprint([path])}


def source(section: ModelSection, model: Program | Table) -> dict[str, Any]:
    constants = parse_constants(section.constants)
    return {
        "path": os.path.abspath(section.path),
        "format": read.format_of(section.path, section.format),
        "sha256": read.fingerprint(read.model_files(section.path, section.format)),
        "constants": {n: str(v) if isinstance(v, Fraction) else v for n, v in constants.items()},
        "type": model.kind,
    }


def model_size(model: Program | Table) -> dict[str, int]:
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


def draw(settings: RandomizeSection, drawn: Draw[Any]) -> dict[str, Any]:
    return {
        "count": drawn.count,
        "of": drawn.population,
        "over": settings.over,
        "seed": settings.seed,
    }


def deadlocks(space: Space[Any]) -> str:
    count, example = space.count(space.deadlocks), state_text(next(space.listing(space.deadlocks)))
    if count == 1:
        return f"1 reachable state is a deadlock: {example}"
    return f"{count:,} reachable states are deadlocks, such as {example}"


def common(
    config: Config, model: dict[str, Any], space: Space[Any], ledger: Ledger
) -> dict[str, Any]:
    counts = {"states": space.states, "initial_states": space.initial, "deadlocks": space.deadlocks}
    warnings = [f"{deadlocks(space)}; a deadlock gets a self-loop"] if space.deadlocks else []
    return blank(config) | {
        "model": model | {name: space.count(states) for name, states in counts.items()},
        "engine": space.name,
        "steps": ledger.summary(),
        "seconds": {phase: round(seconds, 6) for phase, seconds in ledger.seconds.items()},
        "warnings": warnings,
    }


def outcome(
    problem: Problem[Any], answer: Answer[Any], query: str, *, pruned: bool
) -> dict[str, Any]:
    keys: dict[str, Any] = {"query": query, "vacuous": answer.vacuous, "warnings": []}
    if answer.vacuous:
        keys["warnings"].append(vacuity(problem, answer))
    if not pruned:
        product = problem.product
        winning = answer.won.winning & product.states
        keys["winning_set"] = {"states": product.count(winning), "digest": product.digest(winning)}
    return keys


def vacuity(problem: Problem[Any], answer: Answer[Any]) -> str:
    thing = "scheduler" if problem.reduction.chance else "path"
    cause = "; ".join(f"the assumption {formula} cannot be met" for formula in answer.unmeetable)
    return f"VACUOUS: an initial state has no fair {thing}, so the verdict says nothing of it: " + (
        cause or "each assumption can be met, but not all of them together"
    )
