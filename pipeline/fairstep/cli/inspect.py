"""The flags of `fairstep info`, `translate`, `decompose` and `replay`."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType
from typing import Annotated

import typer

from fairstep.cli import options
from fairstep.cli.options import option
from fairstep.core.errors import InputError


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
    _inspecting().info(_model_flags(model, const, format, engine, timeout, memory), as_json)


def translate(
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help="An LTL formula.")],
    acceptance: options.Acceptance = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
) -> None:
    """Print a formula's automaton as HOA.

    It is complete and deterministic, with Streett or Rabin acceptance.
    """

    flags = _model_flags("none", None, None, None, timeout, memory)
    _inspecting().translate(formula, flags | {"translate.acceptance": acceptance})


def decompose(
    model: options.Model,
    into: Annotated[str, option("--into", "WHAT", "sccs (default) or mecs.")] = "sccs",
    states: Annotated[bool, option("--states", None, "List each component's states.")] = False,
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

    flags = _model_flags(model, const, format, engine, timeout, memory) | {
        "solve.sccs": sccs,
        "solve.mecs": mecs,
        "solve.threshold": options.threshold_value(threshold),
    }
    if algorithm:
        flags["solve.sccs" if algorithm in ("skeleton", "chain") else "solve.mecs"] = algorithm
    _inspecting().decompose(flags, into, algorithm, states, as_json)


def replay(
    report: Annotated[
        str, typer.Argument(metavar="REPORT", help="From `verify --json`; - is stdin.")
    ],
    model: Annotated[
        str | None, option("--model", "FILE", "Where the model is, if it has moved.")
    ] = None,
) -> None:
    """Check a report's witness, with no BDD and no solver.

    Exit status: 0 checked, 1 rejected, 2 bad input or a changed model, 3 partial.
    """
    raise typer.Exit(_inspecting().replay(report, model))


def _inspecting() -> ModuleType:
    return import_module("fairstep.cli.inspecting")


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
        "product.engine": engine,
        "limits.timeout": timeout,
        "limits.memory": memory,
    }
