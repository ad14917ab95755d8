"""A config before its values have types."""

from __future__ import annotations

from msgspec import Struct

from fairstep.core.errors import Place

QUOTE_IT = "put the whole value in single quotes"


class Node(Struct, frozen=True):
    """A scalar stays text until its key is known, so `on` and `no` can be names.

    The place of a mapping's entry is that of its key. None is an explicit `null`.
    """

    value: str | None | list[Node] | dict[str, Node]
    place: Place | None = None
