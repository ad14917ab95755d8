"""What the stages need from an engine: a model's states, and its product with an automaton."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, Self, TypeVar

from msgspec import Struct

from fairstep.engines.graph import Graph, S, Shortcuts, Sieve
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import Expr
from fairstep.model.formula import Atom, Formula

if TYPE_CHECKING:
    from fairstep.model.table import Indices

State = int | dict[str, int | bool | str]  # as in a witness
N = TypeVar("N", bound=Hashable)

NAMED_SET = "@set"  # starts the name of each variable that `Space.name_set` makes


class Choice(Struct, frozen=True):
    """As in a witness. A deadlock's self-loop has neither."""

    action: str | None = None
    identity: int | Mapping[str, int | bool | str] | None = None


class Census(Struct, frozen=True):
    """Counts over the reachable states, with a self-loop on each deadlock."""

    states: int
    choices: int
    transitions: int
    deadlocks: int


class Shape(Struct, frozen=True):
    """Which choices of a product get a vertex of their own, between two state vertices.

    Without `chance` nothing is random. With it, a choice with several successors is a random
    vertex, and in a DTMC the state itself is. With `all_choices` every choice is a vertex.
    """

    chance: bool
    all_choices: bool = False
    single_steps: bool = False  # a hint: most steps will be taken on small sets
    single_successors: bool = False  # each choice vertex of a relation is one edge
    from_initial: bool = False  # a hint: only what the initial states reach will be asked about


class Space(Protocol[S]):
    """A model's reachable states. Sets of them are not interchangeable with a product's."""

    name: str
    states: S
    initial: S
    deadlocks: S

    def where(self, condition: Expr) -> S: ...

    def name_set(self, states: S) -> Expr:
        """A condition that holds in exactly `states`."""

    def count(self, states: S) -> int: ...

    def listing(self, states: S) -> Iterator[State]: ...

    def census(self) -> Census: ...

    def size(self) -> dict[str, int]:
        """Of the representation, for the report."""

    def sample(self, ranks: Indices) -> S:
        """The states with these positions in the order of their numbers or variables' values."""

    def product(self, automaton: Automaton, shape: Shape) -> Product[S, Hashable]: ...


class Product(Graph[S], Shortcuts[S], Protocol[S, N]):
    """Its state vertices pair each reachable model state with each automaton state.

    `N` is a light handle on one vertex, for walking a witness.
    """

    @property
    def states(self) -> S:
        """The state vertices."""

    def at(self, model_states: S, automaton_states: Iterable[int] | None = None) -> S:
        """State vertices; with any automaton state if none are given."""

    def start(self, model_states: S) -> S:
        """State vertices, with the automaton and each of its monitors in the first state."""

    def monitoring(self, index: int, local_states: Iterable[int]) -> S:
        """The state vertices in which a monitor is in one of these states."""

    def model_states(self, vertices: S) -> S:
        """Those that have a state vertex in `vertices`."""

    def choices_of(self, vertices: S) -> S:
        """The choice vertices that belong to the state vertices in `vertices`."""

    def owners(self, vertices: S) -> S:
        """The state vertices that the choice vertices in `vertices` belong to."""

    def carrying(self, actions: Iterable[str]) -> S:
        """The choice vertices with one of these actions."""

    def meeting(self, step: Expr) -> S:
        """The choice vertices whose state and inputs meet a condition. Only a relation has any."""

    def moving(self, module: str) -> S:
        """The choice vertices that `module` takes part in."""

    def neglecting(self, vertices: S) -> S:
        """The state vertices in `vertices` whose model state has a choice with no vertex there."""

    def forward(self, start: S, within: S) -> S:
        """All that the state vertices `start` reach inside `within`."""

    def sieve(self, roots: S) -> Sieve[S] | None:
        """For components that the state vertices `roots` reach; None if the engine needs none."""

    def restricted(self, vertices: S) -> Self:
        """The subgraph on `vertices`, which no edge leaves."""

    def sample(self, vertices: S, ranks: Indices) -> S:
        """State vertices by position, in order of automaton state and then as `Space.sample`."""

    def digest(self, vertices: S) -> str:
        """Equal for equal sets of state vertices, given one engine, model and automaton."""

    def size(self) -> dict[str, int]: ...

    def nodes(self, vertices: S) -> Iterator[N]: ...

    def as_set(self, nodes: Iterable[N]) -> S: ...

    def contains(self, vertices: S, node: N) -> bool: ...

    def successors(self, node: N, within: S) -> Iterator[N]: ...

    def compass(self, target: S, within: S) -> Callable[[N], N | None]:
        """Maps a vertex to a successor nearer to `target`, inside `within`; None if it has none."""

    def describe(self, node: N) -> tuple[State, int]:
        """The model state and the automaton state of a state vertex."""

    def choices_between(self, node: N, successor: N) -> Iterator[Choice]:
        """The choices that make the edge from a state vertex to `successor`."""


def letters(formula: Formula, meaning: Callable[[Atom], S], everything: S) -> S:
    """Where a propositional formula holds, given where its atoms do."""
    if isinstance(formula, Atom):
        return meaning(formula)
    sets: Sequence[S] = [letters(arg, meaning, everything) for arg in formula.args]
    if formula.op == "!":
        return everything - sets[0]
    if formula.op == "->":
        return everything - (sets[0] - sets[1])
    if formula.op in ("xor", "<->"):
        differing = (sets[0] - sets[1]) | (sets[1] - sets[0])
        return differing if formula.op == "xor" else everything - differing
    conjoin = formula.op in ("&", "true")
    result = everything if conjoin else everything - everything
    for operand in sets:
        result = result & operand if conjoin else result | operand
    return result
