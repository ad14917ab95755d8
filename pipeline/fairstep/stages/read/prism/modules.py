"""Modules: their renamed copies, variables and commands."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.model.expressions import Expr, apply, literal
from fairstep.model.program import Branch, Command, Module, Variable
from fairstep.stages.read.prism import syntax
from fairstep.stages.read.prism.names import Names
from fairstep.syntax.declarations import require_distinct
from fairstep.syntax.tokens import Token
from fairstep.syntax.tree import Node


class Instance(Struct, frozen=True):
    """A module, as the text of `body` under `renaming`."""

    name: str
    place: Place
    body: syntax.Module
    renaming: Mapping[str, str]

    def declared(self) -> Iterator[tuple[str, Place, syntax.Variable]]:
        for each in self.body.variables:
            place = self.place if self.renaming else each.place
            yield self.renaming.get(each.name, each.name), place, each

    def blame(self, error: InputError) -> InputError:
        """`error`, which names a line of the original, with the copy that it arose in."""
        if not self.renaming:
            return error
        cause = f"{error.cause} (in the copy '{self.name}' made on line {self.place.line})"
        return type(error)(cause, error.place, error.remedy)


def instances(file: syntax.File, formulas: Container[str]) -> list[Instance]:
    """The modules, in the file's order. A copy may be of a later module, or of another copy."""
    written = [item for item in file.items if isinstance(item, syntax.Module | syntax.Copy)]
    require_distinct(((each.name, each.place) for each in written), "module")
    by_name = {each.name: each for each in written}
    done = {m.name: Instance(m.name, m.place, m, {}) for m in file.all(syntax.Module)}
    for current in written:
        copies: dict[str, syntax.Copy] = {}
        while isinstance(current, syntax.Copy) and current.name not in done:
            if current.name in copies:
                raise InputError(f"the module '{current.name}' is a copy of itself", current.place)
            if current.base not in by_name:
                remedy = suggestion(current.base, by_name.keys() - {current.name})
                raise InputError(f"there is no module '{current.base}'", current.place, remedy)
            copies[current.name] = current
            current = by_name[current.base]
        for copy in reversed(copies.values()):
            done[copy.name] = _copied(copy, done[copy.base], formulas)
    return [done[each.name] for each in written]


def _copied(copy: syntax.Copy, base: Instance, formulas: Container[str]) -> Instance:
    renaming: dict[str, str] = {}
    for old, new in copy.renaming:
        if old.text in renaming:
            raise InputError(f"'{old.text}' is renamed twice", old.place)
        if old.text in formulas:
            remedy = "formulas are expanded first, so rename the names inside it"
            raise InputError(f"the formula '{old.text}' cannot be renamed", old.place, remedy)
        renaming[old.text] = new.text
    for variable, _, _ in base.declared():
        if variable not in renaming:
            cause = (
                f"the module '{copy.name}' must rename the variable '{variable}' of '{base.name}'"
            )
            raise InputError(cause, copy.place)
    composed = renaming | {old: renaming.get(new, new) for old, new in base.renaming.items()}
    return Instance(copy.name, copy.place, base.body, composed)


def declare(written: syntax.Variable, module: str | None, names: Names) -> tuple[Variable, Expr]:
    """The variable, and the condition that it has its initial value."""
    name, place = names.rename(written.name), written.place
    unbounded = not (written.boolean or written.bounds)
    low, high = (-limits.INTEGER, limits.INTEGER) if unbounded else (0, 1)
    if written.bounds:
        low, high = (int(names.value(b, "int", f"a bound of '{name}'")) for b in written.bounds)
    if high - low >= limits.VARIABLE_VALUES or max(-low, high) > limits.VARIABLE_VALUES:
        cause = f"the range of '{name}' goes past the limit of {limits.VARIABLE_VALUES:,} values"
        raise UnsupportedError(cause, place)
    if low > high:
        raise InputError(f"the range [{low}..{high}] of '{name}' is empty", place)
    variable = Variable(name, low, high, written.boolean, module, place, unbounded)
    start = 0 if unbounded else low
    if written.initial:
        what = f"the initial value of '{name}'"
        start = int(names.value(written.initial, variable.expr.type, what))
        if not low <= start <= high:
            shown = f", {start}," if abs(start) <= limits.VARIABLE_VALUES else ""
            raise InputError(f"{what}{shown} is outside its range [{low}..{high}]", place)
    if variable.boolean:
        return variable, variable.expr if start else apply("not", variable.expr)
    return variable, apply("=", variable.expr, literal(start))


class Compiler(Struct, frozen=True):
    """Resolves and checks the commands of one module."""

    instance: Instance
    names: Names
    variables: Mapping[str, Variable]
    rates: bool

    def module(self) -> Module:
        return Module(self.instance.name, tuple(map(self._command, self.instance.body.commands)))

    def _command(self, command: syntax.Command) -> Command:
        compiled = Command(
            command.action and self.names.rename(command.action),
            self.names.typed(command.guard, "bool", "a guard"),
            tuple(map(self._branch, command.branches)),
            command.place,
        )
        return compiled.at_rate(compiled.total) if self.rates else compiled

    def _branch(self, branch: syntax.Branch) -> Branch:
        probability = literal(1)
        if branch.probability:
            what = "a rate" if self.rates else "a probability"
            probability = self.names.typed(branch.probability, "real", what)
        assignments: dict[str, Expr] = {}
        for target, value in branch.assignments:
            variable = self._target(target)
            if variable.name in assignments:
                raise InputError(f"one update sets '{variable.name}' twice", target.place)
            what = f"the new value of '{variable.name}'"
            assignments[variable.name] = self.names.typed(value, variable.expr.type, what)
        return Branch(probability, tuple(assignments.items()))

    def _target(self, target: Token) -> Variable:
        name, module = self.names.rename(target.text), self.instance.name
        if name not in self.variables:
            remedy = suggestion(name, self.variables)
            raise InputError(f"there is no variable '{name}' to update", target.place, remedy)
        owner = self.variables[name].module
        if owner not in (None, module):
            cause = f"the module '{module}' cannot update '{name}', which belongs to '{owner}'"
            raise InputError(cause, target.place, "make the variable global, or synchronise")
        return self.variables[name]


def trees(module: syntax.Module) -> Iterator[Node]:
    """Every expression in `module`."""
    for variable in module.variables:
        yield from filter(None, (*variable.bounds, variable.initial))
    for command in module.commands:
        yield command.guard
        for branch in command.branches:
            yield from filter(None, (branch.probability, *(v for _, v in branch.assignments)))
