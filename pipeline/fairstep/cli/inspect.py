"""`fairstep info`, `translate` and `decompose`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fairstep.cli import options
from fairstep.cli.options import option
from fairstep.core.console import warn, write
from fairstep.core.errors import InputError

if TYPE_CHECKING:
    from fairstep.core.settings import Config
    from fairstep.core.supervise import Progress

MOST_LISTED = 40  # names or sizes on one line; --json has them all


def info(
    model: options.Model,
    const: options.Constants = None,
    format: options.Format = None,
    engine: options.Engine = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    as_json: options.AsJson = False,
) -> None:
    """Count a model's states and transitions, and list its atoms."""

    def work(config: Config, progress: Progress) -> dict[str, Any]:
        from fairstep.run.survey import describe

        return describe(config, progress)

    result = _run(work, _model_flags(model, const, format, engine, timeout, memory))
    rows = {key: result[key] for key in ("type", "states", "initial_states", "choices")}
    rows |= {key: result[key] for key in ("transitions", "deadlocks", "modules")}
    _show(result, as_json, rows | result["atoms"])


def translate(
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help="An LTL formula.")],
    acceptance: options.Acceptance = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
) -> None:
    """Print a formula's automaton as HOA.

    It is complete and deterministic, with Streett or Rabin acceptance.
    """

    def work(config: Config, progress: Progress) -> dict[str, Any]:
        from fairstep.stages.parse.ltl import parse_ltl
        from fairstep.stages.translate.hoa import formula_as_hoa

        progress("translate", "")
        return {"hoa": formula_as_hoa(parse_ltl(formula, None), config.translate.acceptance)}

    flags = _model_flags("none", None, None, None, timeout, memory)
    write(_run(work, flags | {"translate.acceptance": acceptance})["hoa"])


def decompose(
    model: options.Model,
    into: Annotated[str, option("--into", "WHAT", "sccs (default) or mecs.")] = "sccs",
    const: options.Constants = None,
    sccs: options.Sccs = None,
    mecs: options.Mecs = None,
    algorithm: Annotated[
        str | None, option("--algorithm", "NAME", "Any of the names for --sccs or --mecs.")
    ] = None,
    threshold: options.Threshold = None,
    format: options.Format = None,
    engine: options.Engine = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    as_json: options.AsJson = False,
) -> None:
    """Split a model into SCCs or maximal end components."""
    if into not in ("sccs", "mecs"):
        raise InputError(
            f"cannot decompose into '{into}'", remedy="give --into sccs or --into mecs"
        )

    def work(config: Config, progress: Progress) -> dict[str, Any]:
        from fairstep.run.survey import components

        return components(config, into, progress)

    flags = _model_flags(model, const, format, engine, timeout, memory) | {
        "solve.sccs": sccs,
        "solve.mecs": mecs,
        "solve.threshold": options.threshold_value(threshold),
    }
    if algorithm:
        flags["solve.sccs" if algorithm in ("skeleton", "chain") else "solve.mecs"] = algorithm
    result = _run(work, flags)
    if algorithm not in (None, result["algorithm"]):
        note = f"--algorithm {algorithm} does not find {into}; {result['algorithm']} was used"
        result["warnings"].append(note)
    sizes = [f"{times:,} of size {size:,}" for size, times in Counter(result["sizes"]).items()]
    rows = {into: result["count"], "sizes": sizes, "algorithm": result["algorithm"]}
    _show(result, as_json, rows | {"steps": result["steps"]["total"], "seconds": result["seconds"]})


def _model_flags(
    model: str,
    const: list[str] | None,
    format: str | None,
    engine: str | None,
    timeout: float | None,
    memory: str | None,
) -> dict[str, object]:
    return {
        "model.path": model,
        "model.constants": options.joined(const),
        "model.format": format,
        "spec.formula": "true",
        "product.engine": engine,
        "limits.timeout": timeout,
        "limits.memory": memory,
    }


def _run(
    work: Callable[[Config, Progress], dict[str, Any]], flags: dict[str, object]
) -> dict[str, Any]:
    from fairstep.cli.terminal import watched
    from fairstep.config.load import load_config

    config = load_config(None, flags, options.flag_of)
    [result] = watched(lambda progress: [work(config, progress)], config.limits)
    return result


def _show(result: dict[str, Any], as_json: bool, rows: dict[str, Any]) -> None:
    from fairstep.cli import terminal
    from fairstep.stages.report.words import Line

    for warning in result["warnings"]:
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
