"""A model or a product with its exact probabilities, as the measure stage sees it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Generic, Protocol, runtime_checkable

from msgspec import Struct

from fairstep.engines.graph import S
from fairstep.engines.protocol import Choice, State
from fairstep.model.annotations import RewardStructure
from fairstep.model.expressions import Expr

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from fairstep.model.table import Indices, Mask

IRRATIONAL_BITS = 160


class Coded(Struct, frozen=True, eq=False):
    """Entry `i` is `values[codes[i]]`. Some values may be unused.

    Unless `is_exact`, some entries stand for irrational numbers, each of which was rounded within
    a relative 2^-IRRATIONAL_BITS.
    """

    codes: NDArray[np.int32]
    values: Sequence[Fraction]
    is_exact: bool = True

    def floats(self) -> NDArray[np.float64]:
        """The nearest float to each entry."""
        import numpy as np

        return np.array([float(value) for value in self.values], np.float64).take(self.codes)


class Weighted(Struct, Generic[S], frozen=True, eq=False):
    """An MDP on the positions `range(size)`. In a DTMC or a CTMC, each has one choice.

    Position `p` has the choices `choice_start[p]:choice_start[p + 1]`, and none only if it is a
    relation's dead end. Choice `c` leads to `successors[successor_start[c]:successor_start[c + 1]]`
    with no repeats. Its `probabilities` are above 0 and sum to exactly 1.
    """

    size: int
    choice_start: Indices
    choice_state: Indices
    successor_start: Indices
    successors: NDArray[np.int32]
    probabilities: Coded
    nodes: Indices  # the engine's handle on each position
    model_state: Indices  # a position in the space's own `Weighted`
    model_choice: Indices  # a choice there
    choice_node: Indices  # the product's vertex for each choice, or -1 if it has none
    mask: Callable[[S], Mask]
    set_of: Callable[[Mask], S]
    choice: Callable[[int], Choice]
    state: Callable[[int], State]  # the model's, at a position


@runtime_checkable
class Weighable(Protocol[S]):
    """A space that can give numbers."""

    def weighted(self) -> Weighted[S]: ...

    def evaluated(self, expr: Expr, wanted: Mask | None = None) -> Coded:
        """A number's value, or 0 and 1 for a condition, at the `wanted` positions or at all."""

    def rewards(self, structure: RewardStructure) -> tuple[Coded, Coded]:
        """By position, and the expectation by choice. They may be negative."""


@runtime_checkable
class WeighableProduct(Protocol[S]):
    def weighted(self, within: S) -> Weighted[S]:
        """On the state vertices of `within`, which no edge leaves."""
