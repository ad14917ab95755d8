"""Writes the syntax tree of an expression as text that the LTL parser reads back."""

from __future__ import annotations

import re

from fairstep.syntax.tree import Node

# How tightly each operator binds. The loosest are all bracketed, as LTL and PRISM rank them apart.
_RANKS = {"=": 1, "!=": 1, "<": 2, "<=": 2, ">": 2, ">=": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}
_RANKS |= {"neg": 6} | dict.fromkeys(("NAME", "NUMBER", "STRING", "true", "false", "call"), 7)


def quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def unquote(inside: str) -> str:
    return re.sub(r'\\([\\"])', r"\1", inside)


def render(tree: Node) -> str:
    op, args = tree.op, tree.args
    if op == "STRING":
        return quote(unquote(tree.text))
    if not args:
        return tree.text
    if op == "call":
        return f"{tree.text}({','.join([render(arg) for arg in args])})"
    if op == "?":
        return "{} ? {} : {}".format(*[_operand(arg, 1) for arg in args])
    if len(args) == 1:
        return ("-" if op == "neg" else op) + _operand(args[0], 7)
    rank = _RANKS.get(op, 0)
    first = _operand(args[0], 7 if op == "^" else max(rank, 1))
    return (op if rank else f" {op} ").join([first, *[_operand(a, rank + 1) for a in args[1:]]])


def _operand(tree: Node, rank: int) -> str:
    # Before a minus sign, a name such as F could be taken for an operator.
    doubtful = rank >= 3 and tree.op == "NAME" and not tree.text.strip("FGX")
    text = render(tree)
    return f"({text})" if doubtful or _RANKS.get(tree.op, 0) < rank else text
