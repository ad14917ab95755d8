"""The value of an expression in an instance of a module."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal, subexpressions, variable
from fairstep.model.program import Variable
from fairstep.model.relation import FIRST_SYMBOL, SELECTOR, is_next, next_name
from fairstep.stages.read.smv.grammar import REFERENCES, TEMPORAL, written
from fairstep.stages.read.smv.hierarchy import Array, Declared, Hierarchy, Instance, Macro, indices
from fairstep.stages.read.smv.operators import FUNCTIONS, operate, require, selected, shown
from fairstep.stages.read.smv.values import (
    Algebra,
    Codes,
    Faults,
    Sort,
    Value,
    fault,
    merged,
    negated,
    scalar,
    some,
)
from fairstep.syntax.tree import Node, too_deep

INPUTS, NEXT = 1, 2  # what an expression can read besides the state, as bits

_WORDS = ("WORD", "bits", "::", "<<", ">>", "<<<", ">>>", "word1", "signed", "unsigned", "extend")
_WORDS += ("resize", "sizeof", "uwconst", "swconst", "READ", "WRITE", "CONSTARRAY")  # type: ignore[assignment]
_CONSTANTS = {"TRUE": scalar("Boolean", TRUE), "FALSE": scalar("Boolean", FALSE)}


@dataclass(frozen=True)
class Typed:
    """A variable. With `codes` it is an enumeration, and holds a position in them."""

    variable: Variable
    sort: Sort
    codes: Codes = ()


@dataclass(frozen=True)
class Row:
    """The value of an array."""

    indices: range
    elements: tuple[Term, ...]


Term = Value | Row | Instance


class Scope:
    """`ahead` says that an expression stands inside `next`."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy, self.algebra = hierarchy, Algebra()
        self.types: dict[str, Typed] = {}
        self._terms: dict[tuple[str, bool], Term] = {}
        self._open: dict[tuple[str, bool], None] = {}
        self._reads: dict[Expr, int] = {}
        hierarchy.expand(self.constant)
        self.types = {name: self._typed(name, each) for name, each in hierarchy.variables.items()}
        self.inputs = {n for n, each in hierarchy.variables.items() if each.keyword == "IVAR"}
        self._running: dict[str, int] = {}
        if len(hierarchy.processes) > 1:
            self.inputs.add(SELECTOR)
            self._running = {p.full("running"): k for k, p in enumerate(hierarchy.processes)}

    def constant(self, tree: Node, scope: Instance) -> int:
        value = require(self.value(tree, scope), "integer", tree, "this place")
        for place, cause in value.faults:
            raise InputError(cause, place)
        if value.expr.op != "literal":
            raise InputError(f"{shown(tree)} must be a constant here", tree.place)
        return int(value.expr.value)

    def condition(self, tree: Node, scope: Instance, user: str, ahead: bool = False) -> Value:
        return require(self.value(tree, scope, ahead), "Boolean", tree, user)

    def value(self, tree: Node, scope: Instance, ahead: bool = False) -> Value:
        term = self.term(tree, scope, ahead)
        if not isinstance(term, Value):
            what = "an array" if isinstance(term, Row) else "an instance of a module"
            raise InputError(f"type error: {shown(tree)} is {what}, not a value", tree.place)
        return term

    def term(self, tree: Node, scope: Instance, ahead: bool = False) -> Term:
        op, args = tree.op, tree.args
        if op in REFERENCES:
            return self._reference(tree, scope, ahead)
        if op in _CONSTANTS:
            return _CONSTANTS[op]
        if op == "NUMBER":
            return scalar("integer", literal(_number(tree)))
        if op == "..":
            span = indices(tree, scope, self.constant)
            return Value("integer", ((literal(span[0]), literal(span[-1])),), True)
        _check_operator(tree)
        if op == "array":
            return Row(range(len(args)), tuple(self.term(arg, scope, ahead) for arg in args))
        if op in ("case", "?"):
            return self._case(tree, scope, ahead)
        if op == "call" and tree.text == "next":
            if ahead:
                raise InputError("'next' cannot stand inside 'next'", tree.place)
            return self.term(args[0], scope, True)
        return operate(tree, [self.value(arg, scope, ahead) for arg in args], self.algebra)

    def named(self, name: str, place: Place, ahead: bool = False) -> Term | None:
        """What a full name stands for, if anything."""
        key = (name, ahead)
        if key not in self._terms:
            if key in self._open:
                names = [each for each, _ in self._open]
                chain = " -> ".join([*names[names.index(name) :], name])
                raise InputError(f"circular definition: {chain}", place)
            if len(self._open) > 2 * limits.NESTING:
                raise too_deep(place)
            self._open[key] = None
            try:
                term = self._new_term(name, place, ahead)
            finally:
                del self._open[key]
            if term is None:
                return None
            self._terms[key] = term
        return self._terms[key]

    def reads(self, *exprs: Expr) -> int:
        """Which of INPUTS and NEXT occur."""
        found = 0
        for expr in exprs:
            if expr not in self._reads:
                own = NEXT if is_next(expr.name) else INPUTS * (expr.name in self.inputs)
                self._reads[expr] = own | self.reads(*expr.args)
            found |= self._reads[expr]
        return found

    def forbid(self, what: int, value: Value, user: str, place: Place) -> None:
        exprs = [*(end for span in value.spans for end in span), *value.faults.values()]
        if found := self.reads(*exprs) & what:
            if found & NEXT:
                raise InputError(f"{user} cannot use 'next'", place)
            name = next(e.name for e in subexpressions(*exprs) if e.name in self.inputs)
            raise InputError(f"{user} cannot read the input '{_input(name)}'", place)

    def symbol(self, name: str) -> Value:
        number = self.hierarchy.symbols[name]
        return scalar("symbolic", literal(FIRST_SYMBOL + number))

    def _new_term(self, name: str, place: Place, ahead: bool) -> Term | None:
        entity = self.hierarchy.entities.get(name)
        if isinstance(entity, Macro):
            return self.term(entity.body, entity.scope, ahead)
        if isinstance(entity, Instance):
            return entity
        if isinstance(entity, Array):
            elements = (self.named(f"{name}[{k}]", place, ahead) for k in entity.indices)
            return Row(entity.indices, tuple(filter(None, elements)))
        if not self.types:
            if entity:
                raise InputError(f"a constant is needed here, but '{name}' is a variable", place)
            return None
        if ahead and (name in self.inputs or entity is None and name in self._running):
            raise InputError(f"'next' cannot be applied to the input '{name}'", place)
        if entity is None:
            return self.running(self._running[name]) if name in self._running else None
        typed = self.types[name]
        own = typed.variable
        expr = variable(next_name(name), own.expr.type) if ahead else own.expr
        self.algebra.bounded(expr, own.low, own.high)
        return scalar(typed.sort, self.algebra.decoded(expr, typed.codes) if typed.codes else expr)

    def running(self, process: int) -> Value:
        return scalar("Boolean", apply("=", variable(SELECTOR, "int"), literal(process)))

    def _reference(self, tree: Node, scope: Instance, ahead: bool) -> Term:
        term = self._lookup(tree, scope, ahead)
        text = tree.text if tree.op == "NAME" else written(tree) if term is None else ""
        if text in self.hierarchy.symbols:
            if isinstance(term, Value) and term != self.symbol(text):
                cause = f"'{text}' is ambiguous: it is also a value of an enumeration"
                raise InputError(cause, tree.place, "rename one of them")
            return term if isinstance(term, Instance | Row) else self.symbol(text)
        if term is None:
            raise self.undefined(tree, scope)
        return term

    def _lookup(self, tree: Node, scope: Instance, ahead: bool) -> Term | None:
        if tree.op in ("NAME", "self"):
            name = scope.full(tree.text) if tree.op == "NAME" else scope.name
            return self.named(name, tree.place, ahead)
        first = tree.args[0]
        if tree.op == "[" and first.op in REFERENCES:
            # One element needs none of the others, which may be defined in terms of it.
            if (index := self.value(tree.args[1], scope, ahead)).expr.op == "literal":
                name = f"{self._spelt(first, scope)}[{index.expr.value}]"
                if name in self.hierarchy.entities and not (index.is_set or index.faults):
                    return self.named(name, tree.place, ahead)
        elif tree.op == "." and (base := self._spelt(first, scope)) is not None:
            name = f"{base}.{tree.text}" if base else tree.text
            if (found := self.named(name, tree.place, ahead)) is not None:
                return found
            if not isinstance(self.hierarchy.entities.get(base), Macro):
                return None
        outer = self.term(first, scope, ahead) if tree.op == "[" or first.op != "[" else None
        if tree.op == "[":
            return self._element(outer, self.value(tree.args[1], scope, ahead), tree)
        if first.op == "[":
            row, index = self.term(first.args[0], scope, ahead), first.args[1]
            if isinstance(row, Row):
                parts = [self._part(each, tree, ahead) for each in row.elements]
                row = Row(row.indices, tuple(filter(None, parts)))
                if len(row.elements) == len(parts):
                    return self._element(row, self.value(index, scope, ahead), first)
        return self._part(outer, tree, ahead)

    def _part(self, outer: Term | None, tree: Node, ahead: bool) -> Term | None:
        is_instance = isinstance(outer, Instance)
        return self.named(outer.full(tree.text), tree.place, ahead) if is_instance else None  # type: ignore[union-attr]

    def _spelt(self, tree: Node, scope: Instance) -> str | None:
        """The full name behind a reference; None if an index in it is not constant."""
        try:
            name = self.hierarchy.path(tree, scope, self.constant)
            return self.hierarchy.followed(name, self.constant)
        except InputError:
            return None  # a real mistake shows again when the reference is evaluated

    def _element(self, row: Term | None, index: Value, tree: Node) -> Term:
        if not isinstance(row, Row):
            raise InputError(f"type error: {shown(tree.args[0])} is not an array", tree.place)
        position = require(index, "integer", tree.args[1], "an index").expr
        span = f"{row.indices[0]}..{row.indices[-1]}"
        cause = f"the index of {shown(tree)} is outside {span}"
        faults = merged(
            index.faults, fault(self.algebra.outside(position, row.indices), tree.place, cause)
        )
        tests = [scalar("Boolean", self.algebra.equal(position, literal(k))) for k in row.indices]
        return _selected(tests, row.elements, faults, tree)

    def _case(self, tree: Node, scope: Instance, ahead: bool) -> Term:
        args = tree.args
        conditions, results = (args[::2], args[1::2]) if tree.op == "case" else (args[:1], args[1:])
        tests = [self.condition(test, scope, f"'{tree.op}'", ahead) for test in conditions]
        tests += [_CONSTANTS["TRUE"]] * (tree.op == "?")
        none = negated(some(test.expr for test in tests))
        faults = fault(none, tree.place, "no condition of this 'case' holds")
        return _selected(tests, [self.term(arg, scope, ahead) for arg in results], faults, tree)

    def undefined(self, tree: Node, scope: Instance) -> InputError:
        text, prefix = written(tree), scope.full("")
        known = [
            name.removeprefix(prefix) for name in self.hierarchy.entities if name.startswith(prefix)
        ]
        remedy = suggestion(text, [*known[:5000], *self.hierarchy.symbols, "TRUE", "FALSE"])
        if "-" in text and text.partition("-")[0] in known:
            remedy = "a name can hold '-', so put a space before the operator"
        elif tree.text == "running":
            remedy = "only main and instances declared with 'process' have it"
        where = f" in '{scope.name}'" * bool(scope.name)
        return InputError(f"undefined name '{text}'{where}", tree.place, remedy)

    def _typed(self, name: str, declared: Declared) -> Typed:
        kind, scope = declared.type, declared.scope

        def ranging(low: int, high: int, boolean: bool = False) -> Variable:
            if high - low >= limits.VARIABLE_VALUES or max(high, -low) >= FIRST_SYMBOL:
                raise UnsupportedError(f"the range of '{name}' is too large", kind.place)
            return Variable(name, low, high, boolean, scope.name or None, declared.place)

        if kind.op == "..":
            span = indices(kind, scope, self.constant)
            return Typed(ranging(span[0], span[-1]), "integer")
        if kind.op == "boolean" or {value.op for value in kind.args} == _CONSTANTS.keys():
            return Typed(ranging(0, 1, True), "Boolean")
        codes = sorted({self._code(value) for value in kind.args})
        if codes[-1] < FIRST_SYMBOL and codes[-1] - codes[0] == len(codes) - 1:
            return Typed(ranging(codes[0], codes[-1]), "integer")
        sort: Sort = "symbolic" if codes[0] >= FIRST_SYMBOL else "integer or symbolic"
        sort = "integer" if codes[-1] < FIRST_SYMBOL else sort
        return Typed(ranging(0, len(codes) - 1), sort, tuple(codes))

    def _code(self, value: Node) -> int:
        if value.op in ("NAME", "."):
            return FIRST_SYMBOL + self.hierarchy.symbols[written(value)]
        digits = value.args[0] if value.op == "neg" else value
        if digits.op != "NUMBER":
            remedy = "list names and integers only"
            raise InputError(f"{shown(value)} cannot be in an enumeration", value.place, remedy)
        return _number(digits) * (1 if digits is value else -1)


def _selected(tests: Sequence[Value], terms: Sequence[Term], faults: Faults, tree: Node) -> Term:
    values = [term for term in terms if isinstance(term, Value)]
    if len(values) == len(terms):
        value = selected(tests, values, tree, "this array" if tree.op == "[" else f"'{tree.op}'")
        return Value(value.sort, value.spans, value.is_set, merged(value.faults, faults))
    rows = [term for term in terms if isinstance(term, Row)]
    if len(rows) < len(terms) or len({row.indices for row in rows}) > 1:
        cause = f"type error: {shown(tree)} must choose among values, or arrays of one shape"
        raise InputError(cause, tree.place)
    columns = zip(*(row.elements for row in rows), strict=True)
    return Row(rows[0].indices, tuple(_selected(tests, each, faults, tree) for each in columns))


def _input(name: str) -> str:
    return "running" if name == SELECTOR else name


def _number(tree: Node) -> int:
    digits = tree.text.lstrip("0") or "0"
    if len(digits) > 10 or int(digits) >= 2**31:
        raise InputError(f"{shown(tree)} is too large", tree.place, "SMV's integers have 32 bits")
    return int(digits)


def _check_operator(tree: Node) -> None:
    op = tree.text if tree.op == "call" else tree.op
    if op in _WORDS:
        raise UnsupportedError(f"words are not supported, as in {shown(tree)}", tree.place)
    if op == "REAL":
        raise UnsupportedError(f"reals are not supported, as in {shown(tree)}", tree.place)
    if tree.op in TEMPORAL:
        remedy = "it belongs in a specification, under Boolean or temporal operators only"
        raise InputError(f"the temporal operator '{op}' cannot stand here", tree.place, remedy)
    if tree.op == "call" and op not in FUNCTIONS:
        raise InputError(f"undefined function '{op}'", tree.place, suggestion(op, FUNCTIONS))
    if tree.op == "call" and FUNCTIONS[op] not in (0, len(tree.args)):
        raise InputError(f"'{op}' takes {FUNCTIONS[op]} operands, not {len(tree.args)}", tree.place)
