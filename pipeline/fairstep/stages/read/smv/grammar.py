"""SMV's expressions and temporal formulas as trees, by precedence climbing.

Generated models run to megabytes, and this reads them several times faster than a table does.
"""

from __future__ import annotations

from fairstep.core import limits
from fairstep.stages.read.smv.tokens import Cursor
from fairstep.syntax.tree import Node, leaf, node, too_deep

_LOOSEST_FIRST = (
    ("->",),
    ("<->",),
    ("?",),
    ("|", "xor", "xnor"),
    ("&",),
    ("U", "V", "S", "T"),
    ("=", "!=", "<", "<=", ">", ">="),
    ("in",),
    ("union",),
    ("..",),
    ("<<", ">>", "<<<", ">>>"),
    ("+", "-"),
    ("*", "/", "mod"),
    ("::",),
)
_LEVEL = {op: level for level, ops in enumerate(_LOOSEST_FIRST, 1) for op in ops}
_TIGHTEST = len(_LOOSEST_FIRST) + 1
_ASSOCIATIVE = ("&", "|", "+", "*", "union")

PAST = ("Y", "Z", "H", "O", "S", "T")
LTL = ("X", "F", "G", "U", "V")
CTL = ("EX", "AX", "EF", "AF", "EG", "AG", "EU", "AU")
BOUNDED_CTL = ("EBF", "ABF", "EBG", "ABG", "EBU", "ABU")
TEMPORAL = frozenset((*PAST, *LTL, *CTL, *BOUNDED_CTL))
REFERENCES = ("NAME", "self", ".", "[")
_PREFIXES = TEMPORAL - _LEVEL.keys()


class Grammar(Cursor):
    """The bounds of a temporal operator are its last operand, a ".." node."""

    _depth = 0

    def expression(self, level: int = 1, *, until: bool = True) -> Node:
        """Operators of `level` and tighter. Without `until`, "U" ends it, as in `A [p U q]`."""
        self._depth += 1
        if self._depth > limits.NESTING:
            raise too_deep(self.token.place)
        left = self._operand()
        while (own := _LEVEL.get(self.kind, 0)) >= level and (until or self.kind != "U"):
            mark = self.take()
            op, operands = mark.kind, [left]
            if op == "?":
                operands.append(self.expression())
                self.expect(":")
            bounds = self._interval() if op in TEMPORAL else []
            operands.append(self.expression(own + (op not in ("->", "?")), until=until))
            while op in _ASSOCIATIVE and self.accept(op):
                operands.append(self.expression(own + 1, until=until))
            left = node(op, mark.place, *operands, *bounds)
        self._depth -= 1
        return left

    def bound(self) -> Node:
        """One end of a range."""
        return self.expression(_LEVEL[".."] + 1)

    def reference(self) -> Node:
        return self._selections(leaf(self.take() if self.kind == "self" else self.expect("NAME")))

    def listed(self, closer: str) -> list[Node]:
        items = [self.expression()]
        while self.accept(","):
            items.append(self.expression())
        self.expect(closer, f"',' or '{closer}'")
        return items

    def _operand(self) -> Node:
        kind, place = self.kind, self.token.place
        if kind in ("NAME", "next") and self.ahead() == "(":
            name = self.take().text
            self.take()
            return self._selections(node("call", place, *self.listed(")"), text=name))
        if kind in ("NAME", "self"):
            return self.reference()
        if kind in ("NUMBER", "TRUE", "FALSE", "REAL"):
            return leaf(self.take())
        if kind == "WORD":
            return self._selections(leaf(self.take()))
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return self._selections(inner)
        if kind in ("!", "-", "+"):
            self.take()
            operand = self.expression(_TIGHTEST)
            return operand if kind == "+" else node("neg" if kind == "-" else kind, place, operand)
        if kind in ("{", "["):
            self.take()
            op, closer = ("set", "}") if kind == "{" else ("array", "]")
            return node(op, place, *self.listed(closer))
        if kind == "case":
            return self._selections(self._case())
        if kind in _PREFIXES:
            self.take()
            bounds = [self._steps()] if kind in BOUNDED_CTL else self._interval()
            return node(kind, place, self.expression(_LEVEL["="]), *bounds)
        if kind in ("A", "E") and self.ahead() == "[":
            return self._until()
        raise self.error("an expression")

    def _selections(self, base: Node) -> Node:
        while self.kind in (".", "["):
            if self.take().kind == ".":
                part = self.take() if self.kind == "NUMBER" else self.expect("NAME")
                base = node(".", base.place, base, text=part.text)
                continue
            index = self.expression()
            if self.accept(":"):
                base = node("bits", base.place, base, index, self.expression())
            else:
                base = node("[", base.place, base, index)
            self.expect("]")
        return base

    def _case(self) -> Node:
        place, parts = self.take().place, list[Node]()
        while not (parts and self.accept("esac")):
            if parts and (self.at_section() or self.kind == "init"):
                raise self.error(f"'esac' for the 'case' on line {place.line}")
            parts.append(self.expression())
            self.expect(":")
            parts.append(self.expression())
            self.expect(";")
        return node("case", place, *parts)

    def _until(self) -> Node:
        quantifier = self.take()
        self.take()
        left = self.expression(until=False)
        bounds = [self._steps()] if self.accept("BU") else []
        if not bounds:
            self.expect("U")
        right = self.expression(until=False)
        self.expect("]")
        op = quantifier.kind + ("BU" if bounds else "U")
        return node(op, quantifier.place, left, right, *bounds)

    def _steps(self) -> Node:
        low = leaf(self.expect("NUMBER"))
        return node("..", self.expect("..").place, low, leaf(self.expect("NUMBER")))

    def _interval(self) -> list[Node]:
        if not self.accept("["):
            return []
        low = self.expression()
        self.expect(",")
        high = self.expression()
        self.expect("]")
        return [node("..", low.place, low, high)]


def written(tree: Node, level: int = 0) -> str:
    """An expression without temporal operators as text, with only the brackets that it needs."""
    op, args = tree.op, tree.args
    if op in _LEVEL:
        own = _LEVEL[op]
        parts = [written(arg, own + 1) for arg in args]
        text = "{} ? {} : {}".format(*parts) if op == "?" else f" {op} ".join(parts)
        return f"({text})" if own < level else text
    if op in ("!", "neg"):
        operand = written(args[0], _TIGHTEST)
        return (
            f"!{operand}" if op == "!" else f"-({operand})" if operand[0] == "-" else f"-{operand}"
        )
    parts = [written(arg) for arg in args]
    if op == "case":
        rows = (f"{test} : {value}; " for test, value in zip(parts[::2], parts[1::2], strict=True))
        return f"case {''.join(rows)}esac"
    if op in (".", "["):
        return f"{parts[0]}.{tree.text}" if op == "." else f"{parts[0]}[{parts[1]}]"
    opener, closer = {"set": ("{", "}"), "array": ("[", "]")}.get(op, ("(", ")"))
    return f"{tree.text}{opener}{', '.join(parts)}{closer}" if args else tree.text
