"""Checks jobs against their models before any of them runs.

Only the config's mistakes are raised. A fault in a model or a property file is left to its jobs,
so that one bad file in a glob does not hold up the others.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from msgspec.structs import replace

from fairstep.config.expand import Entry
from fairstep.config.origins import SOURCES
from fairstep.config.values import CONSTANTS
from fairstep.core.errors import (
    FORMULA,
    FairstepError,
    InputError,
    Place,
    UnsupportedError,
    suggestion,
)
from fairstep.core.settings import Config, SpecSection
from fairstep.core.supervise import Progress, can_fork, supervise
from fairstep.core.text import read_text
from fairstep.model.models import Model
from fairstep.model.relation import Relation
from fairstep.model.vocabulary import Vocabulary
from fairstep.run.limited import preload
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.parse.operators import is_property
from fairstep.stages.parse.properties import parse_property, parse_statements
from fairstep.stages.parse.render import unquote
from fairstep.stages.product.fairness import read_fairness
from fairstep.stages.read import read_model
from fairstep.stages.translate import read_automaton
from fairstep.syntax.constants import parse_constants
from fairstep.syntax.declarations import Constant, MissingConstantError
from fairstep.syntax.tree import Node, descendants

SECONDS = 10.0  # for one model

Planned = tuple[Config, Entry]


def check(planned: Sequence[Planned], progress: Progress) -> None:
    groups: dict[str, dict[SpecSection, Planned]] = {}
    for config, entry in planned:
        group = groups.setdefault(repr((config.model, config.spec.props)), {})
        group.setdefault(config.spec, (config, entry))
    if can_fork():
        preload()
    for group in groups.values():
        jobs = list(group.values())
        progress("check", jobs[0][0].model.path)
        for mistake in _mistakes(jobs):
            raise mistake


def _mistakes(jobs: Sequence[Planned]) -> list[InputError]:
    own = jobs[0][0].limits
    limits = replace(own, timeout=min(SECONDS, own.timeout or SECONDS))
    try:
        return list(supervise(partial(_first_mistake, jobs), limits, warm_up=preload))
    except FairstepError:
        return []  # the jobs will meet it again, and report it


@contextmanager
def blaming(key: str, place: Place | None, model: str = "") -> Iterator[None]:
    """An `InputError` inside is laid at `key` of the config, which is at `place`."""
    try:
        yield
    except InputError as error:
        where = error.place
        inner = f"{where}: " if where and where.source not in SOURCES else ""
        cause = f"'{key}'{model and f' on {model}'}: {inner}{error.cause}"
        raise InputError(cause, place, error.remedy) from None


def _first_mistake(jobs: Sequence[Planned], progress: Progress) -> Iterator[InputError]:
    try:
        if model := _model(*jobs[0]):
            for config, entry in jobs:
                _check_spec(config.spec, entry, model)
    except InputError as error:
        yield error


def _model(config: Config, entry: Entry) -> Model | None:
    given = parse_constants(config.model.constants)
    try:
        if path := config.spec.props:
            own = {s.name for s in parse_statements(read_text(path), path) if type(s) is Constant}
            given = {name: value for name, value in given.items() if name not in own}
        return read_model(config.model.path, given, config.model.format)
    except InputError as error:
        named = [name for name in given if f"constant '{name}'" in error.cause]
        if not named and not isinstance(error, MissingConstantError):
            return None
        setting = entry.settings[f"{CONSTANTS}.{named[0]}" if named else "model.path"]
        with blaming(CONSTANTS, setting.place):
            raise


def _check_spec(spec: SpecSection, entry: Entry, model: Model) -> None:
    if not (spec.formula or spec.automaton or spec.props):
        _check_own(spec, entry, model)
    checks: dict[str, Callable[[], object]] = {
        "spec.formula": lambda: _check_formula(spec, model),
        "spec.assume": lambda: read_fairness(replace(spec, fair=None), model),
        "spec.fair": lambda: read_fairness(replace(spec, assume=()), model),
        "spec.automaton": lambda: _check_automaton(spec, model),
    }
    for key, run in checks.items():
        if setting := entry.settings.get(key):
            with blaming(key, setting.place, entry.settings["model.path"].value):
                run()


def _check_own(spec: SpecSection, entry: Entry, model: Model) -> None:
    """A job that does not say what to check takes the model's own properties."""
    if not (model.specifications if isinstance(model, Relation) else model.properties):
        path = entry.settings["model.path"].value
        remedy = "set 'spec.formula', 'spec.formulas', 'spec.props' or 'spec.automaton'"
        raise InputError(f"there is nothing to check on {path}", entry.place, remedy)
    if spec.property and not isinstance(model, Relation):
        names = [each.name for each in model.properties]
        if spec.property not in names:
            cause = f"'spec.property': the model has no property '{spec.property}'"
            place = entry.settings["spec.property"].place
            raise InputError(cause, place, suggestion(spec.property, names))


def _check_formula(spec: SpecSection, model: Model) -> None:
    text = spec.formula or ""
    with suppress(UnsupportedError):  # it is no mistake, and its row will say so
        if not is_property(text):
            parse_ltl(text, model.vocabulary)
            return
        if spec.query:
            raise InputError("a PRISM property says what it asks", remedy="remove 'spec.query'")
        body = parse_property(text, FORMULA, Atoms(model.vocabulary).irregular).body
        if isinstance(body, InputError):
            raise body
        _check_names(list(descendants(body)), model.vocabulary)


def _check_names(nodes: list[Node], vocabulary: Vocabulary) -> None:
    if any(node.op in ("R[]", "REFUSED") for node in nodes):
        return  # its names may be those of rewards, so its job will say
    atoms, known = (
        Atoms(vocabulary),
        {*vocabulary.labels, *vocabulary.names, *vocabulary.all_actions},
    )
    for node in nodes:
        if node.op in ("NAME", "STRING", "ACTION") and unquote(node.text) not in known:
            atoms.atom(node)


def _check_automaton(spec: SpecSection, model: Model) -> None:
    with suppress(UnsupportedError):
        read_automaton(spec.automaton or "", model.vocabulary)
