"""LTL, with Spot's operators and precedence over the expressions of the PRISM language."""

from __future__ import annotations

from collections.abc import Callable

from fairstep.core import limits
from fairstep.core.errors import FORMULA, InputError, Place, UnsupportedError
from fairstep.model.formula import FALSE, TRUE, Formula
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.paths import PathBuilder
from fairstep.syntax.language import Language
from fairstep.syntax.tokens import SYMBOLS, TEMPORAL_SYMBOLS, Scanner, Token, spellings
from fairstep.syntax.tree import Node, Rules, chain, node

_DIGITS = {("NUMBER", "1"): TRUE, ("NUMBER", "0"): FALSE}


def parse_ltl(text: str, vocabulary: Vocabulary | None, place: Place = FORMULA) -> Formula:
    """The formula in `text`, which starts at `place`. With no vocabulary, any name is an atom."""
    tree, scope, atom = ltl_tree(text, vocabulary, place)
    return PathBuilder(scope, atom).formula(tree)


def ltl_tree(
    text: str, vocabulary: Vocabulary | None, place: Place
) -> tuple[Node, Atoms, Callable[[Node], Formula]]:
    """The syntax tree with its step bounds, its scope, and what resolves its atoms."""
    if len(text) > limits.FORMULA_CHARACTERS:
        cause = f"the formula is longer than {limits.FORMULA_CHARACTERS:,} characters"
        raise UnsupportedError(cause, place, "define its parts as labels of the model")
    atoms = Atoms(vocabulary)
    tree = _LANGUAGE.parse(atoms.words.classify(_SCANNER.scan(text, place, atoms.irregular)), place)

    def atom(part: Node) -> Formula:
        return _DIGITS.get((part.op, part.text)) or atoms.atom(part)

    return tree, atoms, atom


def _stepped(operator: Token, steps: Node, operand: Node) -> Node:
    if (operator.text == "X") != (steps.text == "="):
        remedy = "write X[2], F[0:2], G[1:3] or F[2:$]"
        raise InputError(
            f"this kind of bound does not go with {operator.text}", steps.place, remedy
        )
    return node(operator.text, operator.place, operand, steps)


def _steps(first: Node, last: Node | None = None) -> Node:
    if last:
        return node("steps", first.place, first, last, text="..")
    return node("steps", first.place, first, text=">=")


_RULES: Rules = {
    "exclusion": chain,
    "until": chain,
    "stepped": _stepped,
    "steps": _steps,
    "exact_steps": lambda count: node("steps", count.place, count, text="="),
    "one_step": lambda _, mark, __: _RULES["exact_steps"](Node("NUMBER", mark.place, text="1")),
}
_SPELLINGS = {
    "!": "~",
    "&": "&& /\\ ∩",
    "|": "|| \\/ ∪",
    "=>": "-> --> → ⟶",
    "<=>": "<-> <-->",
    "=": "==",
    "$": "",
}
_SCANNER = Scanner(
    SYMBOLS
    | TEMPORAL_SYMBOLS
    | spellings(_SPELLINGS)
    | {"[]": "G", "<>": "F", "()": "X", "⊕": "xor", "⊻": "xor", "⊤": "true", "⊥": "false"},
    is_formula=True,
)
_LANGUAGE = Language(
    ("arithmetic", "ltl"),
    _RULES,
    dict.fromkeys(("'", "‘", "’", "`", "PRIMED"), "put labels in double quotes")
    | {"{": "regular expressions in braces (PSL) are not supported"},
)
