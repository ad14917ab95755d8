"""What a model's file carries beside its transitions: properties and reward structures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from msgspec import Struct

from fairstep.core.errors import InputError, Place, suggestion


class ModelProperty(Struct, frozen=True):
    """`text` is one property in PRISM's syntax, over the model's vocabulary and rewards.

    Where it cannot be written so, `text` is the error that says why: an `UnsupportedError` that
    names the feature, or an `InputError` for a property that is invalid.
    """

    name: str
    place: Place
    text: str | InputError


class RewardStructure(Struct, frozen=True, eq=False):
    """One that cannot be read has a `fault`, which is an error only when it is asked for."""

    name: str | None
    place: Place
    fault: InputError | None = None


R = TypeVar("R", bound=RewardStructure)


def find_rewards(structures: Sequence[R], key: str | int | None = None) -> R:
    """The structure of `R{"name"}`, of `R{2}`, which counts from 1, or of a plain `R`."""
    if not structures:
        raise InputError("the model has no rewards")
    if isinstance(key, str):
        by_name = {each.name: each for each in reversed(structures) if each.name is not None}
        if key not in by_name:
            known = ", ".join(f'"{name}"' for name in reversed(by_name))
            remedy = suggestion(key, by_name) or (known and f"it has {known}")
            raise InputError(f'the model has no rewards "{key}"', remedy=remedy)
        found = by_name[key]
    elif key is None or 1 <= key <= len(structures):
        found = structures[(key or 1) - 1]
    else:
        raise InputError(f"the model's reward structures are numbered from 1 to {len(structures)}")
    if found.fault:
        raise found.fault
    return found
