"""A batch's numbers as functions of the constants in its matrix."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from msgspec import Struct

from fairstep.batch.rows import Row, lookup
from fairstep.batch.table import settings_of, text_of
from fairstep.config.values import CONSTANTS

# Settings that say which property is meant, or that cannot change a number.
_NO_CURVE = ("spec.formula", "spec.prop", "spec.expect", "limits.", "report.", CONSTANTS)


class Chart(Struct, frozen=True):
    """One property against one constant, with a curve for each choice of the other settings."""

    title: str
    constant: str
    curves: dict[str, list[tuple[float, float]]]
    left_out: int


def charts(rows: Sequence[Row]) -> Iterator[Chart]:
    groups: dict[tuple[str, str], list[tuple[float, Row]]] = {}
    for row in rows:
        title = row.get("name") or row.get("property") or lookup(row, "settings.spec.formula")
        for key, value in (lookup(row, "job.matrix") or {}).items():
            if title and key.startswith(CONSTANTS):
                with suppress(ValueError, OverflowError):  # a truth value has no place on an axis
                    point = float(Fraction(str(value))), row
                    groups.setdefault((title, key[len(CONSTANTS) + 1 :]), []).append(point)
    for (title, constant), points in groups.items():
        found = [
            (x, y, row) for x, row in points if isinstance(y := row.get("number"), int | float)
        ]
        if len({x for x, _, _ in found}) < 2:
            continue
        others = [_circumstances(row, constant) for _, _, row in found]
        keys = dict.fromkeys(key for each in others for key in each)
        varied = [key for key in keys if len({each.get(key) for each in others}) > 1]
        curves: dict[str, list[tuple[float, float]]] = {}
        for (x, y, _), each in zip(found, others, strict=True):
            label = ", ".join(f"{key}={each.get(key) or 'none'}" for key in varied)
            curves.setdefault(label, []).append((x, y))
        yield Chart(title, constant, curves, len(points) - len(found))


def _circumstances(row: Row, constant: str) -> dict[str, str]:
    """All that the number may depend on, other than `constant`."""
    settings = settings_of(row)
    found = {k.partition(".")[2]: v for k, v in settings.items() if not k.startswith(_NO_CURVE)}
    found |= {"model": os.path.basename(str(found.pop("path")))}
    found |= lookup(row, f"settings.{CONSTANTS}")
    return {name: text_of(value) for name, value in found.items() if name != constant}
