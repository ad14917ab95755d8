"""One job of a batch, and the key that says when its result still stands."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from typing import TypedDict

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from fairstep.config.origins import Origins
from fairstep.core.settings import Config, ModelSection, SpecSection
from fairstep.core.text import read_text
from fairstep.stages.read import model_files, reward_files

_SPEC_FILES = ("automaton", "props")

# A key holds these settings whatever their values. Any other counts only where it differs from
# its default, so that a new setting leaves the keys of stored jobs as they are. Never add to it.
_ALWAYS_KEYED = {
    "model": ("path", "constants", "format"),
    "spec": (
        *("formula", "automaton", "formulas", "props"),
        *("query", "fair", "assume", "all_states", "expect"),
    ),
    "translate": ("acceptance",),
    "product": ("deadlocks", "engine"),
    "randomize": ("fraction", "seed", "over"),
    "solve": ("algorithm", "prune", "threshold", "sccs", "mecs"),
    "report": ("witness", "witness_limit"),
    "limits": ("timeout", "memory"),
}
DEFAULTS: Mapping[str, Mapping[str, object]] = {
    name: section
    for name, section in msgspec.to_builtins(
        Config(model=ModelSection(""), spec=SpecSection())
    ).items()
    if name != "version"
}


class Labels(TypedDict):
    """What describes a job without being part of its key."""

    name: str
    matrix: dict[str, object]
    formula_from: dict[str, object] | None  # a file and line, or the generator's settings
    places: dict[str, str]  # where the formula and the assumptions are written


class Job(Struct, frozen=True):
    """`config` has absolute paths, and no formula file: each of its lines is a job."""

    key: str
    config: Config
    digests: Mapping[str, str]  # the SHA-256 of each group of `files`
    files: Mapping[str, list[str]]
    labels: Labels
    origins: Origins

    @property
    def name(self) -> str:
        return self.labels["name"]


def files_of(config: Config) -> dict[str, list[str]]:
    """The files that a job reads, under the names of their digests."""
    source, spec = config.model, config.spec
    files = {
        "model": model_files(source.path, source.format),
        "spec": [path for name in _SPEC_FILES if (path := getattr(spec, name))],
        "rewards": reward_files(source.path, source.format),
    }
    if files["rewards"] and not asks_rewards(read_text(spec.props) if spec.props else spec.formula):
        del files["rewards"]
    return {name: paths for name, paths in files.items() if paths}


def asks_rewards(properties: str | None) -> bool:
    return re.search(r"\bR(min|max)?\s*[{=<>]", properties or "") is not None


def with_paths(config: Config, move: Callable[[str], str]) -> Config:
    spec = {name: move(path) for name in _SPEC_FILES if (path := getattr(config.spec, name))}
    model = replace(config.model, path=move(config.model.path))
    return replace(config, model=model, spec=replace(config.spec, **spec))


def key_of(name: str, config: Config, digests: Mapping[str, str]) -> str:
    """Give `config` paths relative to its file, so that moving a project runs nothing again."""
    keyed: dict[str, object] = {"version": config.version}
    for section, defaults in DEFAULTS.items():
        values = msgspec.to_builtins(getattr(config, section))
        always = _ALWAYS_KEYED.get(section, ())
        if kept := {k: v for k, v in values.items() if k in always or v != defaults[k]}:
            keyed[section] = kept
    content = json.dumps([name, keyed, digests], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:24]
