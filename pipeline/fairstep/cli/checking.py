"""What `fairstep verify` does."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping

from msgspec import Struct

from fairstep.cli import options, terminal
from fairstep.config.expect import is_unexpected
from fairstep.config.load import Point, load_sweep
from fairstep.core.console import warn
from fairstep.core.errors import InputError, Place
from fairstep.core.version import VERSION
from fairstep.model.report import ReportData
from fairstep.run import limited
from fairstep.run.tasks import file_key, note_unused
from fairstep.stages.report import text
from fairstep.stages.report.dot import witness_as_dot

# In order of precedence, where there are several properties.
_STATUS = {"error": 2, "unknown": 3, "violated": 1}


class Outputs(Struct, frozen=True):
    as_json: bool
    dot: str | None
    html: str | None


def verify(file: str | None, flags: Mapping[str, object], outputs: Outputs) -> int:
    """Prints the results, and returns the exit status."""
    given = str(flags["spec.formula"])
    # An SMV name may end as a file's does, in a formula such as `G unit.ltl`.
    if (key := file_key(given)) and (os.path.exists(given) or " " not in given):
        if flags[f"spec.{key}"]:
            raise InputError("two files of properties are given", remedy="keep one")
        flags = {**flags, "spec.formula": None, f"spec.{key}": flags["spec.formula"]}
    points = load_sweep(file, flags, options.flag_of)
    spec = points[0].config.spec
    several = bool(points[0].swept) or not (spec.formula or spec.automaton or spec.property)
    if outputs.dot and several:
        raise InputError("--dot draws one witness", remedy="give one formula, or --property")
    reports: list[ReportData] = []
    warned: set[str] = set()
    try:
        for point, report in _reports(points):
            if flags["solve.algorithm"]:
                note_unused(report, point.config.solve.algorithm)
            reports.append(report)
            if not outputs.as_json:
                terminal.show(text.brief(report) if several else text.render(report))
            for warning in report["warnings"]:
                if warning not in warned:
                    warned.add(warning)
                    warn(warning)
            if is_unexpected(point.config, report):
                warn(f"the config expects the result '{spec.expect}'")
    finally:
        if outputs.as_json and reports:
            as_list = several or len(reports) > 1
            terminal.show_json({"version": VERSION, "results": reports} if as_list else reports[0])
    if outputs.html:
        from fairstep.stages.report.html import page

        _save(outputs.html, page(reports))
    if outputs.dot and not reports[0]["witness"]:
        warn(f"this verdict has no witness, so {outputs.dot} was not written")
    elif outputs.dot:
        _save(outputs.dot, witness_as_dot(reports[0]))
    return _status({report["verdict"] for report in reports})


def _reports(points: list[Point]) -> Iterator[tuple[Point, ReportData]]:
    for point in points:
        try:
            with terminal.Status() as status:
                for found in limited.reports(point.config, status.update, status.draw):
                    status.clear()
                    report = found.to_dict()
                    if point.swept:
                        report["constants"] = dict(point.swept)
                    if "reason" in report:
                        report["reason"] = point.origins.reason(report["reason"])
                    yield point, report
        except InputError as error:
            raise point.origins.error(error) from None


def _status(verdicts: set[str]) -> int:
    if verdicts == {"unsupported"}:
        return 2
    return next((status for verdict, status in _STATUS.items() if verdict in verdicts), 0)


def _save(path: str, content: str) -> None:
    try:
        with open(path, "w", encoding="utf-8", errors="backslashreplace") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"cannot write it ({error.strerror})", Place(path)) from None
