"""One element of the composition: an automaton with its own copy of the local variables."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from msgspec import Struct, field

from fairstep.core.errors import InputError, Place, suggestion
from fairstep.model.expressions import ONE, TRUE, Expr, apply, literal, variable
from fairstep.model.vocabulary import Kind
from fairstep.stages.read.jani.declarations import (
    Declaration,
    Namer,
    declare_functions,
    declare_variables,
)
from fairstep.stages.read.jani.document import Node
from fairstep.stages.read.jani.expressions import Scope


class Assignment(Struct, frozen=True):
    index: int  # lower ones come first, and equal ones are simultaneous
    target: Expr
    value: Expr
    place: Place


class Destination(Struct, frozen=True):
    probability: Expr = ONE
    assignments: tuple[Assignment, ...] = ()  # the move to its location included


class Edge(Struct, frozen=True):
    action: str | None
    guard: Expr  # the test for its location included
    destinations: tuple[Destination, ...]
    place: Place
    rate: Expr | None = None  # in a CTMC


class Context(Struct, frozen=True):
    """What all automata of a model share."""

    kind: Kind
    rates: bool
    actions: Collection[str]
    scope: Scope
    namer: Namer
    transients: set[Expr] = field(default_factory=set)
    weights: set[Expr] = field(default_factory=set)  # the rates on the edges of a DTMC

    def action(self, node: Node, name: str) -> str:
        if name not in self.actions:
            node.fail(f"the action {name!r} is not declared", suggestion(name, self.actions))
        return name


class Instance:
    def __init__(self, name: str, automaton: Node, element: Node, context: Context) -> None:
        automaton.allow(
            *("name", "variables", "functions", "restrict-initial"),
            *("locations", "initial-locations", "edges"),
        )
        self.name, self._node, self._context = name, automaton, context
        self.scope = context.scope.inner()
        declare_functions(automaton, self.scope)
        self.variables = declare_variables(automaton, self.scope, context.namer, name)
        context.transients.update(v.expr for v in self.variables if v.transient)
        self._locations = automaton.by_name("locations", at_least_one=True)
        self._numbers = {name: literal(number) for number, name in enumerate(self._locations)}
        self.location: Declaration | None = None
        if (last := len(self._locations) - 1) > 0:
            expr = variable(context.namer.fresh(f"{name}_location"), "int")
            self.location = Declaration(expr, 0, last, None, False, automaton)
        self.edges = [self._edge(edge) for edge in automaton.children("edges")]
        inputs = dict.fromkeys(element.names("input-enable"))
        self.edges += [self._idle(action, element) for action in inputs]

    def initial(self) -> Expr:
        names = self._node.names("initial-locations")
        if not names:
            self._node.fail(f"the automaton '{self._node.name()}' has no initial location")
        located = apply("or", *(self._at(self._node, name) for name in names))
        return apply(
            "and", located, self.scope.wrapped(self._node, "restrict-initial", "bool", TRUE)
        )

    def location_labels(self) -> Mapping[str, Expr]:
        names = self._locations if self.location else {}
        return {f"{self.name}_{name}": self._at(self._node, name) for name in names}

    def transient_values(self) -> Iterator[tuple[Expr, Assignment]]:
        """Each value that a location gives to a transient variable, with the test for it."""
        for name, location in self._locations.items():
            location.allow("name", "transient-values")
            targets = set()
            for node in location.children("transient-values"):
                node.allow("ref", "value")
                assignment = self._assignment(node)
                if assignment.target not in self._context.transients:
                    node.fail(f"'{node['ref']}' is not a transient variable")
                if assignment.target in targets:
                    node.fail(f"'{node['ref']}' is given two values in one location")
                targets.add(assignment.target)
                yield self._at(location, name), assignment

    def _at(self, node: Node, name: str) -> Expr:
        if name not in self._numbers:
            node.fail(f"unknown location '{name}'", suggestion(name, self._numbers))
        return apply("=", self.location.expr, self._numbers[name]) if self.location else TRUE

    def _edge(self, node: Node) -> Edge:
        node.allow("location", "action", "guard", "destinations", "rate", "assignments")
        rate = self.scope.wrapped(node, "rate", "real", ONE)
        if "rate" in node and not self._context.rates:
            if self._context.kind != "dtmc" or rate.op != "literal" or rate.value <= 0:
                remedy = "an edge of a CTMC has one, and that of a DTMC may have a constant one"
                node.refuse("rates in a model of this type", remedy)
            self._context.weights.add(rate)
        action = self._context.action(node, node.name("action")) if "action" in node else None
        source = node.name("location")
        with node.blamed():
            guard = self.scope.wrapped(node, "guard", "bool", TRUE)
            guard = apply("and", self._at(node, source), guard)
        destinations = node.children("destinations", at_least_one=True)
        if self._context.kind == "graph" and len(destinations) > 1:
            node.fail("an edge of an lts has one destination", "write an edge for each")
        shared = [self._assignment(child) for child in node.children("assignments")]  # Storm's
        ends = tuple(self._destination(each, source, shared) for each in destinations)
        return Edge(action, guard, ends, node.place, rate if self._context.rates else None)

    def _destination(self, node: Node, source: str, shared: list[Assignment]) -> Destination:
        node.allow("location", "probability", "assignments")
        assignments = shared + [self._assignment(child) for child in node.children("assignments")]
        first: dict[tuple[Expr, int], Assignment] = {}
        for each in assignments:
            if first.setdefault((each.target, each.index), each) is not each:
                raise InputError(f"'{each.target.name}' is given two values at once", each.place)
        target = node.name("location")
        self._at(node, target)
        if self.location and target != source:
            assignments.append(Assignment(0, self.location.expr, self._numbers[target], node.place))
        return Destination(self.scope.wrapped(node, "probability", "real", ONE), tuple(assignments))

    def _assignment(self, node: Node) -> Assignment:
        node.allow("ref", "value", "index")
        with node.blamed():
            target = self.scope.compile(node.need("ref"))
        if not isinstance(node["ref"], str) or target.op != "variable":
            node.fail("only a variable can be given a value")
        value = self.scope.member(node, "value", target.type, f"the value for '{node['ref']}'")
        return Assignment(node.typed("index", int, 0), target, value, node.place)

    def _idle(self, action: str, element: Node) -> Edge:
        """The self-loop that makes the automaton accept `action` where no edge of its own does."""
        guards = [edge.guard for edge in self.edges if edge.action == action]
        guard = apply("not", apply("or", *guards)) if guards else TRUE
        action, rate = self._context.action(element, action), ONE if self._context.rates else None
        return Edge(action, guard, (Destination(),), element.place, rate)
