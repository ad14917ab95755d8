"""Chooses an engine, and builds a model's reachable states on it.

Under "auto" the engines take turns until one is done. Turns are measured in counted work, of which
a unit is about a microsecond, and never by the clock, so load has no effect on the choice.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fairstep.core import limits
from fairstep.core.errors import Place, UnsupportedError
from fairstep.core.settings import Engine
from fairstep.engines.protocol import Space
from fairstep.model.expressions import evaluate
from fairstep.model.program import Program
from fairstep.model.ranges import conjuncts_of, narrowed
from fairstep.model.relation import Relation

if TYPE_CHECKING:
    from fairstep.engines.bdd.build import BddBuilder
    from fairstep.engines.explicit.build import ArrayBuilder
    from fairstep.model.models import Model

Detail = Callable[[str], None]

# The transitions that "auto" puts in arrays.
MOST_LISTED = 32_000_000
MOST_WEIGHED = 64_000_000  # for numbers, which only arrays give
MOST_RELATED = 50_000  # of a relation
MOST_PRODUCT = 128_000_000  # of a product

TURN = 30_000  # the shortest
HEAD_START = 250_000  # of BDDs, on a model that looks concurrent
FAVOUR = 5  # times the other's work, for an engine that is clearly ahead
BDD_WEIGHT = 2  # CUDD's look-ups miss the processor's cache, so they cost more than they count
# A question costs about as much for each node of the reachable set as arrays spend on this many
# transitions, if the model is deep: it may be explored quickly, but is solved slowly. A model whose
# states have many successors tends to be shallow, and costs several times less.
TRANSITIONS_PER_NODE = 3_000
ALWAYS_LISTED = 200_000  # transitions that arrays handle in a moment
SOLVING = 3  # all that arrays spend on a question, as a multiple of their search
MANY_NODES = 3_000  # from which on a set with few states for each node is irregular


class Spaces:
    """One model's spaces. Each is built once, and a search that was left can go on later."""

    def __init__(self, model: Model, progress: Detail) -> None:
        self._model, self._progress = model, progress
        self._arrays: ArrayBuilder | None = None
        self._too_many = 0  # transitions that the model is known to exceed

    def on(self, engine: Engine, *, pruned: bool = True, numeric: bool = False) -> Space[Any]:
        """With "auto", the paper's algorithms run on BDDs, and numbers on arrays if they fit."""
        model = self._model
        if engine == "bdd" or (engine == "auto" and not pruned and not numeric):
            return self._bdds.space(self._progress)
        if engine == "auto" and isinstance(model, Program | Relation):
            usual = MOST_LISTED if isinstance(model, Program) else MOST_RELATED
            most = MOST_WEIGHED if numeric else usual
            return self._race(model, most, numeric) or self._bdds.space(self._progress)
        if space := self._listed(limits.EXPLICIT_EDGES):
            return space
        raise UnsupportedError(
            f"the explicit engine holds {limits.EXPLICIT_EDGES:,} transitions, and values below "
            "2^62",
            Place(model.source),
            "use --engine bdd",
        )

    @cached_property
    def _bdds(self) -> BddBuilder:
        from fairstep.engines.bdd.build import BddBuilder

        return BddBuilder(self._model)

    def _list(self, work: int, most: int) -> Space[Any] | None:
        """One turn of the arrays. They are dropped once they are over `most`."""
        from fairstep.engines.explicit.build import ArrayBuilder

        # An error ends the search, which must then not be kept.
        arrays, self._arrays = self._arrays or ArrayBuilder(self._model), None
        space = arrays.advance(work, most)
        if space or arrays.transitions <= most:
            self._arrays = arrays
        else:
            self._too_many = most
        self._progress(f"{arrays.states:,} states")
        return space

    def _may_fit(self, most: int) -> bool:
        model = self._model
        variables = model.variables if isinstance(model, Program | Relation) else ()
        return self._too_many < most and all(max(-v.low, v.high) < 2**62 for v in variables)

    def _listed(self, most: int) -> Space[Any] | None:
        while self._may_fit(most):
            if space := self._list(HEAD_START, most):
                return space
        return None

    def _race(self, model: Program | Relation, most: int, numeric: bool) -> Space[Any] | None:
        """The space on arrays, or None if BDDs are the better engine."""
        if self._arrays and self._arrays.space:
            return self._arrays.space
        referee = _Referee(model, numeric)
        while self._may_fit(most):
            if work := referee.array_turn(self._arrays):
                if space := self._list(work, most):
                    return space
                continue
            try:
                is_done = referee.give_turn(self._bdds)
            except UnsupportedError:
                if space := self._listed(most):
                    return space
                raise
            if is_done:
                if self._is_worth_listing(referee, most, numeric):
                    return self._listed(most)
                break
            if referee.states > (most if numeric else most // 2) and not referee.is_open:
                break
            if not self._arrays or referee.states > self._arrays.states:
                self._progress(f"{referee.states:,} states")
        if self._arrays and self._arrays.transitions > MOST_LISTED // 16:
            self._arrays = None  # its memory is worth more than its progress
        return None

    def _is_worth_listing(self, referee: _Referee, most: int, numeric: bool) -> bool:
        """Once the BDDs are done."""
        if referee.states > most or (isinstance(self._model, Relation) and not numeric):
            return False
        transitions = self._bdds.transitions()
        left = transitions - (self._arrays.transitions if self._arrays else 0)
        affordable = ALWAYS_LISTED + referee.cost(transitions / max(referee.states, 1))
        return transitions <= most and (numeric or left <= affordable)


class _Referee:
    """Says whose turn it is. `work`, `states` and `nodes` are those of the BDDs."""

    def __init__(self, model: Program | Relation, numeric: bool) -> None:
        self._even = FAVOUR / 2 if numeric else 1  # the share of arrays when nothing else decides
        self.is_open = any(v.unbounded for v in model.variables)  # arrays judge if it is infinite
        self._head_start = HEAD_START if not self.is_open and _suits_bdds(model) else -2 * TURN
        self._is_relation = isinstance(model, Relation)
        self.work = self.states = self.nodes = 0

    def array_turn(self, arrays: ArrayBuilder | None) -> int:
        """The work that arrays may do now. With 0 it is the turn of the BDDs."""
        done = arrays.work if arrays else 0
        due = self._share(arrays) * (self.work - self._head_start)
        return max(int(min(due - done, done / 4)), TURN) if due > done else 0

    def give_turn(self, bdds: BddBuilder) -> bool:
        is_done = bdds.advance(max(TURN, self.work // 4) // BDD_WEIGHT)
        self.work = max(BDD_WEIGHT * bdds.work, self.work + 1)
        self.states, self.nodes = bdds.states, bdds.nodes
        if self._is_irregular and not self._is_relation:
            self._head_start = min(self._head_start, 0)
        return is_done

    def cost(self, degree: float) -> float:
        """Of a question on the BDDs so far, as transitions in arrays. A state has `degree`."""
        return self.nodes * TRANSITIONS_PER_NODE / (1 if degree < 4 else 8)

    @property
    def _is_irregular(self) -> bool:
        return self.nodes > MANY_NODES and self.states < 50 * self.nodes

    def _share(self, arrays: ArrayBuilder | None) -> float:
        """The work that arrays get for each unit of the BDDs'."""
        if self._is_relation:
            return 1 if self._head_start < 0 else 1 / (2 * FAVOUR)
        if not self.states and self.work < 4 * self._head_start:  # a long encoding is usual
            return 1 / FAVOUR
        listed = self.work * (arrays.states / (arrays.work + 1) if arrays else 1)  # in that time
        degree = arrays.transitions / (arrays.states + 1) if arrays else 1
        # Arrays take longer to solve than to explore, and BDDs of a compact set far less.
        is_cheap = self._even == 1 and not self.is_open and degree * self.states > self.cost(degree)
        is_quicker = self.states > listed / (SOLVING if is_cheap else 1)
        is_compact = self.states > TRANSITIONS_PER_NODE / 3 * self.nodes
        if self.is_open:
            return 1 if is_quicker and is_compact else FAVOUR**2
        is_deep = arrays is not None and arrays.is_deep
        if is_quicker and (is_compact or not is_deep and not self._is_irregular):
            return 1 / FAVOUR
        if is_deep:
            return 2 * FAVOUR if self._is_irregular else FAVOUR
        return self._even


def _suits_bdds(model: Program | Relation) -> bool:
    """A guess: many modules can move at the start, or many states are initial."""
    if isinstance(model, Relation):
        return math.prod(v.high - v.low + 1 for v in (*model.variables, *model.inputs)) > 2**12
    bounds = {v.name: (v.low, v.high) for v in model.variables}
    start = narrowed(bounds, conjuncts_of(model.initial))[0]
    if len(model.modules) < 5 or math.prod(high - low + 1 for low, high in bounds.values()) < 2**13:
        return False
    if math.prod(high - low + 1 for low, high in start.values()) >= 2**10:
        return True
    state, movers = {name: low for name, (low, _) in start.items()}, set()
    for index, action in (s.participants[0] for s in model.syncs if len(s.participants) == 1):
        with suppress(ArithmeticError):
            commands = model.modules[index].commands
            if any(c.action == action and evaluate(c.guard, state) for c in commands):
                movers.add(index)
    return len(movers) >= 5


def outgrows(space: Space[Any], automaton_states: int) -> bool:
    """Whether "auto" should leave arrays for this product. They may hold a copy for each state."""
    if space.name != "explicit":
        return False
    return automaton_states * space.size()["transitions"] > MOST_PRODUCT
