"""How states and moves are spelt for people."""

from __future__ import annotations

from typing import Any, NamedTuple

Json = dict[str, Any]


class Line(NamedTuple):
    text: str = ""
    style: str = ""  # in rich's terms; used on a terminal only


def move_text(step: Json) -> str:
    """The action, and the modules with the numbers of their commands."""
    action, choice = step["action"], step["choice"]
    if choice is None:
        return "(deadlock)"
    if isinstance(choice, int):
        return f"choice {choice}" if action is None else str(action)
    modules = ", ".join(f"{module}#{number}" for module, number in choice.items())
    return modules if action is None else f"[{action}] {modules}"
