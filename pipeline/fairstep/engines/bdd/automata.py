"""A deterministic automaton as a relation on bits of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from fairstep.engines.bdd.encoding import Part
from fairstep.engines.bdd.manager import Bdd, Manager, primed, register
from fairstep.engines.bdd.sets import Vertices
from fairstep.engines.protocol import letters
from fairstep.model.automaton import Edges
from fairstep.model.expressions import Expr
from fairstep.model.formula import Atom, Formula, atoms_in


class Reader:
    """The main automaton, whose bits are on top, or the monitor with this `index`.

    A monitor's bits lie just below what it reads. On top, n monitors that read one variable would
    make the BDDs tell 2^n combinations apart before they come to it.
    """

    def __init__(
        self,
        m: Manager,
        edges: Edges,
        index: int | None,
        condition: Callable[[Expr], Bdd],
        parts: Sequence[Part],
    ) -> None:
        self._m = m
        # Hashing a long guard is slow, and most guards are one object that many edges share.
        shared: dict[int, tuple[Formula, list[tuple[int, int]]]] = {}
        for source, row in enumerate(edges):
            for edge in row:
                shared.setdefault(id(edge.guard), (edge.guard, []))[1].append((source, edge.target))
        arrows: dict[Formula, list[tuple[int, int]]] = {}
        for guard, some in shared.values():
            arrows.setdefault(guard, []).extend(some)
        atoms = dict.fromkeys(atom for guard in arrows for atom in atoms_in(guard))
        self._known = {a: condition(a.condition) for a in atoms if a.condition is not None}
        self.step_atoms = [atom for atom in atoms if atom.condition is None]

        anchor = None if index is None else max(self._read(parts), key=m.level, default=None)
        self.bits = register("@q" if index is None else f"@m{index}/{anchor}", len(edges))
        m.insert(self.bits, anchor)
        self._codes = [m.code(self.bits, q) for q in range(len(edges))]
        self.valid = m.any_of(self._codes)
        primes = [primed(bit) for bit in self.bits]
        following = [m.code(primes, q) for q in range(len(edges))]
        self._arrows = [
            (guard, m.any_of(self._codes[q] & following[target] for q, target in some))
            for guard, some in arrows.items()
        ]
        self._relations: dict[tuple[Bdd, ...], Bdd] = {}

    def _read(self, parts: Sequence[Part]) -> set[str]:
        """An atom that is true of only some parts counts as reading what they write."""
        m, bits = self._m, set[str]().union(*map(self._m.support, self._known.values()))
        for atom in self.step_atoms:
            for part in parts:
                meaning = _meaning(atom, part)
                bits.update(part.move.written if meaning == m.true else m.support(meaning))
        return bits

    def within(self, states: Iterable[int]) -> Bdd:
        return self._m.any_of(self._codes[q] for q in states)

    def relation(self, part: Part | None = None) -> Bdd:
        """As it reads a state and, if it has `step_atoms`, a choice of `part`."""
        m = self._m
        key = tuple(_meaning(atom, part) for atom in self.step_atoms) if part else ()
        if key not in self._relations:
            known = self._known | dict(zip(self.step_atoms, key, strict=True))
            sets = {atom: Vertices(m.false, where) for atom, where in known.items()}
            self._relations[key] = m.any_of(
                arrows & letters(guard, sets.__getitem__, Vertices(m.false, m.true)).states
                for guard, arrows in self._arrows
            )
        return self._relations[key]

    def ignores(self, part: Part) -> bool:
        return self.relation(part) == self.valid & self._m.unchanged(self.bits)


def _meaning(atom: Atom, part: Part) -> Bdd:
    if atom.actions is not None:
        return part.carrying(atom.actions)
    assert atom.step is not None and part.meeting is not None
    return part.meeting(atom.step)
