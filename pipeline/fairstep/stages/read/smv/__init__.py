"""Reads NuSMV's language into a `Relation`."""

from __future__ import annotations

import sys
from contextlib import suppress

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.text import read_text
from fairstep.model.expressions import TRUE, Expr, apply
from fairstep.model.program import Variable
from fairstep.model.relation import FIRST_SYMBOL, SELECTOR, FairPair, Process, Relation
from fairstep.stages.read.smv.constraints import Constraints
from fairstep.stages.read.smv.formulas import Formulas
from fairstep.stages.read.smv.hierarchy import Declared, Hierarchy, Instance, Macro
from fairstep.stages.read.smv.modules import ASSIGNMENTS, SPECIFICATIONS, Statement, parse_modules
from fairstep.stages.read.smv.scope import NEXT, Scope
from fairstep.stages.read.smv.values import ZERO, Value
from fairstep.syntax.tree import too_deep


def read_smv(path: str) -> Relation:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), limits.RECURSION))
    try:
        return _relation(Scope(Hierarchy(parse_modules(read_text(path), path), path)), path)
    except RecursionError:
        raise too_deep(Place(path)) from None
    except InputError as error:
        raise error.at(Place(path)) from None


def _relation(scope: Scope, path: str) -> Relation:
    hierarchy, names = scope.hierarchy, _names(scope)
    constraints, formulas, fairness = Constraints(scope), Formulas(scope), list[FairPair]()
    for statement, instance in hierarchy.statements:
        try:
            if statement.keyword in ASSIGNMENTS:
                constraints.assign(statement, instance)
            elif statement.keyword in ("INIT", "INVAR", "TRANS"):
                constraints.constrain(statement, instance)
            elif statement.keyword in ("FAIRNESS", "JUSTICE", "COMPASSION"):
                fairness.append(_fair_pair(statement, instance, scope, constraints))
            elif statement.keyword in SPECIFICATIONS:
                formulas.add(statement, instance)
        except InputError as error:
            raise error.at(statement.place) from None
    constraints.check_cycles()

    symbols = list(hierarchy.symbols)
    enumerations = {
        name: tuple(c if c < FIRST_SYMBOL else symbols[c - FIRST_SYMBOL] for c in typed.codes)
        for name, typed in scope.types.items()
        if typed.codes
    }
    declared = [typed.variable for typed in scope.types.values()]
    inputs = [each for each in declared if each.name in scope.inputs]
    steps = constraints.steps + [step for _, step in formulas.monitors.values()]
    processes = [
        Process(instance.name or "main", tuple(own))
        for instance, own in zip(hierarchy.processes, constraints.assigned, strict=True)
    ]
    if len(processes) > 1:
        inputs.insert(0, Variable(SELECTOR, 0, len(processes) - 1, False, None, Place(path)))
        enumerations[SELECTOR] = tuple(process.name for process in processes)
    else:
        steps += processes.pop().steps
    return Relation(
        source=path,
        variables=tuple(each for each in declared if each.name not in scope.inputs),
        inputs=(*inputs, *(monitor for monitor, _ in formulas.monitors.values())),
        initial=tuple(constraints.initial),
        invariants=tuple(constraints.invariants),
        steps=tuple(steps),
        processes=tuple(processes),
        faults=(*constraints.faults, *formulas.step_faults),
        fairness=tuple(fairness),
        specifications=tuple(formulas.specifications),
        enumerations=enumerations,
        names={name: _partial(value) for name, value in names.items()},
        symbolic=frozenset(name for name, value in names.items() if "symbolic" in value.sort),
    )


def _fair_pair(
    statement: Statement, instance: Instance, scope: Scope, constraints: Constraints
) -> FairPair:
    conditions = [TRUE]
    for arg in statement.args:
        value = scope.condition(arg, instance, statement.keyword)
        scope.forbid(NEXT, value, statement.keyword, statement.place)
        constraints.note(value.faults)
        conditions.append(value.expr)
    text = statement.text + f" IN {instance.name}" * bool(instance.name)
    return FairPair(conditions[-2], conditions[-1], text, statement.place, len(conditions) > 2)


def _names(scope: Scope) -> dict[str, Value]:
    """What formulas can mention. This also finds the mistakes in definitions that nothing uses."""
    hierarchy = scope.hierarchy
    names = {symbol: scope.symbol(symbol) for symbol in hierarchy.symbols}
    if len(hierarchy.processes) > 1:
        for index, process in enumerate(hierarchy.processes):
            names[process.full("running")] = scope.running(index)
    for name, entity in hierarchy.entities.items():
        if not isinstance(entity, Macro | Declared):
            continue
        is_parameter = isinstance(entity, Macro) and entity.is_parameter
        with suppress(InputError if is_parameter else UnsupportedError):
            value = scope.named(name, entity.place)
            if isinstance(value, Value) and not (value.is_set or scope.reads(value.expr) & NEXT):
                names[name] = value
    return names


def _partial(value: Value) -> Expr:
    """An expression that, like those of other formats, is undefined where SMV's is."""
    if not value.faults:
        return value.expr
    undefined = apply("mod", ZERO, ZERO)
    undefined = apply("=", undefined, ZERO) if value.sort == "Boolean" else undefined
    return apply("ite", value.faulty, undefined, value.expr)
