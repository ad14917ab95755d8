"""The declarations of a PRISM file, as they are written."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.model.vocabulary import Kind
from fairstep.syntax import declarations
from fairstep.syntax.language import Language, ParseError
from fairstep.syntax.tokens import SYMBOLS, Scanner, Token, mark_functions, spellings
from fairstep.syntax.tree import Node, Rules, chain, leaf, node

_KINDS: dict[str, Kind] = {
    "mdp": "mdp",
    "nondeterministic": "mdp",
    "dtmc": "dtmc",
    "probabilistic": "dtmc",
}
_OTHER_KINDS = {
    *("ctmc", "stochastic", "ctmdp", "ma", "pta", "pomdp", "popta", "idtmc", "imdp", "ipomdp"),
    *("lts", "smg", "stpg", "csg", "tptg"),
}
_OTHER_FEATURES = {
    "clock": "clocks (model type pta)",
    "invariant": "invariants (model type pta)",
    "observable": "observables (model type pomdp)",
    "observables": "observables (model type pomdp)",
}
_BLOCKS = ("module", "init", "rewards", "system")
_KEYWORDS = declarations.KEYWORDS | {"formula", "global", *_BLOCKS, *(f"end{b}" for b in _BLOCKS)}
_SUPPORTED = "fairstep reads the model types mdp and dtmc"

Item = TypeVar("Item")


@dataclass(frozen=True)
class ModelType:
    kind: Kind
    place: Place


@dataclass(frozen=True)
class Variable:
    name: str
    place: Place
    bounds: tuple[Node, ...]  # none for a Boolean
    initial: Node | None


@dataclass(frozen=True)
class Branch:
    probability: Node | None
    assignments: tuple[tuple[Token, Node], ...]


@dataclass(frozen=True)
class Command:
    action: str | None
    place: Place
    guard: Node
    branches: tuple[Branch, ...]


@dataclass(frozen=True)
class Module:
    name: str
    place: Place
    variables: tuple[Variable, ...]
    commands: tuple[Command, ...]


@dataclass(frozen=True)
class Copy:
    """A module that is defined by renaming another."""

    name: str
    place: Place
    base: str
    renaming: tuple[tuple[Token, Token], ...]


@dataclass(frozen=True)
class Init:
    place: Place
    body: Node


@dataclass(frozen=True)
class System:
    """In `body`, the actions of "restrict", "hide" and "rename" follow their operands."""

    name: str | None
    place: Place
    body: Node


@dataclass(frozen=True)
class File:
    items: tuple[object, ...]

    def all(self, kind: type[Item]) -> list[Item]:
        return [item for item in self.items if isinstance(item, kind)]


def parse_file(text: str, path: str) -> File:
    tokens = _SCANNER.scan(text, Place(path))
    if not tokens:
        raise InputError("the file holds no model", Place(path))
    tokens = mark_functions(declarations.mark_old_constants(tokens))
    try:
        return File(_LANGUAGE.parse(tokens, Place(path)))
    except ParseError as error:
        for token in tokens[max(error.index - 1, 0) : error.index + 1]:
            if token.kind in ("NAME", "FUNCTION"):
                _refuse_feature(token)
        raise


def _refuse_feature(word: Token) -> None:
    if word.text in _OTHER_FEATURES:
        cause = f"{_OTHER_FEATURES[word.text]} are not supported"
        raise UnsupportedError(cause, word.place, _SUPPORTED)


def _model_type(word: Token) -> ModelType:
    if word.text in _KINDS:
        return ModelType(_KINDS[word.text], word.place)
    if word.text in _OTHER_KINDS:
        name = "ctmc ('stochastic')" if word.text == "stochastic" else word.text
        raise UnsupportedError(f"the model type {name} is not supported", word.place, _SUPPORTED)
    _refuse_feature(word)
    remedy = (
        suggestion(word.text, {*_KINDS, *_KEYWORDS}) or "expected a model type or a declaration"
    )
    raise InputError(f"syntax error at '{word.text[:60]}'", word.place, remedy)


def _variable(
    name: Token, bounds: tuple[Node, ...] | None, initial: Node | None = None
) -> Variable:
    if bounds is None:
        cause = f"the variable '{name.text}' is an unbounded integer, which is not supported"
        raise UnsupportedError(cause, name.place, "give it a range such as [0..100]")
    return Variable(name.text, name.place, bounds, initial)


def _interval(low: Node, *_: object) -> NoReturn:
    cause = "intervals of probabilities (model types idtmc and imdp) are not supported"
    raise UnsupportedError(cause, low.place, _SUPPORTED)


def _module(name: Token, *parts: object) -> Module:
    body = File(parts)
    return Module(name.text, name.place, tuple(body.all(Variable)), tuple(body.all(Command)))


def _copy(name: Token, base: Token, *names: Token) -> Copy:
    return Copy(name.text, name.place, base.text, tuple(zip(names[::2], names[1::2], strict=True)))


def _system(*parts: Any) -> System:
    return System(parts[0].text if parts[1:] else None, parts[0].place, parts[-1])


def _gather(*parts: object) -> tuple[object, ...]:
    return parts


_RULES: Rules = {
    **declarations.RULES,
    **dict.fromkeys(("start", "domain", "branches", "update", "assignment"), _gather),
    **dict.fromkeys(("rewards", "reward", "unbounded"), lambda *_: None),
    **dict.fromkeys(("interleaved", "parallel"), chain),
    "model_type": _model_type,
    "init": lambda word, body, _: Init(word.place, body),
    "module": _module,
    "copy": _copy,
    "variable": _variable,
    "action": lambda *tokens: (tokens[1].text if tokens[2:] else None, tokens[0].place),
    "command": lambda action, guard, branches: Command(action[0], action[1], guard, branches),
    "certain": lambda update: (Branch(None, update),),
    "branch": Branch,
    "interval": _interval,
    "system": _system,
    "names": lambda *names: tuple(map(leaf, names)),
    "restricted": lambda left, names, right: node("restrict", left.place, left, right, *names),
    "hidden": lambda inner, names: node("hide", inner.place, inner, *names),
    "renamed": lambda inner, *names: node("rename", inner.place, inner, *map(leaf, names)),
}
_SCANNER = Scanner(SYMBOLS | spellings({"->": "→ ⟶", "||": "", "|||": ""}), _KEYWORDS)
_LANGUAGE = Language(
    ("model", "declarations", "boolean", "arithmetic"),
    _RULES,
    {"#": "comments start with //, and a preprocessor's #…# must be expanded first"},
)
