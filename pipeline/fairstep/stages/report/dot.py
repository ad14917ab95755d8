"""Draws a witness in Graphviz's DOT language."""

from __future__ import annotations

import json
from collections.abc import Iterator

from fairstep.core.console import printable
from fairstep.model.report import ReportData
from fairstep.model.states import state_text
from fairstep.model.witness import (
    MemberData,
    MoveData,
    RuleData,
    SchedulerData,
    StateData,
    StepData,
    WitnessData,
    parts_of,
)
from fairstep.stages.report.text import headline
from fairstep.stages.report.words import atoms_text, move_text


def witness_as_dot(report: ReportData) -> str:
    """The loop or end component is shaded. A state shows how it differs from the first."""
    witness = report["witness"]
    assert witness is not None
    title = [headline(report).text + ("" if witness["complete"] else " (partial witness)")]
    title += filter(None, [witness.get("explanation")])
    lines = ["digraph witness {", f"  label={_quoted(*title)}; labelloc=t;"]
    lines.append("  node [shape=box, style=rounded];")
    drawing = _Drawing(report)
    if witness["kind"] == "scheduler" and witness["complete"]:
        lines += drawing.scheduler(witness)
    else:
        lines += drawing.run(witness)
    return "\n".join([*lines, "  start [shape=point]; start -> n0;", "}", ""])


class _Drawing:
    def __init__(self, report: ReportData) -> None:
        self._report = report
        self._first: StateData | None = None
        self._names: dict[str, str] = {}

    def run(self, witness: WitnessData) -> Iterator[str]:
        parts = parts_of(witness)
        steps, loop = parts.lead + parts.cycle + parts.sample, len(parts.lead)
        for index, step in enumerate(steps):
            is_key = index == witness.get("key_step")
            yield self._node(f"n{index}", step, shaded=index >= loop, is_key=is_key)
            if index + 1 < len(steps) or parts.cycle:
                target = index + 1 if index + 1 < len(steps) else loop
                yield f"  n{index} -> n{target} [label={_quoted(move_text(step, self._report))}];"

    def scheduler(self, witness: SchedulerData) -> Iterator[str]:
        rules, inside = witness["scheduler"], set(map(_key, witness["component"]))
        path: list[StepData | RuleData] = [*witness["path"], rules[0]]
        for index, place in enumerate([*path, *rules]):
            if _key(place) not in self._names:
                name = self._names[_key(place)] = f"n{len(self._names)}"
                is_key = index == witness.get("key_step") and index < len(path)
                yield self._node(name, place, shaded=_key(place) in inside, is_key=is_key)
        ruled = set(map(_key, rules))
        for step, after in zip(witness["path"], path[1:], strict=True):
            if _key(step) not in ruled:
                yield self._edge(step, after, step)
        for rule in rules:
            for choice in rule["choices"]:
                for index in choice["leads_to"]:
                    yield self._edge(rule, rules[index], choice)

    def _node(self, name: str, place: StepData | RuleData, *, shaded: bool, is_key: bool) -> str:
        rows = [state_text(place["state"], self._first) or "as at the start"]
        if self._first is None:
            self._first = place["state"]
        rows += [atoms_text(place["atoms"])] if place.get("atoms") else []
        rows += [f"automaton {place['automaton']}"] if "automaton" in place else []
        style = ', style="rounded,filled", fillcolor=lightblue' * shaded + ", penwidth=3" * is_key
        return f"  {name} [label={_quoted(*rows)}{style}];"

    def _edge(
        self, source: StepData | RuleData, target: StepData | RuleData, move: MoveData
    ) -> str:
        ends = f"{self._names[_key(source)]} -> {self._names[_key(target)]}"
        return f"  {ends} [label={_quoted(move_text(move, self._report))}];"


def _key(place: StepData | MemberData) -> str:
    return json.dumps([place["state"], place["automaton"]])


def _quoted(*rows: str) -> str:
    """Graphviz gives a meaning to backslashes and to HTML entities, even inside quotes."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(row).translate(escapes) for row in rows) + '"'
