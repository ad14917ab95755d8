"""The flags of `fairstep verify`."""

from __future__ import annotations

import os
import re
from typing import Annotated

import typer

from fairstep.cli import options
from fairstep.cli.options import option
from fairstep.core.errors import InputError

_QUERIES = (
    "all-paths (default for graphs), some-path, all-almost-sure (default otherwise), "
    "some-almost-sure, all-positive, some-positive, min-probability or max-probability."
)
_FAIRNESS = (
    "modules, weak-modules, actions, weak-actions, choices or none; or module:NAME, action:NAME, "
    "weak-module:NAME or weak-action:NAME, where NAME may hold *. Repeatable."
)

_FORMULA = "LTL, a PRISM property, or a .props, .pctl, .csl or .ltl file. Default: the model's own."

Text = str | None


def verify(
    context: typer.Context,
    model: Annotated[Text, typer.Argument(metavar="MODEL", help=options.MODEL_HELP)] = None,
    formula: Annotated[Text, typer.Argument(metavar="FORMULA", help=_FORMULA)] = None,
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
    html: Annotated[Text, option("--html", "FILE", "Write the result as one web page.")] = None,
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
    from fairstep.cli import checking

    if context.args:
        words = " ".join([formula or "", *context.args])
        raise InputError("there are too many arguments", remedy=f"quote the formula: '{words}'")
    if config and model and formula is None and not _names_a_file(model):
        model, formula = None, model
    flags = {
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
    }
    raise typer.Exit(checking.verify(config, flags, checking.Outputs(as_json, dot, html)))


def _names_a_file(text: str) -> bool:
    """A missing file counts too, so that it gets the right message."""
    return os.path.exists(text) or bool(re.fullmatch(r"[\w./~-]+\.[A-Za-z]\w*", text))
