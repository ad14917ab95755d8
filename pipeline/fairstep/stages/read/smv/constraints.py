"""ASSIGN, INIT, INVAR and TRANS as conjuncts, with the rules that assignments must obey."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from fairstep.core.errors import InputError, Place
from fairstep.model.expressions import FALSE, TRUE, Expr, literal, variable, variables_in
from fairstep.model.relation import (
    Conjunct,
    Fault,
    Option,
    assignment,
    current_name,
    is_next,
    next_name,
)
from fairstep.stages.read.smv.hierarchy import Array, Declared, Instance, VariableError
from fairstep.stages.read.smv.modules import Statement
from fairstep.stages.read.smv.operators import shown
from fairstep.stages.read.smv.scope import INPUTS, NEXT, Row, Scope, Term
from fairstep.stages.read.smv.types import Typed
from fairstep.stages.read.smv.values import Faults, Value, every, fault, merged, negated, some


class Constraints:
    """Where a fault could keep its own state or step from being reached, all values are allowed."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self._algebra = scope, scope.algebra
        self.initial: list[Conjunct] = []
        self.invariants: list[Conjunct] = []
        self.steps: list[Conjunct] = []
        self.assigned: list[list[Conjunct]] = [[] for _ in scope.hierarchy.processes]
        self.faults: list[Fault] = []
        self._earlier: dict[str, dict[tuple[str, int], Place]] = {}
        for name, declared in scope.hierarchy.variables.items():
            if declared.keyword == "FROZENVAR":
                old = scope.types[name].variable.expr
                target = variable(next_name(name), old.type)
                self.steps.append(assignment(target, (Option(TRUE, old, old),), declared.place))

    def constrain(self, statement: Statement, instance: Instance) -> None:
        keyword, place = statement.keyword, statement.place
        value = self._scope.condition(statement.args[0], instance, keyword)
        if keyword != "TRANS":
            self._scope.forbid(INPUTS | NEXT, value, keyword, place)
        self.note(value.faults, initial=keyword == "INIT")
        own = {"INIT": self.initial, "INVAR": self.invariants, "TRANS": self.steps}[keyword]
        own += [Conjunct(part, place) for part in _conjuncts(some((value.expr, value.faulty)))]

    def assign(self, statement: Statement, instance: Instance) -> None:
        scope, (left, right) = self._scope, statement.args
        try:
            name = scope.hierarchy.path(left, instance, scope.constant)
            name = scope.hierarchy.followed(name, scope.constant)
        except VariableError as error:
            remedy = "assign each element, with a 'case' on the index"
            raise InputError(error.cause, error.place, remedy) from None
        if not isinstance(scope.hierarchy.entities.get(name), Declared | Array):
            scope.term(left, instance)
            raise InputError(
                f"{shown(left)} is not a variable, so it cannot be assigned", left.place
            )
        self._assign(name, scope.term(right, instance), statement, instance.process)

    def note(self, faults: Faults, guard: Expr = TRUE, *, initial: bool = False) -> None:
        for (place, cause), condition in faults.items():
            self.faults.append(Fault(every((guard, condition)), place, cause, initial))

    def check_cycles(self) -> None:
        """Assignments that apply at the same moment must not depend on one another in a circle."""
        always = self._dependencies(self.invariants)
        _check_acyclic(always | self._dependencies(self.initial))
        for own in self.assigned:
            graph = {
                current_name(name): (place, [current_name(n) for n in read if is_next(n)])
                for name, (place, read) in self._dependencies(own, NEXT).items()
            }
            if any(read for _, read in graph.values()):
                _check_acyclic(always | graph)

    def _dependencies(
        self, conjuncts: Iterable[Conjunct], needed: int = 0
    ) -> dict[str, tuple[Place, list[str]]]:
        graph = {}
        for each in conjuncts:
            parts = [part for o in each.options for part in (o.guard, o.low, o.high)]
            if each.target and self._scope.reads(*parts) & needed == needed:
                graph[each.target] = (each.place, variables_in(*parts))
        return graph

    def _assign(self, name: str, term: Term, statement: Statement, process: int) -> None:
        scope, keyword, place = self._scope, statement.keyword, statement.place
        entity = scope.hierarchy.entities[name]
        if isinstance(entity, Array) and isinstance(term, Row) and term.indices == entity.indices:
            for index, element in zip(term.indices, term.elements, strict=True):
                self._assign(f"{name}[{index}]", element, statement, process)
            return
        left = name if keyword == ":=" else f"{keyword}({name})"
        if not (isinstance(entity, Declared) and isinstance(term, Value)):
            raise InputError(f"type error: the two sides of '{left} := ...' differ in shape", place)
        if entity.keyword == "IVAR" or entity.keyword == "FROZENVAR" and keyword != "init":
            what = "an input" if entity.keyword == "IVAR" else "frozen"
            raise InputError(f"'{left}' cannot be assigned, as '{name}' is {what}", place)
        self._check_single(name, keyword, process, place)
        if keyword != "next":
            scope.forbid(INPUTS | NEXT, term, f"the assignment to '{left}'", place)
        typed = scope.types[name]
        _check_sorts(typed, term, left, place)
        cause = f"'{left}' is assigned a value outside its type"
        faults = merged(term.faults, fault(self._outside(term, typed), place, cause))
        options, faulty = self._options(term, typed), some(faults.values())
        if faults and (keyword != "next" or scope.reads(faulty) & NEXT):
            options = [Option(every((negated(faulty), o.guard)), o.low, o.high) for o in options]
            options += _anything(typed, faulty)
        target = typed.variable.expr
        if keyword == "next":
            target = variable(next_name(name), target.type)
        own = {"init": self.initial, ":=": self.invariants, "next": self.assigned[process]}[keyword]
        own.append(assignment(target, tuple(options), place))
        takes_turns = keyword == "next" and len(self.assigned) > 1
        guard = scope.running(process).expr if takes_turns else TRUE
        self.note(faults, guard, initial=keyword == "init")

    def _check_single(self, name: str, keyword: str, process: int, place: Place) -> None:
        earlier = self._earlier.setdefault(name, {})
        key = (keyword, process if keyword == "next" else 0)
        rivals = list(earlier) if keyword == ":=" else [key, (":=", 0)]
        for rival in rivals:
            if rival in earlier:
                left = name if rival[0] == ":=" else f"{rival[0]}({name})"
                where = f"on line {earlier[rival].line}"
                where += ", by another instance" * (earlier[rival] == place)
                raise InputError(f"double assignment: '{left}' is already assigned {where}", place)
        earlier[key] = place

    def _outside(self, value: Value, typed: Typed) -> Expr:
        if typed.variable.boolean:
            return FALSE
        algebra, codes = self._algebra, typed.codes
        allowed = codes or range(typed.variable.low, typed.variable.high + 1)
        found = [algebra.outside(end, allowed) for span in value.spans for end in span]
        gaps = (
            [literal(code + 1) for code in set(codes) if code + 1 not in codes]
            if value.is_set
            else []
        )
        spans = [span for span in value.spans if span[0] is not span[1]]
        return some([*found, *(algebra.within(gap, span) for span in spans for gap in gaps)])

    def _options(self, value: Value, typed: Typed) -> list[Option]:
        options = []
        for low, high in value.spans:
            if not typed.codes:
                options.append(Option(TRUE, low, high))
            else:
                # Codes ascend with their values, so a range of values is a range of codes.
                ends = (self._algebra.recoded(end, typed.codes) for end in (low, high))
                options.append(Option(TRUE, *ends))
        return options


def _conjuncts(condition: Expr) -> Iterator[Expr]:
    seen, stack = {TRUE}, [condition]
    while stack:
        if (part := stack.pop()) not in seen:
            seen.add(part)
            if part.op == "and":
                stack.extend(reversed(part.args))
            else:
                yield part


def _anything(typed: Typed, guard: Expr) -> list[Option]:
    own = typed.variable
    if own.boolean:
        return [Option(guard, FALSE, FALSE), Option(guard, TRUE, TRUE)]
    return [Option(guard, literal(own.low), literal(own.high))]


def _check_sorts(typed: Typed, value: Value, left: str, place: Place) -> None:
    sorts = {typed.sort, value.sort}
    if len(sorts) > 1 and ("Boolean" in sorts or "integer or symbolic" not in sorts):
        remedy = "write TRUE and FALSE for 1 and 0" * (sorts == {"Boolean", "integer"})
        cause = f"type error: '{left}' is {typed.sort}, but the value assigned is {value.sort}"
        raise InputError(cause, place, remedy)


def _check_acyclic(graph: dict[str, tuple[Place, list[str]]]) -> None:
    try:
        TopologicalSorter({name: read for name, (_, read) in graph.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        cause = f"circular definition: the assignments {' -> '.join(circle)} need one another"
        raise InputError(cause, graph[circle[0]][0]) from None
