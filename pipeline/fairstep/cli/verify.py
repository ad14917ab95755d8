"""`fairstep verify` and `fairstep replay`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fairstep.cli import options
from fairstep.cli.options import option
from fairstep.core.console import printable, warn, write
from fairstep.core.errors import InputError, LimitError, Place

if TYPE_CHECKING:
    from fairstep.core.settings import Config
    from fairstep.core.supervise import Progress

# In order of precedence, where there are several properties.
_STATUS = {"error": 2, "unknown": 3, "violated": 1}

_QUERIES = (
    "all-paths (default for graphs), some-path, all-almost-sure (default otherwise), "
    "some-almost-sure, all-positive or some-positive."
)
_FAIRNESS = (
    "modules, weak-modules, actions, weak-actions, choices or none; or module:NAME, action:NAME, "
    "weak-module:NAME or weak-action:NAME, where NAME may hold *. Repeatable."
)

Text = str | None


def verify(
    context: typer.Context,
    model: Annotated[Text, typer.Argument(metavar="MODEL", help=options.MODEL_HELP)] = None,
    formula: Annotated[
        Text, typer.Argument(metavar="FORMULA", help="LTL, or a PRISM property.")
    ] = None,
    const: options.Constants = None,
    query: Annotated[Text, option("--query", "Q", _QUERIES)] = None,
    fair: Annotated[list[str] | None, option("--fair", "KIND", _FAIRNESS)] = None,
    assume: Annotated[
        list[str] | None, option("--assume", "F", "Such as 'GF p -> GF q'. Repeatable.")
    ] = None,
    all_states: Annotated[
        bool, option("--all-states", None, "Count the states that satisfy the query.")
    ] = False,
    automaton: Annotated[Text, option("--automaton", "FILE", "HOA, in place of FORMULA.")] = None,
    formulas: Annotated[Text, option("--formulas", "FILE", "One LTL formula a line.")] = None,
    props: Annotated[Text, option("--props", "FILE", "A PRISM property file.")] = None,
    name: Annotated[Text, option("--property", "NAME", "Check only this property.")] = None,
    precision: Annotated[
        float | None, option("--precision", "X", "Relative width of bounds (default 1e-6).")
    ] = None,
    exact: Annotated[bool, option("--exact", None, "Give numbers as fractions.")] = False,
    explain_fairness: Annotated[
        bool, option("--explain-fairness", None, "Find the fairness that the formula needs.")
    ] = False,
    timeout_each: Annotated[
        float | None, option("--timeout-each", "SECONDS", "Give up one property after this time.")
    ] = None,
    config: Annotated[
        Text, option("--config", "FILE", "YAML settings; flags override them.")
    ] = None,
    as_json: options.AsJson = False,
    dot: Annotated[Text, option("--dot", "FILE", "Draw the witness for Graphviz.")] = None,
    witness: Annotated[
        bool | None, option("--witness/--no-witness", None, "Whether to give one (default yes).")
    ] = None,
    witness_limit: Annotated[
        int | None, option("--witness-limit", "N", "States in a complete witness (default 1000).")
    ] = None,
    deadlocks: Annotated[Text, option("--deadlocks", "HOW", "loop (default) or error.")] = None,
    format: options.Format = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    engine: options.Engine = None,
    acceptance: options.Acceptance = None,
    algorithm: Annotated[
        Text, option("--algorithm", "NAME", "improved (default) or basic.")
    ] = None,
    prune: Annotated[
        bool | None,
        option("--prune/--no-prune", None, "--no-prune is the paper's algorithm alone."),
    ] = None,
    threshold: options.Threshold = None,
    sccs: options.Sccs = None,
    mecs: options.Mecs = None,
    random_vertices: Annotated[
        float | None, option("--random-vertices", "FRACTION", "Make this share of a graph random.")
    ] = None,
    seed: Annotated[int | None, option("--seed", "S", "For --random-vertices (default 0).")] = None,
    over: Annotated[
        Text, option("--over", "WHAT", "Draw from: product (default) or model.")
    ] = None,
) -> None:
    """Check a formula on a model, and show why it holds or fails."""
    from fairstep.config.load import load_config

    if context.args:
        words = " ".join([formula or "", *context.args])
        raise InputError("there are too many arguments", remedy=f"quote the formula: '{words}'")
    if config and model and formula is None and not _names_a_file(model):
        model, formula = None, model
    if formula and formula.lower().endswith(".ltl"):
        formula, formulas = None, formula
    elif formula and formula.lower().endswith((".props", ".pctl", ".csl")):
        formula, props = None, formula
    settings = load_config(
        config,
        {
            "model.path": model,
            "model.constants": options.joined(const),
            "model.format": format,
            "spec.formula": formula,
            "spec.automaton": automaton,
            "spec.formulas": formulas,
            "spec.props": props,
            "spec.query": query,
            "spec.fair": fair,
            "spec.property": name,
            "measure.precision": precision,
            "measure.exact": exact or None,
            "report.explain_fairness": explain_fairness or None,
            "limits.timeout_each": timeout_each,
            "spec.assume": assume,
            "spec.all_states": all_states or None,
            "translate.acceptance": acceptance,
            "product.deadlocks": deadlocks,
            "product.engine": engine,
            "randomize.fraction": random_vertices,
            "randomize.seed": seed,
            "randomize.over": over,
            "solve.algorithm": algorithm,
            "solve.prune": prune,
            "solve.threshold": options.threshold_value(threshold),
            "solve.sccs": sccs,
            "solve.mecs": mecs,
            "report.witness": witness,
            "report.witness_limit": witness_limit,
            "limits.timeout": timeout,
            "limits.memory": memory,
        },
        options.flag_of,
    )
    spec = settings.spec
    several = not (spec.formula or spec.automaton or spec.property)
    if dot and several:
        raise InputError("--dot draws one witness", remedy="give one formula, not a file of them")
    reports = _print_reports(settings, several=several, as_json=as_json)
    if dot:
        _draw(reports[0], dot)
    raise typer.Exit(_status({report["verdict"] for report in reports}))


def _names_a_file(text: str) -> bool:
    """A missing file counts too, so that it gets the right message."""
    return os.path.exists(text) or bool(re.fullmatch(r"[\w./~-]+\.[A-Za-z]\w*", text))


def _status(verdicts: set[str]) -> int:
    if verdicts == {"unsupported"}:
        return 2
    return next((status for verdict, status in _STATUS.items() if verdict in verdicts), 0)


def _reports(config: Config) -> Iterator[dict[str, Any]]:
    from fairstep.cli.terminal import watched
    from fairstep.stages.report import unknown

    def work(progress: Progress) -> Iterator[dict[str, Any]]:
        from fairstep.run.job import run_each

        return (report.to_dict() for report in run_each(config, progress))

    try:
        yield from watched(work, config.limits)
    except LimitError as limit:
        yield unknown(config, limit).to_dict()


def _print_reports(config: Config, *, several: bool, as_json: bool) -> list[dict[str, Any]]:
    from fairstep.cli import terminal
    from fairstep.core.version import VERSION
    from fairstep.stages.report import text

    reports, warned = [], set()
    try:
        for report in _reports(config):
            reports.append(report)
            if not as_json:
                terminal.show(text.brief(report) if several else text.render(report))
            for warning in report["warnings"]:
                if warning not in warned:
                    warned.add(warning)
                    warn(warning)
            if config.spec.expect not in (None, report["verdict"]):
                warn(f"the config expects the verdict '{config.spec.expect}'")
    finally:
        if as_json and reports:
            terminal.show_json({"version": VERSION, "results": reports} if several else reports[0])
    return reports


def _draw(report: dict[str, Any], path: str) -> None:
    from fairstep.stages.report.dot import witness_as_dot

    if not report["witness"]:
        warn(f"this verdict has no witness, so {path} was not written")
        return
    try:
        with open(path, "w", encoding="utf-8", errors="backslashreplace") as file:
            file.write(witness_as_dot(report))
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror})", Place(path)) from None


def replay(
    report: Annotated[
        str, typer.Argument(metavar="REPORT", help="From `verify --json`; - is stdin.")
    ],
    model: Annotated[
        Text, option("--model", "FILE", "Where the model is, if it has moved.")
    ] = None,
) -> None:
    """Check a report's witness, with no BDD and no solver.

    Exit status: 0 checked, 1 rejected, 2 bad input or a changed model, 3 partial.
    """
    from fairstep import replay as checker
    from fairstep.cli import terminal
    from fairstep.core.settings import LimitsSection

    report = "/dev/stdin" if report == "-" else report
    [outcome] = terminal.watched(lambda _: [checker.replay(report, model)], LimitsSection())
    lines = f"{outcome.status}: {outcome.message}".splitlines()
    write("\n".join(map(printable, lines)))
    raise typer.Exit({"checked": 0, "rejected": 1, "partial": 3}[outcome.status])
