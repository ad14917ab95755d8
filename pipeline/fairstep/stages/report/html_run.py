"""A witness in HTML: a timeline, its steps, and the model's lines beside them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from fairstep.core.errors import InputError
from fairstep.core.text import read_text, recording
from fairstep.model.report import ReportData
from fairstep.model.witness import MoveData, RuleData, WitnessData
from fairstep.stages.report import words
from fairstep.stages.report.layout import Layout, Row, ends, layout, rule_orders, rule_place
from fairstep.stages.report.markup import Markup, prose, section, tag

MOST_STEPS = 200
MOST_RULES = 30  # in the timeline
MOST_SOURCE_LINES = 1000
LONGEST_LINE = 400


class RunView:
    def __init__(self, report: ReportData, witness: WitnessData, name: str) -> None:
        self._report, self._witness, self._name = report, witness, name
        self._shown: Layout = layout(witness, MOST_STEPS)
        self._source = _source(report)
        self._uses: dict[int, list[str]] = {}  # by line, the steps that take its command

    def parts(self) -> list[Markup]:
        shown, title = self._shown, words.witness_title(self._report, self._witness)
        left = [section("Steps", tag("table", *self._steps(), class_="steps"))]
        if shown.fairness:
            items = (tag("li", *prose(text)) for text in shown.fairness)
            left.append(section("Why it is fair", tag("ul", *items)))
        timeline = tag("div", tag("table", *self._timeline()), class_="timeline")
        return [
            section(title, timeline),
            tag("div", tag("div", *left), *self._listing(), class_="two"),
        ]

    def _timeline(self) -> Iterator[Markup]:
        shown = self._shown
        columns: list[Row | None] = [shown.rows[0]]  # None stands for steps that are left out
        for before, row in pairwise(shown.rows):
            columns += [None, row] if row.number > before.number + 1 else [row]
        heads = [self._number(row) for row in columns]
        start = next((i for i, row in enumerate(columns) if row and row.number == shown.loop), None)
        band = "repeats for ever" if self._witness["complete"] else "a sample run"
        if shown.rules:  # the last row is the first rule's state
            start, band, others = len(columns) - 1, "then, as the rules say", shown.rules[0][1][1:]
            columns += (
                Row(0, r["state"], r.get("atoms", {}), None, False) for r in others[:MOST_RULES]
            )
            columns += [None] * (len(others) > MOST_RULES)
            heads += (tag("th", "or" if row else "…") for row in columns[start + 1 :])
        if start is not None:
            title = tag("th", band, colspan=len(columns) - start, class_="band")
            yield tag("tr", tag("th", colspan=start + 1), title)
        yield tag("tr", tag("th", "step"), *heads)
        for atom in dict.fromkeys(atom for row in shown.rows for atom in row.atoms):
            yield _track(atom, (row and row.atoms.get(atom) for row in columns), "atom")
        if isinstance(first := shown.rows[0].state, int):
            yield _track("state", (row and row.state for row in columns), "")
            return
        for name in first:
            states = (row and row.state for row in columns)
            yield _track(name, (s[name] if isinstance(s, dict) else None for s in states), "")

    def _number(self, row: Row | None) -> Markup:
        if row is None:
            return tag("th", "…")
        link = tag("a", row.number, href=f"#{self._name}s{row.number}")
        return tag("th", link, class_="key" * row.is_key)

    def _steps(self) -> Iterator[Markup]:
        shown, previous = self._shown, -1
        for row in shown.rows:
            if row.number > previous + 1:
                yield _mark(f"{row.number - previous - 1:,} more, in --json")
            if row.number == shown.loop:
                yield _mark(shown.opening)
            move = self._move(row.move, str(row.number)) if row.move else ""
            cells = tag("th", row.number), tag("td", tag("code", words.atoms_text(row.atoms)))
            name, previous = f"{self._name}s{row.number}", row.number
            yield tag("tr", *cells, tag("td", move), id=name, class_="key" * row.is_key)
        if shown.closing:
            yield _mark(shown.closing)
        for heading, rules in shown.rules:
            first, last = ends(rules, MOST_STEPS)
            yield _mark(heading)
            yield from map(self._rule, first)
            if last:
                yield _mark(f"{len(rules) - len(first) - len(last):,} more, in --json")
            yield from map(self._rule, last)

    def _rule(self, rule: RuleData) -> Markup:
        remembers = self._shown.remembers
        place = tag("code", rule_place(rule, remembers))
        atoms = tag("div", tag("code", words.atoms_text(rule.get("atoms", {}))), class_="quiet")
        orders = (
            tag("div", "or " * (i > 0), self._move(option, "rule", text))
            for i, (text, option) in enumerate(rule_orders(rule, remembers, self._report).items())
        )
        return tag("tr", tag("th", "in"), tag("td", place, atoms), tag("td", *orders))

    def _move(self, move: MoveData, user: str, text: str | None = None) -> Markup:
        lines = [line for line in move.get("lines", {}).values() if line <= len(self._source)]
        for line in lines:
            self._uses.setdefault(line, []).append(user)
        code = tag("code", words.move_text(move, self._report) if text is None else text)
        return tag("a", code, href=f"#{self._name}l{lines[0]}") if lines else code

    def _listing(self) -> list[Markup]:
        """The commands that are taken, with their surroundings; and the file, folded away."""
        if not self._source:
            return []
        whole = range(1, min(len(self._source), MOST_SOURCE_LINES) + 1)
        near = {n for line in self._uses for n in range(line - 4, line + 5)}
        numbers = sorted(n for n in near if 1 <= n <= len(self._source))
        parts = [self._lines(numbers or whole, f"{self._name}l")]
        if numbers and len(numbers) < len(whole):
            parts.append(tag("details", tag("summary", "The file"), self._lines(whole, "")))
        return [section(os.path.basename(self._report["model"]["path"]), *parts)]

    def _lines(self, numbers: Sequence[int], prefix: str) -> Markup:
        rows = []
        for before, number in pairwise([0, *numbers]):
            text, users = self._source[number - 1], list(dict.fromkeys(self._uses.get(number, [])))
            text = text.expandtabs(4)[:LONGEST_LINE] + "…" * (len(text) > LONGEST_LINE)
            taken = tag("td", " ".join(users[:3]) + " …" * (len(users) > 3), class_="taken")
            cells = tag("th", number), taken, tag("td", text, class_="line")
            rows += [_mark("…")] * (number > before + 1)
            name, shade = prefix and f"{prefix}{number}", "used" * bool(users)
            rows.append(tag("tr", *cells, id=name, class_=shade))
        rows += [_mark("…")] * (numbers[-1] < len(self._source))
        return tag("div", tag("table", *rows), class_="source")


def _mark(text: str) -> Markup:
    return tag("tr", tag("td", text, colspan=3), class_="mark")


def _track(name: str, values: Iterable[object], kind: str) -> Markup:
    """A row of the timeline, with one cell for each stretch of equal values."""
    cells = []
    for value, alike in groupby(values):
        text = str(value).lower() if isinstance(value, bool) else value
        shade = text if isinstance(value, bool) else "level"
        content = [] if value is None else [tag("span", text, class_=shade)]
        cells.append(tag("td", *content, colspan=len(list(alike))))
    return tag("tr", tag("th", name, title=name), *cells, class_=kind)


def _source(report: ReportData) -> list[str]:
    """The model's lines; none if it is a table, or if its file is no longer what was checked."""
    model = report["model"]
    if model.get("format") not in ("prism", "jani", "smv") or not os.path.isfile(model["path"]):
        return []
    try:
        with recording() as digests:
            text = read_text(model["path"])
    except InputError:
        return []
    return text.rstrip("\n").split("\n") if digests.of([model["path"]]) == model["sha256"] else []
