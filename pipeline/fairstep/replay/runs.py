"""The runs that a witness allows, as a chain."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from msgspec import Struct

from fairstep.model.formula import Atom
from fairstep.model.operators import UndefinedError
from fairstep.replay.chain import Chain, explore
from fairstep.replay.document import RejectedError
from fairstep.replay.stepper import Choice, Stepper


class Node(NamedTuple):
    """A state, and what the witness remembers there: a position, or the automaton's state."""

    part: str  # the key of the witness that says what happens next
    state: Hashable
    memory: int


class Move(NamedTuple):
    choice: Choice
    targets: tuple[Node, ...]


Moves = Mapping[Node, list[Move]]  # closed: every target has a move


class Runs(Struct, frozen=True, dict=True):
    model: Stepper
    moves: Moves
    starts: tuple[Node, ...]

    @cached_property
    def chain(self) -> Chain[tuple[Node, str | None]]:
        """A vertex fixes the action too, as atoms can speak of it."""
        targets: dict[Node, dict[str | None, dict[Node, None]]] = {}
        for node, moves in self.moves.items():
            for choice, nodes in moves:
                by_action = targets.setdefault(node, {})
                by_action.setdefault(choice.action, {}).update(dict.fromkeys(nodes))
        return explore(
            ((node, action) for node in self.starts for action in targets[node]),
            lambda at: ((node, a) for node in targets[at[0]][at[1]] for a in targets[node]),
        )

    @cached_property
    def bottoms(self) -> list[list[Node]]:
        names = self.chain.names
        return [list(dict.fromkeys(names[v][0] for v in sorted(b))) for b in self.chain.bottoms]

    def read(self, vertex: int, atom: Atom) -> bool:
        node, action = self.chain.names[vertex]
        return self.model.satisfies((node.state, action), atom)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place in the witness before the cause of a rejection."""
    try:
        yield
    except RejectedError as error:
        raise RejectedError(f"{where}: {error}") from None
    except UndefinedError as error:
        raise RejectedError(f"{where}: an expression has no value ({error})") from None
