"""The command line. Commands import what they need when they run, so that `--help` is quick."""

from __future__ import annotations

import gc
import os
import sys
from typing import Annotated

import typer

from fairstep.cli import batch, inspect, verify
from fairstep.cli.command import Command
from fairstep.core.console import tell
from fairstep.core.errors import FairstepError, InputError, LimitError
from fairstep.core.memory import is_exhaustion
from fairstep.core.version import RELEASE

_YOUNG_OBJECTS = 200_000  # between collections, which would take a fifth of the time to start

app = typer.Typer(
    add_completion=False,
    epilog="\b\nExamples:\n  fairstep verify model.prism 'G F done'\n  fairstep verify --help",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
# Extra arguments are the words of an unquoted formula, which `verify` says.
app.command(cls=Command, context_settings={"allow_extra_args": True})(verify.verify)
for _command in (
    inspect.replay,
    batch.run,
    batch.plot,
    inspect.info,
    inspect.translate,
    inspect.decompose,
):
    app.command(cls=Command)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fairstep {RELEASE}")
        raise typer.Exit


@app.callback()
def _fairstep(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Check LTL formulas on graphs and MDPs under fairness.

    Exit status: 0 holds, 1 violated, 2 bad or unsupported input, 3 a limit was hit, 4 internal
    error.
    """


def main() -> None:
    gc.set_threshold(_YOUNG_OBJECTS)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its threads do not survive a fork
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(1_000_000)  # counts are exact, however large
    try:
        app(prog_name="fairstep")
    except (InputError, LimitError) as error:
        _fail(f"error: {error}", error.exit_status)
    except Exception as error:
        if is_exhaustion(error):
            _fail(f"error: {LimitError('memory', 'start')}", LimitError.exit_status)
        # Python's own status for this would be 1, which here means "violated".
        if os.environ.get("FAIRSTEP_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        cause = str(error) if isinstance(error, FairstepError) else repr(error)
        _fail(f"internal error: {cause}; FAIRSTEP_DEBUG=1 shows the traceback", 4)
    finally:
        gc.freeze()  # or all modules would be searched for cycles once more, at exit


def _fail(message: str, status: int) -> None:
    tell(f"fairstep: {message}")
    sys.exit(status)
