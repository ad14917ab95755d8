"""Syntax trees, whose names are not yet resolved, and the grammar rules that build them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import Place
from fairstep.syntax.tokens import Token
from fairstep.syntax.tokens import too_deep as too_deep

Rules = Mapping[str, Callable[..., Any]]  # what to build from the children of each grammar rule


class Node(Struct, frozen=True, eq=False):
    """`op` is an operator's usual spelling, "neg", "true", "false", "call", or a token's class."""

    op: str
    place: Place
    args: tuple[Node, ...] = ()
    text: str = ""  # of a name, number, string or called function
    depth: int = 1


def node(op: str, place: Place, *args: Node, text: str = "") -> Node:
    depth = 1 + max([arg.depth for arg in args], default=0)
    if depth > limits.NESTING:
        raise too_deep(place)
    return Node(op, place, args, text, depth)


def leaf(token: Token) -> Node:
    return Node(token.kind, token.place, text=token.text)


def descendants(*roots: Node) -> Iterator[Node]:
    """Each node under `roots` once, from left to right."""
    seen: set[Node] = set()
    stack = list(reversed(roots))
    while stack:
        if (current := stack.pop()) not in seen:
            seen.add(current)
            yield current
            stack.extend(reversed(current.args))


_ASSOCIATIVE = ("&", "|", "+", "*", "||", "|||")


def chain(first: Node, *rest: Any) -> Node:
    """Operands with operators between them, grouped to the left. A run of "&" is one node."""
    operands, operator = [first], rest[0]
    for token, operand in zip(rest[::2], rest[1::2], strict=True):
        if len(operands) > 1 and not (token.text == operator.text and token.text in _ASSOCIATIVE):
            operands, operator = [node(operator.text, operator.place, *operands)], token
        operands.append(operand)
    return node(operator.text, operator.place, *operands)


_CHAINS = ("equality", "relation", "sum", "product", "power", "implication", "equivalence")

EXPRESSION_RULES: Rules = {
    **dict.fromkeys((*_CHAINS, "disjunction", "conjunction"), chain),
    "leaf": leaf,
    "truth": leaf,
    "prefix": lambda token, operand: node(token.text, token.place, operand),
    "negative": lambda token, operand: node("neg", token.place, operand),
    "choice": lambda test, mark, then, _, other: node("?", mark.place, test, then, other),
    "call": lambda name, *args: node("call", name.place, *args, text=name.text),
}
