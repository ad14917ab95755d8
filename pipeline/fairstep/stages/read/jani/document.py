"""JSON whose objects know where they are in the file, and check their own members."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import Any, NoReturn, TypeVar

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.core.text import read_text
from fairstep.syntax.constants import parse_number

T = TypeVar("T")

_TO_NEXT_BRACE = re.compile(r'(?:[^"{}]++|"(?:[^"\\]++|\\.)*+")*+([{}])', re.DOTALL)
_TYPE_NAMES = {str: "a string", list: "an array", bool: "true or false", int: "an integer"}
# Members from the parts of JANI that fairstep does not handle.
_UNSUPPORTED = {
    "time-progress": "time progress conditions",
    "priority": "edge priorities",
    "datatypes": "datatypes",
    "distribution": "samples from distributions",
}


class Node(dict[str, Any]):
    """A JSON object."""

    __slots__ = ("place",)
    place: Place

    def fail(self, cause: str, remedy: str = "") -> NoReturn:
        raise InputError(cause, self.place, remedy)

    def refuse(self, what: str, remedy: str = "") -> NoReturn:
        raise UnsupportedError(f"{what} are not supported", self.place, remedy)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Locates here the errors that have no place."""
        try:
            yield
        except InputError as error:
            raise error.at(self.place) from None

    def allow(self, *known: str) -> None:
        """Refuse all other members: to skip a misspelt guard would change the model."""
        for key in self:
            if key not in known and key != "comment" and not key.startswith("x-"):
                if key in _UNSUPPORTED:
                    self.refuse(_UNSUPPORTED[key])
                self.fail(f"unknown member {key[:80]!r}", suggestion(key[:80], known))

    def need(self, key: str) -> Any:
        if key not in self:
            self.fail(f"the member '{key}' is missing")
        return self[key]

    def typed(self, key: str, kind: type[T], default: T | None = None) -> T:
        """A member of one JSON type. Without a default, it must be there."""
        value = self.need(key) if default is None else self.get(key, default)
        if type(value) is not kind:
            self.fail(f"'{key}' must be {_TYPE_NAMES.get(kind, 'an object')}")
        return value

    def name(self, key: str = "name") -> str:
        return self._checked_name(self.typed(key, str), key)

    def names(self, key: str) -> list[str]:
        return [self._checked_name(name, key) for name in self.typed(key, list, [])]

    def child(self, key: str) -> Node:
        return self.typed(key, Node)

    def children(self, key: str, at_least_one: bool = False) -> list[Node]:
        nodes: list[Node] = self.typed(key, list, None if at_least_one else [])
        if not all(isinstance(node, Node) for node in nodes):
            self.fail(f"'{key}' must be an array of objects")
        if at_least_one and not nodes:
            self.fail(f"'{key}' must not be empty")
        return nodes

    def by_name(self, key: str, at_least_one: bool = False) -> dict[str, Node]:
        named: dict[str, Node] = {}
        for node in self.children(key, at_least_one):
            if named.setdefault(node.name(), node) is not node:
                node.fail(f"'{node.name()}' is declared twice in '{key}'")
        return named

    def _checked_name(self, name: object, key: str) -> str:
        if not isinstance(name, str) or not name or not name.isprintable():
            self.fail(f"'{key}' holds something that is not a name")
        return name


def load(path: str) -> Node:
    text = unicodedata.normalize("NFC", read_text(path))  # "≠" may be saved as two characters
    if not text.strip():
        raise InputError("the file is empty", Place(path))
    places = _object_places(text, path)

    def make(pairs: list[tuple[str, Any]]) -> Node:
        node = Node(pairs)
        node.place = next(places)
        if len(node) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    node.fail(f"the member {key[:80]!r} is given twice")
                seen.add(key)
        return node

    number = cache(_number)
    hooks: dict[str, Any] = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), number)
    try:
        root = json.loads(text, object_pairs_hook=make, strict=False, **hooks)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.lower().removesuffix(' at')}"
        is_comment = text.startswith(("//", "/*", "#"), error.pos)
        remedy = 'JSON has no comments, but any JANI object may have a "comment"' * is_comment
        raise InputError(cause, Place(path, error.lineno, error.colno), remedy) from None
    except RecursionError:
        cause = f"the JSON is nested far beyond the limit of {limits.NESTING:,}"
        raise UnsupportedError(cause, Place(path)) from None
    except InputError as error:
        raise error.at(next(places, Place(path))) from None
    if not isinstance(root, Node):
        raise InputError("a JANI model is a JSON object", Place(path, 1))
    return root


def _number(text: str) -> int | Fraction:
    """Exact, and an integer if its value is one, however it is spelt."""
    value = parse_number(text)
    if value is None:
        raise InputError(f"{text} is not a number that JSON allows")
    return int(value) if value.denominator == 1 else value


def _object_places(text: str, path: str) -> Iterator[Place]:
    """Where each object starts, in the order in which they end and the parser hands them over."""
    opened = []
    position, line, line_start = 0, 1, 0
    while match := _TO_NEXT_BRACE.match(text, position):
        if breaks := text.count("\n", position, match.end()):
            line, line_start = line + breaks, text.rfind("\n", position, match.end()) + 1
        position = match.end()
        if match[1] == "{":
            opened.append(Place(path, line, position - line_start))
        elif opened:
            yield opened.pop()
