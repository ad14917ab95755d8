"""What `fairstep info`, `translate`, `decompose` and `replay` do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from fairstep.cli import options, terminal
from fairstep.config.load import load_config
from fairstep.core.console import printable, warn, write
from fairstep.core.settings import Config, LimitsSection
from fairstep.core.supervise import Progress
from fairstep.model.states import state_text
from fairstep.replay import check
from fairstep.run import survey
from fairstep.run.checker import Checker
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.report.words import Line
from fairstep.stages.translate.hoa import formula_as_hoa

Flags = Mapping[str, object]
MOST_LISTED = 40  # names, sizes or states in one list; --json has them all


def info(flags: Flags, as_json: bool) -> None:
    config = _config(flags)
    result = terminal.watched(lambda tell: survey.describe(Checker(config, tell)), config.limits)
    counts = ("type", "states", "initial_states", "choices", "transitions", "deadlocks", "modules")
    values: Flags = result
    rows = {key: values[key] for key in counts} | result["atoms"]
    rows |= {key: values[key] for key in ("rewards", "properties")}
    _show(result, result["warnings"], as_json, rows)


def translate(formula: str, flags: Flags) -> None:
    config = _config(flags)

    def work(progress: Progress) -> str:
        progress("translate", "")
        return formula_as_hoa(parse_ltl(formula, None), config.translate.acceptance)

    write(terminal.watched(work, config.limits))


def decompose(flags: Flags, into: str, algorithm: str | None, states: bool, as_json: bool) -> None:
    config = _config(flags)
    result = terminal.watched(
        lambda progress: survey.components(config, into, states, progress), config.limits
    )
    if algorithm not in (None, result["algorithm"]):
        note = f"--algorithm {algorithm} does not find {into}; {result['algorithm']} was used"
        result["warnings"].append(note)
    sizes = [f"{times:,} of size {size:,}" for size, times in Counter(result["sizes"]).items()]
    rows: dict[str, object] = {into: result["count"], "sizes": sizes}
    rows |= {"algorithm": result["algorithm"], "steps": result["steps"]["total"]}
    rows["seconds"] = result["seconds"]
    for number, members in enumerate(result.get("components", [])[:MOST_LISTED], 1):
        rows[f"component {number}"] = list(map(state_text, members))
    if states and result["count"] > MOST_LISTED:
        rows["and"] = f"{result['count'] - MOST_LISTED:,} more, in --json"
    _show(result, result["warnings"], as_json, rows)


def replay(report: str, model: str | None) -> int:
    """Returns the exit status."""
    path = "/dev/stdin" if report == "-" else report
    outcome = terminal.watched(lambda _: check.replay(path, model), LimitsSection())
    write("\n".join(map(printable, f"{outcome.status}: {outcome.message}".splitlines())))
    return {"checked": 0, "rejected": 1, "partial": 3}[outcome.status]


def _config(flags: Flags) -> Config:
    return load_config(None, flags, options.flag_of)


def _show(result: object, warnings: list[str], as_json: bool, rows: Flags) -> None:
    for warning in warnings:
        warn(warning)
    if as_json:
        terminal.show_json(result)
        return
    cells = {name.replace("_", " "): _cell(value) for name, value in rows.items() if value != []}
    terminal.show(Line(f"{name:<15} {text}") for name, text in cells.items())


def _cell(value: object) -> str:
    if not isinstance(value, list):
        return str(value)
    more = len(value) - MOST_LISTED
    return ", ".join(value[:MOST_LISTED]) + (f", and {more:,} more" if more > 0 else "")
