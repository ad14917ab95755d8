"""Runs one config in this process."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from fairstep.core import limits
from fairstep.core.errors import InputError
from fairstep.core.settings import Config
from fairstep.core.supervise import Progress, silent
from fairstep.run.pipeline import Checker
from fairstep.stages.report import Report


def run_each(config: Config, progress: Progress = silent) -> Iterator[Report]:
    """A report for each property of the config."""
    spec = config.spec
    with deep_recursion():
        if spec.props or spec.formulas or (spec.formula and _is_property(spec.formula)):
            from fairstep.run.properties import run_all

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
    from fairstep.run.properties import is_property

    return is_property(text)


@contextmanager
def deep_recursion() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, limits.RECURSION))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
