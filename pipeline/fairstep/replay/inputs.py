"""Reads the files that a report is about, which must be the very ones that it was made from."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fairstep.core.errors import InputError, Place
from fairstep.core.text import recording
from fairstep.model.automaton import Automaton
from fairstep.model.program import Program
from fairstep.model.vocabulary import Vocabulary
from fairstep.replay.document import File, ModelFile
from fairstep.replay.programs import ProgramStepper
from fairstep.replay.stepper import Stepper
from fairstep.stages import read

if TYPE_CHECKING:
    from fairstep.model.models import Model
    from fairstep.model.table import Table


def model_of(file: ModelFile, moved: str | None) -> Model:
    path = os.fspath(moved or file.path)
    if not moved and not os.path.exists(path):
        raise InputError("the report's model is gone", Place(path), "give its place with --model")
    with _unchanged("the model has", read.model_files(path, file.format), file.sha256):
        return read.read_model(path, file.constants, file.format)


def stepper_of(model: Program | Table) -> Stepper:
    if isinstance(model, Program):
        return ProgramStepper(model)
    from fairstep.replay.tables import TableStepper  # loads NumPy

    return TableStepper(model)


def automaton_of(file: File, vocabulary: Vocabulary) -> Automaton:
    from fairstep.stages.translate import read_automaton  # loads Spot, to read the file

    with _unchanged("the automaton has", [file.path], file.sha256):
        return read_automaton(file.path, vocabulary)


def load_rewards(model: Program | Table, file: ModelFile, sha256: str) -> None:
    if not (paths := read.reward_files(model.source, file.format)):
        raise InputError("the files with the model's rewards are gone", Place(model.source))
    with _unchanged("the rewards have", paths, sha256):
        len(model.rewards)  # they are read when first looked at


@contextmanager
def _unchanged(what: str, paths: Sequence[str], sha256: str) -> Iterator[None]:
    """A change explains any error in reading, so it is told first."""
    with recording() as digests:
        try:
            yield
        finally:
            if digests.of(paths) != sha256:
                cause = f"{what} changed since the report was made"
                raise InputError(cause, Place(paths[0]), "restore it, or verify again")
