"""When to give up on a model whose unbounded integers keep growing."""

from __future__ import annotations

from fairstep.core.errors import UnsupportedError
from fairstep.model.program import Variable


def endless(variable: Variable, value: int, limit: str) -> UnsupportedError:
    """`value` is the farthest that it has come, and `limit` a text such as "1,000 states"."""
    return UnsupportedError(
        f"the model seems to be infinite: {variable.name} keeps growing, and has reached "
        f"{value:,} at the limit of {limit}",
        variable.place,
        f"bound {variable.name} in the guards, or declare its range if it has one",
    )
