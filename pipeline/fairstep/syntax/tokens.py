"""Splits text into tokens, for models, formulas and properties alike."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from fairstep.core import limits
from fairstep.core.errors import Place, UnsupportedError


class Token(NamedTuple):
    """`kind` is a class in capitals, such as "NAME", or else the same as `text`."""

    kind: str
    text: str  # an operator in its usual spelling; a string or action without its marks
    place: Place
    start: int  # offsets in the text that was scanned
    end: int

    def being(self, kind: str) -> Token:
        return self._replace(kind=kind)


def too_deep(place: Place) -> UnsupportedError:
    cause = f"this is nested more than {limits.NESTING:,} deep"
    return UnsupportedError(cause, place, "simplify it")


def too_large(place: Place) -> UnsupportedError:
    cause = f"the formula has more than {limits.FORMULA_NODES:,} operators and atoms"
    return UnsupportedError(cause, place, "split it into several")


def spellings(table: Mapping[str, str]) -> dict[str, str]:
    """From each operator with its other spellings, to each spelling with its operator."""
    return {other: usual for usual, others in table.items() for other in (usual, *others.split())}


SYMBOLS = spellings(
    dict.fromkeys(("..", *"()[]{}<>=+/^?:;,"), "")
    | {"!": "¬", "&": "∧", "|": "∨", "=>": "⇒ ⟹", "<=>": "⇔ ⟺ ↔ ⟷"}
    | {"!=": "≠", "<=": "≤ ⩽", ">=": "≥ ⩾", "-": "− –", "*": "× ∗"}
)
TEMPORAL_SYMBOLS = (
    dict.fromkeys("□◻⬜☐", "G") | dict.fromkeys("◇◊⋄♢♦⬦", "F") | dict.fromkeys("○◯⚪", "X")
)

FUNCTIONS = ("min", "max", "floor", "ceil", "round", "pow", "mod", "log", "func")
OPERAND_ENDS = ("NAME", "NUMBER", "STRING", "ACTION", "true", "false", ")")

_PREFIXES = frozenset("!-XFG")
_CONNECTIVES = frozenset(("&", "|", "=>", "<=>"))
_WORD, _TWO_LETTERS = re.compile(r"\w+"), re.compile(r"\w\w")
_PATTERN = r"""
    (?P<blank> [\s\ufeff\u200b\ufe0e\ufe0f]+ | //[^\n]* | /\*(?s:.*?)\*/ )
  | (?P<PRIMED> [^\W\d]\w*+ ) ['’′]
  | (?P<NAME> [^\W\d]\w* )
  | (?P<NUMBER> (?: [0-9]*+\.[0-9]+ | [0-9]+ ) (?: [eE][-+]?[0-9]+ )? )
  | (?P<STRING> "(?: [^"\\\n] | \\. )*+" | [“„”"](?: [^“”"\n] )*+[“”"] )
  | @ (?P<ACTION> \w+ | "(?: [^"\\\n] | \\. )*+" | [“„”"](?: [^“”"\n] )*+[“”"] )
  | (?P<unclosed> /\*(?s:.*) | [“„”"].* )
  | (?P<symbol> %s )
  | (?P<stray> . )
"""


class IrregularNames:
    """Those of a model's names that go on after their first word, as `a[1].x` and `ack-out` do."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._by_word: dict[str, list[str]] = {}
        for name in sorted((n for n in names if not n.isidentifier()), key=len, reverse=True):
            if word := _WORD.match(name):
                self._by_word.setdefault(word[0], []).append(name)

    def longest(self, word: str, text: str, start: int) -> str:
        """The name at `start`, where `text` has `word`. No name ends inside a word."""
        for name in self._by_word.get(word, ()):
            end = start + len(name)
            if text.startswith(name, start) and not _TWO_LETTERS.match(text, end - 1):
                return name
        return word


class Scanner:
    """Text that is no token becomes one of kind "stray" or "unclosed", for the parser to refuse."""

    def __init__(
        self, symbols: Mapping[str, str], keywords: Container[str] = (), *, is_formula: bool = False
    ) -> None:
        """Unless the whole text `is_formula`, only what stands in square brackets can be one."""
        self._symbols, self._keywords, self._is_formula = symbols, keywords, is_formula
        longest_first = sorted(symbols, key=len, reverse=True)
        self._pattern = _PATTERN % "|".join(map(re.escape, longest_first))

    def scan(self, text: str, origin: Place, names: IrregularNames | None = None) -> list[Token]:
        """The tokens of `text`, which starts at `origin`. Each of `names` is a single one."""
        tokens, end, next_token = [], 0, re.compile(self._pattern, re.VERBOSE).match
        brackets = prefixes = 0  # to refuse absurd nesting before the rest is scanned
        inside, connectives = int(self._is_formula), 0  # and an absurd formula
        line, line_start = origin.line or 1, 1 - (origin.column or 1)
        while match := next_token(text, end):
            kind = match.lastgroup or ""
            word, (start, end) = match[kind], match.span()
            if kind == "blank":
                if "\n" in word:
                    line, line_start = line + word.count("\n"), start + word.rindex("\n") + 1
                continue
            if kind == "symbol":
                kind = word = self._symbols[word]
            elif kind == "STRING" or (kind == "ACTION" and not _WORD.match(word)):
                word = word[1:-1]
            elif names and kind in ("NAME", "ACTION"):
                word = names.longest(word, text, match.start(kind))
                end = match.start(kind) + len(word)
            if kind == "NAME" and word in self._keywords:
                kind = word
            place = Place(origin.source, line, start - line_start + 1)
            tokens.append(Token(kind, word, place, start, end))
            brackets += (kind == "(") - (kind == ")")
            prefixes = prefixes + 1 if word in _PREFIXES else 0
            if brackets + prefixes > limits.RECURSION:
                raise too_deep(place)
            inside = 0 if kind == ";" else inside + (kind == "[") - (kind == "]")
            connectives = connectives + (kind in _CONNECTIVES) if inside > 0 else 0
            if connectives > limits.FORMULA_NODES:
                raise too_large(place)
        return tokens


def kind_at(tokens: list[Token], index: int) -> str:
    return tokens[index].kind if 0 <= index < len(tokens) else ""


def mark_functions(tokens: list[Token]) -> list[Token]:
    """`tokens`, where each name before a round bracket is a function."""
    return [
        token.being("FUNCTION") if (token.kind, kind_at(tokens, i + 1)) == ("NAME", "(") else token
        for i, token in enumerate(tokens)
    ]
