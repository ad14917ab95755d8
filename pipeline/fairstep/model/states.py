"""A single state, as witnesses and messages give it."""

from __future__ import annotations

from collections.abc import Mapping


def state_text(state: int | Mapping[str, object], before: object = None) -> str:
    """The variables that differ from `before`, or the state's number."""
    if isinstance(state, int):
        return f"state {state}"
    known = before if isinstance(before, dict) else {}
    changed = ((name, value) for name, value in state.items() if known.get(name) != value)
    return " ".join(f"{n}={str(v).lower() if isinstance(v, bool) else v}" for n, v in changed)
