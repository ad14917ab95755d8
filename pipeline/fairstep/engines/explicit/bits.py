"""Sets of small integers."""

from __future__ import annotations

import numpy as np

from fairstep.model.columns import mask_of
from fairstep.model.table import Indices, Mask


class Bits:
    """A subset of `range(size)`, held as the bits of one Python integer."""

    __slots__ = ("_bytes", "size", "value")

    def __init__(self, value: int, size: int) -> None:
        self.value, self.size = value, size
        self._bytes: bytes | None = None

    @staticmethod
    def where(mask: Mask) -> Bits:
        return Bits(int.from_bytes(np.packbits(mask, bitorder="little").data, "little"), len(mask))

    @staticmethod
    def of(members: Indices, size: int) -> Bits:
        if len(members) < 8:
            return Bits(sum(1 << member for member in set(members.tolist())), size)
        return Bits.where(mask_of(members, size))

    def mask(self) -> Mask:
        packed = np.frombuffer(self._packed(), np.uint8)
        return np.unpackbits(packed, count=self.size, bitorder="little").view(np.bool_)

    def members(self) -> Indices:
        if self.value.bit_count() == 1:
            return np.array([self.value.bit_length() - 1])
        return np.flatnonzero(self.mask())

    def _packed(self) -> bytes:
        return self._bytes or self.value.to_bytes((self.size + 7) // 8, "little")

    def __contains__(self, member: int) -> bool:
        self._bytes = self._packed()
        return bool(self._bytes[member >> 3] >> (member & 7) & 1)

    def __and__(self, other: Bits) -> Bits:
        return Bits(self.value & other.value, self.size)

    def __or__(self, other: Bits) -> Bits:
        return Bits(self.value | other.value, self.size)

    def __sub__(self, other: Bits) -> Bits:
        return Bits(self.value ^ self.value & other.value, self.size)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bits) and self.value == other.value

    def __hash__(self) -> int:
        return hash(self.value)
