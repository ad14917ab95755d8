"""The questions of a benchmark."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

import msgspec

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Fair, Query
from fairstep.core.text import read_text


class Case(msgspec.Struct, frozen=True):
    """For the peers to read it, `formula` is fully bracketed and quotes its labels."""

    name: str
    model: str
    formula: str
    query: Query = "all-almost-sure"
    constants: str = ""
    fair: Fair | None = None
    verdict: Literal["holds", "violated"] | None = None  # if it is known


def read_suite(path: Path, root: Path | None = None) -> list[Case]:
    """A JSON object on each line. Models are relative to `root`, or else to the file."""
    cases = []
    for number, line in enumerate(read_text(str(path)).splitlines(), 1):
        if not line.strip():
            continue
        place = Place(str(path), number)
        try:
            case = msgspec.json.decode(line, type=Case)
        except msgspec.DecodeError as error:
            raise InputError(str(error).replace("$.", ""), place) from None
        model = (root or path.parent) / case.model
        if not model.is_file():
            raise InputError(f"there is no model {model}", place, "give its folder with --root")
        cases.append(msgspec.structs.replace(case, model=str(model)))
    return cases
