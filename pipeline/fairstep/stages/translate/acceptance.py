"""Boolean combinations of "infinitely often" and "finitely often", as unions of Streett pairs."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.model.automaton import Event, Pair, Streett
from fairstep.model.formula import TRUE, junction

ALWAYS, NEVER = Event(condition=TRUE), Event()

Acceptance = tuple[Streett, ...]


class Condition(Struct, frozen=True):
    """`op` is "inf" or "fin" of `event`, or "&" or "|" of any number of `args`."""

    op: str
    args: tuple[Condition, ...] = ()
    event: Event = NEVER


def either(events: Iterable[Event]) -> Event:
    events = list(events)
    conditions = [event.condition for event in events if event.condition is not None]
    return Event(
        frozenset().union(*(event.marks for event in events)),
        junction("|", conditions) if conditions else None,
    )


def streett_union(condition: Condition) -> Acceptance:
    """Streett conditions of which a run meets one exactly when it meets `condition`."""
    if condition.op == "&":
        return _conjoin([streett_union(arg) for arg in _operands(condition, "&")])
    options = _operands(condition, "|")
    grant = either(option.event for option in options if option.op == "inf")
    rest = [option for option in options if option.op != "inf"]
    if not rest:
        return ((Pair(ALWAYS, grant),),) if options else ()
    union: list[Streett] = []
    for option in rest:
        if option.op == "fin":
            union.append((Pair(option.event, grant),))
            continue
        # (A & B) | Inf(g) is (A | Inf(g)) & (B | Inf(g)), which keeps parity a single condition.
        for pairs in streett_union(option):
            union.append(tuple(Pair(p.request, either((p.grant, grant))) for p in pairs))
        if len(union) > limits.ACCEPTANCE_DISJUNCTS:
            raise too_many_cases()
    if not union and grant != NEVER:
        union.append((Pair(ALWAYS, grant),))
    return tuple(dict.fromkeys(union))


def too_many_cases() -> UnsupportedError:
    return UnsupportedError(
        f"the acceptance condition has more than {limits.ACCEPTANCE_DISJUNCTS:,} cases",
        remedy="check the formula's parts one by one, or move fairness into --assume",
    )


def _operands(condition: Condition, op: str) -> list[Condition]:
    if condition.op != op and len(condition.args) != 1:
        return [condition]
    return [operand for arg in condition.args for operand in _operands(arg, op)]


def _conjoin(parts: list[Acceptance]) -> Acceptance:
    size = 1
    for part in parts:
        size *= len(part)
    if size > limits.ACCEPTANCE_DISJUNCTS:
        raise too_many_cases()
    return tuple(
        tuple(dict.fromkeys(pair for pairs in combination for pair in pairs))
        for combination in product(*parts)
    )
