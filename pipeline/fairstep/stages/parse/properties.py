"""Splits a PRISM properties file into its statements, and parses each alone."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.errors import InputError, Place
from fairstep.stages.parse.operators import CLOSING, OPENING, scan
from fairstep.syntax import declarations
from fairstep.syntax.declarations import Constant, Label
from fairstep.syntax.language import Language, ParseError
from fairstep.syntax.tokens import IrregularNames, Token, kind_at
from fairstep.syntax.tree import Node, Rules, node

_DECLARATIONS = ("const", "prob", "rate", "label")
_JOINERS = ("&", "|", "=>", "<=>", "BINARY")
_RECOVERY_TOKENS = 1_000  # how far to look for the end of a property that does not parse


class Property(Struct, frozen=True):
    """The `body` of one that does not parse is its error."""

    name: str | None
    place: Place
    body: Node | InputError
    text: str = ""


Statement = Constant | Label | Property


def parse_property(text: str, origin: Place, names: IrregularNames | None = None) -> Property:
    tokens = scan(text, origin, names)
    while kind_at(tokens, len(tokens) - 1) == ";":
        tokens.pop()
    if any(token.kind in (";", *_DECLARATIONS) for token in tokens):
        remedy = "put several properties, or declarations, in a file and give it with --props"
        raise InputError("this is more than one property", origin, remedy)
    return _with_text(_LANGUAGE.parse(tokens, origin), tokens, text)


def parse_statements(
    text: str, path: str, names: IrregularNames | None = None
) -> Iterator[Statement]:
    """A property ends at a semicolon, or at the last line end up to which it can be read."""
    origin = Place(path)
    tokens = declarations.mark_old_constants(scan(text, origin, names))
    start = 0
    while start < len(tokens):
        if tokens[start].kind == ";":
            start += 1
            continue
        statement, end = _statement(tokens, start, origin)
        if isinstance(statement, Property):
            statement = _with_text(statement, tokens[start:end], text)
        yield statement
        start = end


def _statement(tokens: list[Token], start: int, origin: Place) -> tuple[Statement, int]:
    try:
        return _LANGUAGE.parse(tokens, origin, start), len(tokens)
    except ParseError as caught:
        error, stop = caught, caught.index
    if stop > start and _is_boundary(tokens, stop):
        try:
            return _LANGUAGE.parse(tokens[start:stop], origin), stop
        except ParseError as caught:
            error = caught
    if tokens[start].kind in _DECLARATIONS:
        raise error
    named = (tokens[start].kind, kind_at(tokens, start + 1)) == ("STRING", ":")
    broken = Property(tokens[start].text if named else None, tokens[start].place, error)
    return broken, _end_of_broken(tokens, start, max(stop, start + 1))


def _is_boundary(tokens: list[Token], index: int) -> bool:
    if index >= len(tokens):
        return True
    before, after = tokens[index - 1], tokens[index]
    return ";" in (before.kind, after.kind) or before.place.line != after.place.line


def _end_of_broken(tokens: list[Token], start: int, stop: int) -> int:
    """The first boundary from `stop` on, and outside all brackets if they do close."""
    depth = 0
    for index in range(start, min(stop + _RECOVERY_TOKENS, len(tokens))):
        depth += (tokens[index].kind in OPENING) - (tokens[index].kind in CLOSING)
        joined = tokens[index].kind in _JOINERS or kind_at(tokens, index + 1) in _JOINERS
        if index + 1 >= stop and depth <= 0 and not joined and _is_boundary(tokens, index + 1):
            return index + 1
    return next(index for index in range(stop, len(tokens) + 1) if _is_boundary(tokens, index))


def _with_text(found: Property, tokens: list[Token], text: str) -> Property:
    """`found`, with its text on one line and without its name or comments."""
    tokens = tokens[2:] if found.name is not None else tokens
    parts, end = [], 0
    for token in tokens:
        parts += [" " * (token.start > end), " ".join(text[token.start : token.end].split("\n"))]
        end = token.end
    return replace(found, text="".join(parts).strip())


def _property(first: Token | Node, body: Node | None = None) -> Property:
    if isinstance(first, Node):
        return Property(None, first.place, first)
    assert body is not None
    return Property(first.text, first.place, body)


def _operator(
    word: Token,
    threshold: tuple[Token, Node],
    operand: Node,
    states: tuple[Node, set[str]] | None = None,
) -> Node:
    """A "P" or "R[]" node, with a text such as "Pmin>=". Its second operand is the threshold."""
    relation, bound = threshold
    asks = relation.kind == "="
    args = (operand,) if asks else (operand, bound)
    op = "P" if word.kind == "PROBABILITY" else "R[]"
    result = node(op, word.place, *args, text=word.text + relation.text)
    if not states:
        return result
    where, extremes = states
    kind = (
        "forall" if not asks else "range" if len(extremes) > 1 else min(extremes, default="state")
    )
    return node("filter", word.place, result, where, text=kind)


def _reward_head(word: Token, *rest: Node | Token) -> tuple[Token, Node]:
    """The operator with its "min" or "max", and a "structure" node with a name or an index."""
    structure = node("structure", word.place)
    for part in rest:
        if isinstance(part, Token):
            word = word._replace(text=word.text + part.text)
        elif part.op == "STRING":
            structure = node("structure", part.place, text=part.text)
        else:
            structure = node("structure", part.place, part)
    return word, structure


def _reward(
    head: tuple[Token, Node],
    threshold: tuple[Token, Node],
    body: Node,
    states: tuple[Node, set[str]] | None = None,
) -> Node:
    """The operand of an "R[]" node is a "reward" node, whose text is "F", "C" or "I".

    Under that stand the structure, and the target or the number of steps. A total has neither.
    """
    word, structure = head
    letter = body.args[0] if body.op in ("<=", "=") else body
    form = (letter.text if letter.op == "NAME" else "", body.op)
    if form in (("C", "<="), ("I", "="), ("C", "NAME")):
        operand = node("reward", body.place, structure, *body.args[1:], text=letter.text)
    elif body.op == "F" and len(body.args) == 1:
        operand = node("reward", body.place, structure, *body.args, text="F")
    elif form in (("S", "NAME"), ("LRA", "NAME")):
        return node("REFUSED", word.place, text="long-run average rewards")
    else:
        return node("REFUSED", word.place, text="rewards of formulas other than F, C<=k, C and I=k")
    return _operator(word, threshold, operand, states)


def _old_filter(states: Node, *extremes: Token) -> tuple[Node, set[str]]:
    for word in extremes:
        if word.text not in ("min", "max"):
            raise InputError(f"syntax error at '{word.text}'", word.place, "expected min or max")
    return states, {word.text for word in extremes}


_RULES: Rules = {
    **declarations.RULES,
    "property": _property,
    "probability": _operator,
    "reward_head": _reward_head,
    "reward": _reward,
    "threshold": lambda relation, bound: (relation, bound),
    "old_filter": _old_filter,
    "filter_name": lambda word: word,
    "filter": lambda word, *args: node("filter", word.place, *args, text=word.text),
    "quantified": lambda word, path: node(word.text, word.place, path),
    "bound": lambda relation, value: node("steps", relation.place, value, text=relation.text),
    "window": lambda mark, first, _, last, __: node("steps", mark.place, first, last, text=".."),
    "temporal": lambda word, *rest: node(word.text, word.place, *reversed(rest)),
    "until": lambda left, word, *rest: node(word.text, word.place, left, *reversed(rest)),
}
_LANGUAGE = Language(
    ("arithmetic", "boolean", "declarations", "property"),
    _RULES,
    {"#": "comments start with //", "BINARY": "put brackets around one of the two operators"},
)
