"""The value of an expression in an instance of a module."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, suggestion
from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal, subexpressions, variable
from fairstep.model.relation import FIRST_SYMBOL, SELECTOR, is_next, next_name
from fairstep.stages.read.smv.grammar import REFERENCES, written
from fairstep.stages.read.smv.hierarchy import (
    Array,
    Hierarchy,
    Instance,
    Macro,
    VariableError,
    indices,
)
from fairstep.stages.read.smv.operators import check_operator, operate, require, selected, shown
from fairstep.stages.read.smv.types import Typed, number, typed
from fairstep.stages.read.smv.values import (
    Algebra,
    Faults,
    Value,
    every,
    fault,
    merged,
    negated,
    scalar,
    some,
)
from fairstep.syntax.tree import Node, too_deep

INPUTS, NEXT = 1, 2  # what an expression can read besides the state, as bits

_CONSTANTS = {"TRUE": scalar("Boolean", TRUE), "FALSE": scalar("Boolean", FALSE)}


class Row(Struct, frozen=True):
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
        self._stepping: set[tuple[str, bool]] = set()  # the terms that mention a step
        self._step_mentions = 0
        self.inputs: set[str] = set()
        self._built_in: dict[str, Value] = {}
        self._process_codes: dict[Instance, int] = {}
        hierarchy.expand(self.constant)
        self.types = {
            name: typed(name, each, hierarchy.symbols, self.constant)
            for name, each in hierarchy.variables.items()
        }
        self.inputs = {n for n, each in hierarchy.variables.items() if each.keyword == "IVAR"}
        if len(hierarchy.processes) > 1:
            self._add_processes()

    def constant(self, tree: Node, scope: Instance) -> int:
        value = require(self.value(tree, scope), "integer", tree, "this place")
        for place, cause in value.faults:
            raise InputError(cause, place)
        if value.expr.op != "literal":
            raise VariableError(f"{shown(tree)} must be a constant here", tree.place)
        return int(value.expr.value)

    def condition(self, tree: Node, scope: Instance, user: str, ahead: bool = False) -> Value:
        return require(self.value(tree, scope, ahead), "Boolean", tree, user)

    def mentions_step(self, tree: Node, scope: Instance) -> bool:
        """Whether it names an input or a next variable, even one that cannot affect its value."""
        before = self._step_mentions
        self.term(tree, scope)
        return self._step_mentions > before

    def value(self, tree: Node, scope: Instance, ahead: bool = False) -> Value:
        return self._as_value(self.term(tree, scope, ahead), tree)

    def _as_value(self, term: Term, tree: Node) -> Value:
        if isinstance(term, Instance) and term in self._process_codes:
            return scalar("symbolic", literal(self._process_codes[term]))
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
            return scalar("integer", literal(number(tree)))
        if op == "..":
            span = indices(tree, scope, self.constant)
            return Value("integer", ((literal(span[0]), literal(span[-1])),), True)
        check_operator(tree)
        if op == "array":
            return Row(range(len(args)), tuple(self.term(arg, scope, ahead) for arg in args))
        if op in ("case", "?"):
            return self._case(tree, scope, ahead)
        if op == "call" and tree.text == "next":
            if ahead:
                raise InputError("'next' cannot stand inside 'next'", tree.place)
            return self.term(args[0], scope, True)
        terms = [self.term(arg, scope, ahead) for arg in args]
        if op in ("=", "!="):
            return self._compared(tree, *terms)
        return operate(tree, list(map(self._as_value, terms, args)), self.algebra)

    def _compared(self, tree: Node, left: Term, right: Term) -> Value:
        """Arrays are equal if all their elements are."""
        if not (isinstance(left, Row) and isinstance(right, Row)):
            return operate(tree, list(map(self._as_value, (left, right), tree.args)), self.algebra)
        if left.indices != right.indices:
            raise InputError(f"type error: the sides of {shown(tree)} differ in shape", tree.place)
        parts = list(map(partial(self._compared, tree), left.elements, right.elements))
        joined = (every if tree.op == "=" else some)(part.expr for part in parts)
        return scalar("Boolean", joined, merged(*(part.faults for part in parts)))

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
            self._open[key], before = None, self._step_mentions
            try:
                term = self._new_term(name, place, ahead)
            finally:
                del self._open[key]
            if term is None:
                return None
            self._terms[key] = term
            is_leaf = not isinstance(self.hierarchy.entities.get(name), Macro)
            is_step = is_leaf and isinstance(term, Value) and self.reads(term.expr)
            if is_step or self._step_mentions > before:
                self._stepping.add(key)
        self._step_mentions += key in self._stepping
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
            name = "running" if name == SELECTOR else name
            raise InputError(f"{user} cannot read the input '{name}'", place)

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
        if entity and name not in self.types:
            raise VariableError(f"a constant is needed here, but '{name}' is a variable", place)
        if ahead and (name in self.inputs or entity is None and name in self._built_in):
            raise InputError(f"'next' cannot be applied to the input '{name}'", place)
        if entity is None:
            return self._built_in.get(name)
        own = self.types[name].variable
        ahead &= entity.keyword != "FROZENVAR"
        expr = variable(next_name(name), own.expr.type) if ahead else own.expr
        expr = literal(own.low) if own.low == own.high else expr
        self.algebra.bounded(expr, own.low, own.high)
        codes = self.types[name].codes
        return scalar(self.types[name].sort, self.algebra.decoded(expr, codes) if codes else expr)

    def _add_processes(self) -> None:
        """The selector's values are symbols, which the names of the processes stand for."""
        processes, symbols = self.hierarchy.processes, self.hierarchy.symbols
        self._process_codes = {
            process: FIRST_SYMBOL + symbols.get(process.name or "main", len(symbols) + k)
            for k, process in enumerate(processes)
        }
        selector = self.algebra.bounded(variable(SELECTOR, "int"), 0, len(processes) - 1)
        selector = self.algebra.decoded(selector, tuple(self._process_codes.values()))
        self.inputs.add(SELECTOR)
        self._built_in = {p.full("running"): self.running(k) for k, p in enumerate(processes)}
        self._built_in |= {SELECTOR: scalar("symbolic", selector)}
        self._built_in["main"] = scalar("symbolic", literal(self._process_codes[processes[0]]))

    def running(self, process: int) -> Value:
        return scalar("Boolean", apply("=", variable(SELECTOR, "int"), literal(process)))

    def _reference(self, tree: Node, scope: Instance, ahead: bool) -> Term:
        term = self._lookup(tree, scope, ahead)
        text = tree.text if tree.op == "NAME" else written(tree) if term is None else ""
        if text in self.hierarchy.symbols:
            if isinstance(term, Value) and term != self.symbol(text):
                cause = f"'{text}' is ambiguous: it is also a value of an enumeration"
                raise InputError(cause, tree.place, "rename one of them")
            return term if isinstance(term, Row) else self.symbol(text)
        if term is None:
            raise self.undefined(tree, scope)
        return term

    def _lookup(self, tree: Node, scope: Instance, ahead: bool) -> Term | None:
        if tree.op != "[":
            return self.named(self.hierarchy.path(tree, scope, self.constant), tree.place, ahead)
        index = self.value(tree.args[1], scope, ahead)
        if index.expr.op == "literal" and not (index.is_set or index.faults):
            # One element needs none of the others, which may be defined in terms of it.
            with suppress(VariableError):
                array = self.hierarchy.path(tree.args[0], scope, self.constant)
                name = f"{self.hierarchy.followed(array, self.constant)}[{index.expr.value}]"
                if name in self.hierarchy.entities:
                    return self.named(name, tree.place, ahead)
        return self._element(self.term(tree.args[0], scope, ahead), index, tree)

    def _element(self, row: Term, index: Value, tree: Node) -> Term:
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
