"""The instances of modules under `main`, and what each full name stands for."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.stages.read.smv.grammar import REFERENCES, written
from fairstep.stages.read.smv.modules import DECLARATIONS, Module, Statement
from fairstep.syntax.tree import Node

_UNBOUNDED = {"integer": "unbounded integers", "real": "reals", "clock": "clocks"}


class VariableError(InputError):
    """Something depends on the state where it has to be fixed."""


class Instance(Struct, frozen=True, eq=False):
    name: str  # "" for main
    place: Place
    process: int  # the index of the process that it belongs to; 0 is main

    def full(self, name: str) -> str:
        return f"{self.name}.{name}" if self.name else name


class Macro(Struct, frozen=True, eq=False):
    """A definition, or a parameter with its actual."""

    place: Place
    body: Node
    scope: Instance
    is_parameter: bool = False


class Declared(Struct, frozen=True, eq=False):
    """A variable. Until `Hierarchy.expand` has run, it may also be an array of them."""

    place: Place
    keyword: str
    type: Node
    scope: Instance


class Array(Struct, frozen=True, eq=False):
    place: Place
    indices: range


Entity = Instance | Macro | Declared | Array
Constant = Callable[[Node, Instance], int]  # the value of an expression that must be a constant


def indices(bounds: Node, scope: Instance, constant: Constant) -> range:
    low, high = (constant(end, scope) for end in bounds.args)
    if low > high:
        raise InputError(f"the range {low}..{high} is empty", bounds.place)
    return range(low, high + 1)


class Hierarchy:
    def __init__(self, modules: dict[str, Module], source: str) -> None:
        if "main" not in modules:
            raise InputError("there is no module 'main'", Place(source), "start with MODULE main")
        self._modules = modules
        self.main = Instance("", modules["main"].place, 0)
        self.entities: dict[str, Entity] = {"": self.main}
        self.processes = [self.main]
        self.variables: dict[str, Declared] = {}  # in order of declaration
        self.symbols: dict[str, int] = {}  # numbered from 0
        self.statements: list[tuple[Statement, Instance]] = []  # an instance's before its parent's
        self._following: set[Macro] = set()

    def expand(self, constant: Constant) -> None:
        """Bounds may use names that are declared later, so each is evaluated as late as can be."""
        main = self._modules["main"]
        if main.parameters:
            raise InputError("the module 'main' cannot have parameters", main.place)
        self._make_room(self._least_size("main", {}), main.place)
        self._instantiate(main, self.main, (), constant)
        for statement, scope in self.statements:
            if statement.keyword == "DEFINE" and statement.args[0].op != "NAME":
                left, body = statement.args
                self._add(self.path(left, scope, constant), Macro(left.place, body, scope))
        whole, self.variables = self.variables, {}
        for name, declared in whole.items():
            for element, kind in self._elements(name, declared.type, declared.scope, constant):
                one = Declared(declared.place, declared.keyword, kind, declared.scope)
                self.entities[element] = self.variables[element] = one

    def path(self, tree: Node, scope: Instance, constant: Constant) -> str:
        """The full name that a reference spells, with parameters followed up to its last part."""
        if tree.op in ("NAME", "self"):
            return scope.full(tree.text) if tree.op == "NAME" else scope.name
        if tree.op not in REFERENCES:
            raise VariableError(f"'{written(tree)}' is not a name", tree.place)
        base = self.followed(self.path(tree.args[0], scope, constant), constant)
        if tree.op == "[":
            return f"{base}[{constant(tree.args[1], scope)}]"
        return f"{base}.{tree.text}" if base else tree.text

    def followed(self, name: str, constant: Constant) -> str:
        """What `name` refers to, if it is a parameter whose actual is itself a name."""
        macro = self.entities.get(name)
        if not (isinstance(macro, Macro) and macro.is_parameter and macro.body.op in REFERENCES):
            return name
        if macro in self._following:
            raise InputError(f"circular definition: '{name}' stands for itself", macro.body.place)
        self._following.add(macro)
        try:
            return self.followed(self.path(macro.body, macro.scope, constant), constant)
        finally:
            self._following.remove(macro)

    def _least_size(self, module: str, known: dict[str, int]) -> int:
        """Of an instance, in names. It tells at once of instances that double at each level."""
        if module not in known and module in self._modules:
            known[module] = 0
            for statement in self._modules[module].statements:
                if statement.keyword in (*DECLARATIONS, "ISA"):
                    known[module] += 1 + self._least_size(statement.args[-1].text, known)
        return known.get(module, 0)

    def _instantiate(
        self, module: Module, scope: Instance, within: tuple[str, ...], constant: Constant
    ) -> None:
        statements = list(self._included(module, (module.name,)))
        for statement in statements:
            if statement.keyword == "DEFINE" and statement.args[0].op == "NAME":
                left, body = statement.args
                self._add(scope.full(left.text), Macro(left.place, body, scope))
            elif statement.keyword == "CONSTANTS":
                self._add_symbols(statement.args)
        for statement in statements:
            if statement.keyword in DECLARATIONS:
                self._declare(statement, scope, (*within, module.name), constant)
        self.statements += [(s, scope) for s in statements if s.keyword not in DECLARATIONS]

    def _included(self, module: Module, within: tuple[str, ...]) -> Iterator[Statement]:
        for statement in module.statements:
            if statement.keyword == "ISA":
                other = self._module(statement.args[0], within)
                yield from self._included(other, (*within, other.name))
            else:
                yield statement

    def _module(self, use: Node, within: tuple[str, ...]) -> Module:
        name, module = use.text, self._modules.get(use.text)
        if module is None and name in _UNBOUNDED:
            remedy = "use a range such as 0..255"
            raise UnsupportedError(f"{_UNBOUNDED[name]} are not supported", use.place, remedy)
        if module is None:
            remedy = suggestion(name, [*self._modules, "boolean"])
            raise InputError(f"undefined module '{name}'", use.place, remedy)
        if name in within:
            chain = " -> ".join((*within[within.index(name) :], name))
            raise InputError(f"circular definition: a module contains itself ({chain})", use.place)
        if len(within) > limits.SMV_INSTANCE_DEPTH:
            raise UnsupportedError(
                f"modules are nested more than {limits.SMV_INSTANCE_DEPTH} deep", use.place
            )
        if len(use.args) != len(module.parameters):
            cause = f"the module '{name}' takes {len(module.parameters)} parameters"
            raise InputError(f"{cause}, but is given {len(use.args)}", use.place)
        return module

    def _declare(
        self, statement: Statement, scope: Instance, within: tuple[str, ...], constant: Constant
    ) -> None:
        (left, kind), place = statement.args, statement.place
        name, element = self.path(left, scope, constant), kind
        while element.op == "of":
            element = element.args[1]
        if element.op == "word":
            cause = f"'{name}' is a word, and words are not supported"
            remedy = "use a range such as 0..255, or an array of Booleans"
            raise UnsupportedError(cause, element.place, remedy)
        if element.op not in ("instance", "process"):
            self.variables[name] = Declared(place, statement.keyword, kind, scope)
            self._add(name, self.variables[name])
            self._add_symbols(element.args if element.op == "set" else ())
            return
        module = self._module(element, within)
        if statement.keyword != "VAR":
            raise InputError(f"{statement.keyword} cannot declare an instance", place, "use VAR")
        self._add(name, Declared(place, statement.keyword, kind, scope))
        for own, _ in self._elements(name, kind, scope, constant):
            is_process = element.op == "process"
            instance = Instance(own, place, len(self.processes) if is_process else scope.process)
            self.entities[own] = instance
            self.processes += [instance] * is_process
            for formal, actual in zip(module.parameters, element.args, strict=True):
                self._add(instance.full(formal.text), Macro(formal.place, actual, scope, True))
            self._instantiate(module, instance, within, constant)

    def _elements(
        self, name: str, kind: Node, scope: Instance, constant: Constant
    ) -> Iterator[tuple[str, Node]]:
        """The names and types of all that is no array in a declaration, whose `name` is taken."""
        if kind.op != "of":
            yield name, kind
            return
        array = self.entities[name] = Array(kind.place, indices(kind.args[0], scope, constant))
        self._make_room(len(array.indices), kind.place)
        for index in array.indices:
            self._add(f"{name}[{index}]", array)
            yield from self._elements(f"{name}[{index}]", kind.args[1], scope, constant)

    def _add_symbols(self, listed: tuple[Node, ...]) -> None:
        for value in listed:
            if value.op in ("NAME", "."):
                self.symbols.setdefault(written(value), len(self.symbols))

    def _add(self, name: str, entity: Entity) -> None:
        self._make_room(1, entity.place)
        if (first := self.entities.setdefault(name, entity)) is not entity:
            one, other = sorted((first.place, entity.place), key=lambda place: place.line or 0)
            cause = f"'{name}' is already declared on line {one.line}"
            raise InputError(cause, other, "rename one of them")

    def _make_room(self, count: int, place: Place) -> None:
        if len(self.entities) + count > limits.SMV_NAMES:
            raise UnsupportedError(
                f"the model declares more than {limits.SMV_NAMES:,} names", place
            )
