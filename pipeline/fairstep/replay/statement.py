"""What a report's `property` asks, which may not be what its `query` and `formula` say."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from string import ascii_letters

from msgspec import Struct

from fairstep.core.errors import InputError, Place
from fairstep.model.formula import Formula, negation
from fairstep.model.operators import STRICT, Value
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.parse.operators import is_property
from fairstep.stages.parse.paths import PathBuilder
from fairstep.stages.parse.properties import parse_property
from fairstep.syntax.tree import Node

_PLACE = Place("property")


class Statement(Struct, frozen=True):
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


class Measure(Struct, frozen=True):
    """What a single P or R operator measures."""

    formula: str
    structure: str | int | None = None
    threshold: tuple[str, Value] | None = None  # the relation and the bound that give the verdict

    def verdicts(self, bounds: Iterable[float | str]) -> set[str]:
        """Those that the ends of an interval would give."""
        if not self.threshold:
            return {"holds", "violated", "value"}
        relation, bound = self.threshold
        ends = (bound + 1 if isinstance(end, str) else Fraction(end) for end in bounds)  # infinity
        return {"holds" if STRICT[relation](end, bound) else "violated" for end in ends}


def measure_of(text: str, vocabulary: Vocabulary) -> Measure | None:
    """None where the text does not settle it."""
    atoms = Atoms(vocabulary)
    try:
        if not is_property(text):
            return Measure(str(parse_ltl(text, vocabulary, _PLACE)))
        tree = whole = parse_property(text, _PLACE).body
        while isinstance(tree, Node) and tree.op == "filter":
            tree = tree.args[0]
        if not isinstance(tree, Node) or tree.op not in ("P", "R[]"):
            return None
        paths, operand = PathBuilder(atoms, atoms.atom), tree.args[0]
        threshold = _threshold(tree, atoms) if tree is whole else None
        if tree.op == "P":
            return Measure(str(paths.formula(operand)), None, threshold)
        if operand.text != "F":
            return None
        selector, target = operand.args
        index = int(atoms.value(selector.args[0], "int", "an index")) if selector.args else 1
        structure = None if tree.text.startswith("T") else selector.text or index
        return Measure(f"F({paths.formula(target)})", structure, threshold)
    except InputError:
        return None


def _threshold(tree: Node, atoms: Atoms) -> tuple[str, Value] | None:
    if len(tree.args) < 2:
        return None
    return tree.text.lstrip(ascii_letters), atoms.value(tree.args[1], "real", "a bound")


def _asked(tree: Node, atoms: Atoms) -> tuple[str, bool] | None:
    """The query of a qualitative operator, and whether that is about the negated formula."""
    if tree.op in ("A", "E"):
        return "all-paths" if tree.op == "A" else "some-path", False
    threshold = _threshold(tree, atoms) if tree.op == "P" else None
    if not threshold or threshold not in ((">=", 1), (">", 0), ("<=", 0), ("<", 1)):
        return None
    word, relation = tree.text.rstrip("<>="), threshold[0]
    is_upper = relation[0] == "<"
    who = "all" if word in ("P", "Pmax" if is_upper else "Pmin") else "some"
    return f"{who}-{'almost-sure' if '=' in relation else 'positive'}", is_upper
