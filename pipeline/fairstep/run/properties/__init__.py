"""PRISM properties and files of formulas, checked on a model that is built once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fairstep.stages.parse.operators import is_property

if TYPE_CHECKING:
    from fairstep.core.settings import Config
    from fairstep.stages.report import Report

__all__ = ["is_property", "run_all"]


def run_all(
    config: Config, progress: Callable[[str, str], None] = lambda stage, detail: None
) -> Iterator[Report]:
    """One report for each entry of `spec.props` or `spec.formulas`, or for an inline property."""
    from fairstep.run.properties.run import reports

    return reports(config, progress)
