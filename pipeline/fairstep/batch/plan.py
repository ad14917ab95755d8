"""From a config file to its jobs, with every mistake that is cheap to find found first."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from functools import cache

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from fairstep.batch import preflight
from fairstep.batch.formulas import drawn_formulas
from fairstep.batch.job import Job, Labels, asks_rewards, files_of, key_of, with_paths
from fairstep.config.expand import Entry, check_count, read_entries
from fairstep.config.layers import FILES, MODEL, Setting, config_of, flag_layer
from fairstep.config.origins import Origins
from fairstep.config.values import CONSTANTS, RANDOM
from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Config, RandomFormulas
from fairstep.core.supervise import Progress, silent
from fairstep.core.text import read_text
from fairstep.run.properties.run import formula_lines
from fairstep.stages.read import fingerprint


class _Variant(Struct, frozen=True):
    """An entry with one of its formulas."""

    entry: Entry
    title: str = ""
    origin: Mapping[str, object] | None = None


def plan(
    path: str, overrides: Mapping[str, object] | None = None, progress: Progress = silent
) -> list[Job]:
    """The distinct jobs of the config at `path`, in its order."""
    planner = _Planner(path)
    variants: list[_Variant] = []
    for entry in read_entries(path, flag_layer(overrides or {})):
        variants += planner.variants(entry)
        check_count(len(variants), entry.place)
    jobs = [planner.job(variant) for variant in variants]
    preflight.check([(j.config, v.entry) for j, v in zip(jobs, variants, strict=True)], progress)
    return list({job.key: job for job in jobs}.values())


class _Planner:
    """Reads each file once, however many jobs use it."""

    def __init__(self, path: str) -> None:
        self._folder = os.path.dirname(_absolute(path))
        self._absolute = cache(_absolute)
        self._fingerprint = cache(fingerprint)
        self._lines = cache(_formulas_in)
        self._drawn: dict[str, list[str]] = {}
        self._files: dict[object, dict[str, list[str]]] = {}

    def variants(self, entry: Entry) -> Iterator[_Variant]:
        for key in (MODEL, *FILES):
            if setting := entry.settings.get(key):
                with preflight.blaming(key, setting.place):
                    self._fingerprint((setting.path,))
        if setting := entry.settings.get("spec.formulas"):
            for text, place in self._lines(setting.path):
                origin = {"file": self._absolute(setting.path), "line": place.line}
                yield _Variant(_with_formula(entry, text, place), f"line {place.line}", origin)
        elif any(key.startswith(RANDOM) for key in entry.settings):
            yield from self._random(entry)
        else:
            yield _Variant(entry)

    def _random(self, entry: Entry) -> Iterator[_Variant]:
        given = {key: s for key, s in entry.settings.items() if key.startswith(RANDOM)}
        fields = {key.rpartition(".")[2]: s.value for key, s in given.items() if key != RANDOM}
        wanted = RandomFormulas(**fields)
        setting = given.get(f"{RANDOM}.atoms") or next(iter(given.values()))
        check_count(wanted.count, setting.place)
        config = config_of(_with_formula(entry, "", None).settings)
        source = repr((wanted, isinstance(wanted.atoms, int) and config.model))
        if source not in self._drawn:
            with preflight.blaming(RANDOM, setting.place):
                self._drawn[source] = drawn_formulas(wanted, config)
        for number, text in enumerate(self._drawn[source], 1):
            origin = msgspec.to_builtins(wanted) | {"number": number}
            yield _Variant(_with_formula(entry, text, setting.place), f"random {number}", origin)

    def job(self, variant: _Variant) -> Job:
        entry = variant.entry
        config = with_paths(config_of(entry.settings), self._absolute)
        with preflight.blaming(MODEL, entry.settings[MODEL].place):
            files = self._files_of(config)
            digests = {name: self._fingerprint(tuple(paths)) for name, paths in files.items()}
        relative = with_paths(config, lambda path: os.path.relpath(path, self._folder))
        varied = {key: entry.settings[key].value for key in entry.varied if key in entry.settings}
        origins = Origins.of(entry.settings)
        labels: Labels = {
            "name": _name(variant, config, varied),
            "matrix": json.loads(json.dumps(varied)),
            "formula_from": json.loads(json.dumps(variant.origin)),
            "places": {source: str(place) for source, place in origins.places.items()},
        }
        return Job(key_of(entry.name, relative, digests), config, digests, files, labels, origins)

    def _files_of(self, config: Config) -> dict[str, list[str]]:
        model, spec = config.model, config.spec
        source = model.path, model.format, spec.automaton, spec.props, asks_rewards(spec.formula)
        if source not in self._files:
            self._files[source] = files_of(config)
        return self._files[source]


def _absolute(path: str) -> str:
    """The file keeps its own name, which says what its format and companions are."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def _formulas_in(path: str) -> list[tuple[str, Place]]:
    if lines := [(line.text, line.place) for line in formula_lines(read_text(path), path)]:
        return lines
    raise InputError("the file holds nothing to check", Place(path))


def _with_formula(entry: Entry, text: str, place: Place | None) -> Entry:
    kept = {k: s for k, s in entry.settings.items() if not k.startswith((RANDOM, "spec.formulas"))}
    return replace(entry, settings=kept | {"spec.formula": Setting(text, place)})


def _name(variant: _Variant, config: Config, varied: Mapping[str, object]) -> str:
    """What tells the job from its neighbours, such as "abp.aut, line 3, algorithm=basic"."""
    spec = config.spec
    subject = spec.formula or os.path.basename(spec.automaton or spec.props or "")
    named = variant.entry.name and not any(key in varied for key in ("spec.formula", *FILES))
    constants = config.model.constants if isinstance(config.model.constants, dict) else {}
    shown = {k: v for k, v in varied.items() if k not in (MODEL, "spec.formula", *FILES)}
    parts = [
        variant.entry.name,
        os.path.basename(config.model.path),
        *(f"{name}={_text(value)}" for name, value in constants.items()),
        variant.title or ("" if named else subject[:59] + "…" * (len(subject) > 59)),
        "" if "spec.property" in varied else spec.property,
        *(f"{k.partition('.')[2]}={_text(v)}" for k, v in shown.items() if CONSTANTS not in k),
    ]
    return ", ".join(filter(None, parts))


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(value)}]"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
