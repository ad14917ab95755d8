"""Runs one config in this process."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from fairstep.core.errors import InputError, suggestion
from fairstep.core.settings import Config
from fairstep.core.supervise import Progress, silent
from fairstep.core.threads import deep_recursion
from fairstep.model.relation import Relation
from fairstep.run import properties, specifications
from fairstep.run.checker import Checker
from fairstep.run.loaded import Loaded
from fairstep.run.tasks import Entry, Task
from fairstep.stages.report import Report

Announce = Callable[[Sequence[Entry]], None]


def run_each(
    config: Config,
    progress: Progress = silent,
    announce: Announce | None = None,
    attempt: Callable[[Callable[[], Report]], Report] = lambda check: check(),
    model: Loaded | None = None,
    skip: int = 0,
) -> Iterator[Report]:
    """A report for each property but the first `skip`. `attempt` is given each check to run."""
    with deep_recursion():
        checker, tasks = _tasks(config, progress, model)
        tasks = _named(tasks, config.spec.property)[skip:]
        if announce:
            announce([task.entry for task in tasks])
        if config.spec.formula is None and config.spec.automaton is None:
            # A fault in the model is no fault of the first property, nor is the time to build it.
            (tasks[0].prepare or (lambda: checker.space))()
        for task in tasks:
            yield attempt(task.run)


def _tasks(config: Config, progress: Progress, model: Loaded | None) -> tuple[Checker, list[Task]]:
    spec = config.spec
    if spec.props or spec.formulas or (spec.formula and properties.is_property(spec.formula)):
        return properties.tasks(config, progress, model)
    checker = Checker(config, progress, model)
    if spec.formula is not None or spec.automaton is not None:
        return checker, [properties.formula_task(checker, spec.formula)]
    if isinstance(checker.model, Relation):
        return checker, specifications.tasks(checker)
    if tasks := properties.own_tasks(checker):
        return checker, tasks
    remedy = "give a formula, a property file or --automaton"
    raise InputError("there is nothing to check, as the model has no properties", remedy=remedy)


def _named(tasks: list[Task], name: str | None) -> list[Task]:
    if name is None:
        return tasks
    if found := [task for task in tasks if task.entry.name == name]:
        return found
    names = [task.entry.name for task in tasks if task.entry.name is not None]
    listed = f"the names are {', '.join(names[:20])}" if names else "none of them has a name"
    raise InputError(f"no property is called '{name}'", remedy=suggestion(name, names) or listed)


def run(config: Config, progress: Progress = silent) -> Report:
    """The report of a config that has one property."""
    reports = list(run_each(config, progress))
    if len(reports) != 1:
        raise InputError(f"there are {len(reports)} properties", remedy="give exactly one")
    return reports[0]
