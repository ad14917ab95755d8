"""A report for people to read."""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.model.report import ReportData
from fairstep.model.states import state_text
from fairstep.model.witness import RuleData, WitnessData
from fairstep.stages.report import words
from fairstep.stages.report.layout import Layout, Row, ends, layout, rule_orders, rule_place
from fairstep.stages.report.words import Line, atoms_text, move_text

_COLOURS = {"holds": "bold green", "violated": "bold red", "value": "bold"}
MOST_LINES = 60  # of one list of steps or rules; --json has them all
MOST_LINES_OF_SEVERAL = 20
WIDEST = 44  # a longer cell pushes the rest of its row aside


def headline(report: ReportData) -> Line:
    colour = "bold yellow" if report["vacuous"] else _COLOURS.get(report["verdict"], "bold yellow")
    return Line(f"{words.verdict_text(report)}: {words.subject(report)}", colour)


def brief(report: ReportData) -> list[Line]:
    """For one of several properties. It shows a counterexample, but no other witness."""
    lines = _opening(report, words.findings(report))
    if (witness := report["witness"]) and report["verdict"] == "violated":
        shown = layout(witness, MOST_LINES_OF_SEVERAL)
        lines += [*_run(shown, report, MOST_LINES_OF_SEVERAL), Line()]
    return lines


def render(report: ReportData) -> list[Line]:
    lines = _opening(report, words.facts(report))
    if witness := report["witness"]:
        lines += _witness(witness, report)
    if report["stages"]:
        lines += [Line(), Line("Stages", "bold")]
        for stage in report["stages"]:
            size = words.size_text(stage["size"])
            row = f"  {stage['name']:<10} {stage['seconds']:7.3f} s  {size}"
            lines.append(Line(row.rstrip(), "dim"))
    return lines


def _opening(report: ReportData, facts: list[tuple[str, str]]) -> list[Line]:
    lines = [headline(report)]
    if (witness := report["witness"]) and "explanation" in witness:
        lines.append(Line(f"  {witness['explanation']}", "bold"))
    if advice := report.get("explain_fairness"):
        lines.append(Line(f"  {advice['text']}", "bold"))
    return lines + [Line(f"  {name:<11} {fact}") for name, fact in facts]


def _witness(witness: WitnessData, report: ReportData) -> list[Line]:
    shown = layout(witness, MOST_LINES)
    lines = [
        Line(),
        Line(words.witness_title(report, witness), "bold"),
        *_run(shown, report, MOST_LINES),
    ]
    if shown.fairness:
        lines += [Line(), Line("Why it is fair", "bold"), *(Line(f"  {t}") for t in shown.fairness)]
    return lines


def _run(shown: Layout, report: ReportData, most: int) -> Iterator[Line]:
    """Each step has the variables that changed, the atoms, and the choice taken from there."""
    cells: list[list[str]] = []
    before: Row | None = None
    for row in shown.rows:
        known = before.state if before and before.number == row.number - 1 else None
        move = move_text(row.move, report) if row.move else ""
        cells.append([state_text(row.state, known) or "(no change)", atoms_text(row.atoms), move])
        before = row
    used = [any(row[i] for row in cells) for i in range(3)]
    cells.insert(0, ["state", "atoms", "takes"])
    widths = [max(len(row[i]) for row in cells if len(row[i]) <= WIDEST) for i in range(3)]

    def table_row(label: str, texts: list[str], style: str) -> Iterator[Line]:
        if len(texts[0]) > WIDEST and any(texts[1:]):
            yield Line(f"{label}  {texts[0]}", style)
            label, texts = " " * len(label), ["", *texts[1:]]
        padded = (text.ljust(w) for text, w, on in zip(texts, widths, used, strict=True) if on)
        yield Line("  ".join([label, *padded]).rstrip(), style)

    digits, previous = max(4, len(str(shown.rows[-1].number))), -1
    yield from table_row(f"  {'step':>{digits}}", cells[0], "dim")
    for row, texts in zip(shown.rows, cells[1:], strict=True):
        if row.number > previous + 1:
            yield _gap(row.number - previous - 1)
        if row.number == shown.loop:
            yield _mark(shown.opening)
        yield from table_row(_label(row, digits), texts, "bold" * row.is_key)
        previous = row.number
    if shown.closing:
        yield _mark(shown.closing)
    for heading, rules in shown.rules:
        first, last = ends(rules, most)
        yield _mark(heading)
        yield from (_rule(rule, shown.remembers, report) for rule in first)
        if last:
            yield _gap(len(rules) - len(first) - len(last))
        yield from (_rule(rule, shown.remembers, report) for rule in last)


def _label(row: Row, digits: int) -> str:
    return f"{'>' if row.is_key else ' '} {row.number:>{digits}}"


def _rule(rule: RuleData, remembers: bool, report: ReportData) -> Line:
    atoms = f" [{atoms_text(rule['atoms'])}]" if rule.get("atoms") else ""
    orders = " or ".join(rule_orders(rule, remembers, report))
    order = "stay, as it is a deadlock" if orders == "(deadlock)" else f"take {orders or 'a step'}"
    return Line(f"        in {rule_place(rule, remembers)}{atoms}: {order}")


def _mark(text: str) -> Line:
    return Line(f"  -- {text} --", "cyan")


def _gap(count: int) -> Line:
    return Line(f"        … {count:,} more, in --json …")
