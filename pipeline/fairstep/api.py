"""`fairstep.verify`, `load` and `replay`."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import TypedDict, Unpack

from fairstep.config.load import load_config
from fairstep.core.errors import InputError, LimitError
from fairstep.core.settings import Config
from fairstep.core.threads import exclusive
from fairstep.replay import check
from fairstep.run import limited, survey
from fairstep.run.checker import Checker
from fairstep.run.job import run_each
from fairstep.run.loaded import Loaded
from fairstep.run.tasks import file_key, note_unused
from fairstep.stages.report import Report, unknown

Path = str | os.PathLike[str]
Constants = str | Mapping[str, object] | None
Replay = check.Outcome


class Options(TypedDict, total=False):
    """The arguments of `verify` that are about the question."""

    query: str | None
    fair: Iterable[str] | str | None
    assume: Iterable[str] | str
    algorithm: str | None
    prune: bool
    all_states: bool
    random_vertices: float
    seed: int
    over: str
    automaton: Path | None
    property: str | None
    engine: str
    acceptance: str
    threshold: str | float
    precision: float | None
    exact: bool
    witness: bool
    witness_limit: int | None
    explain_fairness: bool
    timeout: float | None
    timeout_each: float | None
    memory: str | int | None


_SECTIONS = {
    "model": "path constants format",
    "spec": "formula formulas props automaton property query fair assume all_states",
    "translate": "acceptance",
    "product": "deadlocks engine",
    "randomize": "seed over",
    "solve": "algorithm prune threshold",
    "measure": "precision exact",
    "report": "witness witness_limit explain_fairness",
    "limits": "timeout timeout_each memory",
}
_KEYS = {name: f"{section}.{name}" for section in _SECTIONS for name in _SECTIONS[section].split()}
_KEYS["random_vertices"] = "randomize.fraction"
_ARGUMENTS = {key: name for name, key in _KEYS.items()}


def verify(
    path: Path,
    formula: str | None = None,
    constants: Constants = None,
    query: str | None = None,
    fair: Iterable[str] | str | None = None,
    assume: Iterable[str] | str = (),
    algorithm: str | None = None,
    prune: bool = True,
    all_states: bool = False,
    random_vertices: float = 0.0,
    seed: int = 0,
    *,
    over: str = "product",
    automaton: Path | None = None,
    property: str | None = None,
    format: str | None = None,
    deadlocks: str = "loop",
    engine: str = "auto",
    acceptance: str = "auto",
    threshold: str | float = "log",
    precision: float | None = None,
    exact: bool = False,
    witness: bool = True,
    witness_limit: int | None = None,
    explain_fairness: bool = False,
    timeout: float | None = None,
    memory: str | int | None = None,
) -> Report:
    """Check `formula`, the HOA file `automaton`, or the model's own `property`.

    The arguments mean what the flags of `fairstep verify` do. Bad input raises `InputError`. With
    `timeout` or `memory` the check runs in a child process, and may end as "unknown".
    """
    return _only(_reports(dict(locals()), None))


def load(
    path: Path,
    constants: Constants = None,
    *,
    format: str | None = None,
    deadlocks: str = "loop",
    engine: str = "auto",
) -> Model:
    """Read the model at `path`. Its states are built at the first question, and then kept."""
    return Model(dict(locals()))


class Model:
    """A model from `load`. Its methods take the keyword arguments of `fairstep.verify`."""

    def __init__(self, arguments: Mapping[str, object]) -> None:
        config = _config(arguments)
        # The file must still be found after a change of directory.
        self._arguments = {**arguments, "path": os.path.abspath(config.model.path)}
        self._arguments["constants"] = self._constants = config.model.constants
        with exclusive():
            self._loaded = Loaded(config.model)

    def verify(self, formula: str | None = None, **options: Unpack[Options]) -> Report:
        """Check one LTL formula or PRISM property, or the model's own `property`."""
        return _only(_reports(self._asking(options, formula=formula), self._loaded))

    def verify_all(
        self,
        properties: Path | Iterable[str] | None = None,
        constants: Constants = None,
        **options: Unpack[Options],
    ) -> list[Report]:
        """Check a property file, a list of formulas or, by default, the model's own properties.

        `constants` are those that a property file leaves open.
        """
        arguments = self._asking(options)
        more = _config(arguments | {"constants": constants}).model.constants
        assert isinstance(more, dict) and isinstance(self._constants, dict)
        arguments["constants"] = self._constants | more
        if isinstance(properties, str | os.PathLike):
            arguments[file_key(os.fspath(properties)) or "formulas"] = properties
        elif properties is not None:
            questions = (arguments | {"formula": text} for text in properties)
            return [_only(_reports(question, self._loaded)) for question in questions]
        return _reports(arguments, self._loaded)

    def info(self, formula: str | None = None, **options: Unpack[Options]) -> survey.Info:
        """What `fairstep info --json` prints. With `formula`, also the size of its `product`."""
        config = _config(self._asking(options, formula=formula, prune=formula is None))
        with exclusive():
            return survey.describe(Checker(config, model=self._loaded))

    def _asking(self, options: Mapping[str, object], **more: object) -> dict[str, object]:
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument '{min(unknown)}'")
        return {**self._arguments, **options, **more}

    def __repr__(self) -> str:
        return f"<Model {self._arguments['path']}>"


def replay(report: Report | Mapping[str, object] | Path, model: Path | None = None) -> Replay:
    """Check the witness of a report, or of a JSON file of reports, as `fairstep replay` does.

    `model` says where the model is, if it has moved.
    """
    data = report.to_dict() if isinstance(report, Report) else report
    source = json.dumps(data).encode() if isinstance(data, Mapping) else os.fspath(data)
    with exclusive():
        return check.replay(source, None if model is None else os.fspath(model))


def _config(arguments: Mapping[str, object]) -> Config:
    def plain(value: object) -> object:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        return list(value) if is_list and isinstance(value, Iterable) else value

    flags = {_KEYS[name]: plain(value) for name, value in arguments.items()}
    return load_config(None, flags, _ARGUMENTS.__getitem__)


def _reports(arguments: Mapping[str, object], loaded: Loaded | None) -> list[Report]:
    config = _config(arguments)
    if limited.needed(config):
        reports = list(limited.reports(config, model=loaded))
    else:
        reports = []
        try:
            with exclusive():
                reports.extend(run_each(config, model=loaded))
        except LimitError as limit:
            reports.append(unknown(config, limit))
    if not arguments.get("algorithm"):
        return reports
    return [Report(note_unused(each.to_dict(), config.solve.algorithm)) for each in reports]


def _only(reports: list[Report]) -> Report:
    if len(reports) != 1:
        remedy = "name one with property=, or use fairstep.load(path).verify_all()"
        raise InputError(f"there are {len(reports)} properties", remedy=remedy)
    return reports[0]
