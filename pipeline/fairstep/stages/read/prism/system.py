"""Compiles the composition of modules, given by `system … endsystem` or by default, to `Sync`s."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from functools import reduce

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.model.program import Module, Sync
from fairstep.stages.read.prism.syntax import System
from fairstep.syntax.declarations import require_distinct
from fairstep.syntax.tree import Node, descendants, too_deep

Participants = tuple[tuple[int, str | None], ...]
# The ways to take each action. An action that is blocked has none, but stays in the alphabet.
Process = dict[str | None, list[Participants]]


def compose(modules: Sequence[Module], systems: Sequence[System]) -> tuple[Sync, ...]:
    processes: dict[str, Process] = {
        module.name: {command.action: [((index, command.action),)] for command in module.commands}
        for index, module in enumerate(modules)
    }
    if systems:
        whole = _Composer(processes, systems).whole()
    else:
        whole = reduce(_parallel, processes.values())
    syncs = (Sync(action, tuple(sorted(way))) for action, ways in whole.items() for way in ways)
    return tuple(sorted(syncs, key=lambda sync: sync.participants[0][0]))


def _parallel(left: Process, right: Process, shared: Container[str] | None = None) -> Process:
    """Both take the `shared` actions together; by default, those that both have."""
    result = dict(left)
    for action in right if shared is None else left | right:
        mine, theirs = left.get(action, []), right.get(action, [])
        common = action in left and action in right if shared is None else action in shared
        if action is None or not common:
            result[action] = mine + theirs
        elif len(mine) * len(theirs) > limits.SYNCHRONISATIONS:
            cause = f"modules can take '{action}' in more than {limits.SYNCHRONISATIONS:,} ways"
            raise UnsupportedError(cause)
        else:
            result[action] = [one + other for one in mine for other in theirs]
    return result


def _relabelled(process: Process, names: Mapping[str | None, str | None]) -> Process:
    result: Process = {}
    for action, ways in process.items():
        result.setdefault(names.get(action, action), []).extend(ways)
    return result


class _Composer:
    def __init__(self, modules: Mapping[str, Process], systems: Sequence[System]) -> None:
        require_distinct(((s.name, s.place) for s in systems if s.name is not None), "system")
        unnamed = [system for system in systems if system.name is None]
        if unnamed[1:]:
            raise InputError("there is a second system…endsystem with no name", unnamed[1].place)
        self._modules, self._main = modules, (unnamed or systems)[0]
        self._systems = {system.name: system for system in systems if system.name is not None}
        renamings = (n for n in descendants(*(s.body for s in systems)) if n.op == "rename")
        self._actions = {action for process in modules.values() for action in process if action}
        self._actions |= {new.text for tree in renamings for new in tree.args[2::2]}
        self._used: set[str] = set()
        self._open = [self._main.name]

    def whole(self) -> Process:
        process = self._process(self._main.body, 0)
        for name in self._modules:
            if name not in self._used:
                cause = f"the module '{name}' is missing from system…endsystem"
                raise InputError(cause, self._main.place)
        return process

    def _process(self, tree: Node, depth: int) -> Process:
        if depth > limits.NESTING:
            raise too_deep(tree.place)
        if tree.op == "NAME":
            return self._module(tree.text, tree.place)
        if tree.op == "STRING":
            return self._subsystem(tree.text, tree.place, depth)
        count = {"hide": 1, "rename": 1, "restrict": 2}.get(tree.op, len(tree.args))
        parts = [self._process(arg, depth + 1) for arg in tree.args[:count]]
        names = tree.args[count:]
        if tree.op == "hide":
            return _relabelled(parts[0], dict.fromkeys(self._known(names)))
        if tree.op == "rename":
            pairs = zip(self._known(names[::2]), names[1::2], strict=True)
            return _relabelled(parts[0], {old: new.text for old, new in pairs})
        shared = None if tree.op == "||" else self._known(names)
        try:
            return reduce(lambda left, right: _parallel(left, right, shared), parts)
        except InputError as error:
            raise error.at(tree.place) from None

    def _module(self, name: str, place: Place) -> Process:
        if name not in self._modules:
            raise InputError(f"there is no module '{name}'", place, suggestion(name, self._modules))
        if name in self._used:
            raise InputError(f"the module '{name}' appears twice in system…endsystem", place)
        self._used.add(name)
        return self._modules[name]

    def _subsystem(self, name: str, place: Place, depth: int) -> Process:
        if name not in self._systems:
            raise InputError(f'there is no system "{name}"', place, suggestion(name, self._systems))
        if name in self._open:
            raise InputError(f'the system "{name}" is defined in terms of itself', place)
        self._open.append(name)
        process = self._process(self._systems[name].body, depth + 1)
        self._open.pop()
        return process

    def _known(self, actions: Sequence[Node]) -> list[str]:
        counts = Counter(action.text for action in actions)
        for action in actions:
            if action.text not in self._actions:
                remedy = suggestion(action.text, self._actions)
                raise InputError(f"there is no action '{action.text}'", action.place, remedy)
            if counts[action.text] > 1:
                raise InputError(f"the action '{action.text}' is listed twice", action.place)
        return list(counts)
