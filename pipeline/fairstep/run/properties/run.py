"""Turns a list of properties or formulas into tasks, each of which gives one report."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from importlib import import_module

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.errors import FORMULA, InputError, Place, UnsupportedError
from fairstep.core.settings import Config, SpecSection
from fairstep.core.supervise import Progress, silent
from fairstep.core.text import read_text
from fairstep.model.formula import Formula
from fairstep.model.operators import Value
from fairstep.model.relation import Relation
from fairstep.run.checker import Checker
from fairstep.run.loaded import Loaded
from fairstep.run.properties import forms, stepping
from fairstep.run.properties.outcome import qualitative, settled, stepped
from fairstep.run.tasks import Entry, Task
from fairstep.stages import read
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.inlining import Inliner
from fairstep.stages.parse.ltl import ltl_tree, parse_ltl
from fairstep.stages.parse.operators import is_property
from fairstep.stages.parse.paths import TooLongError
from fairstep.stages.parse.properties import Property, Statement, parse_property, parse_statements
from fairstep.stages.report import Report, fields
from fairstep.syntax.constants import parse_constants
from fairstep.syntax.declarations import Constant, MissingConstantError
from fairstep.syntax.tokens import IrregularNames
from fairstep.syntax.tree import Node

_NAME_LISTERS = {"jani": "constant_names", "prism": "defined_names"}
# A line of a formulas file, up to its comment.
_BEFORE_COMMENT = re.compile(r'(?:[^"“#/]++|"(?:[^"\\]|\\.)*+"|“[^”]*+”|["“].*|/(?!/))*+')


class Line(Struct, frozen=True):
    """An LTL formula in a file, which cannot be parsed until the model's names are known."""

    text: str
    place: Place
    name: None = None


def tasks(
    config: Config, progress: Progress = silent, model: Loaded | None = None
) -> tuple[Checker, list[Task]]:
    """For `spec.props`, `spec.formulas` or an inline property. The space is not built yet."""
    try:
        entries = _entries(config.spec)
    except InputError:
        if not _may_be_irregular(config):
            raise
        entries = []
    given = parse_constants(config.model.constants)
    own = {
        each.name: each.accept(given.pop(each.name))
        for each in entries
        if isinstance(each, Constant) and each.name in given
    }
    if own:
        rest = {name: str(value).lower() for name, value in given.items()}
        config = replace(config, model=replace(config.model, constants=rest))
    checker = Checker(config, progress, model)
    if _may_be_irregular(config):
        entries = _entries(config.spec, Atoms(checker.vocabulary).irregular)
    return checker, _tasks(checker, entries, own)


def own_tasks(checker: Checker) -> list[Task]:
    """For the properties that the model's file carries."""
    if checker.config.spec.query:
        raise InputError("the model's properties say what they ask", remedy="leave out --query")
    entries, names = [], Atoms(checker.vocabulary).irregular
    for each in () if isinstance(checker.model, Relation) else checker.model.properties:
        try:
            if isinstance(each.text, InputError):
                raise each.text
            found = parse_property(each.text, FORMULA, names)
            entries.append(Property(each.name, each.place, found.body, found.text))
        except InputError as error:
            entries.append(Property(each.name, each.place, error, each.name))
    return _tasks(checker, entries, {}, may_refer=False)


def formula_task(checker: Checker, text: str | None) -> Task:
    """For one LTL formula, or for the config's automaton file if that is None."""
    checker.numeric = _asks_probability(checker)
    return Task(Entry(None, text), partial(_check_formula, checker, text, FORMULA))


def listed(spec: SpecSection) -> list[Entry]:
    """The properties of the spec's file, as far as they are known without the model."""
    found = _entries(spec)
    return [Entry(each.name, each.text) for each in found if isinstance(each, Property | Line)]


def _tasks(
    checker: Checker,
    entries: Sequence[Statement | Line],
    constants: Mapping[str, Value],
    may_refer: bool = True,
) -> list[Task]:
    """With `may_refer`, a property can use the others by name."""
    config, model = checker.config, checker.model
    statements = [entry for entry in entries if may_refer and not isinstance(entry, Line)]
    inliner = Inliner(
        statements, constants, checker.vocabulary, cache(lambda: _model_names(config))
    )
    scope = Atoms(checker.vocabulary)

    def prepared(entry: Property | Line) -> tuple[bool, Callable[[], Report]]:
        """Whether it is sure to need arrays, and how to check it."""
        if isinstance(entry, Line):
            check = partial(_check_formula, checker, entry.text, entry.place)
            return _asks_probability(checker), check
        try:
            if isinstance(entry.body, InputError):
                raise entry.body
            tree = inliner.inline(entry.body)
            forms.require_supported(tree, not isinstance(model, Relation) and model.rates)
            tree = forms.simplified(tree, scope, model.kind == "dtmc", config.spec.all_states)
            if forms.is_probability(tree) and len(chosen) == 1 and not config.randomize.fraction:
                return False, partial(_probability, checker, tree, entry.text)
            if forms.needs_numbers(tree, scope):
                return True, partial(_numeric, checker, tree, entry.text)
            return False, partial(qualitative, tree, entry.text, checker)
        except InputError as error:
            return False, partial(_fail, error)

    def run(entry: Property | Line, is_numeric: bool, check: Callable[[], Report]) -> Report:
        """In a list, an entry that cannot be checked gets its reason, and the others still run."""
        checker.numeric = is_numeric or prefers_arrays
        try:
            report = check()
        except InputError as error:
            unsupported = isinstance(error, UnsupportedError | MissingConstantError)
            if config.spec.formula is not None and not unsupported:
                raise
            reason = str(error if config.spec.formula else error.at(entry.place))
            report = checker.report(
                "unsupported" if unsupported else "error", entry.text, reason=reason
            )
        return Report({**report.to_dict(), "property": entry.text, "name": entry.name})

    questions = [each for each in entries if isinstance(each, Property | Line)]
    chosen = {each for each in questions if config.spec.property in (None, each.name)}
    checked = [(each, *prepared(each)) for each in questions]
    is_needed = any(is_numeric for each, is_numeric, _ in checked if each in chosen)
    # The others then share the arrays, which spares a second space.
    checker.numeric = prefers_arrays = is_needed and config.product.engine != "bdd"
    return [Task(Entry(each[0].name, each[0].text), partial(run, *each)) for each in checked]


def _fail(error: InputError) -> Report:
    raise error


def _asks_probability(checker: Checker) -> bool:
    return checker.config.spec.query in ("min-probability", "max-probability")


def _probability(checker: Checker, tree: Node, text: str) -> Report:
    """The only question of a job, so that no other needs the arrays."""
    report = settled(tree, text, checker)
    return _numeric(checker, tree, text) if report is None else report


def _numeric(checker: Checker, asked: Node | Formula | stepping.Long | None, text: str) -> Report:
    from fairstep.run.properties import numeric  # loads NumPy

    if isinstance(asked, Node):
        return numeric.property_report(asked, text, checker)
    return numeric.formula_report(asked, text, checker)


def _check_formula(checker: Checker, text: str | None, place: Place) -> Report:
    formula: Formula | stepping.Long | None
    try:
        with checker.stage("parse") as size:
            formula = None if text is None else parse_ltl(text, checker.vocabulary, place)
            size.update(fields.formula_size(formula) if formula else {})
    except TooLongError:
        tree, scope, atom = ltl_tree(text or "", checker.vocabulary, place)
        formula = stepping.Long(tree, stepping.Paths(scope, atom))
    if _asks_probability(checker):
        return _numeric(checker, formula, text or "")
    if isinstance(formula, stepping.Long):
        return stepped(formula, text or "", checker)
    return checker.check(formula)


def _may_be_irregular(config: Config) -> bool:
    """Whether the model can have names such as `u0.at`, which a scanner must be told."""
    return read.format_of(config.model.path, config.model.format) in ("smv", "jani")


def _entries(spec: SpecSection, names: IrregularNames | None = None) -> Sequence[Statement | Line]:
    path = spec.props if spec.formulas is None else spec.formulas
    entries: list[Statement | Line]
    if spec.query and spec.formulas is None:
        raise InputError("a PRISM property says what it asks", remedy="leave out --query")
    if path is None:
        return [parse_property(spec.formula or "", FORMULA, names)]
    if spec.formulas is None:
        entries = list(parse_statements(read_text(path), path, names))
    else:
        entries = list(formula_lines(read_text(path), path, names))
    if not any(isinstance(entry, Property | Line) for entry in entries):
        raise InputError("the file holds nothing to check", Place(path))
    return entries


def formula_lines(
    text: str, path: str, names: IrregularNames | None = None
) -> Iterator[Property | Line]:
    """The entries of a formulas file: one on each line, less comments and blank lines."""
    for number, line in enumerate(text.split("\n"), 1):
        match = _BEFORE_COMMENT.match(line)
        formula = match[0].strip() if match else ""
        if not formula:
            continue
        place = Place(path, number, 1 + len(line) - len(line.lstrip()))
        try:
            is_ltl = not is_property(formula)
            yield Line(formula, place) if is_ltl else parse_property(formula, place, names)
        except InputError as error:
            yield Property(None, place, error, formula)


def _model_names(config: Config) -> set[str]:
    path = config.model.path
    format = read.format_of(path, config.model.format)
    if format not in _NAME_LISTERS:
        return set()
    reader = import_module(f"{read.__name__}.{format}")  # as `read` does, to spare the others
    return set(getattr(reader, _NAME_LISTERS[format])(path))
