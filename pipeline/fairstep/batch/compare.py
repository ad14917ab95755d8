"""Rows that answer the same question in different ways."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence

from msgspec import Struct

from fairstep.batch.rows import Row, lookup
from fairstep.batch.table import settings_of

# Settings that change how an answer is found. A page compares the values of each.
METHODS = (
    "solve.algorithm",
    "solve.prune",
    "solve.threshold",
    "solve.sccs",
    "solve.mecs",
    "product.engine",
    "translate.acceptance",
)
_ANSWERS = ("verdict", "vacuous", "satisfying_states", "winning_set.states", "winning_set.digest")


class Comparison(Struct, frozen=True):
    """Pairs of rows that differ only in the setting `key`, at one fraction of random vertices."""

    key: str
    baseline: str
    rival: str
    fraction: float
    pairs: tuple[tuple[Row, Row], ...]

    @property
    def finished(self) -> list[tuple[Row, Row]]:
        return [pair for pair in self.pairs if all(map(is_answer, pair))]

    @property
    def phase(self) -> str:
        """The paper leaves out the first decomposition, which only its own algorithms share."""
        plain = not any(lookup(row, "settings.solve.prune") for pair in self.pairs for row in pair)
        return "refinement" if plain and self.key in METHODS[:3] else "total"

    def points(self, measure: str) -> list[tuple[float, float]]:
        """The baseline's and the rival's "steps" or "seconds", where both have an answer."""
        found = ([lookup(row, f"{measure}.{self.phase}") for row in p] for p in self.finished)
        return [(x, y) for x, y in found if x is not None and y is not None]

    def mean_ratio(self, measure: str) -> float | None:
        """The geometric mean of rival over baseline, where neither is zero."""
        logs = [math.log(y / x) for x, y in self.points(measure) if x and y]
        return math.exp(sum(logs) / len(logs)) if logs else None

    def total_ratio(self, measure: str) -> float | None:
        points = self.points(measure)
        total = sum(x for x, _ in points)
        return sum(y for _, y in points) / total if total else None


def is_answer(row: Row) -> bool:
    return row["job"]["status"] in ("ok", "unexpected")


def disagreements(rows: Iterable[Row]) -> list[str]:
    """A message for each question on which the `solve` settings change the answer."""
    messages = []
    for group in _alike(filter(is_answer, rows), ("solve.", "limits.", "report.", "spec.expect")):
        if clash := _disjoint_bounds(group):
            messages.append(f"the algorithms disagree on bounds: {clash}")
            continue
        for what in _ANSWERS:
            answers = {lookup(row, what): row["job"]["name"] for row in group}
            answers.pop(None, None)
            if len(answers) > 1:
                found = "; ".join(f"{answer} in {name}" for answer, name in answers.items())
                messages.append(f"the algorithms disagree on {what}: {found}")
                break
    return messages


def _disjoint_bounds(rows: Sequence[Row]) -> str:
    found = [(tuple(map(float, ends)), r["job"]["name"]) for r in rows if (ends := r.get("bounds"))]
    if not found:
        return ""
    lower, higher = min(found, key=lambda each: each[0][1]), max(found)
    is_disjoint = lower[0][1] < higher[0][0]
    return "; ".join(f"{list(ends)} in {name}" for ends, name in (lower, higher) if is_disjoint)


def comparisons(rows: Sequence[Row]) -> Iterator[Comparison]:
    for key in METHODS:
        values = sorted({_method(row, key) for row in rows}, key=lambda v: (v != "basic", v))
        if len(values) < 2:
            continue
        groups = [{_method(row, key): row for row in group} for group in _alike(rows, (key,))]
        baseline, *rivals = values
        for rival in rivals:
            pairs = [(g[baseline], g[rival]) for g in groups if baseline in g and rival in g]
            for fraction in sorted({_fraction(first) for first, _ in pairs}):
                chosen = tuple(pair for pair in pairs if _fraction(pair[0]) == fraction)
                yield Comparison(key, baseline, rival, fraction, chosen)


def _method(row: Row, key: str) -> str:
    return str(lookup(row, f"settings.{key}")).lower()


def _fraction(row: Row) -> float:
    return lookup(row, "settings.randomize.fraction") or 0.0


def _alike(rows: Iterable[Row], ignored: tuple[str, ...]) -> Iterable[list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        settings = {k: v for k, v in settings_of(row).items() if not k.startswith(ignored)}
        question = [settings, row["job"].get("sha256"), row["job"]["part"]]
        groups.setdefault(json.dumps(question, sort_keys=True), []).append(row)
    return groups.values()
