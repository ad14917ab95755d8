"""Reports as one HTML page, which has no script and loads nothing."""

from __future__ import annotations

import os
from collections.abc import Sequence

from fairstep.model.report import ReportData
from fairstep.stages.report import words
from fairstep.stages.report.html_run import RunView
from fairstep.stages.report.markup import Markup, prose, section, tag

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page(reports: Sequence[ReportData]) -> str:
    names = dict.fromkeys(os.path.basename(report["model"]["path"]) for report in reports)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{tag('title', 'fairstep: ', ', '.join(names))}</head>"
        f'<body style="margin:0;background:#f4f5f7">{fragment(reports, "r")}</body></html>\n'
    )


def fragment(reports: Sequence[ReportData], prefix: str = "") -> str:
    """For a page that may hold others, such as a notebook: its styles and ids reach no further."""
    prefix = prefix or f"r{os.urandom(4).hex()}-"
    with open(os.path.join(os.path.dirname(__file__), "style.html"), encoding="utf-8") as file:
        style = Markup(file.read())
    index = [
        tag("a", _badge(report), tag("code", words.subject(report)), href=f"#{prefix}{i}")
        for i, report in enumerate(reports)
    ]
    contents = [tag("nav", *index)] if len(reports) > 1 else []
    articles = [_article(report, f"{prefix}{i}") for i, report in enumerate(reports)]
    return f"{tag('div', style, *contents, *articles, class_='fairstep')}\n"


def _badge(report: ReportData) -> Markup:
    known = report["verdict"] in ("holds", "violated", "value") and not report["vacuous"]
    colour = report["verdict"] if known else "doubtful"
    return tag("span", words.verdict_text(report), class_=f"badge {colour}")


def _article(report: ReportData, name: str) -> Markup:
    witness, advice = report["witness"], report.get("explain_fairness")
    parts = [tag("h1", _badge(report), tag("code", words.subject(report)))]
    for text in (witness and witness.get("explanation"), advice and advice["text"]):
        parts += [tag("p", *prose(text), class_="sentence")] if text else []
    parts += [tag("p", *prose(text), class_="warning") for text in report["warnings"]]
    if witness:
        parts += RunView(report, witness, name).parts()
    facts = (tag("tr", tag("th", key), tag("td", fact)) for key, fact in words.facts(report))
    question = section("Question", tag("table", *facts, class_="facts"))
    return tag("article", *parts, tag("div", question, *_stages(report), class_="two"), id=name)


def _stages(report: ReportData) -> list[Markup]:
    longest, rows = max((stage["seconds"] for stage in report["stages"]), default=0) or 1, []
    for stage in report["stages"]:
        bar = tag("i", style=f"width:{100 * stage['seconds'] / longest:.0f}%")
        cells = tag("td", f"{stage['seconds']:.3f} s"), tag("td", bar, class_="bar")
        size = tag("td", words.size_text(stage["size"]), class_="quiet")
        rows.append(tag("tr", tag("th", stage["name"]), *cells, size))
    return [section("Stages", tag("table", *rows, class_="facts stages"))] if rows else []
