"""An LALR parser for a list of tokens, with syntax errors in the user's terms."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from msgspec import Struct, field

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, suggestion
from fairstep.syntax.lalr import Parser
from fairstep.syntax.tables import END, Table, table_for
from fairstep.syntax.tokens import Token, too_deep, too_large
from fairstep.syntax.tree import EXPRESSION_RULES, Rules

_CLASSES = {
    "NAME": "a name",
    "STRING": "a name in double quotes",
    "PRIMED": "a primed variable such as x'",
    END: "nothing more",
}
_OPERATORS = {"&", "|", "=>", "<=>", "xor", "?", "=", "!=", "<", "<=", ">", ">=", *"+-*/^"}
_OPERAND_STARTS = {"NAME", "NUMBER", "STRING", "FUNCTION", "filter", "true", "false", *"(!-"}


class ParseError(InputError):
    """The token at `index` cannot follow those before it."""

    index = 0


class Language(Struct, frozen=True, dict=True):
    grammars: tuple[str, ...]  # files in grammars/
    rules: Rules = field(default_factory=dict)
    hints: Mapping[str, str] = field(default_factory=dict)  # remedies, by the kind of a bad token

    def parse(self, tokens: Sequence[Token], origin: Place, start: int = 0) -> Any:
        """What the rules build from `tokens[start:]`."""
        parser, temporal = Parser(self._table, {**EXPRESSION_RULES, **self.rules}), 0
        for index in range(start, len(tokens)):
            if not parser.feed((token := tokens[index]).kind, token):
                break
            temporal += token.kind in ("UNARY", "BINARY")
            # What is sure to pass a limit need not be parsed to its end.
            if temporal > limits.FORMULA_NODES:
                raise too_large(token.place)
            if len(parser.states) > 3 * limits.RECURSION:
                raise too_deep(token.place)
        else:
            index = len(tokens)
            if parser.feed(END):
                return parser.values[0]
        failure = self._error(tokens, index, parser.expected(), origin)
        failure.index = index
        raise failure

    @cached_property
    def _table(self) -> Table:
        return table_for(self.grammars)

    def _error(
        self, tokens: Sequence[Token], index: int, expected: set[str], origin: Place
    ) -> ParseError:
        wanted = f"expected {_describe(expected)}"
        if not tokens:
            return ParseError("there is nothing to read", origin, wanted)
        if index == len(tokens):
            cause = f"syntax error: the text ends after {_shown(tokens[-1])}"
            return ParseError(cause, tokens[-1].place, wanted)
        token, before = tokens[index], tokens[max(index - 1, 0)]
        if token.kind == "unclosed":
            what = "comment" if token.text.startswith("/*") else "quotation mark"
            return ParseError(f"syntax error: this {what} is never closed", token.place)
        if ";" in expected and before.place.line != token.place.line and token.kind != "stray":
            cause = f"syntax error: {_shown(before)} is followed by {_shown(token)}"
            return ParseError(f"{cause} on line {token.place.line}", before.place, wanted)
        if token.kind == "NAME":
            wanted = suggestion(token.text, filter(str.islower, expected)) or wanted
        elif "NAME" in expected and token.kind.islower() and token.kind == token.text:
            wanted += f", and '{token.text}' is a keyword"
        remedy = self.hints.get(token.text if token.kind == "stray" else token.kind, wanted)
        return ParseError(f"syntax error at {_shown(token)}", token.place, remedy)


def _shown(token: Token) -> str:
    if token.kind == "stray" and not (token.text.isascii() and token.text.isprintable()):
        return f"the character U+{ord(token.text):04X} {unicodedata.name(token.text, '')}".strip()
    text = "@" * (token.kind == "ACTION") + token.text[:60] + "'" * (token.kind == "PRIMED")
    return f'"{text}"' if token.kind in ("STRING", "PRIMED") else f"'{text}'"


def _describe(expected: Collection[str]) -> str:
    kinds, groups = set(expected), []
    if "NUMBER" in kinds:
        kinds = {kind for kind in kinds - _OPERAND_STARTS if not kind.isupper() or kind in _CLASSES}
        groups.append("an expression")
    if "*" in kinds or "&" in kinds and "|" in kinds:
        kinds = {kind for kind in kinds - _OPERATORS if not kind.isupper() or kind in _CLASSES}
        groups.append("an operator")
    *others, last = [_CLASSES.get(kind, f"'{kind}'") for kind in sorted(kinds)] + groups
    return f"{', '.join(others)} or {last}" if others else last
