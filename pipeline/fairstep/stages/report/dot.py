"""Draws a witness in Graphviz's DOT language."""

from __future__ import annotations

import json
from collections.abc import Iterator

from fairstep.core.console import printable
from fairstep.model.states import state_text
from fairstep.stages.report.text import headline
from fairstep.stages.report.words import Json, move_text


def witness_as_dot(report: Json) -> str:
    """The loop or end component is shaded. A state shows how it differs from the first."""
    witness = report["witness"]
    title = headline(report).text + ("" if witness["complete"] else " (partial witness)")
    lines = ["digraph witness {", f"  label={_quoted(title)}; labelloc=t;"]
    lines.append("  node [shape=box, style=rounded];")
    drawing = _Drawing()
    if witness["complete"] and witness["kind"] == "scheduler":
        lines += drawing.scheduler(witness)
    else:
        lead = witness.get("prefix", witness.get("path"))
        lines += drawing.run(lead, witness.get("cycle") or witness["sample"], witness["complete"])
    return "\n".join([*lines, "  start [shape=point]; start -> n0;", "}", ""])


class _Drawing:
    def __init__(self) -> None:
        self._first: int | Json | None = None
        self._names: dict[str, str] = {}

    def run(self, lead: list[Json], loop: list[Json], closed: bool) -> Iterator[str]:
        steps = lead + loop
        for index, step in enumerate(steps):
            yield self._node(f"n{index}", step, shaded=index >= len(lead))
            if index + 1 < len(steps) or closed:
                target = index + 1 if index + 1 < len(steps) else len(lead)
                yield f"  n{index} -> n{target} [label={_quoted(move_text(step))}];"

    def scheduler(self, witness: Json) -> Iterator[str]:
        inside = set(map(_key, witness["component"]))
        path = [*witness["path"], witness["component"][0]]
        for place in (*path, *witness["scheduler"]):
            if _key(place) not in self._names:
                name = self._names[_key(place)] = f"n{len(self._names)}"
                yield self._node(name, place, shaded=_key(place) in inside)
        ruled = set(map(_key, witness["scheduler"]))
        for step, after in zip(path, path[1:], strict=False):
            if _key(step) not in ruled:
                yield self._edge(step, after, step)
        for rule in witness["scheduler"]:
            for choice in rule["choices"]:
                for index in choice["leads_to"]:
                    yield self._edge(rule, witness["scheduler"][index], choice)

    def _node(self, name: str, place: Json, *, shaded: bool) -> str:
        label = state_text(place["state"], self._first) or "as at the start"
        if self._first is None:
            self._first = place["state"]
        rows = [label, *([f"automaton {place['automaton']}"] if "automaton" in place else [])]
        style = ', style="rounded,filled", fillcolor=lightblue' * shaded
        return f"  {name} [label={_quoted(*rows)}{style}];"

    def _edge(self, source: Json, target: Json, move: Json) -> str:
        ends = f"{self._names[_key(source)]} -> {self._names[_key(target)]}"
        return f"  {ends} [label={_quoted(move_text(move))}];"


def _key(place: Json) -> str:
    return json.dumps([place["state"], place["automaton"]])


def _quoted(*rows: str) -> str:
    """Graphviz gives a meaning to backslashes and to HTML entities, even inside quotes."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(row).translate(escapes) for row in rows) + '"'
