"""The PRISM language, for the model types mdp, dtmc and ctmc."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from fairstep.core.errors import InputError, Place
from fairstep.core.text import read_text
from fairstep.model.expressions import TRUE, Expr, apply, variable
from fairstep.model.operators import Value
from fairstep.model.program import Module, Program, Variable
from fairstep.stages.read.prism import modules, syntax
from fairstep.stages.read.prism.names import Names
from fairstep.stages.read.prism.rewards import read_rewards
from fairstep.stages.read.prism.system import compose
from fairstep.stages.read.ranges import with_ranges
from fairstep.syntax import declarations
from fairstep.syntax.constants import reject_unknown
from fairstep.syntax.declarations import Constant, Formula, Label, require_distinct
from fairstep.syntax.tree import Node, leaf


def read_prism(path: str, constants: Mapping[str, Value]) -> Program:
    return parse_prism(read_text(path), path, constants)


def defined_names(path: str) -> set[str]:
    """The model's constants and formulas, with those that are left without a value."""
    items = syntax.parse_file(read_text(path), path).items
    return {item.name for item in items if isinstance(item, Constant | Formula)}


def parse_prism(text: str, path: str, constants: Mapping[str, Value]) -> Program:
    file = syntax.parse_file(text, path)
    instances = modules.instances(file, {formula.name for formula in file.all(Formula)})
    if not instances:
        raise InputError("the model has no module", Place(path))
    types = file.all(syntax.ModelType)
    if types[1:]:
        raise InputError("the model's type is declared twice", types[1].place)
    rates = bool(types) and types[0].rates
    names = _names(file, instances, constants, path)
    try:
        definitions = names.definitions()
        scopes = [(instance, names.renamed(instance.renaming)) for instance in instances]
        variables, initial = _variables(file, names, scopes)
        compiled = []
        for instance, scope in scopes:
            with _inside(instance):
                compiled.append(modules.Compiler(instance, scope, variables, rates).module())
        init = _init_block(file, instances)
        initial = names.typed(init.body, "bool", "init…endinit") if init else initial
        syncs = compose(compiled, file.all(syntax.System))
        return Program(
            source=path,
            kind=types[0].kind if types else "mdp",
            variables=with_ranges(list(variables.values()), initial, compiled),
            modules=tuple(compiled),
            syncs=syncs,
            initial=initial,
            initial_place=init.place if init else Place(path),
            labels=_labels(file, names),
            definitions=definitions,
            warnings=tuple(_shared_writes(compiled, variables)),
            rates=rates,
            rewards=tuple(read_rewards(file.all(syntax.Rewards), names, compiled, syncs)),
        )
    except declarations.MissingConstantError:
        raise declarations.missing(names.needed(_used(file))) from None


@contextmanager
def _inside(instance: modules.Instance) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise instance.blame(error) from None


def _names(
    file: syntax.File, instances: list[modules.Instance], given: Mapping[str, Value], path: str
) -> Names:
    definitions = [item for item in file.items if isinstance(item, Constant | Formula)]
    variables = [(each.name, each.place, each) for each in file.all(syntax.Variable)]
    variables += [each for instance in instances for each in instance.declared()]
    require_distinct([(d.name, d.place) for d in definitions] + [v[:2] for v in variables], "name")
    constants = {constant.name: constant for constant in file.all(Constant)}
    reject_unknown(given, constants, path)
    return Names.of(
        {definition.name: definition for definition in definitions},
        {name: variable(name, "bool" if each.boolean else "int") for name, _, each in variables},
        {name: constants[name].accept(value) for name, value in given.items()},
    )


def _variables(
    file: syntax.File, names: Names, scopes: list[tuple[modules.Instance, Names]]
) -> tuple[dict[str, Variable], Expr]:
    """Globals first, as PRISM lists them, and the condition that all have their initial value."""
    declared = [modules.declare(each, None, names) for each in file.all(syntax.Variable)]
    for instance, scope in scopes:
        with _inside(instance):
            declared += [modules.declare(v, instance.name, scope) for v in instance.body.variables]
    return {v.name: v for v, _ in declared}, apply("and", TRUE, *(start for _, start in declared))


def _init_block(file: syntax.File, instances: list[modules.Instance]) -> syntax.Init | None:
    blocks = file.all(syntax.Init)
    if not blocks:
        return None
    if blocks[1:]:
        raise InputError("there is a second init…endinit", blocks[1].place)
    for each in file.all(syntax.Variable) + [v for i in instances for v in i.body.variables]:
        if each.initial:
            cause = f"'{each.name}' has an initial value, but line {blocks[0].place.line} has"
            raise InputError(f"{cause} init…endinit", each.place, "use one or the other")
    return blocks[0]


def _labels(file: syntax.File, names: Names) -> dict[str, Expr]:
    labels = file.all(Label)
    require_distinct(((label.name, label.place) for label in labels), "label")
    return {
        each.name: names.typed(each.body, "bool", f'the label "{each.name}"') for each in labels
    }


def _used(file: syntax.File) -> Iterator[Node]:
    """The expressions that the model's meaning depends on, which rewards are not."""
    yield from (item.body for item in file.items if isinstance(item, Label | syntax.Init))
    yield from (leaf(new) for copy in file.all(syntax.Copy) for _, new in copy.renaming)
    yield from modules.trees(syntax.Module("", Place(""), tuple(file.all(syntax.Variable)), ()))
    for module in file.all(syntax.Module):
        yield from modules.trees(module)


def _shared_writes(compiled: Sequence[Module], variables: Mapping[str, Variable]) -> Iterator[str]:
    for command in (command for module in compiled for command in module.commands):
        written = (name for branch in command.branches for name, _ in branch.assignments)
        if command.action and (name := next((n for n in written if not variables[n].module), "")):
            cause = f"a command with an action updates the global variable '{name}'"
            yield f"{command.place}: {cause}, which Storm allows and PRISM does not"
            return
