"""CTL rewritten to EX, EU and EG, which a path can show to be true."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache

from fairstep.model.formula import Atom, Formula

PATH_OPERATORS = ("EX", "EU", "EG")


@dataclass(frozen=True, eq=False)
class Ctl:
    """`op` is "atom", "!", "&" or one of PATH_OPERATORS. An empty "&" is true."""

    op: str
    args: tuple[Ctl, ...] = ()
    atom: Atom | None = None
    temporal: bool = field(init=False)

    def __post_init__(self) -> None:
        temporal = self.op in PATH_OPERATORS or any(arg.temporal for arg in self.args)
        object.__setattr__(self, "temporal", temporal)


TRUE = Ctl("&")


def negated(formula: Ctl) -> Ctl:
    return formula.args[0] if formula.op == "!" else Ctl("!", (formula,))


def is_eventuality(formula: Ctl) -> bool:
    """Whether it is EF of something."""
    return formula.op == "EU" and formula.args[0] is TRUE


def _either(*operands: Ctl) -> Ctl:
    return negated(Ctl("&", tuple(map(negated, operands))))


def rewritten(formula: Formula, origins: dict[Ctl, Formula] | None = None) -> Ctl:
    """`origins` gets the subformula behind each part of the result that has one."""
    done: dict[int, Ctl] = {}  # by identity, as an unrolled bound repeats its operands

    def rewrite(part: Formula) -> Ctl:
        if id(part) not in done:
            if isinstance(part, Atom):
                result = Ctl("atom", atom=part)
            elif part.op in ("E", "A") and not isinstance(path := part.args[0], Atom):
                result = _quantified(part.op + path.op, *map(rewrite, path.args))
            else:
                result = _connected(part.op, *map(rewrite, part.args))
            done[id(part)] = result
            if origins is not None:
                origins.setdefault(result, part)
        return done[id(part)]

    return rewrite(formula)


def _connected(op: str, *args: Ctl) -> Ctl:
    if op in ("&", "true"):
        return Ctl("&", args)
    if op in ("|", "false"):
        return _either(*args)
    if op == "!":
        return negated(args[0])
    left, right = args
    if op == "->":
        return _either(negated(left), right)
    same = Ctl("&", (_either(negated(left), right), _either(negated(right), left)))
    return same if op == "<->" else negated(same)


def _quantified(op: str, *args: Ctl) -> Ctl:
    if op in PATH_OPERATORS:
        return Ctl(op, args)
    if op == "EF":
        return Ctl("EU", (TRUE, *args))
    missed = negated(args[-1])
    if op == "AU":
        broken = Ctl("EU", (missed, Ctl("&", (negated(args[0]), missed))))
        return negated(_either(broken, Ctl("EG", (missed,))))
    return negated(_quantified({"AX": "EX", "AF": "EG", "AG": "EF"}[op], missed))


def is_universal(formula: Ctl) -> bool:
    """Whether it speaks only of all paths, so that more fairness can only help it to hold."""

    @cache
    def is_so(part: Ctl, truth: bool) -> bool:
        if part.op in PATH_OPERATORS and truth:
            return False
        return all(is_so(arg, truth != (part.op == "!")) for arg in part.args)

    return is_so(formula, True)


def ctl_text(formula: Formula) -> str:
    """A CTL formula as SMV spells it."""

    def operand(part: Formula) -> str:
        is_bare = " " not in part.text if isinstance(part, Atom) else len(part.args) < 2
        return ctl_text(part) if is_bare else f"({ctl_text(part)})"

    if isinstance(formula, Atom):
        return formula.text
    op, args = formula.op, formula.args
    if op in ("E", "A") and not isinstance(path := args[0], Atom):
        inner = " U ".join(map(operand, path.args))
        return f"{op} [{inner}]" if path.op == "U" else f"{op}{path.op} {inner}"
    return f"!{operand(args[0])}" if op == "!" else f" {op} ".join(map(operand, args)) or op.upper()
