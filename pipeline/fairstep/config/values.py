"""The keys of a config, and the typed value that a text gives to each."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

import msgspec
from msgspec import inspect

from fairstep.config.node import QUOTE_IT, Node
from fairstep.core.errors import InputError, UnsupportedError, suggestion
from fairstep.core.fairness import fair_text
from fairstep.core.settings import Config, RandomFormulas
from fairstep.core.sizes import parse_size
from fairstep.syntax.constants import parse_constants

CONSTANTS = "model.constants"
RANDOM = "spec.random"

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@cache
def key_types() -> Mapping[str, Any]:
    """The type of every dotted key that holds a value, in the order of the sections."""
    sections = {f.name: f.type for f in msgspec.structs.fields(Config) if f.name != "version"}
    return {
        f"{name}.{field.name}": field.type
        for name, section in (sections | {RANDOM: RandomFormulas}).items()
        for field in msgspec.structs.fields(section)
    }


def typed(key: str, node: Node) -> object:
    """The value of `node` as the type of `key`."""
    if node.value == "":
        raise InputError(f"'{key}' has no value", node.place, "give one, or leave it out")
    if key == "spec.fair":
        return _fairness(node)
    for reading in _readings(node):
        with suppress(msgspec.ValidationError):
            value = msgspec.convert(reading, key_types()[key])
            if key == "limits.memory":
                _check_size(key, value, node)
            return value
    raise _mismatch(key, node)


def check_version(node: Node) -> None:
    if node.value != "1":
        cause = f"'version' is {_shown(node)}, but this release reads version 1"
        raise UnsupportedError(cause, node.place)


def constants_in(given: str | Mapping[str, object], node: Node) -> dict[str, object]:
    """Constants in a form that JSON keeps exactly."""
    try:
        values = parse_constants(given)
    except InputError as error:
        raise type(error)(f"'{CONSTANTS}': {error.cause}", node.place, error.remedy) from None
    return {name: _portable(value) for name, value in values.items()}


def _fairness(node: Node) -> str | None:
    items = node.value if isinstance(node.value, list) else [node]
    texts = [item.value for item in items if isinstance(item.value, str)]
    if len(texts) < len(items):
        remedy = "write a name with no space after its colon, as in action:send"
        raise InputError("'spec.fair' must be a text or a list of texts", node.place, remedy)
    try:
        return fair_text(texts)
    except InputError as error:
        raise InputError(f"'spec.fair': {error.cause}", node.place, error.remedy) from None


def _portable(value: object) -> object:
    if not isinstance(value, Fraction):
        return value
    with suppress(OverflowError):
        if Fraction(str(float(value))) == value:
            return float(value)
    return f"{value.numerator}/{value.denominator}"


def _readings(node: Node) -> Iterator[object]:
    """What the node may mean. The first reading that fits the key's type is taken."""
    if isinstance(node.value, list):
        yield [item.value or None for item in node.value]
    if not isinstance(text := node.value, str) or "\0" in text:
        return
    word = text.strip().lower()
    if word in _TRUTH:
        yield _TRUTH[word]
    with suppress(ValueError):
        yield int(word)
    with suppress(ValueError):
        if math.isfinite(float(word)):
            yield float(word)
    yield text
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        if re.fullmatch(r"-?[0-9]+/[0-9]+", word):
            yield float(Fraction(word))
    if not re.fullmatch(r"[-+]?[0-9.]+", word):
        yield [text]


def _check_size(key: str, size: str | int, node: Node) -> None:
    try:
        parse_size(size)
    except InputError as error:
        raise InputError(f"'{key}': {error.cause}", node.place, error.remedy) from None


def _mismatch(key: str, node: Node) -> InputError:
    info = inspect.type_info(key_types()[key])
    options = info.types if isinstance(info, inspect.UnionType) else (info,)
    wanted = " or ".join(filter(None, map(_described, options)))
    remedy = ""
    if isinstance(node.value, str):
        words = [str(w) for o in options if isinstance(o, inspect.LiteralType) for w in o.values]
        remedy = suggestion(node.value, words)
    elif isinstance(node.value, dict):
        remedy = f"if that is one value, {QUOTE_IT}"
    elif node.place and not any(isinstance(option, inspect.VarTupleType) for option in options):
        remedy = f"for one job per value, list them as '{key}' under `matrix`"
    return InputError(f"'{key}' must be {wanted}, not {_shown(node)}", node.place, remedy)


def _described(info: inspect.Type) -> str:
    if isinstance(info, inspect.LiteralType):
        return "one of " + ", ".join(map(str, info.values))
    if isinstance(info, inspect.IntType | inspect.FloatType):
        noun = "a whole number" if isinstance(info, inspect.IntType) else "a number"
        if info.le is not None:
            return f"{noun} from {info.ge} to {info.le}"
        if info.lt is not None:
            return f"{noun} above {info.gt} and below {info.lt}"
        if info.gt is not None:
            return f"{noun} above {info.gt}"
        return noun if info.ge is None else f"{noun} of at least {info.ge}"
    names = {
        inspect.BoolType: "true or false",
        inspect.StrType: "a text",
        inspect.VarTupleType: "a list of texts",
    }
    return names.get(type(info), "")


def _shown(node: Node) -> str:
    if isinstance(node.value, list):
        simple = all(isinstance(item.value, str) and item.value for item in node.value)
        return "a list" if simple else "a list with an empty or nested entry"
    if isinstance(node.value, dict):
        return "a mapping"
    return "null" if node.value is None else repr(node.value[:80])
