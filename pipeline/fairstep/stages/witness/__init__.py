"""Evidence for a verdict: a lasso or a scheduler, in the format of docs/reports.md."""

from __future__ import annotations

from typing import Any

from fairstep.engines.graph import S
from fairstep.stages.solve.queries import Answer, Problem
from fairstep.stages.witness.lasso import lasso
from fairstep.stages.witness.route import find_route
from fairstep.stages.witness.scheduler import scheduler


def build_witness(problem: Problem[S], answer: Answer[S], limit: int) -> dict[str, Any] | None:
    """None for a verdict that says that no play is won, as that has no short evidence."""
    if answer.holds == problem.reduction.negated:
        return None
    route = find_route(problem, answer)
    if problem.reduction.chance:
        return scheduler(problem, answer, route, limit)
    return lasso(problem.product, route, limit)
