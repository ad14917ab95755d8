"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

from typing import Annotated

import typer

from fairstep.cli import batch, inspect, verify
from fairstep.cli.command import Command
from fairstep.core.version import RELEASE

_COMMANDS = (
    verify.verify,
    inspect.replay,
    batch.run,
    batch.plot,
    inspect.info,
    inspect.translate,
    inspect.decompose,
)


def application(first_word: str) -> typer.Typer:
    """With only the command of that name, if there is one, as each takes a while to set up."""
    app = typer.Typer(
        add_completion=False,
        epilog="\b\nExamples:\n  fairstep verify model.prism 'G F done'\n  fairstep verify --help",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_fairstep)
    for command in [each for each in _COMMANDS if each.__name__ == first_word] or _COMMANDS:
        # Extra arguments are the words of an unquoted formula, which `verify` says.
        settings = {"allow_extra_args": command is verify.verify}
        app.command(cls=Command, context_settings=settings)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fairstep {RELEASE}")
        raise typer.Exit


def _fairstep(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Check LTL formulas on graphs and MDPs under fairness.

    Exit status: 0 holds, 1 violated, 2 bad or unsupported input, 3 a limit was hit, 4 internal
    error.
    """
