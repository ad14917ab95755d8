"""Decides which words of an LTL formula are operators and which are the model's names."""

from __future__ import annotations

import re
from collections.abc import Iterator

from msgspec.structs import replace

from fairstep.core import limits
from fairstep.core.errors import InputError, Place
from fairstep.model.vocabulary import Vocabulary
from fairstep.syntax.tokens import FUNCTIONS, OPERAND_ENDS, Token, mark_functions
from fairstep.syntax.tree import too_deep

_UNARY = "FGX"
_BINARY = {"U": "U", "W": "W", "R": "R", "M": "M", "V": "R"}
_TRUTHS = ("true", "false")
_OPERAND_STARTS = ("NUMBER", "STRING", "ACTION", "(", "[", "!", *_TRUTHS, *_UNARY)


def is_operator(word: str) -> bool:
    """Whether `word` is part of LTL, unless a model takes it as a name."""
    return not word.strip(_UNARY) or word in (*_BINARY, "xor") or word.lower() in _TRUTHS


class Words:
    def __init__(self, vocabulary: Vocabulary | None) -> None:
        self._vocabulary = vocabulary
        self._known: set[str] = set()
        if vocabulary:
            self._known = {*vocabulary.names, *vocabulary.labels, *vocabulary.actions}
            # A word such as F or Gx stays what it is without actions; @F names the action.
            self._known |= {a for a in vocabulary.all_actions if self.is_name(a)}

    def classify(self, tokens: list[Token]) -> list[Token]:
        """`tokens`, with operators as "UNARY" or "BINARY" and split from what they are glued to."""
        result: list[Token] = []
        for index, token in enumerate(tokens):
            after = tokens[index + 1] if index + 1 < len(tokens) else None
            if token.kind in tuple(_UNARY):
                result.append(token.being("UNARY"))
            elif token.kind != "NAME":
                result.append(token)
            elif result and result[-1].kind in OPERAND_ENDS:
                result.extend(self._after_operand(token, after))
            else:
                result.extend(self._operand(token, after))
        return mark_functions(result)

    def is_name(self, word: str) -> bool:
        """Whether `word`, written bare, is always read as a name."""
        return not is_operator(word) and self._operators_in(word, None) == 0

    def _after_operand(self, token: Token, after: Token | None) -> Iterator[Token]:
        word = token.text
        if word in ("xor", "to"):
            yield token.being(word)
        elif word in _BINARY or (word[0] in _BINARY and self._splits(word, after)):
            yield token._replace(kind="BINARY", text=_BINARY[word[0]])
            if word[1:]:
                yield from self._operand(_rest(token, 1), after)
        else:
            yield token

    def _splits(self, word: str, after: Token | None) -> bool:
        rest = word[1:]
        is_operand = self._is_operand(rest, 1, after) or self._operators_in(rest, after) > 0
        return word not in self._known and is_operand

    def _operand(self, token: Token, after: Token | None) -> Iterator[Token]:
        word = token.text
        if word in self._known and not word.strip(_UNARY):
            count = len(word) if self._has_operand(token, after) else 0
        else:
            count = self._operators_in(word, after)
        if count > limits.NESTING:
            raise too_deep(token.place)
        for index in range(count):
            yield Token("UNARY", word[index], _place(token, index), token.start, token.end)
        rest = word[count:]
        if rest in _TRUTHS or (rest.lower() in _TRUTHS and rest not in self._known):
            yield _rest(token, count)._replace(kind=rest.lower(), text=rest.lower())
        elif rest:
            yield _rest(token, count)

    def _operators_in(self, word: str, after: Token | None) -> int:
        """How many letters at the start of `word` are operators. The longest name wins."""
        letters = len(word) - len(word.lstrip(_UNARY))
        if word in self._known:
            return 0
        if letters == len(word):
            return letters
        # A name has few such letters, which bounds the search in a word of nothing else.
        counts = range(max(1, letters - 64) if self._vocabulary else max(1, letters), letters + 1)
        return next((n for n in counts if self._is_operand(word[n:], n, after)), 0)

    def _is_operand(self, rest: str, operators: int, after: Token | None) -> bool:
        if rest in _TRUTHS or (rest in FUNCTIONS and after is not None and after.kind == "("):
            return True
        if self._vocabulary:
            return rest in self._known
        # With no model to ask, `GFgrant` and `Fp1` have operators, and `Grant` has none.
        return bool(re.fullmatch(r"[a-z]\w*" if operators > 1 else r"[a-z][0-9]*", rest))

    def _has_operand(self, token: Token, after: Token | None) -> bool:
        """Whether a word such as F, which the model uses as a name, is an operator here."""
        if after is None:
            return False
        if after.kind == "-":
            meaning = self._vocabulary and self._vocabulary.names.get(token.text)
            if meaning and meaning.type != "bool":
                cause = f"'{token.text}' before '-' can be an operator or the model's name"
                remedy = (
                    f"write ({token.text})-… for the name, or {token.text}(-…) for the operator"
                )
                raise InputError(cause, token.place, remedy)
            return True
        if after.kind == "NAME":
            return after.text in self._known or after.text not in (*_BINARY, "xor", "to")
        return after.kind in _OPERAND_STARTS


def _place(token: Token, skipped: int) -> Place:
    return replace(token.place, column=(token.place.column or 1) + skipped)


def _rest(token: Token, skipped: int) -> Token:
    return token._replace(text=token.text[skipped:], place=_place(token, skipped))
