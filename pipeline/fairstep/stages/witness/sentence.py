"""Facts about a run as one English sentence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from fairstep.model.formula import Atom, Formula
from fairstep.stages.witness.reasons import Fact

MOST_CLAUSES = 5
MOST_NAMES = 4  # in one clause
LONGEST_QUOTE = 100


class _Clause(NamedTuple):
    first: int | None
    last: int | None
    recurs: bool
    value: bool
    is_action: bool


def quoted(formula: Formula) -> str:
    text = str(formula)
    return f"`{text if len(text) <= LONGEST_QUOTE else text[: LONGEST_QUOTE - 1] + '…'}`"


def listed(items: Sequence[str], most: int = MOST_NAMES) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def sentence(facts: Sequence[Fact]) -> str:
    """In the order of the run, and without a full stop. Facts about one time share a clause."""
    many = sum(fact.recurs for fact in facts) > 2
    groups: dict[_Clause, list[str]] = {}
    for fact in sorted(facts, key=lambda f: (f.recurs, f.first or 0, f.last is None, not f.value)):
        is_action = isinstance(fact.formula, Atom) and fact.formula.actions is not None
        first = None if fact.recurs and many else fact.first
        clause = _Clause(first, fact.last, fact.recurs, fact.value, is_action)
        groups.setdefault(clause, []).append(quoted(fact.formula))
    clauses = list(groups)
    if is_cut := len(clauses) > MOST_CLAUSES:
        clauses = clauses[:2] + clauses[2 - MOST_CLAUSES :]
    texts = [
        f"{listed(groups[clause])} {_predicate(clause, before, len(groups[clause]) > 1)}"
        for before, clause in zip([None, *clauses], clauses, strict=False)
    ]
    text = ", and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
    return "Among other things, " * is_cut + text


def _predicate(clause: _Clause, before: _Clause | None, plural: bool) -> str:
    first, last = clause.first, clause.last
    verb = ("happen" if clause.is_action else "hold") + "s" * (not plural)
    said = verb
    if not clause.value and clause.is_action:
        said = "do not happen" if plural else "does not happen"
    elif not clause.value:
        said = "are false" if plural else "is false"
    if clause.recurs:
        return f"{said} again and again" + f" (as at step {first})" * (first is not None)
    if last is not None:
        return f"{said} at step {last}" if first == last else f"{said} from step {first} to {last}"
    follows = before is not None and before.first == before.last == first
    since = "from then on" if follows else f"from step {first} on"
    if clause.value:
        return f"{verb} at every step" + f" {since}" * (first != 0)
    if follows and before and before.value and before.is_action == clause.is_action:
        verb = "do" if plural else "does"
    return f"never {verb}" + f" {since}" * (first != 0)
