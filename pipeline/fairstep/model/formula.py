"""LTL formulas whose atoms are resolved against a model."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct

from fairstep.model.expressions import Expr

UNARY = ("!", "X", "F", "G")
BINARY = ("->", "<->", "xor", "U", "W", "R", "M")
JUNCTIONS = ("&", "|")  # two or more operands
TEMPORAL = ("X", "F", "G", "U", "W", "R", "M")


class Atom(Struct, frozen=True):
    """True where the state meets `condition`, or where the step taken has one of `actions`.

    A `step` is a condition on a relation's state and on the inputs of the step taken from it.
    With none of the three, the atom is only a name: the formula was parsed without a model.
    """

    text: str  # spelt so that the LTL parser reads it back as this atom
    condition: Expr | None = None
    actions: frozenset[str] | None = None
    step: Expr | None = None

    def __str__(self) -> str:
        return self.text


class Compound(Struct, frozen=True):
    """`op` is "true", "false", or one of UNARY, BINARY and JUNCTIONS."""

    op: str
    args: tuple[Formula, ...] = ()

    def __str__(self) -> str:
        """Fully bracketed."""
        if len(self.args) == 1:
            return f"{self.op}({self.args[0]})"
        parts = [str(arg) if _is_bare(arg) else f"({arg})" for arg in self.args]
        return f" {self.op} ".join(parts) or self.op


Formula = Atom | Compound

TRUE, FALSE = Compound("true"), Compound("false")


def _is_bare(formula: Formula) -> bool:
    if isinstance(formula, Compound):
        return len(formula.args) < 2
    text = formula.text
    return text.isidentifier() or (text[0] == text[-1] == '"' and text.count('"') == 2)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Compound) and formula.op == "!":
        return formula.args[0]
    return Compound("!", (formula,))


def junction(op: str, operands: list[Formula]) -> Formula:
    """The "&" or "|" of any number of operands."""
    if len(operands) > 1:
        return Compound(op, tuple(operands))
    return operands[0] if operands else TRUE if op == "&" else FALSE


def subformulas(formula: Formula) -> Iterator[Formula]:
    stack = [formula]
    while stack:
        yield (current := stack.pop())
        if isinstance(current, Compound):
            stack.extend(reversed(current.args))


def atoms_in(formula: Formula) -> list[Atom]:
    """The distinct atoms, from left to right."""
    return list(dict.fromkeys(f for f in subformulas(formula) if isinstance(f, Atom)))


def is_propositional(formula: Formula) -> bool:
    return not any(isinstance(f, Compound) and f.op in TEMPORAL for f in subformulas(formula))


def reads_actions(formula: Formula) -> bool:
    """Whether some atom speaks of the step taken, rather than of the state."""
    return any(atom.actions is not None or atom.step is not None for atom in atoms_in(formula))
