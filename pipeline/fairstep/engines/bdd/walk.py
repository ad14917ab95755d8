"""Single vertices of a BDD graph, for walking a witness."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator

from fairstep.engines.bdd.gated import Spread
from fairstep.engines.bdd.graph import BddGraph
from fairstep.engines.bdd.manager import Bdd
from fairstep.engines.bdd.sets import Vertices

# The index of a choice vertex's move, or None for a state vertex; and the vertex as a cube.
Node = tuple[int | None, Bdd]

# While a search's set has fewer nodes than this it grows breadth first, for shortest paths.
BREADTH_FIRST_NODES = 5_000


class Walkable(BddGraph):
    def nodes(self, vertices: Vertices) -> Iterator[Node]:
        for _, cube in self._m.assignments(vertices.states, self.bits):
            yield None, cube
        for i, choices in enumerate(vertices.choices):
            for _, cube in self._m.assignments(choices, self.bits + self.split[i].choice_bits):
                yield i, cube

    def as_set(self, nodes: Iterable[Node]) -> Vertices:
        cubes: dict[int | None, list[Bdd]] = {}
        for index, cube in nodes:
            cubes.setdefault(index, []).append(cube)
        false, union = self._m.false, self._m.any_of
        choices = [union(cubes[i]) if i in cubes else false for i in range(len(self.split))]
        return self.wrap(union(cubes.get(None, ())), choices)

    def contains(self, vertices: Vertices, node: Node) -> bool:
        index, cube = node
        return cube & (vertices.states if index is None else vertices.choices[index]) == cube

    def successors(self, node: Node, within: Vertices) -> Iterator[Node]:
        return self.nodes(self.post(self.as_set([node])) & within)

    def compass(self, target: Vertices, within: Vertices) -> Callable[[Node], Node | None]:
        m = self._m
        start = target.states | self.owners_of(target.choices) & within.states
        near, far = [target.states, start], [start]
        searches = (near, self._rings(start, within)), (far, self._sweeps(start, within))

        def first_wave(states: Bdd) -> Bdd | None:
            for waves, more in searches:
                while not m.meets(waves[-1], states) and (wave := next(more, None)) is not None:
                    waves.append(wave)
                if m.meets(waves[-1], states):
                    return waves[bisect_left(waves, True, key=lambda wave: m.meets(wave, states))]
                if len(waves[-1]) < BREADTH_FIRST_NODES:  # the search has ended
                    break
            return None

        def nearer(node: Node) -> Node | None:
            if node[0] is None and first_wave(node[1]) is None:
                return None
            options = self.post(self.as_set([node])) & within
            if arrived := options & target:
                return next(self.nodes(arrived))
            ahead = [
                move.post(self.ahead(some)) if some != m.false else some
                for move, some in zip(self.split, options.choices, strict=True)
            ]
            if (wave := first_wave(m.any_of([options.states, *ahead]))) is None:
                return None
            if (states := options.states & wave) != m.false:
                return next(self.nodes(self.wrap(states)))
            i = next(i for i, states in enumerate(ahead) if states & wave != m.false)
            goal = self.back(self.split[i].pre(ahead[i] & wave))
            bits = self.bits + self.split[i].choice_bits
            return i, m.cube(m.pick(options.choices[i] & goal, bits))

        return nearer

    def _rings(self, found: Bdd, within: Vertices) -> Iterator[Bdd]:
        """Growing sets, in which each new state has a move into the set before."""
        groups = self._inside(within)
        while len(found) < BREADTH_FIRST_NODES:
            grown = found | self._m.any_of(group.pre(found) for group in groups)
            if grown == found:
                return
            yield (found := grown)

    def _sweeps(self, found: Bdd, within: Vertices) -> Iterator[Bdd]:
        """The same, on far smaller sets. The last ring would be too irregular to start from."""
        spread = Spread(self, self._inside(within), found)
        yield from (spread.found for has_grown in spread.each() if has_grown)
