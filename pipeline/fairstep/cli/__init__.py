"""The command line."""

from __future__ import annotations

import gc
import os
import sys

from fairstep.core import spare
from fairstep.core.console import tell
from fairstep.core.errors import FairstepError, InputError, LimitError
from fairstep.core.memory import is_exhaustion

_YOUNG_OBJECTS = 200_000  # between collections, which would take a fifth of the time to start


def main() -> None:
    gc.set_threshold(_YOUNG_OBJECTS)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its threads do not survive a fork
    # A pipe must not get the number of a standard stream that the caller has closed.
    while (null := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(null)
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(1_000_000)  # counts are exact, however large
    try:
        _run(sys.argv[1] if sys.argv[1:] else "")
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
        spare.dismiss()
        gc.freeze()  # or all modules would be searched for cycles once more, at exit


def _run(first_word: str) -> None:
    if first_word == "verify":
        spare.start("fairstep.run.job")
    from fairstep.cli.commands import application

    application(first_word)(prog_name="fairstep")


def _fail(message: str, status: int) -> None:
    tell(f"fairstep: {message}")
    sys.exit(status)
