"""Specifications as formulas, whose atoms are their largest parts without a temporal operator."""

from __future__ import annotations

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model import formula as logic
from fairstep.model.expressions import FALSE, TRUE, Expr, apply
from fairstep.model.formula import Atom, Compound, Formula, junction, negation, subformulas
from fairstep.model.program import Variable
from fairstep.model.relation import Conjunct, Fault, Specification, SpecificationKind
from fairstep.stages.read.smv.grammar import BOUNDED_CTL, CTL, LTL, PAST, TEMPORAL, written
from fairstep.stages.read.smv.hierarchy import Instance, indices
from fairstep.stages.read.smv.modules import Statement
from fairstep.stages.read.smv.operators import CONNECTIVES, shown
from fairstep.stages.read.smv.scope import INPUTS, NEXT, Scope
from fairstep.stages.read.smv.values import Value
from fairstep.syntax.tree import Node, descendants, node

LONGEST_BOUND = {"ltl": 300, "ctl": limits.SMV_BOUND}  # a bounded operator is unrolled

_KINDS: dict[str, SpecificationKind] = {
    "SPEC": "ctl",
    "CTLSPEC": "ctl",
    "LTLSPEC": "ltl",
    "INVARSPEC": "invar",
    "PSLSPEC": "psl",
    "COMPUTE": "compute",
}
_REFUSED = {"psl": "PSL (PSLSPEC) is not supported", "compute": "COMPUTE is not supported"}
_OPERATORS = {"ltl": LTL, "ctl": (*CTL, *BOUNDED_CTL), "invar": ()}
_BINARY = {"->": "->", "<->": "<->", "xnor": "<->", "=": "<->", "xor": "xor", "!=": "xor"}


class Formulas:
    """An atom that uses `next` is a condition on steps. It gets an input that tells its truth."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.specifications: list[Specification] = []
        self.monitors: dict[Expr, tuple[Variable, Conjunct]] = {}
        self.step_faults: list[Fault] = []  # those that read `next` count as the model's
        self._names: dict[str, Place] = {}

    def add(self, statement: Statement, instance: Instance) -> None:
        name, place, kind = statement.name, statement.place, _KINDS[statement.keyword]
        if name is not None:
            name = instance.full(name)
            if (first := self._names.setdefault(name, place)) is not place:
                cause = f"the specification on line {first.line} is already named '{name}'"
                raise InputError(cause, place, "rename one of them")
        if statement.context:
            hierarchy, constant = self._scope.hierarchy, self._scope.constant
            path = hierarchy.path(statement.context, instance, constant)
            context = hierarchy.entities.get(hierarchy.followed(path, constant))
            if not isinstance(context, Instance):
                raise InputError(f"{shown(statement.context)} is not an instance", place)
            instance = context
        builder = _Builder(self, self._scope, instance, kind)
        formula: Formula | InputError
        try:
            if kind in _REFUSED:
                raise UnsupportedError(_REFUSED[kind])
            formula = builder.build(statement.args[0], statement.keyword)
        except UnsupportedError as error:
            formula = error.at(place)
        text = statement.text + f" IN {instance.name}" * bool(instance.name)
        faults = tuple(builder.faults)
        self.specifications.append(Specification(kind, name, text, place, formula, faults))

    def monitor(self, condition: Expr, text: str, place: Place) -> Expr:
        if condition not in self.monitors:
            own = Variable(f"({text})", 0, 1, True, None, place)
            self.monitors[condition] = (own, Conjunct(apply("=", own.expr, condition), place))
        return self.monitors[condition][0].expr


def _without_idle_past(tree: Node, under: str = "") -> Node:
    """From the first step, `F (p | O q)` is `F (p | q)`, and `G (p & H q)` is `G (p & q)`."""
    op, args = tree.op, tree.args
    if (under, op) in (("F", "O"), ("G", "H")) and len(args) == 1:
        return _without_idle_past(args[0], under)
    if not under and op in ("F", "G") and len(args) == 1:
        return node(op, tree.place, _without_idle_past(args[0], op))
    if op in {"": CONNECTIVES, "F": ("|",), "G": ("&",)}[under]:
        return node(op, tree.place, *(_without_idle_past(arg, under) for arg in args))
    return tree


class _Builder:
    def __init__(self, owner: Formulas, scope: Scope, instance: Instance, kind: str) -> None:
        self._owner, self._scope, self._instance, self._kind = owner, scope, instance, kind
        self._temporal: set[Node] = set()
        self._atoms: dict[Expr, Atom] = {}
        self.faults: list[Fault] = []

    def build(self, tree: Node, keyword: str) -> Formula:
        tree = _without_idle_past(tree) if self._kind == "ltl" else tree
        for each in reversed(list(descendants(tree))):
            if each.op in PAST and self._kind == "ltl":
                raise UnsupportedError(
                    f"the past operator '{each.op}' is not supported", each.place
                )
            if each.op in TEMPORAL and each.op not in _OPERATORS[self._kind]:
                remedy = "use LTLSPEC" if each.op in (*LTL, *PAST) else "use CTLSPEC"
                raise InputError(f"{keyword} cannot use '{each.op}'", each.place, remedy)
            if each.op in TEMPORAL or self._temporal.intersection(each.args):
                self._temporal.add(each)
        return self._atom(tree) if self._kind == "invar" else self._formula(tree)

    def _formula(self, tree: Node) -> Formula:
        op = tree.op
        if op == "!":
            return negation(self._formula(tree.args[0]))
        # An implication stays one, so that an antecedent that is never true can be pointed out.
        is_split = tree in self._temporal or op == "->" and not self._value(tree).faults
        if not is_split or op not in (*TEMPORAL, *_BINARY, "&", "|", "?", "case"):
            atom = self._atom(tree)
            is_fixed = atom.condition in (TRUE, FALSE)
            return (logic.TRUE if atom.condition is TRUE else logic.FALSE) if is_fixed else atom
        bounds = tree.args[-1] if op in TEMPORAL and tree.args[-1].op == ".." else None
        args = [self._formula(arg) for arg in tree.args if arg is not bounds or arg is tree.args[0]]
        if bounds:
            return self._unrolled(op, args, bounds)
        if op in CTL:
            return Compound(op[0], (Compound(op[1], tuple(args)),))
        if op in ("?", "case"):
            if op == "case" and args[-2] != logic.TRUE:
                raise UnsupportedError(
                    "a 'case' over temporal formulas must end in TRUE", tree.place
                )
            result = args[-1]
            rows = list(zip(args[::2], args[1::2], strict=False))
            for test, then in reversed(rows[:-1] if op == "case" else rows):
                sides = [junction("&", [test, then]), junction("&", [negation(test), result])]
                result = junction("|", sides)
            return result
        return Compound("R" if op == "V" else _BINARY.get(op, op), tuple(args))

    def _unrolled(self, op: str, args: list[Formula], bounds: Node) -> Formula:
        steps, most = (
            indices(bounds, self._instance, self._scope.constant),
            LONGEST_BOUND[self._kind],
        )
        if op in ("X", "V", *CTL) or steps[0] < 0:
            raise InputError(f"'{op}' cannot have these bounds", bounds.place)
        if steps[-1] > most:
            raise UnsupportedError(f"a bound above {most} is not supported", bounds.place)
        if len(steps) * sum(1 for arg in args for _ in subformulas(arg)) > most**2:
            raise UnsupportedError(
                "bounds that are nested this far are not supported", bounds.place
            )

        def later(formula: Formula) -> Formula:
            formula = Compound("X", (formula,))
            formula = Compound(op[0], (formula,)) if op in BOUNDED_CTL else formula
            return junction("&", [args[0], formula]) if op[-1] == "U" else formula

        result = args[-1]
        for _ in steps[1:]:
            result = junction("&" if op[-1] == "G" else "|", [args[-1], later(result)])
        for _ in range(steps[0]):
            result = later(result)
        return result

    def _value(self, tree: Node) -> Value:
        return self._scope.condition(tree, self._instance, "a specification")

    def _atom(self, tree: Node) -> Atom:
        scope, name = self._scope, self._instance.name
        value = self._value(tree)
        if self._kind == "ctl":
            scope.forbid(INPUTS | NEXT, value, "a CTL specification", tree.place)
        for (place, cause), condition in value.faults.items():
            own = self._owner.step_faults if scope.reads(condition) & NEXT else self.faults
            own.append(Fault(condition, place, cause))
        expr, text = value.expr, written(tree)
        if expr not in self._atoms:
            if scope.reads(expr) & NEXT:
                step = self._owner.monitor(expr, text + f" IN {name}" * bool(name), tree.place)
                self._atoms[expr] = Atom(text, step=step)
            elif scope.reads(expr) or (
                self._kind == "invar" and scope.mentions_step(tree, self._instance)
            ):
                self._atoms[expr] = Atom(text, step=expr)
            else:
                self._atoms[expr] = Atom(text, expr)
        return self._atoms[expr]
