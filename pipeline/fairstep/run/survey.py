"""What can be said of a model without a formula."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from msgspec.structs import replace

from fairstep.core.settings import Config
from fairstep.core.supervise import Progress
from fairstep.core.version import VERSION
from fairstep.engines.protocol import Shape
from fairstep.model.automaton import ONE_STATE
from fairstep.model.program import Program
from fairstep.run.pipeline import Checker
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.steps import Counted, Ledger


def describe(config: Config, progress: Progress) -> dict[str, Any]:
    checker = Checker(config, progress)
    model, space, vocabulary = checker.model, checker.space, checker.vocabulary
    names = {name: expr for name, expr in vocabulary.names.items() if expr.op != "literal"}
    atoms = {
        "labels": list(vocabulary.labels),
        "booleans": [name for name, expr in names.items() if expr.type == "bool"],
        "numbers": [name for name, expr in names.items() if expr.type != "bool"],
        "constants": [name for name in vocabulary.names if name not in names],
        "actions": list(vocabulary.actions),
    }
    return {
        "version": VERSION,
        "type": model.kind,
        **asdict(space.census()),
        "initial_states": space.count(space.initial),
        "modules": [module.name for module in model.modules] if isinstance(model, Program) else [],
        "atoms": atoms,
        "warnings": list(model.warnings),
    }


def components(config: Config, into: str, progress: Progress) -> dict[str, Any]:
    """The SCCs or MECs of the reachable states. Their sizes count states, not choices."""
    checker = Checker(replace(config, solve=replace(config.solve, prune=False)), progress)
    space = checker.space
    graph = space.product(ONE_STATE, Shape(chance=into == "mecs", single_steps=True))
    progress("decompose", "")
    ledger = Ledger(lambda detail: progress("decompose", detail))
    method, states = Method(Counted(graph, ledger), config.solve), graph.states
    sizes = sorted((graph.count(part & states) for part in method.components(into)), reverse=True)
    return {
        "version": VERSION,
        "into": into,
        "algorithm": method.scc_name if into == "sccs" else method.mec_name,
        "engine": space.name,
        "states": space.count(space.states),
        "count": len(sizes),
        "sizes": sizes,
        "steps": ledger.summary(),
        "seconds": round(ledger.seconds["decomposition"], 3),
        "warnings": list(checker.model.warnings),
    }
