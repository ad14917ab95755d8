"""PRISM properties and files of formulas, checked on a model that is built once."""

from fairstep.run.properties.run import formula_task, own_tasks, tasks
from fairstep.stages.parse.operators import is_property

__all__ = ["formula_task", "is_property", "own_tasks", "tasks"]
