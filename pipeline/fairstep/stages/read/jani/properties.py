"""Rewrites a JANI model's properties as PRISM properties."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NoReturn

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.annotations import ModelProperty
from fairstep.model.expressions import TRUE, Expr
from fairstep.model.operators import UndefinedError
from fairstep.stages.read.jani.declarations import Namer
from fairstep.stages.read.jani.document import Node
from fairstep.stages.read.jani.expressions import Scope, chained
from fairstep.stages.read.jani.rewards import RewardBook
from fairstep.stages.read.jani.spelling import spell
from fairstep.stages.read.jani.transients import Transients

_FILTERS = {"∀": "forall", "∃": "exists", "values": "printall"} | {
    name: name for name in ("min", "max", "sum", "avg", "count", "argmin", "argmax")
}
_PREDICATES = {"initial": '"init"', "deadlock": '"deadlock"', "timelock": "false"}
_INFIX = {"∧": "&", "∨": "|", "⇒": "=>", "≠": "!=", "≤": "<=", "≥": ">="} | {
    op: op for op in "=<>+-*/"
}
_CALLS = {"%": "mod"} | {op: op for op in ("min", "max", "pow", "log")}
_UNARY = {"¬": "(!{0})", "floor": "floor({0})", "ceil": "ceil({0})", "abs": "max({0}, -{0})"}
_UNARY |= {"sgn": "({0} > 0 ? 1 : {0} < 0 ? -1 : 0)", "trc": "({0} < 0 ? ceil({0}) : floor({0}))"}
_MIRRORED = {"<": ">", "≤": "≥", ">": "<", "≥": "≤", "=": "="}
_TEMPORAL = ("U", "W", "R", "F", "G")
_REFUSED = {
    **dict.fromkeys(("Smin", "Smax"), "long-run averages"),
    **dict.fromkeys(("Multi", "multi"), "multi-objective properties"),
    **dict.fromkeys(("time-bounds", "time-instant"), "time-bounded properties"),
    **dict.fromkeys(("reward-bounds", "reward-instants"), "reward-bounded properties"),
    **dict.fromkeys(("condition", "conditional", "given"), "conditional properties"),
}
_QUERIES = {"filter", "Pmin", "Pmax", "Emin", "Emax", "∀", "∃", *_TEMPORAL, *_PREDICATES, *_REFUSED}


class Writer(Struct, frozen=True):
    """A condition that cannot be spelt out is added to `definitions`, and written as its name."""

    model: Node
    scope: Scope
    namer: Namer
    transients: Transients
    rewards: RewardBook
    labels: dict[str, Expr]
    definitions: dict[str, Expr]

    def properties(self) -> Iterator[ModelProperty]:
        """One that is wrong costs neither the others nor the model."""
        try:
            named = self.model.by_name("properties")
        except InputError as error:
            yield ModelProperty("properties", error.place or self.model.place, error)
            return
        for name, node in named.items():
            text: str | InputError
            try:
                node.allow("name", "expression")
                text = self._text(node.need("expression"), node, top=True)
            except InputError as error:
                text = error.at(node.place)
            except UndefinedError as error:
                text = InputError(f"the property has {error}", node.place)
            except RecursionError:
                cause = f"the property is nested more than {limits.NESTING:,} deep"
                text = UnsupportedError(cause, node.place)
            yield ModelProperty(name, node.place, text)

    def _text(self, json: object, owner: Node, top: bool = False) -> str:
        """Unless it is at the `top`, the text can stand as an operand of anything."""
        if not (isinstance(json, Node) and _asks(json)):
            return self._plain(self.scope.compile(json), owner)
        op = json.name("op")
        for word in (op, *json):
            if word in _REFUSED and json.get(word) != []:
                json.refuse(_REFUSED[word])
        if op in _PREDICATES:
            return _PREDICATES[op]
        if op == "filter":
            return self._filter(json, owner, top)
        if op in _UNARY:
            json.allow("op", "exp")
            return _UNARY[op].format(self._text(json.need("exp"), owner))
        if op in _CALLS:
            return f"{_CALLS[op]}({', '.join(self._operands(json, owner))})"
        if op in ("∀", "∃"):
            return f"{'A' if op == '∀' else 'E'} [ {self._path(json, owner)} ]"
        text = self._threshold(json, owner) or self._operation(json, op, owner)
        return text if top else f"({text})"

    def _operation(self, node: Node, op: str, owner: Node) -> str:
        if op in ("Pmin", "Pmax"):
            return f"{self._extreme(op)}=? [ {self._path(node, owner)} ]"
        if op in ("Emin", "Emax"):
            return self._expectation(node, op, owner)
        if op in _TEMPORAL:
            return self._temporal(node, op, owner)
        if op == "ite":
            node.allow("op", "if", "then", "else")
            parts = (self._text(node.need(key), owner) for key in ("if", "then", "else"))
            return "{} ? {} : {}".format(*parts)
        if op not in _INFIX:
            raise UnsupportedError(f"the operator '{op}' is not supported on results", node.place)
        return f" {_INFIX[op]} ".join(self._operands(node, owner))

    def _operands(self, node: Node, owner: Node) -> list[str]:
        node.allow("op", "left", "right")
        is_chain = node["op"] in ("∧", "∨", "+", "*")
        parts = chained(node, node["op"]) if is_chain else map(node.need, ("left", "right"))
        return [self._text(part, owner) for part in parts]

    def _plain(self, expr: Expr, owner: Node) -> str:
        value = self.transients.in_state(expr, owner.place)
        if text := spell(expr, self.labels):
            return text
        name = self.namer.fresh(f"{owner.name()}_term")
        self.definitions[name] = value
        return name

    def _extreme(self, op: str) -> str:
        """A chain has no scheduler to range over."""
        return op[:-3] if self.model["type"] in ("dtmc", "ctmc") else op

    def _filter(self, node: Node, owner: Node, top: bool) -> str:
        node.allow("op", "fun", "values", "states")
        if (function := node.name("fun")) not in _FILTERS:
            node.fail(f"unknown filter '{function}'", f"the filters are {', '.join(_FILTERS)}")
        states = self._text(node.need("states"), owner, top=True)
        values = self._text(node.need("values"), owner, top=True)
        if top and function == "values" and states == _PREDICATES["initial"]:
            return values
        name = "state" if function == "values" and not top else _FILTERS[function]
        return f"filter({name}, {values}, {states})"

    def _threshold(self, node: Node, owner: Node) -> str | None:
        """`Pmin ≥ 1` as `P>=1`, which has a witness, and likewise the others that PRISM has."""
        op, query, bound = node["op"], node.get("left"), node.get("right")
        if op not in _MIRRORED:
            return None
        if _asks(bound):
            op, query, bound = _MIRRORED[op], bound, query
        if not isinstance(query, Node) or query.get("op") not in ("Pmin", "Pmax") or _asks(bound):
            return None
        node.allow("op", "left", "right")
        number, least = self.scope.compile(bound), query["op"] == "Pmin"
        if number.op != "literal" or number.type == "bool" or not 0 <= number.value <= 1:
            return None
        is_chain = self._extreme(query["op"]) == "P"
        if op == "=" and number.value in (0, 1):
            op = "≥" if number.value else "≤"
        if op == "=" or not (is_chain or least == (op in "≥>")) or query.keys() & _REFUSED:
            return None
        return f"P{_INFIX[op]}{self._plain(number, owner)} [ {self._path(query, owner)} ]"

    def _path(self, node: Node, owner: Node) -> str:
        node.allow("op", "exp")
        return self._text(node.need("exp"), owner, top=True)

    def _temporal(self, node: Node, op: str, owner: Node) -> str:
        keys = ("exp",) if op in "FG" else ("left", "right")
        node.allow("op", *keys, "step-bounds", "reward-bounds")
        *left, right = (self._text(node.need(key), owner) for key in keys)
        if op == "U" and not _asks(node["left"]) and self.scope.compile(node["left"]) is TRUE:
            op, left = "F", []
        first, last = (
            self._window(node.child("step-bounds")) if "step-bounds" in node else (0, None)
        )
        if last is None:
            return " ".join([*left, f"{op}>={first}" if first else op, right])
        if first > last and op != "W":
            return "true" if op in "GR" else "false"
        return " ".join([*left, f"{op}[{first},{last}]" if first else f"{op}<={last}", right])

    def _window(self, node: Node) -> tuple[int, int | None]:
        node.allow("lower", "lower-exclusive", "upper", "upper-exclusive")
        first, last = (
            self._steps(node, key) + shift * node.typed(f"{key}-exclusive", bool, False)
            if key in node
            else None
            for key, shift in (("lower", 1), ("upper", -1))
        )
        return first or 0, last

    def _steps(self, node: Node, key: str) -> int:
        count = self.scope.constant(node, key, "int", "a number of steps")
        if not isinstance(count, int) or not 0 <= count <= limits.INTEGER:
            node.fail("a number of steps must be from 0 to 2^61")
        return count

    def _expectation(self, node: Node, op: str, owner: Node) -> str:
        node.allow("op", "exp", "accumulate", "reach", "step-instant", "reward-instants")
        ways = node.names("accumulate")
        if self.model["type"] == "ctmc":
            node.refuse("the rewards of a CTMC")
        if "time" in ways:
            node.refuse("rewards that accumulate over time", "a model of this type has only steps")
        for way in set(ways) - {"steps", "exit"}:
            node.fail(f"rewards accumulate over 'steps', 'time' or 'exit', not '{way}'")
        if "step-instant" in node and "reach" not in node:
            body = f"{'C<=' if ways else 'I='}{self._steps(node, 'step-instant')}"
        elif "reach" in node and "step-instant" not in node and ways:
            body = f"F {self._text(node['reach'], owner)}"
        else:
            _refuse_expectation(node, bool(ways))
        expr = self.scope.compile(node.need("exp"))
        if expr.type == "bool":
            node.fail("type error: a reward must be a number")
        wanted = owner.name().replace('"', "_").replace("\\", "_")
        name = self.rewards.name_of(expr, ways or ["exit"], wanted, node.place)
        return f'R{{"{name}"}}{self._extreme(op)[1:]}=? [ {body} ]'


def _refuse_expectation(node: Node, accumulates: bool) -> NoReturn:
    if "step-instant" in node:
        node.refuse("expected rewards with both 'reach' and 'step-instant'")
    if not accumulates:
        node.refuse("expected values at the end of a run", "give 'accumulate' or 'step-instant'")
    node.refuse("total rewards over an infinite run", "give 'reach' or 'step-instant'")


def _asks(json: object) -> bool:
    """Whether it has an operator that only properties have."""
    stack = [json]
    while stack:
        if isinstance(part := stack.pop(), Node):
            if isinstance(op := part.get("op"), str) and op in _QUERIES:
                return True
            stack += part.values()
    return False
