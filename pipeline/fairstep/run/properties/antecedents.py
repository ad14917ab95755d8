"""The implications of a PRISM property that hold only because their antecedent is never true."""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.model.formula import TEMPORAL, Formula
from fairstep.run.properties.forms import EXISTS, FORALL, head, is_plain, is_temporal
from fairstep.run.properties.states import Evaluator
from fairstep.stages.parse.paths import PathBuilder
from fairstep.stages.witness.antecedents import Implication, denied, idle
from fairstep.syntax.tree import Node


def idle_implications(tree: Node, scope: Evaluator) -> list[str]:
    """Warnings for a property that holds."""
    return idle(scope.space, scope.checker.model, _implications(tree, scope))


def _implications(tree: Node, scope: Evaluator) -> Iterator[Implication]:
    """Those that help the property to hold, and whose antecedent is about one state."""
    pending, seen = [(tree, True, True)], set()
    while pending:
        if (entry := pending.pop()) in seen:  # a label is one node, however often it is used
            continue
        seen.add(entry)
        current, positive, at_start = entry
        if positive:
            for antecedent in _antecedents(current, scope):
                yield Implication("an implication", antecedent, at_start)
        at_start &= current.op not in (*TEMPORAL, "filter")
        pending += reversed([(arg, positive == sign, at_start) for arg, sign in _signed(current)])


def _antecedents(tree: Node, scope: Evaluator) -> Iterator[Formula]:
    for part in {"=>": tree.args[:1], "|": tree.args}.get(tree.op, ()):
        if is_plain(part) and not is_temporal(part):
            formula = PathBuilder(scope, scope.atom).formula(part)
            if antecedent := formula if tree.op == "=>" else denied(formula):
                yield antecedent


def _signed(tree: Node) -> list[tuple[Node, bool]]:
    """The operands that can only help `tree` to hold (True), or only hinder it (False)."""
    op, args = tree.op, tree.args
    if op in ("!", "=>"):
        return [(args[0], False), *((arg, True) for arg in args[1:])]
    if op in ("&", "|", "A", "E", *TEMPORAL):
        return [(arg, True) for arg in args]
    if op == "P" and args[1:]:
        return [(args[0], head(tree)[1].startswith(">"))]
    return [(args[0], True)] if op == "filter" and tree.text in (*FORALL, *EXISTS) else []
