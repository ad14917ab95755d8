"""Readers: each turns one file format into a `Program`, a `Table` or a `Relation`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

from msgspec import Struct

from fairstep.core.errors import InputError, Place, suggestion
from fairstep.core.text import Digests, blame_encoding, require_file
from fairstep.model.operators import UndefinedError
from fairstep.stages.read.paths import REWARDS, companion, extension, files_beside
from fairstep.stages.read.sniff import sniffed_format
from fairstep.syntax.constants import parse_constants, reject_unknown

if TYPE_CHECKING:
    from fairstep.core.settings import Format
    from fairstep.model.models import Model


class Reader(Struct, frozen=True):
    """The format `name` is read by `read_<name>` of the module `<name>`, imported when needed."""

    extensions: tuple[str, ...]
    has_constants: bool = False  # whether the function takes them after the path
    companions: tuple[str, ...] = ()  # extensions of the files beside it that belong to it
    rewards: tuple[str, ...] = ()  # and of those that hold its rewards


READERS: Mapping[Format, Reader] = {
    "aut": Reader((".aut",)),
    "prism": Reader((".prism", ".nm", ".pm", ".sm"), has_constants=True),
    "jani": Reader((".jani",), has_constants=True),
    "tra": Reader((".tra",), companions=(".lab", ".sta"), rewards=REWARDS),
    "drn": Reader((".drn",)),
    "smv": Reader((".smv",)),
}


def format_of(path: str, format: Format | None = None) -> Format:
    """`format` if given, or else the one that the file's extension, or its content, stands for."""
    names = ", ".join(READERS)
    if format is not None:
        if format not in READERS:
            remedy = suggestion(str(format), READERS) or f"the formats are {names}"
            raise InputError(f"unknown model format '{format}'", remedy=remedy)
        return format
    found = extension(path)
    for name, reader in READERS.items():
        if found in reader.extensions:
            return name
        if found in reader.companions + reader.rewards:
            require_file(path)
            remedy = f"give the {reader.extensions[0]} file that it belongs to"
            raise InputError("this is only a part of a model", Place(path), remedy)
    require_file(path)
    if sniffed := sniffed_format(path):
        return sniffed
    cause = "neither the file's extension nor its content shows a model format"
    raise InputError(cause, Place(path), f"give --format with one of {names}")


def read_model(
    path: str, constants: str | Mapping[str, object] | None = None, format: Format | None = None
) -> Model:
    path = os.fspath(path)
    name = format_of(path, format)
    values = parse_constants(constants)
    require_file(path)
    read = getattr(import_module(f"{__name__}.{name}"), f"read_{name}")
    if not READERS[name].has_constants:
        reject_unknown(values, (), path)
    try:
        model: Model = read(path, values) if READERS[name].has_constants else read(path)
    except InputError as error:
        raise blame_encoding(error) from None
    except UndefinedError as error:  # constants were compared, and are too close to tell apart
        raise InputError(f"the model has {error}", Place(path)) from None
    return model


def model_files(path: str, format: Format | None = None) -> list[str]:
    """The model's file and those of its companions that exist."""
    found = (companion(path, wanted) for wanted in READERS[format_of(path, format)].companions)
    return [path, *filter(None, found)]


def reward_files(path: str, format: Format | None = None) -> list[str]:
    """The files beside the model that hold its rewards. Only a question on rewards reads them."""
    return files_beside(path, READERS[format_of(path, format)].rewards)


def fingerprint(paths: Iterable[str]) -> str:
    """The digest of the files as they are now. `core.text.recording` has that of what was read."""
    return Digests().of(paths)
