"""Amounts of memory, as people write them."""

from __future__ import annotations

import re

from fairstep.core.errors import InputError

_SIZE = r"(?i)([0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})\s*(?:([KMGT])(?:i?B)?|B)?"
_REMEDY = "write a number and a unit, such as 512M or 4G"


def parse_size(size: str | int) -> int:
    """The bytes in "4G", "1.5 GiB", "512mb" or a plain number. Units are powers of 1,024."""
    match = re.fullmatch(_SIZE, str(size).strip())
    if not match:
        raise InputError(f"'{size}' is not an amount of memory", remedy=_REMEDY)
    count = int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper()))
    # Someone who writes 512 does not mean bytes.
    if count < (1 if match[2] else 2**20):
        raise InputError(f"'{size}' is only {count:,} bytes", remedy=_REMEDY)
    return count
