"""What the programs of this folder share: fairstep's command line, and how they end."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable

from fairstep import FairstepError

FAIRSTEP = [sys.executable, "-m", "fairstep"]


def positive(text: str) -> int:
    if not text.isdigit() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def exit_status(program: Callable[[], int]) -> int:
    """Bad input, or a file that cannot be read or written, ends with one line."""
    try:
        return program()
    except (FairstepError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status if isinstance(error, FairstepError) else 2
    except KeyboardInterrupt:
        return 130
