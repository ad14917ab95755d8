"""Which steps and rules of a witness are shown, and what is said between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from fairstep.model.report import ReportData
from fairstep.model.states import state_text
from fairstep.model.witness import (
    ConstraintData,
    MoveData,
    Parts,
    RuleData,
    StateData,
    WitnessData,
    parts_of,
)
from fairstep.stages.report.words import counted, move_text

T = TypeVar("T")
FEW_CONSTRAINTS = 8  # more are summarised


class Row(NamedTuple):
    number: int
    state: StateData
    atoms: Mapping[str, bool]
    move: MoveData | None  # None where the run ends, or rules take over
    is_key: bool


class Layout(NamedTuple):
    rows: list[Row]
    loop: int | None  # the step from which on the run repeats, or is only a sample
    opening: str  # what is said before that step
    closing: str
    rules: list[tuple[str, list[RuleData]]]  # groups, each with its heading
    remembers: bool  # whether the rules need their memory
    fairness: list[str]


def layout(witness: WitnessData, most: int) -> Layout:
    """Of a long run, about `most` steps: its ends, and those around the key step and the loop."""
    parts, last = parts_of(witness), witness.get("last_step")
    steps = parts.lead + parts.cycle + parts.sample
    count, loop, opening, closing = len(steps), None, "", ""
    groups: list[tuple[str, list[RuleData]]] = []
    remembers = _remembers(parts.rules + parts.fallback)
    is_certain = witness["kind"] == "scheduler" and witness["probability"] == "one"
    if stops := last is not None and not is_certain and witness["kind"] != "path":
        count, closing = (last or 0) + 1, "whatever follows, the outcome is the same"
    elif parts.cycle:
        loop, opening = len(parts.lead), "loop starts here"
        closing = f"back to step {loop}, and repeats for ever"
    elif parts.sample:
        loop, size = len(parts.lead), counted(witness["size"], "state")
        opening = f"partial: all of it takes up to {size}; a sample run follows"
    elif witness["kind"] == "scheduler":
        count, groups = count + 1, _groups(parts, len(witness["component"]), remembers)

    ends_in_state = witness["kind"] == "path" or (stops and not witness.get("last_move"))
    key = witness.get("key_step")
    if key is not None and parts.cycle and not stops:
        key = _wrapped(key, len(parts.lead), len(steps))

    def row(number: int) -> Row:
        if number >= len(steps) and not parts.cycle:
            entry = parts.rules[0]
            return Row(number, entry["state"], entry.get("atoms", {}), None, number == key)
        step = steps[_wrapped(number, len(parts.lead), len(steps))]
        move = None if number == count - 1 and ends_in_state else step
        return Row(number, step["state"], step.get("atoms", {}), move, number == key)

    marked = [n for n in (key, loop) if n is not None]
    near = (n for mark in marked for n in (mark - 1, mark, mark + 1) if 0 <= n < count)
    first, final = ends(range(count), most)
    rows = [row(number) for number in sorted({*first, *final, *near})]
    fairness = [] if stops else _fairness(witness.get("fairness", []))
    return Layout(rows, loop, opening, closing, groups, remembers, fairness)


def ends(items: Sequence[T], most: int) -> tuple[Sequence[T], Sequence[T]]:
    """All of `items` and nothing or, if there are too many, the first and the last."""
    return (items, ()) if len(items) <= most else (items[: most // 2], items[-(most // 2) :])


def _wrapped(position: int, loop: int, length: int) -> int:
    return position if position < length else loop + (position - loop) % (length - loop)


def _groups(parts: Parts, size: int, remembers: bool) -> list[tuple[str, list[RuleData]]]:
    """Where the memory makes no difference, a state's rule is given once."""
    seen: set[str] = set()

    def distinct(rules: list[RuleData]) -> list[RuleData]:
        fresh = {repr((rule["state"], remembers and rule["automaton"])): rule for rule in rules}
        kept = [rule for key, rule in fresh.items() if key not in seen]
        seen.update(fresh)
        return kept

    inside = distinct(parts.rules[:size])
    groups = [
        (f"stays for ever in an end component of {counted(len(inside), 'state')}", inside),
        ("elsewhere" if size else "follows these rules", distinct(parts.rules[size:])),
        ("off the path", distinct(parts.fallback)),
    ]
    return [group for group in groups if group[1]]


def _remembers(rules: list[RuleData]) -> bool:
    """Whether some state has rules that differ."""
    orders: dict[str, str] = {}
    for rule in rules:
        order = repr([(option["action"], option["choice"]) for option in rule["choices"]])
        if orders.setdefault(repr(rule["state"]), order) != order:
            return True
    return False


def rule_place(rule: RuleData, remembers: bool) -> str:
    return state_text(rule["state"]) + f", with memory {rule['automaton']}" * remembers


def rule_orders(rule: RuleData, remembers: bool, report: ReportData) -> dict[str, MoveData]:
    """The text of each distinct option."""
    return {
        move_text(option, report)
        + f" and remember {option['automaton']}"
        * (remembers and option["automaton"] != rule["automaton"]): option
        for option in rule["choices"]
    }


def _fairness(constraints: list[ConstraintData]) -> list[str]:
    if len(constraints) <= FEW_CONSTRAINTS:
        return [constraint["text"] for constraint in constraints]
    lines = []
    for met, how in (
        ("taken", "served again and again"),
        ("disabled", "disabled again and again"),
        ("never enabled", "never enabled there"),
    ):
        alike = [constraint for constraint in constraints if constraint["met"] == met]
        if len(alike) <= 2:
            lines += [constraint["text"] for constraint in alike]
            continue
        names = ", ".join(
            c["constraint"] + (f" (step {c['step']})" if c["step"] is not None else "")
            for c in alike[:3]
        )
        more = f" and {len(alike) - 3:,} more" * (len(alike) > 3)
        lines.append(f"{len(alike):,} constraints are {how}: {names}{more}")
    return lines
