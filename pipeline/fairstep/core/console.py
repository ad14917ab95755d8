"""Lines on standard output and standard error."""

from __future__ import annotations

import os
import sys
from typing import TextIO

from fairstep.core.errors import InputError


def printable(text: object) -> str:
    """A label must not be able to steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def write(text: str) -> None:
    """A reader that leaves early, such as `head`, must not change the exit status."""
    try:
        print(text, flush=True)
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output ({error.strerror})") from None


def tell(text: str) -> None:
    """A line on standard error. The exit status does not depend on its arrival."""
    try:
        print(printable(text), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def _discard(stream: TextIO) -> None:
    """Or Python would try its buffer again at exit, and fail with a status of its own."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
