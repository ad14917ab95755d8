"""The figures of a batch. Only this module imports matplotlib."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Iterator, Sequence

from msgspec import Struct

from fairstep.batch.compare import METHODS, Comparison, is_answer
from fairstep.batch.curves import Chart, charts
from fairstep.batch.rows import Row, lookup
from fairstep.core.errors import InputError

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError:
    _REMEDY = "install it with `pip install 'fairstep[plot]'`"
    raise InputError("plots need matplotlib", remedy=_REMEDY) from None

# A logarithmic axis has no zero, so smaller values are drawn here.
_FLOORS = {"steps": 1.0, "seconds": 1e-4}
_CURVES = 10


class Plot(Struct, frozen=True):
    name: str  # of its file
    caption: str
    figure: Figure

    def rendered(self, format: str) -> bytes:
        out = io.BytesIO()
        # No date and no random ids: the same results give the same file.
        metadata = {"Date": None} if format == "svg" else {"CreationDate": None}
        with matplotlib.rc_context({"svg.hashsalt": self.name, "pdf.fonttype": 42}):
            self.figure.savefig(out, format=format, metadata=metadata | {"Creator": None})
        return out.getvalue()


def plots(rows: Sequence[Row], comparisons: Sequence[Comparison]) -> Iterator[Plot]:
    yield from (_results(chart, number) for number, chart in enumerate(charts(rows), 1))
    for measure in _FLOORS:
        drawn = (each for each in comparisons if each.points(measure))
        yield from (_scatter(each, measure, kind_of(each, comparisons)) for each in drawn)
    if answered := list(filter(is_answer, rows)):
        yield _cactus(answered)


def kind_of(comparison: Comparison, everything: Sequence[Comparison]) -> str:
    """Empty if the batch has no random vertices to tell it apart by."""
    if not any(each.fraction for each in everything):
        return ""
    share = comparison.fraction
    return f"{share * 100:g}% random vertices" if share else "no random vertices"


def _results(chart: Chart, number: int) -> Plot:
    figure, axes = _canvas(textwrap.fill(chart.title, 44, max_lines=2, placeholder="…"))
    for label, points in chart.curves.items():
        axes.plot(*zip(*sorted(points), strict=True), "o-", label=label, markersize=4)
    xs, ys = zip(*(point for points in chart.curves.values() for point in points), strict=True)
    if min(ys) > 0 and max(ys) > 1000 * min(ys):
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=all(x.is_integer() for x in xs)))
    axes.set_xlabel(chart.constant, parse_math=False)
    axes.set_ylabel("result")
    if 1 < len(chart.curves) <= _CURVES:
        _legend(axes)
    caption = f"{chart.title}, against {chart.constant}."
    if chart.left_out:
        caption += f" Left out: {chart.left_out} with no single finite number."
    return Plot(_file_name(f"result-{number}-{chart.constant}"), caption, figure)


def _scatter(comparison: Comparison, measure: str, kind: str) -> Plot:
    floor, raw = _FLOORS[measure], comparison.points(measure)
    xs, ys = ([max(value, floor) for value in column] for column in zip(*raw, strict=True))
    low, high = _decades(xs + ys)
    figure, axes = _canvas(kind or f"{comparison.key}: {measure}")
    axes.plot([low, high], [low, high], color="0.25", linewidth=1, label="equal")
    axes.plot([low, high], [low / 10, high / 10], "--", color="0.25", linewidth=1, label="10× less")
    axes.scatter(xs, ys, s=22, alpha=0.65, linewidths=0, zorder=3)
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high), aspect="equal")
    setting = comparison.key.partition(".")[2]
    axes.set_xlabel(f"{measure}, {setting} {comparison.baseline}", parse_math=False)
    axes.set_ylabel(f"{measure}, {setting} {comparison.rival}", parse_math=False)
    axes.legend(loc="upper left", frameon=False)
    when = "after the first decomposition" if comparison.phase == "refinement" else "in all"
    caption = f"{measure.capitalize()} {when}, on {len(raw)} of {len(comparison.pairs)} instances."
    if small := sum(min(point) < floor for point in raw):
        caption += f" In {small}, a value below {floor:g} is drawn at {floor:g}."
    name = f"{measure}-{setting}-{comparison.rival}-{comparison.fraction * 100:g}"
    return Plot(_file_name(name), caption, figure)


def _cactus(rows: Sequence[Row]) -> Plot:
    varied = [key for key in METHODS if len({str(lookup(r, f"settings.{key}")) for r in rows}) > 1]
    curves: dict[str, dict[str, float]] = {}
    for row in rows:
        parts = (f"{key.partition('.')[2]} {lookup(row, f'settings.{key}')}" for key in varied)
        times = curves.setdefault(", ".join(parts).lower(), {})
        times[row["job"]["key"]] = max(row["job"]["seconds"], _FLOORS["seconds"])
    if len(curves) > _CURVES:
        curves = {"": {key: t for times in curves.values() for key, t in times.items()}}
    figure, axes = _canvas("jobs by time")
    for label, times in sorted(curves.items()):
        counts = range(1, len(times) + 1)
        axes.step(sorted(times.values()), counts, ".-", where="post", label=label, markersize=4)
    span = _decades([t for times in curves.values() for t in times.values()])
    axes.set(xscale="log", xlabel="seconds", ylabel="jobs", xlim=span, ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if len(curves) > 1:
        _legend(axes)
    return Plot("jobs-by-time", "The jobs that reached a verdict within each time.", figure)


def _legend(axes: Axes) -> None:
    for text in axes.legend(frameon=False, fontsize="small").get_texts():
        text.set_parse_math(False)


def _file_name(text: str) -> str:
    return "".join(c if c.isalnum() or c == "-" else "_" for c in text[:100])


def _decades(values: Sequence[float]) -> tuple[float, float]:
    """The ends of a logarithmic axis, at least two powers of ten apart."""
    low = 10 ** math.floor(math.log10(min(values))) / 1.5
    return low, max(10 ** math.ceil(math.log10(max(values))) * 1.5, low * 100)


def _canvas(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.2, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set_title(title, fontsize="medium", parse_math=False)
    axes.grid(color="0.9", linewidth=0.6)
    return figure, axes
