"""SMV models for tests, and their meaning by plain evaluation, without an engine."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from fairstep.model.ctl import rewritten
from fairstep.model.expressions import evaluate, variables_in
from fairstep.model.relation import Relation
from fairstep.replay.relations.branching import Listing
from fairstep.replay.relations.steps import Steps
from fairstep.stages.read.smv import read_smv


def saved(folder: Path, text: str) -> str:
    path = folder / "model.smv"
    path.write_text(text if "MODULE main" in text else f"MODULE main\n{text}")
    return str(path)


def relation(folder: Path, text: str) -> Relation:
    return read_smv(saved(folder, text))


def initial_states(model: Relation) -> Iterator[dict]:
    conditions = [
        (set(variables_in(c.condition)), c.condition) for c in model.initial + model.invariants
    ]

    def extended(state: dict) -> Iterator[dict]:
        if not all(evaluate(c, state) for read, c in conditions if read <= state.keys()):
            return
        if len(state) == len(model.variables):
            yield state
            return
        own = model.variables[len(state)]
        for code in range(own.low, own.high + 1):
            yield from extended(state | {own.name: bool(code) if own.boolean else code})

    return extended({})


def listing(model: Relation) -> Listing:
    pairs = [(partial(evaluate, p.request), partial(evaluate, p.grant)) for p in model.fairness]
    return Listing(Steps(model), initial_states(model), pairs)


def plain_verdicts(model: Relation, listed: Listing | None = None) -> dict[str, list[bool]]:
    """Of the CTL specifications, and of the invariants that read only the state."""
    listed = listed or listing(model)
    initial = {listed.number(state) for state in initial_states(model)}
    where = {"ctl": initial & listed.fair, "invar": set(range(len(listed.states)))}
    return {
        kind: [
            states <= listed.holding(rewritten(s.formula))
            for s in model.specifications
            if s.kind == kind
        ]
        for kind, states in where.items()
    }
