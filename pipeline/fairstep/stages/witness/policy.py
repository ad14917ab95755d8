"""Selects few edges of a winning region, so that playing them at random wins."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Generic

from fairstep.engines.graph import S
from fairstep.engines.protocol import Product
from fairstep.model.graphs import strongly_connected
from fairstep.stages.solve.winning import Core
from fairstep.stages.witness.levels import Compass, Levels
from fairstep.stages.witness.route import Node


class TooLargeError(Exception):
    """The policy would visit more state vertices than its limit."""


class Policy(Generic[S]):
    """A vertex obeys the first core that it is in, and `outside` leads to the cores.

    A play can only move on to an earlier core, so each bottom SCC of `edges` obeys one core.
    There it can be mended by adding a path to a grant, until all bottom SCCs are good.
    """

    def __init__(
        self,
        product: Product[S, Node],
        random: S,
        cores: Sequence[Core[S]],
        outside: Compass,
        limit: int,
        levels: Levels[S] | None = None,
    ) -> None:
        self._product, self._random, self._cores = product, random, cores
        self._outside, self._left = outside, limit
        self._states, self._guide = product.states, levels or product
        self._compasses: dict[tuple[int, S], Compass] = {}
        self._anchor: S | None = None
        self.edges: dict[Node, list[Node]] = {}

    def anchor(self, node: Node) -> None:
        """Steer plays back to `node`, in the first core, which keeps the policy small."""
        self._anchor = self._product.as_set([node])

    def cover(self, starts: Iterable[Node]) -> None:
        self._close(list(starts))
        good: set[frozenset[Node]] = set()
        while pending := [c for c in self.bottom_components() if frozenset(c) not in good]:
            for component in pending:
                if not self._mend(component):
                    good.add(frozenset(component))

    def add_path(self, path: Sequence[Node]) -> None:
        self._close([path[0]])
        for node, successor in zip(path, path[1:], strict=False):
            self._add(node, successor)

    def bottom_components(self) -> list[list[Node]]:
        return [
            component
            for component in strongly_connected(self.edges)
            if {v for node in component for v in self.edges[node]} <= set(component)
        ]

    def _rank(self, node: Node) -> int | None:
        ranks = (i for i, c in enumerate(self._cores) if self._product.contains(c.vertices, node))
        return next(ranks, None)

    def _compass(self, rank: int, target: S) -> Compass:
        if (rank, target) not in self._compasses:
            within = self._cores[rank].vertices
            self._compasses[rank, target] = self._guide.compass(target & within, within)
        return self._compasses[rank, target]

    def _add(self, node: Node, successor: Node) -> None:
        if successor not in self.edges[node]:
            self.edges[node].append(successor)
            self._close([successor])

    def _close(self, pending: list[Node]) -> None:
        for node in pending:
            if node not in self.edges:
                self._left -= self._product.contains(self._states, node)
                if self._left < 0:
                    raise TooLargeError
                self.edges[node] = self._select(node)
                pending += self.edges[node]

    def _select(self, node: Node) -> list[Node]:
        product, rank = self._product, self._rank(node)
        if product.contains(self._random, node):
            return self._all(node, product.vertices)
        if rank is None:
            return [self._outside(node)]
        core = self._cores[rank]
        if core.search.is_exhaustive:
            return self._all(node, core.vertices)
        if self._anchor and (nearer := self._compass(rank, self._home(rank))(node)) is not None:
            return [nearer]
        options = list(islice(product.successors(node, core.vertices), 8))
        return [next((option for option in options if option in self.edges), options[0])]

    def _home(self, rank: int) -> S:
        assert self._anchor is not None
        return self._cores[0].vertices if rank else self._anchor

    def _all(self, node: Node, within: S) -> list[Node]:
        most = self._left + len(self.edges)
        successors = list(islice(self._product.successors(node, within), most + 1))
        if len(successors) <= most:
            return successors
        if any(self._product.contains(self._states, successor) for successor in successors):
            raise TooLargeError
        return list(self._product.successors(node, within))  # choices, which may share successors

    def _mend(self, component: list[Node]) -> bool:
        """Add a path to a grant that the bottom SCC lacks. False if it lacks none."""
        product, rank = self._product, self._rank(component[0])
        assert rank is not None
        vertices = product.as_set(component)
        for requests, grants in self._cores[rank].search.objective.pairs:
            if (waiting := requests & vertices) and not grants & vertices:
                compass = self._compass(rank, grants)
                node = next(v for v in component if product.contains(waiting, v))
                while not product.contains(grants, node) and self._rank(node) == rank:
                    if (following := compass(node)) is None:
                        break  # it has left the level, and so the SCC
                    self._add(node, following)
                    node = following
                return True
        return False
