"""From YAML to nodes. PyYAML only parses: it constructs no object and guesses no type."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import yaml

from fairstep.config.node import QUOTE_IT, Node
from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CURLY = re.compile("“([^“”]*)”|‘([^‘’]*)’")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_WIDE = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"  # spaces that are none to YAML
# A quoted value, which is left alone, or such spaces beside YAML's punctuation.
_GAP = re.compile(
    rf"""(?<![^\s,\[{{:])(?:'[^']*'|"[^"]*")"""
    rf"|(?P<gap>(?<=[-:,\[{{ ])[{_WIDE}]++|[{_WIDE}]++(?=[ :,\]}}#]))"
)
# Characters that cannot be seen, or that pass for YAML's punctuation.
_LOOKALIKE = re.compile(
    f"[{_WIDE}\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff"
    "\u2010-\u2015\u2022\u2212\u2236\ua789\ufe55\uff01-\uff5e]"
)
# What is likely wrong with a line that YAML refuses.
_HINTS = {
    r"^ *\t": "indent with spaces, not tabs",
    r"(:|^\s*-)\s+!|[\[,]\s*!": f"YAML reads a leading '!' as a tag, so {QUOTE_IT}",
    r'(:|^\s*-)\s+"[^"]*"\s*[^\s,\]}#]': f"YAML ends a value at its closing quote, so {QUOTE_IT}",
    r"(:|^\s*-)\s+\[\s*\]\s*[^\s,}#]": f"YAML reads a leading '[]' as a list, so {QUOTE_IT}",
    r"(:|^\s*-)\s+\*": f"YAML reads a leading '*' as an alias, so {QUOTE_IT}",
    r'"[^"]*\\': "a backslash is an escape in double quotes, so use single ones",
    r"[\[{].*\w\s*[\[?]": f"inside braces and brackets, {QUOTE_IT} if it has a bracket or a '?'",
    r"^[^{]*:\s+[^'\"{\s].*:\s": f"YAML reads ': ' as the end of a key, so {QUOTE_IT}",
}


def read_document(text: str, path: str) -> Node:
    text = _tidy(text)
    if found := _UNPRINTABLE.search(text):
        place = Place(path, text.count("\n", 0, found.start()) + 1)
        raise InputError(f"the control character U+{ord(found[0]):04X} is not allowed", place)
    try:
        return _Composer(yaml.parse(text, _LOADER), path).document()
    except yaml.YAMLError as error:
        raise _syntax_error(error, text.split("\n"), path) from None


@contextmanager
def naming_lookalikes(text: str, path: str) -> Iterator[None]:
    """A mistake on or after a line with a character that deceives the eye names that character."""
    try:
        yield
    except InputError as error:
        last = error.place.line if error.place and error.place.source == path else None
        lines = _tidy(text).split("\n")
        # YAML notices a key with no colon only on the next line.
        back = 2 if "not valid YAML" in error.cause else 1
        for number in range(last, max(last - back, 0), -1) if last else ():
            if found := _LOOKALIKE.search(lines[number - 1].partition(" #")[0]):
                name = f"U+{ord(found[0]):04X} ({unicodedata.name(found[0]).lower()})"
                remedy = f"line {number} holds the character {name}, so type that line again"
                raise type(error)(error.cause, error.place, remedy) from None
        raise


def _tidy(text: str) -> str:
    """Tabs can stand for indentation only where no line is indented by spaces."""
    lines = [_plain_gaps(line.rstrip()) for line in text.split("\n")]
    spaced = any(line.startswith(" ") and not line.lstrip().startswith("#") for line in lines)
    blanks = {} if spaced else {ord("\t"): "  "}
    bodies = ((line, line.lstrip()) for line in lines)
    return "\n".join(line.removesuffix(body).translate(blanks) + body for line, body in bodies)


def _plain_gaps(line: str) -> str:
    """Text pasted from a page has no-break spaces. Those that lay out YAML become plain ones."""
    if line.isascii():
        return line
    body = line.lstrip()
    indent = re.sub(f"[{_WIDE}]", " ", line.removesuffix(body))
    return indent + _GAP.sub(lambda found: " " * len(found["gap"] or "") or found[0], body)


def _syntax_error(error: yaml.YAMLError, lines: list[str], path: str) -> InputError:
    problem, context = (getattr(error, name, None) for name in ("problem_mark", "context_mark"))
    cause = f"this is not valid YAML ({getattr(error, 'problem', None) or error})"
    for mark in filter(None, (problem, context)):
        line = lines[mark.line][:1000] if mark.line < len(lines) else ""
        for pattern, hint in _HINTS.items():
            if re.search(pattern, line):
                return InputError(cause, Place(path, mark.line + 1), hint)
    remedy = "check the indentation, quotes and brackets"
    if context and problem and context.line != problem.line:
        remedy += f" from line {context.line + 1} on"
    return InputError(cause, Place(path, problem and min(problem.line + 1, len(lines))), remedy)


class _Composer:
    def __init__(self, events: Iterator[Any], path: str) -> None:
        self._events, self._path = events, path
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._size = 0  # values so far, counting each alias as what it stands for

    def document(self) -> Node:
        found = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (node := self._node(event, 0)).value:
                found.append(node)
        if not found:
            raise InputError("the config is empty", Place(self._path), "give `model` and `spec`")
        if len(found) > 1:
            remedy = "list several jobs under `jobs`"
            raise InputError("a second YAML document starts here", found[1].place, remedy)
        return found[0]

    def _node(self, event: Any, depth: int) -> Node:
        place = Place(self._path, event.start_mark.line + 1)
        if depth > limits.CONFIG_NESTING:
            cause = f"the config is nested deeper than the limit of {limits.CONFIG_NESTING}"
            raise UnsupportedError(cause, place)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place)
        if event.tag is not None:
            raise InputError("YAML reads a leading '!' as a tag, and drops it", place, QUOTE_IT)
        before = self._size
        self._grow(1, place)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(event.value if event.style else _plain(event.value), place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(list(self._children(depth)), place)
        else:
            node = Node(self._mapping(depth), place)
        if event.anchor:
            self._anchors[event.anchor] = node, self._size - before
        return node

    def _children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        children = self._children(depth)
        for key, child in zip(children, children, strict=True):
            name = "null" if key.value is None else key.value
            if not isinstance(name, str):
                raise InputError("a key must be a name", key.place, QUOTE_IT)
            if name in entries:
                first = entries[name].place
                remedy = f"it is also on line {first and first.line}; keep one"
                raise InputError(f"the key '{name}' is repeated", key.place, remedy)
            entries[name] = Node(child.value, key.place)
        return _merged(entries.pop("<<")) | entries if "<<" in entries else entries

    def _alias(self, name: str, place: Place) -> Node:
        if name not in self._anchors:
            cause = f"the alias '*{name}' has no complete anchor '&{name}' before it"
            raise InputError(cause, place, f"if it is no alias, {QUOTE_IT}")
        node, size = self._anchors[name]
        self._grow(size, place)
        return node

    def _grow(self, size: int, place: Place) -> None:
        self._size += size
        if self._size > limits.CONFIG_VALUES:
            cause = f"the config has more than the limit of {limits.CONFIG_VALUES:,} values"
            raise UnsupportedError(cause + ", with its aliases expanded", place)


def _plain(text: str) -> str | None:
    if text in ("null", "Null", "NULL", "~"):
        return None
    quoted = _CURLY.fullmatch(text)
    return text[1:-1] if quoted else text


def _merged(node: Node) -> dict[str, Node]:
    """What `<<` brings in. The first of several mappings wins."""
    entries: dict[str, Node] = {}
    for source in node.value if isinstance(node.value, list) else [node]:
        if not isinstance(source.value, dict):
            raise InputError("'<<' takes a mapping, or a list of them", node.place)
        entries = source.value | entries
    return entries
