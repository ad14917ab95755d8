"""The report on one property."""

from __future__ import annotations

from fairstep.engines.graph import Set
from fairstep.model.expressions import variables_in
from fairstep.model.formula import negation
from fairstep.model.operators import enclosure
from fairstep.model.report import Findings, Verdict
from fairstep.run.checker import Checker
from fairstep.run.properties.antecedents import idle_implications
from fairstep.run.properties.forms import is_forall, is_number, is_plain, is_probability
from fairstep.run.properties.states import BETWEEN, Evaluator, Question
from fairstep.run.properties.stepping import Long
from fairstep.stages.measure.floats import around, number_keys
from fairstep.stages.report import Report
from fairstep.syntax.tree import Node

SLOW_TO_LIST = 10_000_000  # transitions

Outcome = tuple[Verdict, Findings]


def qualitative(tree: Node, text: str, checker: Checker, lacking: str = "") -> Report:
    """All that can be said without numbers. If the property needs them, `lacking` says why not."""
    scope = Evaluator(checker, lacking)
    if (report := _single(tree, scope)) is not None:
        return report
    if is_probability(tree):
        outcome = _levels(tree, scope, lacking)
    elif is_number(tree, scope):
        outcome = _constant(tree, scope)
    else:
        outcome = truth(tree, scope)
    return reported(outcome, text, scope)


def settled(tree: Node, text: str, checker: Checker) -> Report | None:
    """A probability that BDDs show to be 0 or 1, in a model that would take long to list."""
    space = checker.space
    if space.name == "bdd" and space.census().transitions > SLOW_TO_LIST:
        scope = Evaluator(checker)
        verdict, keys = _levels(tree, scope, "")
        if keys["number"] is not None:
            return reported((verdict, keys), text, scope)
    checker.numeric = True
    return None


def stepped(formula: Long, text: str, checker: Checker) -> Report:
    """The verdict on an LTL formula whose step bounds are too long to write out."""
    scope, query = Evaluator(checker), checker.query
    scope.paths = formula.paths
    holding = scope.satisfying(Question(formula.tree, query))
    verdict, keys = _verdict(holding, scope)
    return reported((verdict, {**keys, "query": query}), text, scope)


def _verdict(holding: Set, scope: Evaluator) -> Outcome:
    space, keys = scope.space, Findings()
    if scope.checker.config.spec.all_states:
        keys["satisfying_states"] = space.count(holding)
    if failing := space.initial - holding:
        keys["failing_state"] = next(space.listing(failing))
    return "violated" if failing else "holds", keys


def truth(tree: Node, scope: Evaluator) -> Outcome:
    all_states = scope.checker.config.spec.all_states
    space = scope.space
    verdict, keys = _verdict(scope.states(tree, None if all_states else space.initial), scope)
    if verdict == "violated" and is_forall(tree):
        within = scope.filtered(tree)
        keys["failing_state"] = next(space.listing(within - scope.states(tree.args[0], within)))
    elif tree.op == "filter":
        keys.pop("failing_state", None)
    if verdict == "holds" and (warnings := idle_implications(tree, scope)):
        keys["warnings"] = warnings
    return verdict, keys


def reported(outcome: Outcome, text: str | None, scope: Evaluator) -> Report:
    verdict, keys = outcome
    if unfair := scope.unfair():
        keys["vacuous"] = vacuous = bool(unfair & scope.space.initial)
        count = scope.space.count(unfair)
        states = "an initial state" if vacuous else f"{count:,} of the reachable states"
        warning = f"the assumptions cannot be met from {states}, so operators say nothing there"
        keys["warnings"] = [*keys.get("warnings", []), "VACUOUS: " * vacuous + warning]
    if scope.checker.config.report.explain_fairness:
        warning = (
            "--explain-fairness applies only to a formula or one qualitative P, A or E operator"
        )
        keys["warnings"] = [*keys.get("warnings", []), warning]
    return scope.checker.report(verdict, text, **keys)


def level_keys(levels: list[str], lacking: str) -> Findings:
    """For a probability of which it is only known whether it is 0 or 1."""
    if levels[1:] or levels == [BETWEEN]:
        warnings = [f"the probability was not computed, as {lacking}"]
        return {"value": span(levels), "number": None, "bounds": None, "warnings": warnings}
    number = float(levels[0])
    return {"value": levels[0], "number": number, "bounds": [number, number]}


def span(values: list[str]) -> str:
    return f"from {values[0]} to {values[-1]}" if values[1:] else values[0]


def _single(tree: Node, scope: Evaluator) -> Report | None:
    """One operator is an LTL question, and has its witness."""
    if tree.op not in ("P", "A", "E") or not is_plain(tree.args[0]):
        return None
    question = scope.question(tree)
    if not isinstance(question, Question) or not (formula := scope.paths.short(question.path)):
        return None
    return scope.checker.check(negation(formula) if question.negated else formula, question.query)


def _levels(tree: Node, scope: Evaluator, lacking: str) -> Outcome:
    keys = level_keys(scope.levels(tree, scope.space.initial), lacking)
    if scope.checker.config.measure.exact and keys["number"] is not None:
        keys["exact"] = str(keys["value"])
    return "value", keys


def _constant(tree: Node, scope: Evaluator) -> Outcome:
    result = scope.expression(tree)
    if variables_in(result):
        raise scope.needs_numbers(tree)
    low, high = enclosure(scope.value(tree, result.type, "this property"))
    keys = number_keys(around(low)[0], around(high)[1], low if low == high else None)
    if low == high:
        keys["value"] = int(low) if low.denominator == 1 else str(low)
    if not scope.checker.config.measure.exact:
        keys.pop("exact", None)
    return "value", keys
