"""Readers: each turns one file format into a `Program` or a `Table`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from fairstep.core.errors import InputError, Place, suggestion
from fairstep.core.text import opened
from fairstep.stages.read.paths import companion, extension
from fairstep.syntax.constants import parse_constants, reject_unknown

if TYPE_CHECKING:
    from fairstep.core.settings import Format
    from fairstep.model.program import Program
    from fairstep.model.table import Table


@dataclass(frozen=True)
class Reader:
    """The format `name` is read by `read_<name>` of the module `<name>`, imported when needed."""

    extensions: tuple[str, ...]
    has_constants: bool = False  # whether the function takes them after the path
    companions: tuple[str, ...] = ()  # extensions of the files beside it that belong to it


READERS: Mapping[Format, Reader] = {
    "aut": Reader((".aut",)),
    "prism": Reader((".prism", ".nm", ".pm", ".sm"), has_constants=True),
    "jani": Reader((".jani",), has_constants=True),
    "tra": Reader((".tra",), companions=(".lab", ".sta")),
    "drn": Reader((".drn",)),
}


def format_of(path: str, format: Format | None = None) -> Format:
    """`format` if given, or else the one that the file's extension stands for."""
    names = ", ".join(READERS)
    if format is not None:
        if format not in READERS:
            remedy = suggestion(str(format), READERS) or f"the formats are {names}"
            raise InputError(f"unknown model format '{format}'", remedy=remedy)
        return format
    found = extension(path)
    remedy = f"give --format with one of {names}"
    for name, reader in READERS.items():
        if found in reader.extensions:
            return name
        if found in reader.companions:
            remedy = f"give the {reader.extensions[0]} file that it belongs to"
    _require_file(path)
    raise InputError("the file's extension names no model format", Place(path), remedy)


def read_model(
    path: str, constants: str | Mapping[str, object] | None = None, format: Format | None = None
) -> Program | Table:
    path = os.fspath(path)
    name = format_of(path, format)
    values = parse_constants(constants)
    _require_file(path)
    read = getattr(import_module(f"{__name__}.{name}"), f"read_{name}")
    if not READERS[name].has_constants:
        reject_unknown(values, (), path)
    model: Program | Table = read(path, values) if READERS[name].has_constants else read(path)
    return model


def model_files(path: str, format: Format | None = None) -> list[str]:
    """The model's file and those of its companions that exist."""
    found = (companion(path, wanted) for wanted in READERS[format_of(path, format)].companions)
    return [path, *filter(None, found)]


def fingerprint(paths: Iterable[str]) -> str:
    """The SHA-256 of one file as it is stored; of several, that of their digests in order."""
    import hashlib

    digests = []
    for path in paths:
        _require_file(path)
        with opened(path) as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return (digests[0] if len(digests) == 1 else hashlib.sha256(b"".join(digests)).digest()).hex()


def _require_file(path: str) -> None:
    """A pipe will not do, as a model is read once more for its fingerprint."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError("this is a pipe or a device", Place(path), "save it to a file first")
    with opened(path):
        pass
