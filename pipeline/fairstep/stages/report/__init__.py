"""Reports, in the format of docs/reports.md."""

from __future__ import annotations

import os
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from fairstep.core.version import RELEASE, VERSION

if TYPE_CHECKING:
    from fairstep.core.errors import LimitError
    from fairstep.core.settings import Config


class Report:
    """The result of one check. `to_dict` has all of it."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    @property
    def verdict(self) -> str:
        """Either "holds" or "violated", or "unknown" when a limit was hit.

        A PRISM property can also give "value" or "unsupported".
        """
        return str(self._data["verdict"])

    @property
    def vacuous(self) -> bool:
        return bool(self._data["vacuous"])

    def to_dict(self) -> dict[str, Any]:
        """What `fairstep verify --json` prints."""
        return deepcopy(self._data)

    def __str__(self) -> str:
        from fairstep.stages.report.text import render

        return "\n".join(line.text for line in render(self._data))

    def __repr__(self) -> str:
        return f"<Report {self.verdict}: {self._data['formula']}>"


def versions() -> dict[str, str]:
    from fairstep.engines.bdd import manager
    from fairstep.stages.translate import spot_bridge

    return {"fairstep": RELEASE, "spot": spot_bridge.VERSION, "cudd": manager.VERSION}


def blank(config: Config) -> dict[str, Any]:
    """The keys that every report has, as far as the config alone tells them."""
    import json

    import msgspec

    from fairstep.stages.solve.steps import Ledger

    spec, ledger = config.spec, Ledger()
    return {
        "version": VERSION,
        "verdict": "unknown",
        "vacuous": False,
        "query": spec.query,
        "formula": spec.formula,
        "fair": spec.fair,
        "assume": list(spec.assume),
        "model": {"path": os.path.abspath(config.model.path), "states": None},
        "engine": None,
        "steps": ledger.summary(),
        "seconds": ledger.seconds,
        "stages": [],
        "witness": None,
        "warnings": [],
        "settings": json.loads(msgspec.json.encode(config)),
        "versions": versions(),
    }


def unknown(config: Config, limit: LimitError) -> Report:
    warning = str(limit) + "; --no-witness gives the verdict alone" * (limit.stage == "witness")
    details = {"limit": {"kind": limit.limit, "stage": limit.stage}, "warnings": [warning]}
    return Report(blank(config) | details)
