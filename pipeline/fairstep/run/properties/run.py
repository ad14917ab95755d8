"""Checks a list of properties or formulas, and reports on each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from msgspec.structs import replace

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.settings import Config, SpecSection
from fairstep.core.text import read_text
from fairstep.model.expressions import variables_in
from fairstep.run.pipeline import Checker
from fairstep.run.properties.states import (
    Evaluator,
    Question,
    asks_value,
    is_forall,
    is_plain,
    needs_numbers,
)
from fairstep.stages import read
from fairstep.stages.parse.inlining import Inliner
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.parse.operators import is_property
from fairstep.stages.parse.properties import Property, Statement, parse_property, parse_statements
from fairstep.stages.read.prism import defined_names
from fairstep.stages.report import Report
from fairstep.syntax.constants import parse_constants
from fairstep.syntax.declarations import Constant, Label, MissingConstantError
from fairstep.syntax.tree import Node, descendants

# A line of a formulas file, up to its comment.
_BEFORE_COMMENT = re.compile(r'(?:[^"“#/]++|"(?:[^"\\]|\\.)*+"|“[^”]*+”|["“].*|/(?!/))*+')


@dataclass(frozen=True)
class Line:
    """An LTL formula in a file, which cannot be parsed until the model's names are known."""

    text: str
    place: Place
    name: None = None


def reports(config: Config, progress: Callable[[str, str], None]) -> Iterator[Report]:
    """In a file, an entry that cannot be checked gets its reason, and the others still run."""
    entries = _entries(config.spec)
    statements = [entry for entry in entries if not isinstance(entry, Line)]
    given = parse_constants(config.model.constants)
    own = {
        each.name: each.accept(given.pop(each.name))
        for each in statements
        if isinstance(each, Constant) and each.name in given
    }
    if own:
        rest: dict[str, Any] = {name: str(value).lower() for name, value in given.items()}
        config = replace(config, model=replace(config.model, constants=rest))
    checker = Checker(config, progress)
    inliner = Inliner(statements, own, checker.vocabulary, cache(lambda: _model_names(config)))
    if config.spec.formula is None:
        _ = checker.space  # a fault in the model is no fault of the first entry
    for entry in entries:
        if isinstance(entry, Constant | Label):
            continue
        try:
            if isinstance(entry, Line):
                report = checker.check(parse_ltl(entry.text, checker.vocabulary, entry.place))
            elif isinstance(entry.body, InputError):
                raise entry.body
            else:
                report = _check(inliner.inline(entry.body), entry.text, checker)
        except InputError as error:
            unsupported = isinstance(error, UnsupportedError | MissingConstantError)
            if config.spec.formula is not None and not unsupported:
                raise
            verdict = "unsupported" if unsupported else "error"
            report = checker.report(verdict, entry.text, reason=str(error.at(entry.place)))
        data = report.to_dict()
        stages = _merged(data["stages"])
        yield Report(data | {"property": entry.text, "name": entry.name, "stages": stages})


def _merged(stages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each stage once, with its total time and largest sizes, as each operator runs them anew."""
    merged: dict[str, dict[str, Any]] = {}
    for stage in stages:
        if (first := merged.setdefault(stage["name"], stage)) is not stage:
            first["seconds"] = round(first["seconds"] + stage["seconds"], 6)
            first["size"] |= {k: max(n, first["size"].get(k, 0)) for k, n in stage["size"].items()}
    return list(merged.values())


def _entries(spec: SpecSection) -> Sequence[Statement | Line]:
    path = spec.props if spec.formulas is None else spec.formulas
    entries: list[Statement | Line]
    if spec.query and spec.formulas is None:
        raise InputError("a PRISM property says what it asks", remedy="leave out --query")
    if path is None:
        return [parse_property(spec.formula or "", Place("formula"))]
    if spec.formulas is None:
        entries = list(parse_statements(read_text(path), path))
    else:
        entries = list(formula_lines(read_text(path), path))
    if not any(isinstance(entry, Property | Line) for entry in entries):
        raise InputError("the file holds nothing to check", Place(path))
    return entries


def formula_lines(text: str, path: str) -> Iterator[Property | Line]:
    """The entries of a formulas file: one on each line, less comments and blank lines."""
    for number, line in enumerate(text.split("\n"), 1):
        match = _BEFORE_COMMENT.match(line)
        formula = match[0].strip() if match else ""
        if not formula:
            continue
        place = Place(path, number, 1 + len(line) - len(line.lstrip()))
        try:
            yield parse_property(formula, place) if is_property(formula) else Line(formula, place)
        except InputError as error:
            yield Property(None, place, error, formula)


def _model_names(config: Config) -> set[str]:
    path = config.model.path
    format = read.format_of(path, config.model.format)
    if format == "jani":
        from fairstep.stages.read.jani import constant_names

        return constant_names(path)
    return defined_names(path) if format == "prism" else set()


def _check(tree: Node, text: str, checker: Checker) -> Report:
    for each in descendants(tree):  # before any work is spent on the rest of it
        if each.op == "NUMERIC":
            raise needs_numbers(each.text, each)
        if each.op == "X" and any(arg.op == "steps" for arg in each.args):
            raise InputError("X takes no step bound", each.place, "use F<=k or F=k")
    scope = Evaluator(checker)
    if tree.op in ("P", "A", "E") and not asks_value(tree) and is_plain(tree.args[0]):
        question = scope.question(tree)
        if isinstance(question, Question) and not scope.long_bound(question.path):
            return checker.check(scope.formula(question), question.query)
    keys = _outcome(tree, scope, checker)
    if unfair := scope.unfair():
        keys["vacuous"] = bool(unfair & checker.space.initial)
        count = checker.space.count(unfair)
        states = "an initial state" if keys["vacuous"] else f"{count:,} of the reachable states"
        warning = f"the assumptions cannot be met from {states}, so operators say nothing there"
        keys["warnings"] = ["VACUOUS: " * keys["vacuous"] + warning]
    return checker.report(keys.pop("verdict", "value"), text, **keys)


def _outcome(tree: Node, scope: Evaluator, checker: Checker) -> dict[str, Any]:
    if asks_value(tree):
        levels = scope.probability(tree)
        return {"value": f"from {levels[0]} to {levels[-1]}" if levels[1:] else levels[0]}
    result = scope.expression(tree)
    if result.type != "bool":
        if variables_in(result):
            raise UnsupportedError("a number that depends on the state is not supported")
        number = scope.value(tree, result.type, "this property")
        return {"value": int(number) if number.denominator == 1 else str(number)}
    space, holding = checker.space, scope.states(tree)
    failing = space.initial - holding
    keys: dict[str, Any] = {"verdict": "violated" if failing else "holds"}
    if checker.config.spec.all_states:
        keys["satisfying_states"] = space.count(holding)
    if failing and is_forall(tree):
        failing = scope.filtered(tree) - scope.states(tree.args[0])
    if failing and (is_forall(tree) or tree.op != "filter"):
        keys["failing_state"] = next(space.listing(failing))
    return keys
