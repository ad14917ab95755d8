"""How states and moves are spelt for people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

Json = dict[str, Any]


class Line(NamedTuple):
    text: str = ""
    style: str = ""  # in rich's terms; used on a terminal only


def printable(text: object) -> str:
    """A label must not be able to steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def move_text(step: Json) -> str:
    """The action, and the modules with the numbers of their commands."""
    action, choice = step["action"], step["choice"]
    if choice is None:
        return "(deadlock)"
    if isinstance(choice, int):
        return f"choice {choice}" if action is None else str(action)
    modules = ", ".join(f"{module}#{number}" for module, number in choice.items())
    return modules if action is None else f"[{action}] {modules}"


def state_text(state: int | Mapping[str, object], before: object = None) -> str:
    """The variables that differ from `before`, or the state's number."""
    if isinstance(state, int):
        return f"state {state}"
    known = before if isinstance(before, dict) else {}
    return " ".join(f"{n}={str(v).lower()}" for n, v in state.items() if known.get(n) != v)
