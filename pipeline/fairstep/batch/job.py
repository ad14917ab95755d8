"""One job of a batch, and the key that says when its result still stands."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec.structs import replace

from fairstep.core.settings import Config
from fairstep.stages.read import model_files

_SPEC_FILES = ("automaton", "props")


@dataclass(frozen=True)
class Job:
    """`config` has absolute paths, and no formula file: each of its lines is a job."""

    key: str
    name: str
    config: Config
    digests: Mapping[str, str]  # the SHA-256 of the "model" and of the "spec" file
    labels: Mapping[str, object]  # the matrix's values, and where the formula came from


def files_of(config: Config) -> dict[str, list[str]]:
    """The files that a job reads, under the names of their digests."""
    spec = [path for name in _SPEC_FILES if (path := getattr(config.spec, name))]
    model = {"model": model_files(config.model.path, config.model.format)}
    return model | ({"spec": spec} if spec else {})


def with_paths(config: Config, move: Callable[[str], str]) -> Config:
    spec = {name: move(path) for name in _SPEC_FILES if (path := getattr(config.spec, name))}
    model = replace(config.model, path=move(config.model.path))
    return replace(config, model=model, spec=replace(config.spec, **spec))


def key_of(name: str, config: Config, digests: Mapping[str, str]) -> str:
    """Give `config` paths relative to its file, so that moving a project runs nothing again."""
    content: list[Any] = [name, msgspec.to_builtins(config), digests]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]
