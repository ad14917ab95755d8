"""LTL rewritten to the few operators that a replay evaluates."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, field

from fairstep.model.formula import Atom, Formula


@dataclass(frozen=True, eq=False)
class Core:
    """`op` is "atom", "!", "&", "xor", "X", "U" or "GF". An empty "&" is true."""

    op: str
    args: tuple[Core, ...] = ()
    atom: Atom | None = None
    temporal: bool = field(init=False)

    def __post_init__(self) -> None:
        temporal = self.op in ("X", "U", "GF") or any(arg.temporal for arg in self.args)
        object.__setattr__(self, "temporal", temporal)

    def holds(self, truth: Callable[[Atom], bool]) -> bool:
        """The value of a formula that is not temporal."""
        if self.atom:
            return truth(self.atom)
        return CONNECTIVES[self.op](*[arg.holds(truth) for arg in self.args])


CONNECTIVES: dict[str, Callable[..., bool]] = {
    "!": operator.not_,
    "&": lambda *values: all(values),
    "xor": operator.xor,
}
TRUE = Core("&")


def negated(formula: Core) -> Core:
    return formula.args[0] if formula.op == "!" else Core("!", (formula,))


def _both(*operands: Core) -> Core:
    return Core("&", operands)


def _until(left: Core, right: Core) -> Core:
    """F G p is kept whole: F p alone could split a chain's states, once more for each such p."""
    if left is TRUE and right.op == "!":
        inner = right.args[0]
        if inner.op == "U" and inner.args[0] is TRUE:
            return negated(Core("GF", inner.args[1:]))
    return Core("U", (left, right))


def _release(left: Core, right: Core) -> Core:
    return negated(_until(negated(left), negated(right)))


def _either(*operands: Core) -> Core:
    return negated(_both(*map(negated, operands)))


_REWRITES: dict[str, Callable[..., Core]] = {
    "true": lambda: TRUE,
    "false": lambda: negated(TRUE),
    "!": negated,
    "&": _both,
    "|": _either,
    "->": lambda left, right: _either(negated(left), right),
    "xor": lambda left, right: Core("xor", (left, right)),
    "<->": lambda left, right: Core("xor", (left, negated(right))),
    "X": lambda operand: Core("X", (operand,)),
    "F": lambda operand: _until(TRUE, operand),
    "G": lambda operand: _release(negated(TRUE), operand),
    "U": _until,
    "R": _release,
    "W": lambda left, right: _release(right, _either(left, right)),
    "M": lambda left, right: _until(right, _both(left, right)),
}


def core_of(formula: Formula) -> Core:
    if isinstance(formula, Atom):
        return Core("atom", atom=formula)
    return _REWRITES[formula.op](*[core_of(arg) for arg in formula.args])
