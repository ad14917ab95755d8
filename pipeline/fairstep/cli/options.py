"""Options that several commands take. The config's definitions check their values."""

from __future__ import annotations

from typing import Annotated, Any

import typer


def option(flag: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False, **more)


MODEL_HELP = "A PRISM, JANI, SMV, .aut, .tra or .drn file, which may be compressed."

Model = Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
Constants = Annotated[list[str] | None, option("--const", "N=3,K=2", "The model's constants.")]
Format = Annotated[
    str | None,
    option("--format", "NAME", "aut, prism, jani, smv, tra or drn, whatever the extension."),
]
Engine = Annotated[str | None, option("--engine", "NAME", "auto (default), bdd or explicit.")]
Acceptance = Annotated[
    str | None, option("--acceptance", "KIND", "auto (default), streett or rabin.")
]
Threshold = Annotated[
    str | None,
    option("--threshold", "T", "For lock-step search: log (default), theory or a number."),
]
Sccs = Annotated[str | None, option("--sccs", "NAME", "auto (default), skeleton or chain.")]
Mecs = Annotated[
    str | None, option("--mecs", "NAME", "auto (default), basic, improved or interleave.")
]
Timeout = Annotated[float | None, option("--timeout", "SECONDS", "Stop after this time.")]
Memory = Annotated[str | None, option("--memory", "4G", "Stop above this much memory.")]
AsJson = Annotated[bool, option("--json", None, "Print JSON.")]


_IRREGULAR = {
    "model.path": "MODEL",
    "model.constants": "--const",
    "spec.formula": "FORMULA",
    "randomize.fraction": "--random-vertices",
}


def flag_of(key: str) -> str:
    """The flag or argument that sets a config's key."""
    return _IRREGULAR.get(key) or "--" + key.partition(".")[2].replace("_", "-")


def joined(constants: list[str] | None) -> str | None:
    return ",".join(constants) if constants else None


def threshold_value(text: str | None) -> str | float | None:
    try:
        return float(text or "")
    except ValueError:
        return text
