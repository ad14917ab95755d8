"""The report on a property or a formula that needs numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.settings import Config
from fairstep.engines.graph import Set
from fairstep.model.formula import TRUE, Formula, atoms_in
from fairstep.model.report import Findings, PrintedData
from fairstep.model.table import Mask
from fairstep.run.checker import Checker
from fairstep.run.numbers import Found, NoNumbersError
from fairstep.run.properties import forms
from fairstep.run.properties.outcome import (
    Outcome,
    level_keys,
    qualitative,
    reported,
    span,
    truth,
)
from fairstep.run.properties.quantities import Quantities
from fairstep.run.properties.states import BETWEEN, ONE, ZERO
from fairstep.run.properties.stepping import Long, Paths
from fairstep.stages import read
from fairstep.stages.measure import intervals
from fairstep.stages.measure.floats import number_keys, shortest, written
from fairstep.stages.measure.values import Values
from fairstep.stages.report import Report, fields
from fairstep.stages.witness.explanation import annotate
from fairstep.syntax.tree import Node, node

MOST_PRINTED = 100_000
ROUGH = 1e-6  # bounds that miss the precision still give a number if they are this close


def property_report(tree: Node, text: str, checker: Checker, paths: Paths | None = None) -> Report:
    scope = Quantities(checker, forms.main_operator(tree))
    scope.paths = paths or scope.paths
    try:
        verdict, keys = (
            _number(tree, scope) if forms.is_number(tree, scope) else _truth(tree, scope)
        )
        if scope.printed:
            _print(scope, keys)
    except NoNumbersError as error:
        checker.numeric = checker.numeric and checker.space.name != "explicit"
        return qualitative(tree, text, checker, error.cause)
    if paths and (measured := keys.pop("measured", None)):  # an LTL formula, not a property
        keys["query"] = measured["query"]
    if scope.reads_rewards:
        source = checker.config.model
        if files := read.reward_files(source.path, source.format):
            keys["rewards_sha256"] = read.fingerprint(files)
    return reported((verdict, keys), text, scope)


def formula_report(formula: Formula | Long | None, text: str, checker: Checker) -> Report:
    """For `--query min-probability` and `max-probability`. None stands for the automaton file."""
    config, maximize = checker.config, checker.config.spec.query == "max-probability"
    if isinstance(formula, Long):
        asked = node("P", formula.tree.place, formula.tree, text="Pmax=" if maximize else "Pmin=")
        return property_report(asked, text, checker, formula.paths)
    scope = Quantities(checker)
    scope.asked.add("some-almost-sure")
    outcome: Outcome
    try:
        initial = scope.numbers.arrays.mask(scope.space.initial)
        found = scope.numbers.probability(formula, maximize, initial, config.measure)
        outcome = _outcome(found.values[initial], config, is_probability=True)
        if formula is not None:
            _add_witness(outcome[1], found, initial, checker)
    except NoNumbersError as error:
        checker.numeric = checker.numeric and checker.space.name != "explicit"
        outcome = "value", level_keys(scope.formula_levels(formula, maximize), error.cause)
    if formula is None:
        outcome[1]["automaton_file"] = fields.file(config.spec.automaton or "")
    return reported(outcome, None if formula is None else str(formula), scope)


def _number(tree: Node, scope: Quantities) -> Outcome:
    config, wanted = scope.checker.config, scope.numbers.arrays.mask(scope.space.initial)
    whole, is_probability = tree, forms.is_chance(tree)
    if tree.op == "filter" and tree.text == "range":
        tree, wanted = tree.args[0], scope.within(tree)
    for settings in scope.efforts(config.measure):
        values = scope.values(tree, wanted, settings)
        # An operator has tried all it can, but arithmetic can lose what it has reached.
        is_precise = values.are_within(config.measure.precision) | values.are_tiny
        if is_precise.all() or forms.main_operator(whole):
            break
    if config.measure.exact and values.exact is None:
        raise UnsupportedError("this number is irrational", tree.place, "leave out --exact")
    verdict, keys = _outcome(values, config, is_probability)
    if (found := scope.found) is not None:
        keys = {**scope.keys, **keys}
        initial = scope.numbers.arrays.mask(scope.space.initial)
        _add_witness(keys, found, scope.measured & initial, scope.checker)
    return verdict, keys


def _truth(tree: Node, scope: Quantities) -> Outcome:
    verdict, keys = truth(tree, scope)
    config, initial = scope.checker.config, scope.numbers.arrays.mask(scope.space.initial)
    # A second effort covers only the states that the first left open.
    if (found := scope.found) and tree.op != "filter" and not (initial & ~scope.measured).any():
        number = _outcome(found.values[initial], config, is_probability=False)[1]
        warnings = [*scope.keys.get("warnings", []), *keys.get("warnings", [])]
        keys = {**scope.keys, **keys, "number": number["number"], "bounds": number["bounds"]}
        keys["warnings"] = warnings
        if "exact" in number:
            keys["exact"] = number["exact"]
        _add_witness(keys, found, initial, scope.checker)
    return verdict, keys


def _outcome(values: Values, config: Config, is_probability: bool) -> Outcome:
    low, high = float(values.low.min()), float(values.high.max())
    if low == -np.inf:
        cause = "this number has no finite lower bound, which a report needs"
        raise UnsupportedError(cause, remedy="ask for its negation")
    precision, exact = config.measure.precision, None
    hull = Values(np.array([low]), np.array([high]))
    is_single = len(values) == 1 or bool(hull.are_within(precision)[0])
    is_single &= not (is_probability and _levels(values)[1:])
    if values.exact is not None and (is_single := len(set(values.exact)) == 1):
        exact = values.exact[0]
    keys = number_keys(low, high, exact)
    if not config.measure.exact:
        keys.pop("exact", None)
    if not is_single:
        ends = (intervals.summary(kind, values) for kind in ("min", "max"))
        keys["value"] = span([str(written(shortest(end.low[0], end.high[0]))) for end in ends])
        keys["number"] = None
    if is_probability:
        keys["value"] = span(_levels(values))
    # Beside larger values, a tiny one does not show in the bounds.
    is_precise = values.are_within(precision) | values.are_tiny & ~hull.are_tiny
    if is_single and not hull.are_within(max(precision, ROUGH))[0]:
        keys["number"] = None
        keys["value"] = keys["value"] if is_probability else span([str(low), str(written(high))])
        keys["warnings"] = ["the number is beyond the range of floats"]
    if not is_precise.all() and not (config.measure.exact and values.exact is not None):
        keys["limit"] = {"kind": "precision", "stage": "measure"}
        cause = "the number is too small for floats, so " * bool(hull.are_tiny[0])
        remedy = "try --exact" + ", or a larger --precision" * (not cause)
        keys["warnings"] = [f"{cause}the bounds are not within {precision:g}; {remedy}"]
        return "unknown", keys
    return "value", keys


def _levels(values: Values) -> list[str]:
    zero, one = values.high == 0, values.low == 1
    found = {ZERO: zero, BETWEEN: ~zero & ~one, ONE: one}
    return [level for level, states in found.items() if states.any()]


def _add_witness(keys: Findings, found: Found, starts: Mask, checker: Checker) -> None:
    """From one of the `starts` whose value is within the report's bounds."""
    if not (found.witness and checker.config.report.witness and checker.model.kind == "mdp"):
        return
    low, high = (float(end) for end in keys["bounds"] or ())
    fitting = starts & (found.values.low >= low) & (found.values.high <= high)
    if fitting.any() and "limit" not in keys:
        with checker.stage("witness") as size:
            keys["witness"] = witness = found.witness(int(fitting.argmax()))
            size["states"] = witness["size"]
            annotate(witness, checker.model, atoms_in(found.formula or TRUE))


def _print(scope: Quantities, keys: Findings) -> None:
    printed = keys["printed"] = []
    for tree, states in list(scope.printed.items()):
        if (count := scope.space.count(states)) > MOST_PRINTED:
            cause = f"this filter would print {count:,} states, more than {MOST_PRINTED:,}"
            raise InputError(cause, tree.place, "give it a condition")
        entries = _entries(tree.args[0], states, scope) if states else ()
        printed += [entry for entry in entries if entry["value"] or tree.text == "printall"]


def _entries(tree: Node, states: Set, scope: Quantities) -> Iterator[PrintedData]:
    """In the order of the variables' values."""
    arrays = scope.numbers.arrays
    wanted = arrays.mask(states)
    column: list[bool | float | Literal["infinity"]]
    if forms.is_number(tree, scope):
        values = scope.values(tree, wanted, scope.checker.config.measure)
        column = [written(shortest(*ends)) for ends in zip(values.low, values.high, strict=True)]
    else:
        column = arrays.mask(scope.states(tree, states))[wanted].tolist()
    found = (repr(arrays.state(position)) for position in np.flatnonzero(wanted).tolist())
    by_state = dict(zip(found, column, strict=True))
    return (
        {"state": state, "value": by_state[repr(state)]} for state in scope.space.listing(states)
    )
