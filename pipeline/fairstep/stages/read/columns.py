"""Joins, sorts and thins out the columns of numbers that explicit readers collect."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairstep.model.table import Indices

Column = NDArray[Any]


def join(blocks: list[tuple[Column, ...]], width: int) -> list[Column]:
    """Whole columns from those of each block. Empties `blocks`, to free their memory."""
    if not blocks:
        return [np.zeros(0, np.int32) for _ in range(width)]
    pieces = list(zip(*blocks, strict=True))
    blocks.clear()
    return [np.concatenate(pieces.pop(0)) for _ in range(width)]


def stable_order(keys: Column) -> Indices | slice:
    """What sorts natural numbers and keeps equal ones in their order."""
    if (keys[1:] >= keys[:-1]).all():
        return slice(None)
    shift = len(keys).bit_length()
    if int(keys.max()).bit_length() + shift > 63:
        return np.argsort(keys, kind="stable")
    # Sorting values is several times faster than sorting indices.
    packed = keys.astype(np.int64) << shift
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << shift) - 1
    return packed


def row_keys(*columns: Column) -> Indices:
    """One number for each row of natural numbers, which compares as the row does."""
    keys = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if (int(keys.max(initial=0)) + 1) * size >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys *= size
        keys += column
    return keys


def distinct_rows(*columns: Column) -> Indices | slice:
    """What keeps only the first of equal rows, in their order."""
    keys = row_keys(*columns)
    ordered = np.sort(keys)
    fresh = np.append(True, ordered[1:] != ordered[:-1])
    if fresh.all():
        return slice(None)
    firsts: Indices = np.arange(len(keys))[stable_order(keys)][fresh]
    return np.sort(firsts)
