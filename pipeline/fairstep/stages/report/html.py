"""Reports as one HTML page, which has no script and loads nothing."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import groupby, pairwise

from fairstep.core.console import printable
from fairstep.core.errors import InputError
from fairstep.core.text import read_text, recording
from fairstep.model.report import ReportData
from fairstep.model.witness import MoveData, RuleData, WitnessData
from fairstep.stages.report import words
from fairstep.stages.report.layout import Layout, Row, ends, layout, rule_orders, rule_place

MOST_STEPS = 200
MOST_SOURCE_LINES = 400  # of a longer model, only the lines near the commands taken are shown
LONGEST_LINE = 400
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class _Markup(str):
    """Text that is HTML already. `_tag` escapes every other text."""


def _tag(name: str, *content: object, **attributes: object) -> _Markup:
    """An attribute's name loses a trailing "_", and an empty one is left out."""
    given = "".join(f' {k.rstrip("_")}="{_safe(v)}"' for k, v in attributes.items() if v)
    return _Markup(f"<{name}{given}>{''.join(map(_safe, content))}</{name}>")


def _safe(content: object) -> str:
    return content if isinstance(content, _Markup) else escape(printable(content))


def page(reports: Sequence[ReportData]) -> str:
    names = dict.fromkeys(os.path.basename(report["model"]["path"]) for report in reports)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{_tag('title', 'fairstep: ', ', '.join(names))}</head>"
        f'<body style="margin:0;background:#f4f5f7">{fragment(reports, "r")}</body></html>\n'
    )


def fragment(reports: Sequence[ReportData], prefix: str = "") -> str:
    """For a page that may hold others, such as a notebook: its styles and ids reach no further."""
    prefix = prefix or f"r{os.urandom(4).hex()}-"
    with open(os.path.join(os.path.dirname(__file__), "style.html"), encoding="utf-8") as file:
        style = _Markup(file.read())
    index = [
        _tag("a", _badge(report), _tag("code", words.subject(report)), href=f"#{prefix}{i}")
        for i, report in enumerate(reports)
    ]
    contents = [_tag("nav", *index)] if len(reports) > 1 else []
    articles = [_article(report, f"{prefix}{i}") for i, report in enumerate(reports)]
    return f"{_tag('div', style, *contents, *articles, class_='fairstep')}\n"


def _badge(report: ReportData) -> _Markup:
    known = report["verdict"] in ("holds", "violated", "value") and not report["vacuous"]
    colour = report["verdict"] if known else "doubtful"
    return _tag("span", words.verdict_text(report), class_=f"badge {colour}")


def _article(report: ReportData, name: str) -> _Markup:
    witness, advice = report["witness"], report.get("explain_fairness")
    parts = [_tag("h1", _badge(report), _tag("code", words.subject(report)))]
    for text in (witness and witness.get("explanation"), advice and advice["text"]):
        parts += [_tag("p", *_prose(text), class_="sentence")] if text else []
    parts += [_tag("p", *_prose(text), class_="warning") for text in report["warnings"]]
    if witness:
        parts += _Run(report, witness, name).parts()
    facts = (_tag("tr", _tag("th", key), _tag("td", fact)) for key, fact in words.facts(report))
    question = _section("Question", _tag("table", *facts, class_="facts"))
    return _tag("article", *parts, _tag("div", question, *_stages(report), class_="two"), id=name)


def _prose(text: str) -> list[str]:
    return [_tag("code", part) if i % 2 else part for i, part in enumerate(text.split("`"))]


def _section(title: str, *content: object) -> _Markup:
    return _tag("section", _tag("h2", title), *content)


def _stages(report: ReportData) -> list[_Markup]:
    longest, rows = max((stage["seconds"] for stage in report["stages"]), default=0) or 1, []
    for stage in report["stages"]:
        bar = _tag("i", style=f"width:{100 * stage['seconds'] / longest:.0f}%")
        cells = _tag("td", f"{stage['seconds']:.3f} s"), _tag("td", bar, class_="bar")
        size = _tag("td", words.size_text(stage["size"]), class_="quiet")
        rows.append(_tag("tr", _tag("th", stage["name"]), *cells, size))
    return [_section("Stages", _tag("table", *rows, class_="facts stages"))] if rows else []


class _Run:
    def __init__(self, report: ReportData, witness: WitnessData, name: str) -> None:
        self._report, self._witness, self._name = report, witness, name
        self._shown: Layout = layout(witness, MOST_STEPS)
        self._source = _source(report)
        self._uses: dict[int, list[str]] = {}  # by line, the steps that take its command

    def parts(self) -> list[_Markup]:
        shown, title = self._shown, words.witness_title(self._report, self._witness)
        left = [_section("Steps", _tag("table", *self._steps(), class_="steps"))]
        if shown.fairness:
            items = (_tag("li", *_prose(text)) for text in shown.fairness)
            left.append(_section("Why it is fair", _tag("ul", *items)))
        timeline = _tag("div", _tag("table", *self._timeline()), class_="timeline")
        return [
            _section(title, timeline),
            _tag("div", _tag("div", *left), *self._listing(), class_="two"),
        ]

    def _timeline(self) -> Iterator[_Markup]:
        rows, loop = self._shown.rows, self._shown.loop
        columns: list[Row | None] = [rows[0]]  # None stands for steps that are left out
        for before, row in pairwise(rows):
            columns += [None, row] if row.number > before.number + 1 else [row]
        yield _tag("colgroup", _Markup("<col>"), *map(self._column, columns))
        if loop is not None:
            size = next(i for i, row in enumerate(columns) if row and row.number == loop)
            text = "repeats for ever" if self._witness["complete"] else "a sample run"
            band = _tag("th", text, colspan=len(columns) - size, class_="band")
            yield _tag("tr", _tag("th", colspan=size + 1), band)
        numbers = (self._number(row) for row in columns)
        yield _tag("tr", _tag("th", "step"), *numbers, class_="numbers")
        for atom in dict.fromkeys(atom for row in rows for atom in row.atoms):
            yield _track(atom, (row and row.atoms.get(atom) for row in columns), "atom")
        if isinstance(first := rows[0].state, int):
            yield _track("state", (row and row.state for row in columns), "")
            return
        for name in first:
            states = (row and row.state for row in columns)
            yield _track(name, (s[name] if isinstance(s, dict) else None for s in states), "")

    def _column(self, row: Row | None) -> _Markup:
        return _Markup('<col class="key">' if row and row.is_key else "<col>")

    def _number(self, row: Row | None) -> _Markup:
        if row is None:
            return _tag("th", "…")
        link = _tag("a", row.number, href=f"#{self._name}s{row.number}")
        return _tag("th", link, class_="key" * row.is_key)

    def _steps(self) -> Iterator[_Markup]:
        shown, previous = self._shown, -1
        for row in shown.rows:
            if row.number > previous + 1:
                yield _mark(f"{row.number - previous - 1:,} more, in --json")
            if row.number == shown.loop:
                yield _mark(shown.opening)
            move = self._move(row.move, str(row.number)) if row.move else ""
            cells = _tag("th", row.number), _tag("td", _tag("code", words.atoms_text(row.atoms)))
            name, previous = f"{self._name}s{row.number}", row.number
            yield _tag("tr", *cells, _tag("td", move), id=name, class_="key" * row.is_key)
        if shown.closing:
            yield _mark(shown.closing)
        for heading, rules in shown.rules:
            first, last = ends(rules, MOST_STEPS)
            yield _mark(heading)
            yield from map(self._rule, first)
            if last:
                yield _mark(f"{len(rules) - len(first) - len(last):,} more, in --json")
            yield from map(self._rule, last)

    def _rule(self, rule: RuleData) -> _Markup:
        remembers = self._shown.remembers
        place = _tag("code", rule_place(rule, remembers))
        atoms = _tag("div", _tag("code", words.atoms_text(rule.get("atoms", {}))), class_="quiet")
        orders = (
            _tag("div", "or " * (i > 0), self._move(option, "rule", text))
            for i, (text, option) in enumerate(rule_orders(rule, remembers, self._report).items())
        )
        return _tag("tr", _tag("th", "in"), _tag("td", place, atoms), _tag("td", *orders))

    def _move(self, move: MoveData, user: str, text: str | None = None) -> _Markup:
        lines = [line for line in move.get("lines", {}).values() if line <= len(self._source)]
        for line in lines:
            self._uses.setdefault(line, []).append(user)
        code = _tag("code", words.move_text(move, self._report) if text is None else text)
        return _tag("a", code, href=f"#{self._name}l{lines[0]}") if lines else code

    def _listing(self) -> list[_Markup]:
        numbers: Sequence[int] = range(1, len(self._source) + 1)
        if len(numbers) > MOST_SOURCE_LINES:
            near = {n for line in self._uses for n in range(line - 2, line + 9) if n in numbers}
            numbers = sorted(near) or numbers[:MOST_SOURCE_LINES]
        rows = []
        for before, number in pairwise([0, *numbers]):
            text, users = self._source[number - 1], list(dict.fromkeys(self._uses.get(number, [])))
            text = text.expandtabs(4)[:LONGEST_LINE] + "…" * (len(text) > LONGEST_LINE)
            taken = _tag("td", ", ".join(users[:3]) + ", …" * (len(users) > 3), class_="taken")
            cells = _tag("th", number), taken, _tag("td", text, class_="line")
            rows += [_mark("…")] * (number > before + 1)
            rows.append(
                _tag("tr", *cells, id=f"{self._name}l{number}", class_="used" * bool(users))
            )
        if len(self._source) > (numbers[-1] if numbers else 0):
            rows.append(_mark("…"))
        listing = _tag("div", _tag("table", *rows), class_="source")
        return [_section(os.path.basename(self._report["model"]["path"]), listing)] if rows else []


def _mark(text: str) -> _Markup:
    return _tag("tr", _tag("td", text, colspan=3), class_="mark")


def _track(name: str, values: Iterable[object], kind: str) -> _Markup:
    """A row of the timeline, with one cell for each stretch of equal values."""
    cells = []
    for value, alike in groupby(values):
        text = str(value).lower() if isinstance(value, bool) else value
        shade = text if isinstance(value, bool) else "level"
        content = [] if value is None else [_tag("span", text, class_=shade)]
        cells.append(_tag("td", *content, colspan=len(list(alike))))
    return _tag("tr", _tag("th", name, title=name), *cells, class_=kind)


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
