"""Reports, in the format of docs/reports.md."""

from __future__ import annotations

import json
import os
import pickle
import warnings
from typing import TYPE_CHECKING, Unpack, cast

import msgspec

from fairstep.core.version import CUDD_VERSION, RELEASE, SPOT_VERSION, VERSION
from fairstep.model.report import Findings, ReportData
from fairstep.stages.report import text, words
from fairstep.stages.report.steps import Witness
from fairstep.stages.solve.steps import Ledger

if TYPE_CHECKING:
    from fairstep.core.errors import LimitError
    from fairstep.core.settings import Config

_ADVICE = {
    "witness": "; --no-witness gives the verdict alone",
    "explain": "; without --explain-fairness the verdict comes sooner",
}


class Report:
    """The result of one check. `to_dict` has all of it."""

    def __init__(self, data: ReportData) -> None:
        self._data = data

    @property
    def verdict(self) -> str:
        """Either "holds" or "violated", or "unknown" when a limit was hit.

        A property can also give "value", "unsupported" or, in a file, "error".
        """
        return self._data["verdict"]

    @property
    def holds(self) -> bool | None:
        """None unless the verdict is "holds" or "violated"."""
        return {"holds": True, "violated": False}.get(self.verdict)

    @property
    def vacuous(self) -> bool:
        return self._data["vacuous"]

    @property
    def value(self) -> int | float | str | None:
        """Of a property that asks for one. A probability's is "0", "1" or "strictly between"."""
        return self._data.get("value")

    @property
    def number(self) -> float | None:
        """The probability or expected reward, which may be `math.inf`."""
        number = self._data.get("number")
        return None if number is None else float(number)

    @property
    def bounds(self) -> tuple[float, float] | None:
        """An interval that contains the true number."""
        bounds = self._data.get("bounds")
        return (float(bounds[0]), float(bounds[1])) if bounds else None

    @property
    def witness(self) -> Witness | None:
        """The counterexample, or the evidence that a `some-…` query holds."""
        data = _copy(self._data)["witness"] if self._data["witness"] else None
        return Witness.of(data) if data else None

    @property
    def warnings(self) -> list[str]:
        return list(self._data["warnings"])

    def to_dict(self) -> ReportData:
        """What `fairstep verify --json` prints."""
        return _copy(self._data)

    def __bool__(self) -> bool:
        advice = "a Report is always true, even if violated; write `report.holds`"
        warnings.warn(advice, UserWarning, stacklevel=2)
        return True

    def __str__(self) -> str:
        return "\n".join(line.text for line in text.render(self._data))

    def __repr__(self) -> str:
        return f"<Report {self.verdict}: {words.subject(self._data)}>"

    def _repr_html_(self) -> str:
        from fairstep.stages.report import html

        return html.fragment([self._data])


def _copy(data: ReportData) -> ReportData:
    """Ten times as fast as `deepcopy`, which tells on a long witness."""
    copy: ReportData = pickle.loads(pickle.dumps(data))
    return copy


def blank(config: Config) -> ReportData:
    """The keys that every report has, as far as the config alone tells them."""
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
        "decided_by": None,
        "steps": ledger.summary(),
        "seconds": ledger.seconds,
        "stages": [],
        "witness": None,
        "warnings": [],
        "settings": json.loads(msgspec.json.encode(config)),
        "versions": {"fairstep": RELEASE, "spot": SPOT_VERSION, "cudd": CUDD_VERSION},
    }


def unknown(config: Config, limit: LimitError, /, **known: Unpack[Findings]) -> Report:
    """`known` can say which property the limit stopped."""
    data = blank(config)
    data["limit"] = {"kind": limit.limit, "stage": limit.stage}
    data["warnings"] = [str(limit) + _ADVICE.get(limit.stage, "")]
    return Report(cast(ReportData, data | known))
