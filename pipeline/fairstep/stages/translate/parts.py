"""Takes a formula apart into the terms of a conjunction or a disjunction."""

from __future__ import annotations

from fairstep.model.formula import (
    TEMPORAL,
    Compound,
    Formula,
    is_propositional,
    junction,
    negation,
    subformulas,
)

# With fewer temporal operators than this, Spot builds the whole automaton in a moment.
HEAVY = 7


def is_heavy(formula: Formula) -> bool:
    operators = (f for f in subformulas(formula) if isinstance(f, Compound) and f.op in TEMPORAL)
    return sum(1 for _ in operators) >= HEAVY


def conjuncts(formula: Formula) -> list[Formula]:
    """Formulas whose conjunction means `formula`. Those with no temporal operator stay together."""
    parts = _conjuncts(formula)
    plain = [part for part in parts if is_propositional(part)]
    temporal = [part for part in parts if not is_propositional(part)]
    merged = list(dict.fromkeys([junction("&", plain)] * bool(plain) + temporal))
    return merged if len(merged) > 1 else [formula]


def disjuncts(formula: Formula) -> list[Formula]:
    return [negation(part) for part in conjuncts(negation(formula))]


def _conjuncts(formula: Formula) -> list[Formula]:
    if is_propositional(formula):
        return [formula]
    op, operands = top(formula)
    if op == "&":
        return [part for operand in operands for part in _conjuncts(operand)]
    if op == "G" and len(inner := conjuncts(operands[0])) > 1:
        return [Compound("G", (part,)) for part in inner]
    if op == "|" and is_heavy(formula):
        return _distributed(formula, operands)
    return [formula]


def _distributed(formula: Formula, operands: list[Formula]) -> list[Formula]:
    """`a -> b & c & d` as three implications. Two conjunctions would multiply, and stay."""
    split = [conjuncts(operand) for operand in operands]
    long = [index for index, parts in enumerate(split) if len(parts) > 2]
    if len(long) != 1:
        return [formula]
    before, after = operands[: long[0]], operands[long[0] + 1 :]
    if len(before) == 1 and not after:
        return [Compound("->", (negation(before[0]), part)) for part in split[long[0]]]
    return [Compound("|", (*before, part, *after)) for part in split[long[0]]]


def top(formula: Formula) -> tuple[str, list[Formula]]:
    """The operator "&", "|" or "G" that negations amount to, with its operands; or ""."""
    negated = False
    while isinstance(formula, Compound) and formula.op == "!":
        formula, negated = formula.args[0], not negated
    if not isinstance(formula, Compound):
        return "", []
    op, operands = formula.op, list(formula.args)
    if op == "->":
        op, operands = "|", [negation(operands[0]), operands[1]]
    if not negated:
        return op, operands
    return {"&": "|", "|": "&", "F": "G"}.get(op, ""), [negation(each) for each in operands]
