"""An end component that is too large to list, seen through sets of vertices."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Generic

from msgspec import Struct

from fairstep.engines.graph import S
from fairstep.model.automaton import Pair
from fairstep.model.formula import Atom
from fairstep.stages.product.fairness import Mover
from fairstep.stages.product.problem import Problem
from fairstep.stages.witness.fair import Met

MOST_LETTERS = 64


class Region(Struct, Generic[S], frozen=True):
    """The runs visit all of `vertices` again and again."""

    problem: Problem[S]
    vertices: S
    name: str = "the component"

    def letters(self, atoms: Iterable[Atom]) -> list[dict[str, bool]]:
        """The values that atoms of states have together, for as many atoms as is cheap."""
        product = self.problem.product
        parts = [(dict[str, bool](), self.vertices & product.states)]
        for atom in atoms:
            if atom.condition is not None and len(parts) < MOST_LETTERS:
                true = product.at(self.problem.space.where(atom.condition))
                parts = [
                    (letter | {atom.text: value}, half)
                    for letter, part in parts
                    for value, half in ((True, part & true), (False, part - true))
                    if half
                ]
        return [letter for letter, _ in parts]

    def serves(self, mover: Mover) -> Met:
        product, name = self.problem.product, mover.name
        moves = product.moving(name) if mover.subject == "module" else product.carrying([name])
        if moves & self.vertices:
            return Met("taken")
        is_enabled = mover.weak and product.owners(moves) & self.vertices
        return Met("disabled" if is_enabled else "never enabled")

    def grants(self, pair: Pair) -> Met:
        _, grants = self.problem.pairs.objective((pair,)).pairs[0]
        return Met("taken" if grants & self.vertices else "never enabled")
