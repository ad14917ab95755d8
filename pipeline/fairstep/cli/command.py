"""What all commands share: examples at the end of the help, and a word on repeated flags."""

from __future__ import annotations

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from fairstep.core.console import warn

EXAMPLES = {
    "verify": (
        "model.prism 'G (hungry -> F eating)' --fair modules",
        "model.prism model.props --const N=2:2:10",
        "model.prism 'Pmin=? [ F \"done\" ]' --exact",
        "model.smv --html report.html",
    ),
    "replay": ("report.json", "report.json --model moved/model.prism"),
    "run": ("batch.yaml --jobs 2 --timeout 60", "batch.yaml --set solve.algorithm=basic --dry-run"),
    "plot": ("results/batch", "results/batch --format pdf"),
    "info": ("model.prism --const N=3", "model.smv --json"),
    "translate": ("'G (hungry -> F eating)' > progress.hoa", "'GF a -> GF b' --acceptance rabin"),
    "decompose": ("model.aut --states", "model.prism --into mecs --algorithm improved"),
}


class Command(TyperCommand):
    """Typer keeps its context and formatter to itself, hence `Any`."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        lines = (f"  fairstep {self.name} {example}\n" for example in EXAMPLES[self.name or ""])
        formatter.write("\nExamples:\n" + "".join(lines))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, times in Counter(given).items():
            has_values = option.secondary_opts or not getattr(option, "is_flag", False)
            if times > 1 and has_values and not option.multiple:
                flag = "/".join([option.opts[0], *option.secondary_opts])
                warn(f"{flag} is given {times} times, and only the last counts")
        return super().parse_args(ctx, args)
