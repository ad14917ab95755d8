"""The figures of the full experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.findings import Duel, by_fraction
from experiments.instances import Instance


def draw_steps(series: Mapping[str, Sequence[Duel]], path: Path) -> None:
    """As in the paper: improved against basic, with lines for equality and for a tenth."""
    figure, panels = _panels(len(series))
    steps = [work.steps + 1 for d in series.values() for duel in d for work in duel.both or ()]
    ends = (0.6, 2.0 * max(steps, default=10))
    for axes, (title, duels) in zip(panels, series.items(), strict=True):
        axes.plot(ends, ends, color="0.3", linewidth=1)
        axes.plot(ends, [end / 10 for end in ends], "--", color="0.3", linewidth=1)
        for marker, (label, group) in zip("o^sD", by_fraction(duels).items(), strict=False):
            done = [duel.both for duel in group if duel.both]
            xs, ys = ([pair[side].steps + 1 for pair in done] for side in (0, 1))
            axes.plot(xs, ys, marker, label=label, alpha=0.65, markersize=5)
        axes.set(title=title, xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
        axes.set(xlabel="steps + 1, basic", ylabel="steps + 1, improved")
        axes.legend(frameon=False, fontsize="small", loc="upper left")
    figure.savefig(path, dpi=90)


def draw_ratios(duels: Sequence[Duel], instances: Sequence[Instance], path: Path) -> None:
    """The ratio of the steps against the number of fairness pairs: a line for each model."""
    groups = by_fraction(duels)
    figure, panels = _panels(len(groups))
    for axes, (title, group) in zip(panels, groups.items(), strict=False):
        ratios = {duel.name: duel.ratio for duel in group if duel.ratio}
        for model in dict.fromkeys(each.model for each in instances):
            points = [each for each in instances if each.model == model and each.name in ratios]
            xs, ys = [each.pairs for each in points], [ratios[each.name] for each in points]
            axes.plot(xs, ys, "o-", label=Path(model).stem, alpha=0.8, markersize=4)
        axes.axhline(1, color="0.3", linewidth=1)
        axes.set(title=title, xscale="log", yscale="log", xlabel="fairness pairs")
        axes.set(ylabel="steps + 1, improved over basic")
        axes.legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=90)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.6 * max(count, 1), 4.4), layout="constrained")
    panels = [figure.add_subplot(1, count, index + 1) for index in range(count)]
    for axes in panels:
        axes.grid(color="0.9", linewidth=0.6)
    return figure, panels
