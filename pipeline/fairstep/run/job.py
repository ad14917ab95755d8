"""Runs one config in this process."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from fairstep import limits
from fairstep.checker import Checker
from fairstep.config.sections import Config
from fairstep.errors import InputError
from fairstep.report import Report
from fairstep.supervise import Progress, silent


def run_each(config: Config, progress: Progress = silent) -> Iterator[Report]:
    """A report for each property of the config."""
    spec = config.spec
    with deep_recursion():
        if spec.props or spec.formulas or (spec.formula and _is_property(spec.formula)):
            from fairstep.properties import run_all

            yield from run_all(config, progress)
        else:
            checker = Checker(config, progress)
            yield checker.check(None if spec.formula is None else checker.parse(spec.formula))


def run(config: Config, progress: Progress = silent) -> Report:
    """The report of a config that has one property."""
    reports = list(run_each(config, progress))
    if len(reports) != 1:
        raise InputError(f"there are {len(reports)} properties", remedy="give exactly one")
    return reports[0]


def _is_property(text: str) -> bool:
    from fairstep.properties import is_property

    return is_property(text)


@contextmanager
def deep_recursion() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, limits.RECURSION))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
