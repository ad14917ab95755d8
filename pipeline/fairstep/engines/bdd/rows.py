"""Converts between BDDs and arrays of their satisfying assignments, in bulk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.model.table import Indices

Register = tuple[str, ...]  # at most 63 bits, most significant first; "" stands for a 0
_WORD = 63


def words(bits: Sequence[str]) -> list[Register]:
    """`bits`, cut into registers."""
    return [tuple(bits[i : i + _WORD]) for i in range(0, max(len(bits), 1), _WORD)]


def from_rows(m: Manager, columns: Mapping[Register, Indices]) -> Bdd:
    """True where the registers hold the numbers of some row. Built from the bottom level up."""
    place = {bit: (c, len(r) - 1 - i) for r, c in columns.items() for i, bit in enumerate(r)}
    bits = sorted(place, key=m.level)
    size = len(next(iter(columns.values())))
    if not size:
        return m.false
    keys = []
    for word in words(bits):
        key = np.zeros(size, np.int64)
        for bit in word:
            column, shift = place[bit]
            key = key << 1 | column >> shift & 1
        keys.append(key)
    order = np.lexsort(keys[::-1]) if len(keys) > 1 else np.argsort(keys[0])
    keys = [key[order] for key in keys]

    nodes, ids = [m.false, m.true], np.ones(size, np.int64)
    for word in reversed(words(bits)):
        for bit in reversed(word):
            is_high = (keys[-1] & 1).astype(np.bool_)
            keys[-1] = keys[-1] >> 1
            starts = np.ones(len(ids), np.bool_)
            starts[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
            group = np.cumsum(starts) - 1
            children = np.zeros((2, group[-1] + 1), np.int64)
            children[is_high.astype(np.intp), group] = ids
            pairs, ids = np.unique(children[0] * len(nodes) + children[1], return_inverse=True)
            var = m.var(bit)
            lows, highs = (side.tolist() for side in np.divmod(pairs, len(nodes)))
            made = [
                m.ite(var, nodes[high], nodes[low]) for low, high in zip(lows, highs, strict=True)
            ]
            nodes, ids, keys = [m.false, *made], ids + 1, [key[starts] for key in keys]
        keys.pop()
    return nodes[int(ids[0])]


def to_rows(m: Manager, f: Bdd, registers: Sequence[Register]) -> list[Indices]:
    """For each register, its number in every satisfying assignment. They must cover the support."""
    place = {bit: (i, len(r) - 1 - j) for i, r in enumerate(registers) for j, bit in enumerate(r)}
    bits = sorted(filter(None, place), key=m.level)
    depth_of = {bit: depth for depth, bit in enumerate(bits)}
    inner = m.bottom_up(f)
    index = {m.false: 0, m.true: 1} | {node: i for i, (node, _, _) in enumerate(inner, 2)}
    depths = np.array([-1, -1] + [depth_of[node.var or ""] for node, _, _ in inner])
    lows = np.array([0, 1] + [index[low] for _, low, _ in inner])
    highs = np.array([0, 1] + [index[high] for _, _, high in inner])

    def descend(at: Indices, columns: list[Indices], depth: int) -> tuple[Indices, list[Indices]]:
        decided = depths[at] == depth
        both = np.stack([np.where(decided, side[at], at) for side in (lows, highs)], 1).ravel()
        alive = np.flatnonzero(both)
        parents = alive >> 1
        columns = [column[parents] for column in columns]
        register, shift = place[bits[depth]]
        columns[register] |= (alive & 1) << shift
        return both[alive], columns

    # Paths from the root meet those to the leaf halfway, so that no level handles every row.
    at = np.array([index[f]][: f != m.false], np.int64)
    heads = [np.zeros(len(at), np.int64) for _ in registers]
    cut, enough = 0, max(m.count(f, len(bits)) // 32, 1000)
    while cut < len(bits) and len(at) < enough:
        at, heads = descend(at, heads, cut)
        cut += 1
    at, which = np.unique(at, return_inverse=True)
    tails = [*(np.zeros(len(at), np.int64) for _ in registers), np.arange(len(at))]
    for depth in range(cut, len(bits)):
        at, tails = descend(at, tails, depth)
    sizes = np.bincount(tails.pop())
    repeats = sizes[which]
    offsets = (np.cumsum(sizes) - sizes)[which] - (np.cumsum(repeats) - repeats)
    chosen = np.repeat(offsets, repeats) + np.arange(repeats.sum())
    return [
        np.repeat(head, repeats) | tail[chosen] for head, tail in zip(heads, tails, strict=True)
    ]


def sample(m: Manager, f: Bdd, bits: Sequence[str], ranks: Indices) -> Bdd:
    """The assignments with these positions when `bits` are read as one binary number."""
    registers = words(bits)
    columns = to_rows(m, f, registers)
    chosen = np.lexsort(columns[::-1])[ranks]
    return from_rows(m, {r: column[chosen] for r, column in zip(registers, columns, strict=True)})
