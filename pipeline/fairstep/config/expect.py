"""Whether a result is what `spec.expect` says."""

from __future__ import annotations

from fairstep.core.settings import Config
from fairstep.model.report import ReportData


def is_unexpected(config: Config, report: ReportData) -> bool:
    """A number is met if both bounds are as near to it as twice the precision.

    So one that is right to within the precision is always met. Among several properties, an
    expected verdict says nothing about numbers, nor an expected number about verdicts.
    """
    spec, verdict = config.spec, report["verdict"]
    if spec.expect is None or verdict not in ("holds", "violated", "value"):
        return False
    if spec.expect in ("holds", "violated"):
        return verdict not in ("value", spec.expect)
    if verdict != "value" and not (spec.formula or spec.automaton or spec.property):
        return False
    wanted = float(spec.expect)
    ends = [float(end) for end in report.get("bounds") or ()]
    slack = 0 if spec.expect == "infinity" else 2 * config.measure.precision * abs(wanted)
    return not ends or not all(end == wanted or abs(end - wanted) <= slack for end in ends)
