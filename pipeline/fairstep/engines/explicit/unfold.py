"""The edges of a product: a model's own graph, with a copy for each state of an automaton."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.engines.explicit.adjacency import Adjacency, Counters, offsets, ranges
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.keys import KeyTable
from fairstep.engines.explicit.listing import Listing
from fairstep.engines.protocol import letters
from fairstep.model.automaton import Edges
from fairstep.model.circuit import Column, distinct
from fairstep.model.expressions import Expr
from fairstep.model.formula import Atom, Formula, atoms_in
from fairstep.model.table import Indices, Mask

FEW_ROWS = 4  # automaton states that are copied whole, with no search for what is reached
_LAYER_EDGES = 1000  # copying this many takes as long as one thin layer of that search


class Unfolded(Struct, frozen=True, eq=False):
    """State vertices come first. Both kinds are in order of their rows, and then of their nodes."""

    edges: Adjacency
    row: Column  # the automaton's state
    node: Counters  # the model's state or, after those, the position of a choice that is split


class Reading:
    """Choices that agree on all atoms have one *letter*. A row is worked out when it is reached."""

    def __init__(self, model: Listing, edges: Edges, where: Callable[[Expr], Bits]) -> None:
        self._edges = edges
        guards = {id(edge.guard): edge.guard for row in edges for edge in row}
        atoms = list(dict.fromkeys(atom for guard in guards.values() for atom in atoms_in(guard)))
        by_state = all(atom.condition is not None for atom in atoms)

        def column(atom: Atom) -> Mask:
            if atom.condition is not None:
                truth = where(atom.condition).mask()
                return truth if by_state else truth.take(model.choice_state)
            if atom.step is not None:
                return model.meeting(atom.step)
            return model.carrying(atom.actions or ()).take(model.choice_family)

        size = model.size if by_state else len(model.choice_family)
        samples, letter = distinct(map(column, atoms), size)
        self.count = len(samples)
        letter = letter.astype(np.min_scalar_type(self.count))
        self.letter = letter.repeat(np.diff(model.choice_start)) if by_state else letter
        meanings = {atom: Bits.where(column(atom)[samples]) for atom in atoms}
        everything = Bits(2**self.count - 1, self.count)

        @cache
        def members(guard: Formula) -> Indices:
            return letters(guard, meanings.__getitem__, everything).members()

        self._members, self._by_identity = members, dict[int, Indices]()
        # The last column is for an edge into a choice's vertex, which reads nothing.
        self.table = np.zeros((len(edges), self.count + 1), np.min_scalar_type(len(edges)))
        self._is_filled = np.zeros(len(edges), np.bool_)

    def fill(self, rows: Column) -> None:
        for q in set(rows[~self._is_filled[rows]].tolist()):
            row, self._is_filled[q] = self.table[q], True
            row[-1] = q
            for edge in self._edges[q]:
                if (key := id(edge.guard)) not in self._by_identity:  # which spares a deep hash
                    self._by_identity[key] = self._members(edge.guard)
                row[self._by_identity[key]] = edge.target


def skeleton(model: Listing, is_split: Mask) -> Adjacency:
    """The model's graph on its nodes. If some choice is split, the others have one successor."""
    branches = model.branches
    if not is_split.any():
        return Adjacency(branches.starts.take(model.choice_start), branches.targets)
    widths, split = model.widths, np.flatnonzero(is_split)
    first, lengths = branches.targets.take(branches.starts[:-1]), widths.take(split)
    first[split] = np.arange(model.size, model.size + len(split))
    return Adjacency(
        np.concatenate([model.choice_start[:-1], offsets(lengths) + len(first)]),
        np.concatenate([first, branches.targets.take(ranges(branches.starts[split], lengths))]),
    )


def unfold(model: Listing, is_split: Mask, reading: Reading | None, roots: Mask) -> Unfolded:
    """It has at least all that `roots` reach from the first row. None stands for one row."""
    graph = skeleton(model, is_split)
    nodes = len(graph.starts) - 1
    if reading is None:
        return Unfolded(graph, np.zeros(nodes, np.uint8), np.arange(nodes, dtype=np.int32))
    widths, letter = model.widths, reading.letter
    if is_split.any():
        own = np.where(is_split, letter.dtype.type(reading.count), letter)
        letter = np.concatenate([own, letter[is_split].repeat(widths[is_split])])
    else:
        letter = letter.repeat(widths)
    is_large = len(reading.table) > FEW_ROWS and roots.any()
    found = (
        _reached(graph, letter, reading, np.flatnonzero(roots), model.size) if is_large else None
    )
    return found or _copied(graph, letter, reading, model.size)


def _require_room(edges: int) -> None:
    if edges > limits.EXPLICIT_EDGES:
        raise UnsupportedError(
            f"the product has more than the {limits.EXPLICIT_EDGES:,} transitions that the "
            "explicit engine holds",
            remedy="use --engine bdd",
        )


def _copied(graph: Adjacency, letter: Column, reading: Reading, states: int) -> Unfolded:
    rows, nodes = np.arange(len(reading.table)), len(graph.starts) - 1
    _require_room(len(rows) * max(len(letter), nodes))
    reading.fill(rows)
    shift = reading.table.astype(np.int32) * states  # from an edge's node to its vertex
    shift[:, -1] = (len(rows) - 1) * states + rows * (nodes - states)
    targets, cut = np.empty(len(rows) * len(letter), np.int32), int(graph.starts[states])
    for block, part in zip(
        np.split(targets, [len(rows) * cut]), (slice(cut), slice(cut, None)), strict=True
    ):
        np.add(
            shift.take(letter[part], axis=1), graph.targets[part], out=block.reshape(len(rows), -1)
        )

    def copies(by_node: Column) -> Column:
        return np.concatenate([np.tile(part, len(rows)) for part in np.split(by_node, [states])])

    row = rows.astype(reading.table.dtype)
    return Unfolded(
        Adjacency(offsets(copies(np.diff(graph.starts).astype(np.int32))), targets),
        np.concatenate([row.repeat(states), row.repeat(nodes - states)]),
        copies(np.arange(nodes, dtype=np.int32)),
    )


def _reached(
    graph: Adjacency, letter: Column, reading: Reading, roots: Indices, states: int
) -> Unfolded | None:
    """None where the search is so long and thin that copying is quicker."""
    nodes, rows, degrees = len(graph.starts) - 1, len(reading.table), np.diff(graph.starts)
    whole = rows * max(len(letter), nodes)
    layers = whole // _LAYER_EDGES // 2 if whole <= limits.EXPLICIT_EDGES else whole
    table, done, count, found = KeyTable(1), 0, 0, list[Counters]()
    table.number(roots[None])
    while done < table.size:
        if len(found) >= layers:
            return None
        row, node = np.divmod(table.keys[0, done:], nodes)
        reading.fill(row)
        done, lengths = table.size, degrees[node]
        _require_room(count := count + int(lengths.sum()))
        edges = ranges(graph.starts[node], lengths)
        following = reading.table[row.repeat(lengths), letter[edges]].astype(np.int64)
        found.append(table.number((following * nodes + graph.targets[edges])[None]))
    row, node = np.divmod(table.keys[0], nodes)
    order = np.argsort(table.keys[0] + (node >= states) * (rows * nodes), kind="stable")
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    targets = Adjacency(offsets(degrees[node]), np.concatenate(found)).neighbours(order)
    return Unfolded(
        Adjacency(offsets(degrees[node[order]]), rank[targets]),
        row[order].astype(reading.table.dtype),
        node[order].astype(np.int32),
    )
