"""From a config file to the settings of its jobs: `jobs`, `matrix` and globs of models."""

from __future__ import annotations

import glob
import itertools
import math
import os
from collections.abc import Iterator, Mapping

from msgspec import Struct
from msgspec.structs import replace

from fairstep.config.document import naming_lookalikes, read_document
from fairstep.config.layers import MODEL, Layer, Setting, layer_of, require_complete, stacked
from fairstep.config.node import Node
from fairstep.config.ranges import values_in
from fairstep.config.values import CONSTANTS, check_version
from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.text import read_text
from fairstep.stages.read import READERS
from fairstep.stages.read.paths import extension


class Entry(Struct, frozen=True):
    """One combination. Its formula file or random formulas may still stand for many jobs."""

    name: str
    settings: Layer
    varied: tuple[str, ...]  # the keys that a matrix set
    place: Place | None


class _Block(Struct, frozen=True):
    """The top level, or one of `jobs`."""

    name: str
    layer: Layer
    axes: Mapping[str, list[Layer]]
    place: Place | None


def read_entries(path: str, flags: Layer) -> list[Entry]:
    text = read_text(path)
    with naming_lookalikes(text, path):
        return _entries(read_document(text, path), path, flags)


def _entries(root: Node, path: str, flags: Layer) -> list[Entry]:
    fields = _fields(root, "a config")
    if "version" in fields:
        check_version(fields.pop("version"))
    jobs = fields.pop("jobs", None)
    top = _block(fields, Place(path))
    blocks = _jobs(jobs) if jobs else [_Block(top.name, {}, {}, top.place)]
    check_count(sum(math.prod(map(len, _axes(top, b))) for b in blocks), _matrix_place(root))
    entries: list[Entry] = []
    matches: dict[tuple[Setting, bool], list[Setting]] = {}
    for entry in itertools.chain.from_iterable(_combinations(top, b, flags) for b in blocks):
        pattern = entry.settings[MODEL], "model.format" in entry.settings
        if pattern not in matches:
            matches[pattern] = _models(*pattern)
        check_count(len(entries) + len(matches[pattern]), pattern[0].place)
        entries += (replace(entry, settings={**entry.settings, MODEL: m}) for m in matches[pattern])
    return entries


def check_count(jobs: int, place: Place | None) -> None:
    if jobs > limits.BATCH_JOBS:
        cause = f"the batch has more than the limit of {limits.BATCH_JOBS:,} jobs"
        raise UnsupportedError(cause, place, "shrink the matrix, or split the config")


def _matrix_place(root: Node) -> Place | None:
    return _fields(root, "a config").get("matrix", root).place


def _fields(node: Node, what: str) -> dict[str, Node]:
    if not isinstance(node.value, dict):
        raise InputError(f"{what} must be a mapping", node.place, "write lines of `key: value`")
    return dict(node.value)


def _jobs(node: Node) -> list[_Block]:
    if not isinstance(node.value, list) or not node.value:
        raise InputError("'jobs' must be a list of jobs", node.place, "start each with '- '")
    return [_block(_fields(job, "each of 'jobs'"), job.place) for job in node.value]


def _block(fields: dict[str, Node], place: Place | None) -> _Block:
    name, matrix = fields.pop("name", Node("")), fields.pop("matrix", Node(None))
    if not isinstance(name.value, str):
        raise InputError("'name' must be a text", name.place)
    axes = _fields(matrix, "'matrix'") if matrix.value else {}
    return _Block(name.value, layer_of(fields), dict(_matrix(axes, "")), place)


def _matrix(axes: Mapping[str, Node], prefix: str) -> Iterator[tuple[str, list[Layer]]]:
    seen: dict[str, str] = {}
    for name, node in axes.items():
        if isinstance(node.value, dict) and node.value:
            found = list(_matrix(node.value, f"{prefix}{name}."))
        else:
            found = [(prefix + name, _axis(prefix + name, node))]
        for axis, layers in found:
            for key in {key for layer in layers for key in layer}:
                if seen.setdefault(key, name) != name:
                    raise InputError(f"the matrix varies '{key}' twice", node.place, "keep one")
            yield axis, layers


def _axis(key: str, node: Node) -> list[Layer]:
    layer_of({key: Node(None, node.place)})  # an unknown key is reported on its own line
    if key.startswith(f"{CONSTANTS}."):
        node = _with_ranges(node)
    if not isinstance(node.value, list) or not node.value:
        raise InputError(f"'{key}' in a matrix must be a list of one or more values", node.place)
    return [layer_of({key: item}) for item in node.value]


def _with_ranges(node: Node) -> Node:
    """A constant's values, with each range such as 2:2:10 written out."""
    items: list[Node] = []
    for item in node.value if isinstance(node.value, list) else [node]:
        if isinstance(item.value, str) and ":" in item.value:
            items += (Node(text, item.place) for text in values_in(item.value, item.place))
        elif item is node:
            return node
        else:
            items.append(item)
    return Node(items, node.place)


def _axes(top: _Block, job: _Block) -> list[list[Layer]]:
    """A job's layers, with the alternatives for each. Its own axis replaces the shared one."""
    shared = [layers for key, layers in top.axes.items() if key not in job.axes]
    return [[top.layer], *shared, [job.layer], *job.axes.values()]


def _combinations(top: _Block, job: _Block, flags: Layer) -> Iterator[Entry]:
    for layers in itertools.product(*_axes(top, job)):
        settings = stacked([*layers, flags])
        require_complete(settings, job.place)
        chosen = (layer for layer in layers if layer is not top.layer and layer is not job.layer)
        varied = dict.fromkeys(key for layer in chosen for key in layer if key in settings)
        yield Entry(job.name or top.name, settings, tuple(varied), job.place)


def _models(pattern: Setting, any_extension: bool) -> list[Setting]:
    """A file that exists is taken by its name, even if that looks like a glob."""
    if not any(mark in pattern.value for mark in "*?[") or os.path.exists(pattern.path):
        return [pattern]
    known = {ending for reader in READERS.values() for ending in reader.extensions}
    text = os.path.expanduser(pattern.value)
    names = sorted(glob.glob(text, root_dir=pattern.folder or None, recursive=True))
    found = [replace(pattern, value=n) for n in names if any_extension or extension(n) in known]
    if files := [setting for setting in found if os.path.isfile(setting.path)]:
        return files
    remedy = "paths are relative to the config file" if pattern.place else ""
    raise InputError(f"'{MODEL}': no model matches '{pattern.value}'", pattern.place, remedy)
