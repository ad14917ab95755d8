"""What a report's `property` asks, which may not be what its `query` and `formula` say."""

from __future__ import annotations

from dataclasses import dataclass

from fairstep.core.errors import InputError, Place
from fairstep.model.formula import Formula, negation
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.parse.operators import is_property
from fairstep.stages.parse.paths import PathBuilder
from fairstep.stages.parse.properties import parse_property
from fairstep.syntax.tree import Node

_PLACE = Place("property")


@dataclass(frozen=True)
class Statement:
    """A part is None where the text does not settle it, as when it uses its file's own names."""

    query: str | None
    formula: Formula | None


def statement_of(text: str, vocabulary: Vocabulary) -> Statement:
    query, atoms = None, Atoms(vocabulary)
    try:
        if not is_property(text):
            return Statement(None, parse_ltl(text, vocabulary, _PLACE))
        tree = parse_property(text, _PLACE).body
        if not isinstance(tree, Node) or not (asked := _asked(tree, atoms)):
            return Statement(None, None)
        query, is_negated = asked
        formula = PathBuilder(atoms, atoms.atom).formula(tree.args[0])
        return Statement(query, negation(formula) if is_negated else formula)
    except InputError:
        return Statement(query, None)


def measured_in(text: str, vocabulary: Vocabulary) -> tuple[str, str | int | None] | None:
    """The formula and the reward structure that a single P or R operator measures."""
    atoms = Atoms(vocabulary)
    try:
        if not is_property(text):
            return str(parse_ltl(text, vocabulary, _PLACE)), None
        tree = parse_property(text, _PLACE).body
        while isinstance(tree, Node) and tree.op == "filter":
            tree = tree.args[0]
        if not isinstance(tree, Node) or tree.op not in ("P", "R[]"):
            return None
        paths, operand = PathBuilder(atoms, atoms.atom), tree.args[0]
        if tree.op == "P":
            return str(paths.formula(operand)), None
        if operand.text != "F" or tree.text.startswith("T"):
            return None
        selector, target = operand.args
        index = int(atoms.value(selector.args[0], "int", "an index")) if selector.args else 1
        return f"F({paths.formula(target)})", selector.text or index
    except InputError:
        return None


def _asked(tree: Node, atoms: Atoms) -> tuple[str, bool] | None:
    """The query of a qualitative operator, and whether that is about the negated formula."""
    if tree.op in ("A", "E"):
        return "all-paths" if tree.op == "A" else "some-path", False
    if tree.op != "P" or len(tree.args) != 2:
        return None
    word = tree.text.rstrip("<>=")
    relation, bound = tree.text.removeprefix(word), atoms.value(tree.args[1], "real", "a bound")
    if (relation, bound) not in ((">=", 1), (">", 0), ("<=", 0), ("<", 1)):
        return None
    is_upper = relation[0] == "<"
    who = "all" if word in ("P", "Pmax" if is_upper else "Pmin") else "some"
    return f"{who}-{'almost-sure' if '=' in relation else 'positive'}", is_upper
