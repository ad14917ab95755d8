"""Resolves the atoms of a formula against a model's vocabulary."""

from __future__ import annotations

import fnmatch
import re
from functools import cached_property

from msgspec.structs import replace

from fairstep.core.errors import InputError, suggestion
from fairstep.model.expressions import Expr, variables_in
from fairstep.model.formula import TEMPORAL, Atom
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.parse.render import quote, render, unquote
from fairstep.stages.parse.words import Words
from fairstep.syntax.language import Language, ParseError
from fairstep.syntax.scope import TYPE_NAMES, Scope
from fairstep.syntax.tokens import SYMBOLS, IrregularNames, Scanner, mark_functions
from fairstep.syntax.tree import Node, descendants

_SCANNER = Scanner(SYMBOLS, ("true", "false"))
_QUOTED = Language(("quoted", "boolean", "arithmetic"))
_SPOT_SPELLINGS = {"+": "|", "*": "&", "^": "xor"}
_WORD = re.compile(r"[^\W\d]\w*")


def atom_of(text: str, condition: Expr, vocabulary: Vocabulary) -> Atom:
    """A condition that reads an input is true of a step, and any other of a state."""
    if vocabulary.inputs and not vocabulary.inputs.isdisjoint(variables_in(condition)):
        return Atom(text, step=condition)
    return Atom(text, condition)


class Atoms(Scope):
    """Quotes pick a label or an action. In a comparison, a bare name picks a variable first."""

    def __init__(self, vocabulary: Vocabulary | None) -> None:
        self.words = Words(vocabulary)
        self._free = vocabulary is None
        self._known = known = vocabulary or Vocabulary({})
        self._labels, self._names = known.labels, known.names
        self._all_actions = frozenset(known.all_actions or known.actions)
        # Where actions are not the main atoms, they take only the names that nothing else has.
        free = self._all_actions - known.labels.keys() - known.names.keys()
        self._actions = frozenset(known.actions) or free

    @cached_property
    def irregular(self) -> IrregularNames:
        """Names such as SMV's `u0.at`, for the scanner."""
        return IrregularNames([*self._names, *(() if self._known.actions else self._all_actions)])

    def atom(self, tree: Node) -> Atom:
        try:
            if tree.op in _SPOT_SPELLINGS:
                remedy = f"compare it with something, or write {_SPOT_SPELLINGS[tree.op]}"
                raise InputError(f"'{tree.op}' is arithmetic, so this is no atom", remedy=remedy)
            if self._free:
                return self._unresolved(tree)
            if tree.op == "ACTION":
                return self._action(unquote(tree.text))
            if tree.op == "STRING":
                return self._quoted(tree)
            if tree.op == "NAME":
                return self._bare(tree.text)
            condition = self.typed(tree, "bool", "an atom")
            text = f"({render(tree)})" if tree.op == "?" else render(tree)
            return atom_of(text, condition, self._known)
        except InputError as error:
            raise error.at(tree.place) from None

    def name(self, tree: Node) -> Expr:
        name = unquote(tree.text)
        if tree.op == "NAME" and name in self._names:
            return self._names[name]
        if name in self._labels and not (tree.op == "STRING" and name in self._actions):
            return self._labels[name]
        if name in self._names:
            return self._names[name]
        raise _no_state(name) if name in self._actions else self._unknown(name)

    def expression(self, tree: Node) -> Expr:
        if self._known.symbolic and tree.op not in ("=", "!=", "?"):
            for arg in filter(self._is_symbolic, tree.args):
                cause = f"type error: '{render(arg)}' has symbols as values, which are no numbers"
                raise InputError(cause, arg.place, "compare it with = or !=")
        return super().expression(tree)

    def _is_symbolic(self, tree: Node) -> bool:
        if tree.op == "?":
            return any(map(self._is_symbolic, tree.args[1:]))
        return tree.op in ("NAME", "STRING") and tree.text in self._known.symbolic

    def special(self, tree: Node) -> Expr:
        if tree.op == "ACTION":
            raise _no_state(unquote(tree.text))
        return super().special(tree)

    def other_function(self, name: str) -> str:
        if near := sorted(action for action in self._actions if action.startswith(f"{name}(")):
            return f"put an action's label in quotes, as in {quote(near[0])}"
        return super().other_function(name)

    def _unresolved(self, tree: Node) -> Atom:
        if tree.op in ("NAME", "STRING", "ACTION"):
            return Atom(self._spelt(unquote(tree.text)))
        self._require_plain(tree)
        return Atom(f"({render(tree)})" if tree.op == "?" else render(tree))

    def _action(self, name: str) -> Atom:
        text = "@" + (name if _WORD.fullmatch(name) else quote(name))
        if name in self._all_actions:
            return Atom(text, actions=frozenset({name}))
        if "*" in name:
            return Atom(text, actions=self._matching(name, self._all_actions))
        remedy = suggestion(name[:200], self._all_actions) or "`fairstep info MODEL` lists them"
        raise InputError(f"the model has no action '{name[:200]}'", remedy=remedy)

    def _require_plain(self, tree: Node) -> None:
        for current in descendants(tree):
            if current.op in TEMPORAL:
                self.expression(current)  # raises

    def _bare(self, name: str) -> Atom:
        variable = self._names.get(name)
        state = variable if variable and variable.type == "bool" else self._labels.get(name)
        if state and self._is_ambiguous(name):
            first = "an action" if name in self._actions else "a label"
            second = "a variable or formula" if variable else "a property of states"
            remedy = f'write "{name}" for the first, or {name}=true for the second'
            raise InputError(f"'{name}' is both {first} and {second}", remedy=remedy)
        if name in self._actions or name in self._labels:
            return self._labelled(name)
        if state:
            return atom_of(name if self.words.is_name(name) else f"({name})", state, self._known)
        if variable:
            cause = f"type error: '{name}' is {TYPE_NAMES[variable.type]}, not an atom"
            raise InputError(cause, remedy=f"compare it with something, as in {name}>0")
        raise self._unknown(name)

    def _is_ambiguous(self, name: str) -> bool:
        states = {self._names.get(name), self._labels.get(name)}
        return sum(s is not None and s.type == "bool" for s in states) + (name in self._actions) > 1

    def _labelled(self, name: str) -> Atom:
        if name in self._actions:
            return Atom(self._spelt(name), actions=frozenset({name}))
        return Atom(self._spelt(name), self._labels[name])

    def _spelt(self, name: str) -> str:
        plain = _WORD.fullmatch(name) and self.words.is_name(name) and not self._is_ambiguous(name)
        return name if plain else quote(name)

    def _quoted(self, tree: Node) -> Atom:
        text = unquote(tree.text)
        for name in (text, tree.text):
            if name in self._actions or name in self._labels:
                return self._labelled(name)
        if "*" in text and self._known.action_atoms:
            return Atom(quote(text), actions=self._matching(text, self._actions))
        if not self._names:
            raise self._unknown(text)
        if _WORD.fullmatch(text) and text not in ("true", "false"):
            return self._bare(text)
        inside = replace(tree.place, column=(tree.place.column or 1) + 1)
        try:
            parsed = _QUOTED.parse(
                mark_functions(_SCANNER.scan(text, inside, self.irregular)), inside
            )
        except ParseError:
            raise self._unknown(text) from None
        return atom_of(quote(text), self.typed(parsed, "bool", "an atom"), self._known)

    def _matching(self, glob: str, actions: frozenset[str]) -> frozenset[str]:
        pattern = re.compile(fnmatch.translate(re.sub(r"[\[?]", r"[\g<0>]", glob)))
        if matched := frozenset(filter(pattern.match, actions)):
            return matched
        remedy = suggestion(glob.replace("*", "")[:200], actions)
        raise InputError(f"the glob {quote(glob[:200])} matches no action", remedy=remedy)

    def _unknown(self, name: str) -> InputError:
        known = {*self._labels, *self._names, *self._actions}
        name = name[:200]
        longer = sorted(a for a in self._actions if re.match(rf"{re.escape(name)}\W", a))
        remedy = suggestion(name, known) or suggestion(name.lstrip("FGX"), known)
        if name and longer:
            remedy = f"did you mean {quote(longer[0])}, or the glob {quote(name + '*')}?"
        remedy = remedy or "`fairstep info MODEL` lists the names"
        return InputError(f"the model has no name or label '{name}'", remedy=remedy)


def _no_state(action: str) -> InputError:
    cause = f"the action '{action}' is true of a step, not of a state"
    return InputError(cause, remedy="use it as an atom of a path formula")
