"""The six queries, each as a game on the product."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Generic

from msgspec import Struct

from fairstep.core.settings import Query
from fairstep.engines.graph import S
from fairstep.engines.protocol import Product, Shape, Space
from fairstep.model.automaton import Automaton
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.product.pairs import PairBuilder, needs_all_choices


class Reduction(Struct, frozen=True):
    """A query holds where a play is won or, if `negated`, where none is won for the negation."""

    negated: bool
    chance: bool  # whether probabilistic branching is random, rather than the player's
    almost_sure: bool  # whether to win with probability 1, rather than above 0


REDUCTIONS: dict[Query, Reduction] = {
    "some-path": Reduction(negated=False, chance=False, almost_sure=False),
    "all-paths": Reduction(negated=True, chance=False, almost_sure=False),
    "some-positive": Reduction(negated=False, chance=True, almost_sure=False),
    "all-almost-sure": Reduction(negated=True, chance=True, almost_sure=False),
    "some-almost-sure": Reduction(negated=False, chance=True, almost_sure=True),
    "all-positive": Reduction(negated=True, chance=True, almost_sure=True),
}


class Problem(Struct, Generic[S], frozen=True):
    space: Space[S]
    product: Product[S, Hashable]
    random: S  # the product's random vertices, with any that were drawn
    automaton: Automaton
    fairness: Fairness
    pairs: PairBuilder[S]
    reduction: Reduction
    initial: S
    entries: S | None  # all reachable model states with the automaton's first, if asked for

    def size(self, *, pruned: bool) -> dict[str, int]:
        product = self.product
        edges = {} if pruned else {"transitions": product.edge_count()}
        return edges | {"states": product.count(product.states)} | product.size()


def build_problem(
    space: Space[S],
    automaton: Automaton,
    fairness: Fairness,
    query: Query,
    *,
    pruned: bool,
    all_states: bool,
    all_choices: bool = False,
    drawn: bool = False,
) -> Problem[S]:
    """For an `all-…` query, `automaton` must accept the negation of the property.

    `drawn` says that some vertices will be made random.
    """
    reduction = REDUCTIONS[query]
    all_choices |= needs_all_choices(automaton, fairness)
    shape = Shape(
        reduction.chance,
        all_choices,
        single_steps=not pruned,
        single_successors=drawn,
        from_initial=not all_states,
    )
    product = space.product(automaton, shape)
    start = product.start if automaton.monitors else lambda states: product.at(states, [0])
    initial = start(space.initial)
    entries = start(space.states) if all_states else None
    # Pruning gains nothing from knowing which vertices are reachable. The paper needs it.
    if not pruned:
        product = product.restricted(product.forward(entries or initial, product.vertices))
    pairs = PairBuilder(space, product, automaton, fairness)
    return Problem(
        space, product, product.random, automaton, fairness, pairs, reduction, initial, entries
    )
