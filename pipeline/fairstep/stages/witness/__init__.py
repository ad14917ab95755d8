"""Evidence for a verdict, in the format of docs/reports.md, and its explanation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fairstep.engines.graph import S
from fairstep.model.formula import Formula, atoms_in, junction
from fairstep.model.witness import WitnessData
from fairstep.stages.product.problem import Problem
from fairstep.stages.solve.queries import Answer
from fairstep.stages.witness.explanation import annotate, explain
from fairstep.stages.witness.lasso import lasso
from fairstep.stages.witness.region import Region
from fairstep.stages.witness.route import find_route
from fairstep.stages.witness.scheduler import scheduler

if TYPE_CHECKING:
    from fairstep.model.models import Model


def build_witness(
    problem: Problem[S],
    answer: Answer[S],
    limit: int,
    model: Model | None = None,
    formula: Formula | None = None,
) -> WitnessData | None:
    """None for a verdict that says that no play is won, as that has no short evidence.

    Given the `model`, it is explained. `formula` is the one that was asked, not its negation.
    """
    if answer.holds == problem.reduction.negated:
        return None
    route = find_route(problem, answer)
    witness: WitnessData
    if problem.reduction.chance:
        witness = scheduler(problem, answer, route, limit)
    else:
        witness = lasso(problem.product, route, limit)
    if route.last_step is not None:
        witness["last_step"] = route.last_step
    if model is not None:
        region = None if witness["complete"] else Region(problem, route.component.vertices)
        explain(witness, model, formula, answer.holds, problem.fairness, region)
        if formula is None:
            guards = [edge.guard for row in problem.automaton.edges for edge in row]
            annotate(witness, model, atoms_in(junction("|", guards)))
    return witness
