"""What a property's syntax tree says of the work that it needs."""

from __future__ import annotations

from msgspec.structs import replace

from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.formula import TEMPORAL
from fairstep.model.operators import Value
from fairstep.stages.parse.paths import split_bounds
from fairstep.syntax.scope import Scope
from fairstep.syntax.tree import Node, descendants

OPERATORS = ("P", "R[]", "A", "E", "filter", "REFUSED")
FORALL, EXISTS = ("forall", "&"), ("exists", "|")
PASSING = ("print", "printall")  # filters whose value is that of their operand
REDUCING = ("min", "max", "avg", "sum", "+", "range")
PICKING = ("state", "first")
FILTERS = (*FORALL, *EXISTS, *PASSING, *REDUCING, *PICKING, "count", "argmin", "argmax")
ARITHMETIC = ("+", "-", "*", "/", "^", "neg", "call")
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}

_EXTREMES = {("=", 0): "<=", ("=", 1): ">=", ("!=", 0): ">", ("!=", 1): "<"}


def head(tree: Node) -> tuple[str, str]:
    """Of a P or R operator: "min", "max" or "", and the relation, which is "=" for `=?`."""
    word = tree.text.rstrip("<>=")
    return word[1:], tree.text.removeprefix(word)


def is_plain(tree: Node) -> bool:
    """Whether `tree` has no operator of its own to check."""
    return not any(each.op in OPERATORS for each in descendants(tree))


def is_forall(tree: Node) -> bool:
    return tree.op == "filter" and tree.text in FORALL


def is_probability(tree: Node) -> bool:
    """Whether `tree` is a `P=?` operator, or filters that give one of its values or their mean."""
    while tree.op == "filter" and tree.text in ("min", "max", "range", "avg", "state"):
        tree = tree.args[0]
    return tree.op == "P" and len(tree.args) == 1


def is_chance(tree: Node) -> bool:
    """As `is_probability`, with the filters that only numbers can serve too."""
    while tree.op == "filter" and tree.text in (*PASSING, *PICKING, "min", "max", "range", "avg"):
        tree = tree.args[0]
    return is_probability(tree)


def is_temporal(tree: Node) -> bool:
    return tree.op in TEMPORAL or (tree.op not in OPERATORS and any(map(is_temporal, tree.args)))


def main_operator(tree: Node) -> Node | None:
    """The one P or R operator of a property that only filters its values, with none inside."""
    while tree.op == "filter" and tree.text in (*PICKING, "min", "max", "range"):
        if not all(map(is_plain, tree.args[1:])):
            return None
        tree = tree.args[0]
    return tree if tree.op in ("P", "R[]") and all(map(is_plain, tree.args)) else None


def is_measured(tree: Node, scope: Scope) -> bool:
    """Whether `tree` is a number that no expression over the model's variables can stand for."""
    if tree.op in ("P", "R[]"):
        return len(tree.args) == 1
    if tree.op == "filter":
        takes_one = tree.text in (*PICKING, *PASSING)
        return tree.text in REDUCING or (takes_one and is_number(tree.args[0], scope))
    parts = tree.args[1:] if tree.op == "?" else tree.args if tree.op in ARITHMETIC else ()
    return any(is_measured(part, scope) for part in parts)


def is_number(tree: Node, scope: Scope) -> bool:
    if tree.op == "?":
        return is_number(tree.args[1], scope)
    if tree.op in ("NAME", "STRING"):
        return scope.expression(tree).type != "bool"
    is_count = tree.op == "filter" and tree.text == "count"
    return tree.op in (*ARITHMETIC, "NUMBER") or is_count or is_measured(tree, scope)


def needs_numbers(tree: Node, scope: Scope) -> bool:
    for each in descendants(tree):
        if each.op == "P" and _constant(each.args[-1], scope) not in (0, 1):
            return True
        if each.op == "P" and len(each.args) == 1 or each.op == "R[]":
            return True
        if each.op == "filter" and each.text in (*PASSING, "first", "argmin", "argmax"):
            return True
        if each.op == "filter" and is_measured(each, scope):
            return True
    return is_number(tree, scope) and _has_variable(tree, scope)


def _has_variable(tree: Node, scope: Scope) -> bool:
    if is_plain(tree):
        return _constant(tree, scope) is None
    return tree.op != "filter" and any(_has_variable(arg, scope) for arg in tree.args)


def _constant(tree: Node, scope: Scope) -> Value | None:
    try:
        return scope.value(tree, "real", "a bound") if is_plain(tree) else None
    except InputError:
        return None


def simplified(tree: Node, scope: Scope, is_chain: bool, all_states: bool) -> Node:
    """With `Pmax=? [ φ ] > c` as `Pmax>c [ φ ]`, which may need no numbers."""
    done: dict[Node, Node] = {}

    def visit(part: Node) -> Node:
        if part not in done:
            done[part] = threshold(replace(part, args=tuple(map(visit, part.args))))
        return done[part]

    def threshold(part: Node) -> Node:
        if part.op not in MIRRORED:
            return part
        for (asked, bound), relation in (
            (part.args, part.op),
            (part.args[::-1], MIRRORED[part.op]),
        ):
            if asked.op == "P" and len(asked.args) == 1 and (is_chain or head(asked)[0]):
                value = _constant(bound, scope)
                relation = next(
                    (r for key, r in _EXTREMES.items() if key == (relation, value)), relation
                )
                if value is not None and 0 <= value <= 1 and relation not in ("=", "!="):
                    return replace(
                        asked, args=(*asked.args, bound), text=asked.text[:-1] + relation
                    )
        return part

    tree = visit(tree)
    # A property is about all initial states anyway. JANI says so with a filter.
    is_initial = [(each.op, each.text) for each in tree.args[1:]] == [("STRING", "init")]
    return tree.args[0] if is_forall(tree) and is_initial and not all_states else tree


def require_supported(tree: Node, is_timed: bool) -> None:
    """Before any work is spent on the rest of it. A CTMC `is_timed`."""
    for each in descendants(tree):
        bounds = split_bounds(each)[1]
        if each.op == "REFUSED":
            raise UnsupportedError(f"{each.text} are not supported", each.place)
        if each.op == "X" and bounds:
            raise InputError("X takes no step bound", each.place, "use F<=k or F=k")
        if is_timed and (bounds or each.op == "R[]"):
            cause = f"{'time bounds' if bounds else 'rewards'} of a CTMC are not supported"
            raise UnsupportedError(cause, each.place, "only its untimed probabilities are")
