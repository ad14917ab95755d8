"""One path that shows why a CTL formula or an invariant is false."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cache
from typing import Generic

from msgspec.structs import replace

from fairstep.engines.graph import S
from fairstep.engines.protocol import Product
from fairstep.model.ctl import Ctl, ctl_text, is_eventuality, negated
from fairstep.model.formula import Formula
from fairstep.model.witness import LassoData, PathData, StepData
from fairstep.run.specifications.branching import Branching
from fairstep.stages.solve.queries import Answer
from fairstep.stages.solve.winning import Result
from fairstep.stages.witness.lasso import lasso
from fairstep.stages.witness.route import find_route, steps
from fairstep.stages.witness.sentence import LONGEST_QUOTE
from fairstep.stages.witness.shortest import shortest


def finite(product: Product[S, Hashable], nodes: list[Hashable]) -> PathData:
    last: StepData = {"state": product.describe(nodes[-1])[0], "action": None, "choice": None}
    path = [*steps(product, nodes, memory=False), last]
    return {"kind": "path", "complete": True, "size": len(path), "path": path}


class Counterexample(Generic[S]):
    """Follows the existential operators of the formula's negation, from the outside in.

    It ends in a lasso for EG, and also where it takes one to show that a fair path goes on.
    """

    def __init__(self, sets: Branching[S], origins: Mapping[Ctl, Formula], is_total: bool) -> None:
        self._sets, self._origins, self._is_total = sets, origins, is_total
        self._nodes: list[Hashable] = []
        self._here = sets.space.initial & sets.fair  # a single state once the path has begun
        self._leads = cache(self._has_path)

    def build(self, violated: Ctl) -> PathData | LassoData:
        sets, claim = self._sets, negated(violated)
        if not is_eventuality(claim):
            self._here &= sets.holding(claim)
        reached = claim
        while (chosen := self._operator(claim)).op in ("EX", "EU"):
            claim = reached = chosen.args[-1]
            self._advance(chosen)
        if not self._nodes:
            self._move([next(sets.graph.nodes(sets.graph.at(self._here)))])
        at = len(self._nodes) - 1
        text = self._statement(reached, "is") or "the specification fails"
        witness: PathData | LassoData
        if chosen.op == "EG":
            witness = self._lasso(sets.holding(chosen))
            kept = self._statement(chosen.args[0], "stays")
            text += f", and from there on {kept}" * bool(kept)
        elif chosen.temporal or (self._is_total and not sets.checker.fairness.assumptions):
            witness = finite(sets.graph, self._nodes)
        else:
            witness = self._lasso(sets.fair)
        witness["key_step"], witness["explanation"] = at, f"At step {at}, {text}."
        return witness

    def _operator(self, claim: Ctl) -> Ctl:
        """The part of `claim`, which is true here, that the path is to show next."""
        if claim.op == "&":
            leading = next(filter(self._leads, claim.args), None)
            return self._operator(leading) if leading else claim
        if claim.op == "!" and claim.args[0].op == "&":
            for option in sorted(map(negated, claim.args[0].args), key=lambda each: each.temporal):
                if found := self._here & self._sets.holding(option):
                    self._here = found
                    return self._operator(option)
        return claim

    def _has_path(self, claim: Ctl) -> bool:
        if claim.op == "!":
            return claim.args[0].op == "&" and any(
                map(self._leads, map(negated, claim.args[0].args))
            )
        return any(map(self._leads, claim.args)) if claim.op == "&" else claim.temporal

    def _advance(self, operator: Ctl) -> None:
        sets, graph = self._sets, self._sets.graph
        start, goal = graph.at(self._here), graph.at(sets.holding(operator.args[-1]) & sets.fair)
        if operator.op == "EX":
            first = next(graph.nodes(start))
            self._move([first, next(graph.successors(first, goal))])
        else:
            self._move(
                shortest(graph, start, goal, graph.at(sets.holding(operator.args[0])) | goal)
            )

    def _move(self, leg: list[Hashable]) -> None:
        self._nodes[-1:] = leg
        self._here = self._sets.graph.model_states(self._sets.graph.as_set(leg[-1:]))

    def _lasso(self, states: S) -> LassoData:
        """The path so far, and on from there inside `states`."""
        sets, product = self._sets, self._sets.fair_problem.product
        problem = replace(sets.fair_problem, initial=product.at(self._here))
        won, entries = sets.staying(states, problem.initial), product.at(states)
        inside = Result(entries | product.choices_of(entries))
        route = find_route(problem, Answer(True, won, problem.initial, inside, False, ()))
        witness = lasso(product, route, sets.checker.config.report.witness_limit)
        before = steps(sets.graph, self._nodes, memory=False)
        witness["prefix"][:0] = before
        witness["size"] += len(before)
        return witness

    def _statement(self, claim: Ctl, verb: str) -> str:
        for part, formula in self._origins.items():
            if part is claim or _opposite(part, claim):
                return f"{quoted(formula)} {verb} {'true' if part is claim else 'false'}"
        return ""


def quoted(formula: Formula) -> str:
    text = ctl_text(formula)
    return f"`{text if len(text) <= LONGEST_QUOTE else text[: LONGEST_QUOTE - 1] + '…'}`"


def _opposite(one: Ctl, other: Ctl) -> bool:
    return (one.op == "!" and one.args[0] is other) or (other.op == "!" and other.args[0] is one)
