"""One HTML page with a batch's table and plots. It loads nothing from elsewhere."""

from __future__ import annotations

import base64
import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from fairstep.batch import store
from fairstep.batch.compare import Comparison, comparisons, disagreements, is_answer
from fairstep.batch.plots import kind_of, plots
from fairstep.batch.rows import STATUSES, Row, lookup
from fairstep.batch.table import record, text_of, write_csv

_COLUMNS = {
    "name": "job",
    "status": "status",
    "verdict": "verdict",
    "value": "value",
    "number": "number",
    "property": "property",
    "formula": "formula",
    "query": "query",
    "states": "states",
    "product.transitions": "product transitions",
    "steps.total": "steps",
    "steps.refinement": "refinement steps",
    "job.seconds": "seconds",
    "message": "notes",
}


def write_page(source: Path, format: str = "svg") -> Path:
    """Write index.html, results.csv and plots/ beside the results, and return the page's path."""
    rows = store.read_rows(source)
    folder = source.parent if source.is_file() else source
    compared = list(comparisons(rows))
    with store.writing(folder):
        (folder / "plots").mkdir(exist_ok=True)
    figures = []
    for plot in plots(rows, compared):
        svg = plot.rendered("svg")
        content = svg if format == "svg" else plot.rendered(format)
        store.replace_file(folder / "plots" / f"{plot.name}.{format}", content)
        drawing = svg[svg.index(b"<svg") :].decode()
        drawing = re.sub(r"(?s)<metadata>.*?</metadata>", "", drawing)
        figures.append(f"<figure>{drawing}<figcaption>{escape(plot.caption)}</figcaption></figure>")
    if not (folder / "results.csv").exists() or _is_stale(folder):
        write_csv(rows, folder / "results.csv")
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    script = template.partition("<script>")[2].partition("</script>")[0]
    page = Template(template).substitute(
        title=escape(folder.resolve().name),
        summary=escape(_summary(rows)),
        faults="".join(f'<p class="bad">{escape(text)}</p>' for text in disagreements(rows)),
        comparisons=_comparison_table(compared),
        figures="\n".join(figures),
        table=_job_table(rows),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    store.replace_file(folder / "index.html", page.encode(errors="backslashreplace"))
    return folder / "index.html"


def _is_stale(folder: Path) -> bool:
    """A run that was killed, or is still going, has not written its table."""
    results, table = folder / store.RESULTS, folder / "results.csv"
    return results.exists() and results.stat().st_mtime > table.stat().st_mtime


def _summary(rows: Sequence[Row]) -> str:
    counts = Counter(row["job"]["status"] for row in rows)
    statuses = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    versions = ", ".join(
        f"{title} " + " and ".join(sorted({str(lookup(row, f"versions.{key}")) for row in rows}))
        for key, title in (("fairstep", "fairstep"), ("spot", "Spot"), ("cudd", "CUDD"))
    )
    return f"Results: {statuses}. Run with {versions}."


def _comparison_record(each: Comparison, kind: str) -> dict[str, object]:
    steps = each.points("steps")
    ratios = {
        "steps, ratio of sums": each.total_ratio("steps"),
        "steps, mean ratio": each.mean_ratio("steps"),
        "time, ratio of sums": each.total_ratio("seconds"),
    }
    unanswered = [sum(not is_answer(pair[side]) for pair in each.pairs) for side in (1, 0)]
    counts = [sum(y < x for x, y in steps), sum(y == x for x, y in steps)]
    return {
        "comparison": f"{each.key}: {each.rival} / {each.baseline}",
        **({"on": kind} if kind else {}),
        "phase": each.phase,
        "instances": len(each.pairs),
        "no verdict": " / ".join(map(str, unanswered)),
        "fewer, equal, more steps": ", ".join(map(str, [*counts, len(steps) - sum(counts)])),
        **ratios,
    }


def _comparison_table(compared: Sequence[Comparison]) -> str:
    if not compared:
        return ""
    records = [_comparison_record(each, kind_of(each, compared)) for each in compared]
    note = "<p>Ratios are over the instances that both finished. The mean is geometric.</p>"
    return "<h2>Comparisons</h2>" + _table("ratios", records[0], map(dict.values, records)) + note


def _job_table(rows: Sequence[Row]) -> str:
    records = list(map(record, rows))
    used = [key for key in _COLUMNS if any(each[key] not in (None, "") for each in records)]
    cells = ([each[key] for key in used] for each in records)
    return _table("jobs", (_COLUMNS[key] for key in used), cells)


def _table(name: str, heads: Iterable[str], lines: Iterable[Iterable[object]]) -> str:
    head = "".join(f"<th><button>{escape(text)}</button></th>" for text in heads)
    body = "\n".join(f"<tr>{''.join(map(_cell, line))}</tr>" for line in lines)
    table = f'<table id="{name}"><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>'
    return f'<div class="scroll">{table}</div>'


def _digits(value: float) -> str:
    """A small probability must not be shown as 0.000."""
    return ",.3f" if abs(value) >= 1000 else ".6g"


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown = f"{value:,}" if isinstance(value, int) else format(value, _digits(value))
        return f'<td class="number" data-value="{value}">{shown}</td>'
    text = text_of(value)
    failed = text in STATUSES and text != "ok"
    style = "bad" if failed else "long" if len(text) > 24 else "short"
    return f'<td class="{style}"><div>{escape(text)}</div></td>'
