"""The declarations of a PRISM file, as they are written."""

from __future__ import annotations

from typing import NoReturn, TypeVar

from msgspec import Struct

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
    "ctmc": "dtmc",
    "stochastic": "dtmc",
}
_OTHER_KINDS = {
    *("ctmdp", "ma", "pta", "pomdp", "popta", "idtmc", "imdp", "ipomdp"),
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
_SUPPORTED = "fairstep reads the model types mdp, dtmc and ctmc"

Item = TypeVar("Item")


class ModelType(Struct, frozen=True):
    kind: Kind
    rates: bool
    place: Place


class Variable(Struct, frozen=True):
    name: str
    place: Place
    boolean: bool
    bounds: tuple[Node, ...]  # none for a Boolean, or for an integer of any size
    initial: Node | None


class Branch(Struct, frozen=True):
    probability: Node | None
    assignments: tuple[tuple[Token, Node], ...]


class Command(Struct, frozen=True):
    action: str | None
    place: Place
    guard: Node
    branches: tuple[Branch, ...]


class Module(Struct, frozen=True):
    name: str
    place: Place
    variables: tuple[Variable, ...]
    commands: tuple[Command, ...]


class Copy(Struct, frozen=True):
    """A module that is defined by renaming another."""

    name: str
    place: Place
    base: str
    renaming: tuple[tuple[Token, Token], ...]


class Init(Struct, frozen=True):
    place: Place
    body: Node


class System(Struct, frozen=True):
    """In `body`, the actions of "restrict", "hide" and "rename" follow their operands."""

    name: str | None
    place: Place
    body: Node


class Reward(Struct, frozen=True):
    action: tuple[str | None, Place] | None  # None for a reward on states
    guard: Node
    value: Node


class Rewards(Struct, frozen=True):
    name: str | None
    place: Place
    items: tuple[Reward, ...]


class File(Struct, frozen=True):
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
        return ModelType(_KINDS[word.text], word.text in ("ctmc", "stochastic"), word.place)
    if word.text in _OTHER_KINDS:
        cause = f"the model type {word.text} is not supported"
        raise UnsupportedError(cause, word.place, _SUPPORTED)
    _refuse_feature(word)
    remedy = (
        suggestion(word.text, {*_KINDS, *_KEYWORDS}) or "expected a model type or a declaration"
    )
    raise InputError(f"syntax error at '{word.text[:60]}'", word.place, remedy)


def _variable(
    name: Token, bounds: tuple[Node, ...] | None, initial: Node | None = None
) -> Variable:
    return Variable(name.text, name.place, bounds == (), bounds or (), initial)


def _interval(low: Node, *_: object) -> NoReturn:
    cause = "intervals of probabilities (model types idtmc and imdp) are not supported"
    raise UnsupportedError(cause, low.place, _SUPPORTED)


def _module(name: Token, *parts: object) -> Module:
    body = File(parts)
    return Module(name.text, name.place, tuple(body.all(Variable)), tuple(body.all(Command)))


def _copy(name: Token, base: Token, *names: Token) -> Copy:
    return Copy(name.text, name.place, base.text, tuple(zip(names[::2], names[1::2], strict=True)))


def _system(first: Token | Node, body: Node | None = None) -> System:
    if isinstance(first, Node):
        return System(None, first.place, first)
    assert body
    return System(first.text, first.place, body)


def _rewards(word: Token, *parts: object) -> Rewards:
    name = next((token.text for token in File(parts).all(Token) if token.kind == "STRING"), None)
    return Rewards(name, word.place, tuple(File(parts).all(Reward)))


def _gather(*parts: object) -> tuple[object, ...]:
    return parts


_RULES: Rules = {
    **declarations.RULES,
    **dict.fromkeys(("start", "domain", "branches", "update", "assignment"), _gather),
    "unbounded": lambda: None,
    "rewards": _rewards,
    "reward": lambda *parts: Reward(parts[0] if parts[2:] else None, *parts[-2:]),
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
