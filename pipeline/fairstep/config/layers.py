"""Settings by dotted key. A job is a stack of layers: defaults, matrix entries, flags."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import msgspec
from msgspec import Struct

from fairstep.config.node import QUOTE_IT, Node
from fairstep.config.values import CONSTANTS, RANDOM, constants_in, key_types, typed
from fairstep.core.errors import InputError, Place, suggestion
from fairstep.core.settings import Config

# Each says what to check, so a job has exactly one.
SUBJECTS = ("spec.formula", "spec.automaton", "spec.formulas", "spec.props", RANDOM)
FILES = ("spec.automaton", "spec.formulas", "spec.props")
MODEL = "model.path"
BATCH_KEYS = ("version", "name", "matrix", "jobs")


class Setting(Struct, frozen=True):
    value: Any  # None takes back what earlier layers gave
    place: Place | None = None  # None for a flag

    @property
    def folder(self) -> str:
        """What a path is relative to."""
        return os.path.dirname(self.place.source) if self.place else ""

    @property
    def path(self) -> str:
        joined = os.path.join(self.folder, os.path.expanduser(self.value))
        short = os.path.normpath(joined)
        # ".." after a symbolic link does not undo it.
        same = self.place and os.path.realpath(short) == os.path.realpath(joined)
        return short if same else joined


Layer = Mapping[str, Setting]


def layer_of(entries: Mapping[str, Node]) -> Layer:
    """The checked settings in `entries`, whose keys are sections or dotted keys."""
    layer: dict[str, Setting] = {}
    for name, node in entries.items():
        for key, setting in _settings(name, node):
            if key in layer:
                raise InputError(f"'{key}' is given twice", setting.place, "keep one")
            layer[key] = setting
    given = {_subject(key): setting for key, setting in layer.items() if setting.value is not None}
    if len(subjects := [key for key in given if key]) > 1:
        cause = f"both '{subjects[0]}' and '{subjects[1]}' say what to check"
        raise InputError(cause, given[subjects[1]].place, "keep one")
    return layer


def flag_layer(overrides: Mapping[str, object]) -> Layer:
    """None and an empty list stand for a flag that was not given."""
    given = {key: _node(value) for key, value in overrides.items()}
    return layer_of({key: node for key, node in given.items() if node.value not in (None, [])})


def stacked(layers: Iterable[Layer]) -> dict[str, Setting]:
    """Later layers win. Constants merge, and a new thing to check replaces the old."""
    result: dict[str, Setting] = {}
    for layer in layers:
        for key, setting in layer.items():
            if setting.value is None:
                result = {k: s for k, s in result.items() if not f"{k}.".startswith(f"{key}.")}
                continue
            if subject := _subject(key):
                result = {k: s for k, s in result.items() if _subject(k) in ("", subject)}
            result[key] = setting
    return result


def require_complete(settings: Layer, place: Place | None) -> None:
    if MODEL not in settings:
        remedy = f"set '{MODEL}'" if place else "name a model file"
        raise InputError("no model is given", place, remedy)


def config_of(settings: Layer) -> Config:
    """`settings` are stacked and complete, and have no `spec.random`."""
    sections: dict[str, dict[str, Any]] = {"spec": {}}
    for key, setting in settings.items():
        section, _, name = key.partition(".")
        fields = sections.setdefault(section, {})
        if key.startswith(CONSTANTS):
            fields.setdefault("constants", {})[name.partition(".")[2]] = setting.value
        else:
            fields[name] = setting.path if key == MODEL or key in FILES else setting.value
    return msgspec.convert(sections, Config)


def _subject(key: str) -> str:
    return key if key in SUBJECTS else RANDOM if key.startswith(RANDOM) else ""


def _node(value: object) -> Node:
    if isinstance(value, Mapping):
        return Node({str(name): _node(item) for name, item in value.items()})
    if isinstance(value, list | tuple):
        return Node([_node(item) for item in value])
    return Node(None if value is None else str(value))


def _settings(key: str, node: Node) -> Iterator[tuple[str, Setting]]:
    is_constant = key.startswith(f"{CONSTANTS}.")
    if not (is_constant or key in key_types() or _children(key)):
        raise _unknown(key, node)
    if node.value is None:
        yield key, Setting(None, node.place)
    elif is_constant or key == CONSTANTS:
        yield from _constants(key, node)
    elif key in key_types():
        yield key, Setting(typed(key, node), node.place)
    elif isinstance(node.value, dict):
        if key == RANDOM:
            yield key, Setting(True, node.place)  # it asks for formulas even when it is empty
        for name, child in node.value.items():
            yield from _settings(f"{key}.{name}", child)
    elif node.value:
        remedy = f"its keys are {', '.join(_children(key))}"
        raise InputError(f"'{key}' must be a mapping", node.place, remedy)


def _constants(key: str, node: Node) -> Iterator[tuple[str, Setting]]:
    name = key[len(CONSTANTS) + 1 :]
    if isinstance(node.value, str):
        for found, value in constants_in({name: node.value} if name else node.value, node).items():
            yield f"{CONSTANTS}.{found}", Setting(value, node.place)
    elif isinstance(node.value, dict) and not name:
        for found, child in node.value.items():
            yield from _settings(f"{CONSTANTS}.{found or repr(found)}", child)
    else:
        wanted = "one value" if name else "a mapping, or a text such as 'N=3,p=0.5'"
        remedy = f"for one job per value, list them as '{CONSTANTS}.{name or 'N'}' under `matrix`"
        raise InputError(f"'{key}' must be {wanted}", node.place, remedy)


@cache
def _children(key: str) -> list[str]:
    prefix = f"{key}." if key else ""
    below = (known.removeprefix(prefix) for known in key_types() if known.startswith(prefix))
    return list(dict.fromkeys(name.partition(".")[0] for name in below))


def _unknown(key: str, node: Node) -> InputError:
    section, _, name = key.rpartition(".")
    siblings = _children(section) + ([] if section else list(BATCH_KEYS))
    elsewhere = [known for known in key_types() if known.endswith(f".{name}")]
    if key in BATCH_KEYS:
        remedy = "it cannot stand here"
    elif elsewhere:
        remedy = f"did you mean {' or '.join(map(repr, elsewhere))}?"
    elif key == "defaults":
        remedy = "sections at the top level are the defaults of every job"
    elif node.value == "" and not name.isidentifier():
        remedy = f"if a comma cut a value short, {QUOTE_IT}"
    else:
        remedy = suggestion(name[:80], siblings) or suggestion(key[:80], key_types())
        remedy = remedy or f"the keys here are {', '.join(siblings or _children(''))}"
    return InputError(f"unknown key '{key[:80]}'", node.place, remedy)
