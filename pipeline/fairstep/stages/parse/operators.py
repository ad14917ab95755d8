"""Finds the operators among the words of a PRISM property."""

from __future__ import annotations

import re

from fairstep.core import limits
from fairstep.core.errors import Place
from fairstep.syntax.tokens import (
    FUNCTIONS,
    OPERAND_ENDS,
    SYMBOLS,
    TEMPORAL_SYMBOLS,
    IrregularNames,
    Scanner,
    Token,
    kind_at,
    spellings,
)

OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")

_KEYWORDS = ("const", "int", "double", "bool", "label", "true", "false")
_SYMBOLS = SYMBOLS | TEMPORAL_SYMBOLS | spellings({"=>": "-> → ⟶", "<<": "", ">>": ""})
_SCANNER = Scanner(_SYMBOLS, _KEYWORDS)
_OPERATOR = re.compile(r"(P|R|S|T|LRA)(min|max){0,2}")  # T and LRA are Storm's
_REWARD = re.compile(r"(R(\{[^{}]*\})?|T)(min|max)?|R(min|max)\{[^{}]*\}")
_REFUSED_CALLS = {"multi": "multi-objective queries", "quantile": "quantiles"}
_REWARD_BOUNDS = (["^", "{"], ["{", "STRING"], ["{", "NUMBER"])
_HEAD_TOKENS = 200  # far more than stand between an operator and its square bracket


def scan(text: str, origin: Place, names: IrregularNames | None = None) -> list[Token]:
    """The tokens of `text`. A whole operator that is not supported is one of kind "REFUSED"."""
    tokens, result = _SCANNER.scan(text, origin, names), list[Token]()
    closers = _closers(tokens)
    index, inside_until = 0, -1
    while index < len(tokens):
        token, last = tokens[index], index
        if special := _special(tokens, index, closers):
            kind, words, last = special
            token = token._replace(kind=kind, text=words, end=tokens[last].end)
        elif token.kind == "[":
            inside_until = max(inside_until, closers.get(index, index + _HEAD_TOKENS))
        elif token.kind in ("NAME", "F", "G", "X"):
            follows_operand = bool(result) and result[-1].kind in (*OPERAND_ENDS, "]", "REFUSED")
            token = token.being(_word(tokens, index, index < inside_until, follows_operand))
        result.append(token)
        index = last + 1
    return result


def is_property(text: str) -> bool:
    """Whether `text` has an operator of PRISM's properties, which no LTL formula has."""
    if len(text) > limits.FORMULA_CHARACTERS or not ("[" in text or "filter" in text):
        return False
    kinds = ("PROBABILITY", "REWARD", "QUANTIFIER", "REFUSED", "filter")
    return any(token.kind in kinds for token in scan(text, Place("formula")))


def _closers(tokens: list[Token]) -> dict[int, int]:
    """For each opening bracket, the position of the one that closes it."""
    closers, open_at = {}, {kind: list[int]() for kind in CLOSING}
    for index, token in enumerate(tokens):
        if token.kind in OPENING:
            open_at[CLOSING[OPENING.index(token.kind)]].append(index)
        elif open_at.get(token.kind):
            closers[open_at[token.kind].pop()] = index
    return closers


def _word(tokens: list[Token], index: int, in_path: bool, follows_operand: bool) -> str:
    token, after = tokens[index], kind_at(tokens, index + 1)
    if token.text in ("F", "G", "X"):
        return "UNARY"
    if token.text in ("U", "W", "R") and in_path and follows_operand:
        return "BINARY"
    if token.text in ("A", "E") and after == "[" and kind_at(tokens, index + 2) != "]":
        return "QUANTIFIER"
    if after != "(":
        return "NAME"
    if token.text == "filter":
        return "filter"
    # In `F<=k (a)`, or where the bracket starts the next property, the name is no function.
    called = not in_path and tokens[index + 1].place.line == token.place.line
    return "FUNCTION" if called or token.text in FUNCTIONS else "NAME"


def _special(
    tokens: list[Token], index: int, closers: dict[int, int]
) -> tuple[str, str, int] | None:
    """The kind, the text and the last token of the P, R, S or other operator at `index`."""
    token = tokens[index]
    if token.kind == "<<" or token.kind == kind_at(tokens, index + 1) == "[":
        ends = range(index + 1, min(index + _HEAD_TOKENS, len(tokens) - 1))
        start = next((i for i in ends if tokens[i].kind in (">>", "]")), None)
        body = start and next((i for i in ends if i > start and tokens[i].kind in "(["), None)
        return ("REFUSED", "strategy operators", closers[body]) if body in closers else None
    if token.kind != "NAME":
        return None
    if token.text in _REFUSED_CALLS and kind_at(tokens, index + 1) == "(" and index + 1 in closers:
        return "REFUSED", _REFUSED_CALLS[token.text], closers[index + 1]
    if not _OPERATOR.fullmatch(token.text) or not (head := _head(tokens, index, closers)):
        return None
    relation, bracket = head
    words = "".join(each.text for each in tokens[index:relation])
    if bracket in closers and (feature := _refused(words, tokens[relation : closers[bracket]])):
        return "REFUSED", feature, closers[bracket]
    if words in ("P", "Pmin", "Pmax"):
        return "PROBABILITY", words, relation - 1
    return ("REWARD", token.text, index) if _REWARD.fullmatch(words) else None


def _refused(words: str, rest: list[Token]) -> str | None:
    """The feature that an operator is refused for. `rest` goes from its relation to its end."""
    if words.startswith(("S", "LRA")):
        return "long-run probabilities"
    if words not in ("P", "Pmin", "Pmax") and not _REWARD.fullmatch(words):
        return "ratios of rewards" if "}/{" in words else f"operators such as {words}"
    for index, token in enumerate(rest):
        after = [each.kind for each in rest[index + 1 : index + 3]]
        bounded = ("F", "G", "U") if words[0] == "P" else ("F", "C")
        if token.text in bounded and token.kind != "STRING" and after in _REWARD_BOUNDS:
            return "reward-bounded properties"
        # Storm's `F a || F b` is the probability of the first, given the second.
        if token.kind == "|" and after[:1] == ["|"] and after[1:] and rest[index + 2].text == "F":
            return "conditional probabilities and rewards"
    return None


def _head(tokens: list[Token], index: int, closers: dict[int, int]) -> tuple[int, int] | None:
    """The positions of the relation and of the bracket in `R{"a"}max <= 2*k [`."""
    at, limit = index + 1, min(index + _HEAD_TOKENS, len(tokens))
    while at < limit and (
        tokens[at].kind in ("(", "{", "/") or re.fullmatch("(min|max){1,2}", tokens[at].text)
    ):
        at = closers.get(at, at) + 1
    relation, at = at, at + 1
    if kind_at(tokens, relation) not in ("=", "<", "<=", ">", ">="):
        return None
    has_operand = False
    while at < limit and (kind := tokens[at].kind) != "[":
        is_operand = kind in ("NAME", "NUMBER", "(", "?")
        if has_operand == is_operand and kind != "-" or not (is_operand or kind in tuple("+-*/^")):
            return None
        has_operand = is_operand and tokens[at].text not in FUNCTIONS
        at = closers.get(at, at) + 1
    found = at < limit and has_operand and kind_at(tokens, at + 1) != "]"
    return (relation, at) if found else None
