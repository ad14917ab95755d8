"""Rows as a flat table, and as results.csv."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from fairstep.batch.job import DEFAULTS
from fairstep.batch.rows import Row, explanation, lookup, product_size
from fairstep.batch.store import replace_file
from fairstep.stages.solve.steps import PHASES

_COPIED = (
    "steps.total",
    *(f"{measure}.{phase}" for measure in ("steps", "seconds") for phase in PHASES),
    *("satisfying_states", "winning_set.states", "winning_set.digest", "engine", "model.sha256"),
    *("versions.fairstep", "versions.spot", "versions.cudd", "job.finished", "job.key"),
)
# A spreadsheet runs a cell that starts so. Where ";" separates cells, one can start after it too.
_FORMULA = re.compile(r"^(?=\s*[-=+@＝＋－＠]|[\t\r])|(?<=[;\t\r\n])(?=[-=+@])")


def settings_of(row: Row) -> dict[str, object]:
    """By dotted key. A row that was stored before a setting existed has its default."""
    sections = [*DEFAULTS.items(), *row["settings"].items()]
    return {
        f"{n}.{key}": value for n, s in sections if isinstance(s, dict) for key, value in s.items()
    }


def record(row: Row) -> dict[str, object]:
    spec = lookup(row, "settings.spec") or {}
    subject = row.get("formula") or spec.get("formula") or spec.get("automaton")
    low, high = row.get("bounds") or (None, None)
    notes = [explanation(row), *(row.get("warnings") or ())]
    return {
        "name": row["job"]["name"],
        "status": row["job"]["status"],
        "verdict": row["verdict"],
        "value": row.get("value"),
        "vacuous": row.get("vacuous"),
        "model": lookup(row, "settings.model.path"),
        "formula": row.get("property") or subject,
        "query": row.get("query"),
        "states": lookup(row, "model.states"),
        "product.states": product_size(row, "states"),
        "product.transitions": product_size(row, "transitions"),
        "job.seconds": row["job"]["seconds"],
        "message": "; ".join(dict.fromkeys(filter(None, notes))),
        **{key: lookup(row, key) for key in _COPIED},
        "property": row.get("name"),
        "number": row.get("number"),
        "bounds.low": low,
        "bounds.high": high,
        "exact": row.get("exact"),
        "decided_by": row.get("decided_by"),
        **settings_of(row),
    }


def text_of(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}={text_of(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(text_of, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def write_csv(rows: Sequence[Row], path: Path) -> None:
    records = list(map(record, rows))
    columns = list(dict.fromkeys(key for each in records for key in each))
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(each.get(column)) for column in columns] for each in records)
    replace_file(path, out.getvalue().encode(errors="backslashreplace"))


def _cell(value: object) -> str:
    text = text_of(value)
    return text if isinstance(value, int | float) else _FORMULA.sub("'", text)
