"""JANI models of the types lts, dtmc, mdp and ctmc, after jani-model, version 1."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError, suggestion
from fairstep.core.threads import deep_recursion
from fairstep.model.expressions import TRUE, Expr, apply
from fairstep.model.operators import Value
from fairstep.model.program import Module, Program, Variable
from fairstep.model.vocabulary import Kind
from fairstep.stages.read.jani.automata import Context, Instance
from fairstep.stages.read.jani.composition import Composer, blocked_actions, read_syncs
from fairstep.stages.read.jani.declarations import (
    Declaration,
    Namer,
    declare_constants,
    declare_functions,
    declare_variables,
)
from fairstep.stages.read.jani.document import Node, load
from fairstep.stages.read.jani.expressions import Scope
from fairstep.stages.read.jani.properties import Writer
from fairstep.stages.read.jani.rewards import RewardBook
from fairstep.stages.read.jani.transients import Transients
from fairstep.stages.read.ranges import with_ranges

_KINDS: Mapping[str, Kind] = {"lts": "graph", "dtmc": "dtmc", "mdp": "mdp", "ctmc": "dtmc"}
# To declare one of these is harmless: what is not supported is refused where it is used.
_FEATURES = (
    *("arrays", "datatypes", "derived-operators", "edge-priorities", "functions"),
    *("hyperbolic-functions", "named-expressions", "nondet-selection", "state-exit-rewards"),
    "trigonometric-functions",
)


def read_jani(path: str, constants: Mapping[str, Value]) -> Program:
    with deep_recursion():
        model = load(path)
        try:
            with model.blamed():
                return _program(model, constants)
        except RecursionError:
            cause = f"an expression is nested more than {limits.NESTING} deep"
            raise UnsupportedError(cause, model.place, "simplify it") from None


def constant_names(path: str) -> set[str]:
    """With those that are left without a value."""
    return set(load(path).by_name("constants"))


def _program(model: Node, constants: Mapping[str, Value]) -> Program:
    kind = _kind(model)
    system = model.child("system")
    elements = _elements(model, system)
    context = _context(model, kind, [automaton for _, automaton, _ in elements])
    declare_functions(model, context.scope)
    declare_constants(model, constants, context.scope)
    declared = declare_variables(model, context.scope, context.namer)
    context.transients.update(v.expr for v in declared if v.transient)
    instances = [Instance(*element, context) for element in elements]
    for instance in instances:
        declared += [*filter(None, [instance.location]), *instance.variables]
    transients = Transients(declared, instances)
    vectors = read_syncs(system, instances, context)
    modules, syncs = Composer(instances, transients).compose(vectors)
    state = [v for v in declared if not v.transient]
    initial = apply(
        "and",
        *(apply("=", v.expr, v.initial) for v in state if v.initial),
        *(instance.initial() for instance in instances),
        context.scope.wrapped(model, "restrict-initial", "bool", TRUE),
    )
    initial_place = model.get("restrict-initial", model).place
    transients.forbid(initial, "the initial condition", initial_place)
    labels, definitions = _atoms(model, context, declared, instances, transients)
    rewards = RewardBook(declared, modules, transients)
    scope = _property_scope(context.scope, instances)
    writer = Writer(model, scope, context.namer, transients, rewards, labels, definitions)
    properties = tuple(writer.properties())
    disputes = (
        f"the transient variable '{name}' is left out: several automata give it different values"
        for name in sorted(expr.name for expr in transients.disputed)
    )
    return Program(
        source=model.place.source,
        kind=kind,
        variables=_variables(state, initial, modules),
        modules=modules,
        syncs=syncs,
        initial=initial,
        initial_place=initial_place,
        labels=labels,
        definitions=definitions,
        warnings=(*blocked_actions(instances, vectors), *disputes, *_unused_weights(context)),
        rates=context.rates,
        rewards=tuple(rewards.structures.values()),
        properties=properties,
    )


def _unused_weights(context: Context) -> Iterator[str]:
    if len(context.weights) > 1:
        yield "the rates on a DTMC's edges are ignored: enabled edges are equally likely"


def _property_scope(scope: Scope, instances: Sequence[Instance]) -> Scope:
    """Properties may also name a local variable, if only one automaton has it."""
    local = [item for instance in instances for item in instance.scope.names.maps[0].items()]
    counts = Counter(name for name, _ in local)
    inner = scope.inner()
    inner.names.update({n: v for n, v in local if counts[n] == 1 and n not in scope.names})
    return inner


def _kind(model: Node) -> Kind:
    if "jani-version" not in model:
        model.fail("this is no JANI model, as it has no 'jani-version'")
    if model.typed("jani-version", int) != 1:
        model.refuse("versions of JANI other than 1")
    if (kind := model.name("type")) not in _KINDS:
        model.refuse(f"models of the type '{kind}'", f"the types are {', '.join(_KINDS)}")
    for feature in model.names("features"):
        if not (feature in _FEATURES or feature.startswith("x-") or "-properties" in feature):
            model.refuse(f"models with the feature '{feature}'", suggestion(feature, _FEATURES))
    model.allow(
        *("jani-version", "name", "metadata", "type", "features", "actions", "constants"),
        *("variables", "functions", "restrict-initial", "properties", "automata", "system"),
    )
    return _KINDS[kind]


def _elements(model: Node, system: Node) -> list[tuple[str, Node, Node]]:
    """Each element's name, automaton and own node. Copies of one automaton are numbered."""
    system.allow("elements", "syncs")
    automata = model.by_name("automata", at_least_one=True)
    nodes = system.children("elements", at_least_one=True)
    copies = Counter(node.name("automaton") for node in nodes)
    namer, seen, elements = Namer(automata), Counter[str](), []
    for node in nodes:
        node.allow("automaton", "input-enable")
        if (name := node["automaton"]) not in automata:
            node.fail(f"unknown automaton '{name}'", suggestion(name, automata))
        seen[name] += 1
        own = name if copies[name] == 1 else namer.fresh(f"{name}_{seen[name]}")
        elements.append((own, automata[name], node))
    return elements


def _context(model: Node, kind: Kind, automata: Sequence[Node]) -> Context:
    actions = model.by_name("actions")
    for action in actions.values():
        action.allow("name")
    names = [name for node in (model, *automata) for name in node.by_name("variables")]
    namer = Namer([*names, *model.by_name("constants")])
    return Context(kind, model["type"] == "ctmc", actions, Scope(), namer)


def _variables(
    state: Sequence[Declaration], initial: Expr, modules: Sequence[Module]
) -> tuple[Variable, ...]:
    """A variable belongs to the module that alone writes it, and lies beside its others."""
    writers: dict[str, set[int]] = {v.expr.name: set() for v in state}
    for index, module in enumerate(modules):
        for branch in (branch for command in module.commands for branch in command.branches):
            for name, _ in branch.assignments:
                writers[name].add(index)
    owners = {name: min(found) if len(found) == 1 else -1 for name, found in writers.items()}
    variables = []
    for v in sorted(state, key=lambda v: (owners[v.expr.name], "locations" not in v.node)):
        name = v.expr.name
        low = v.low if isinstance(v.low, int) else -limits.INTEGER
        high = v.high if isinstance(v.high, int) else limits.INTEGER
        unbounded = (low, high) != (v.low, v.high)
        if v.initial and v.expr.type == "int" and not writers[name]:
            low = high = int(v.initial.value)  # Modest writes a process's parameters so
            unbounded = False
        if high - low >= limits.VARIABLE_VALUES or max(-low, high) > limits.VARIABLE_VALUES:
            v.node.refuse("ranges beyond 2^62", f"narrow that of '{name}'")
        owner = modules[owners[name]].name if owners[name] >= 0 else None
        boolean = v.expr.type == "bool"
        variables.append(Variable(name, low, high, boolean, owner, v.node.place, unbounded))
    return with_ranges(variables, initial, modules)


def _atoms(
    model: Node,
    context: Context,
    declared: Sequence[Declaration],
    instances: Sequence[Instance],
    transients: Transients,
) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """The labels and the definitions that formulas can use."""
    scope, namer = context.scope, context.namer
    labels: dict[str, Expr] = {}
    definitions: dict[str, Expr] = {}
    for name in model.by_name("constants"):
        if isinstance(value := scope.names[name], Expr):
            definitions[namer.declared(name)] = value
    for v in declared:
        if v.transient and v.expr not in transients.disputed:
            value = transients.in_state(v.expr, v.node.place)
            is_label = value.type == "bool" and v.expr.name not in ("deadlock", "init")
            (labels if is_label else definitions)[v.expr.name] = value
    for name, function in scope.functions.items():
        if not function.node.get("parameters"):
            with suppress(InputError):  # the automata do without it, or they would have failed
                value = transients.in_state(scope.call(function, ()), function.node.place)
                definitions[namer.fresh(name)] = value
    for instance in instances:
        labels |= {namer.fresh(name): at for name, at in instance.location_labels().items()}
    return labels, definitions
