"""Adjacency lists and sets, against plain Python and NumPy's own sort."""

import operator
import random

import numpy as np
import pytest

from fairstep.engines.explicit.adjacency import grouped, owners_of
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.keys import KeyTable


@pytest.mark.parametrize("size", [1, 300, 2**16, 2**16 + 1, 2**17, 255 * 2**16])
def test_grouping_is_a_stable_sort(size):
    groups = np.random.default_rng(size).integers(0, size, 5000)
    groups[::7] = size - 1
    starts, entries = grouped(groups, np.arange(5000), size)
    assert (entries == np.argsort(groups, kind="stable")).all()
    assert len(starts) == size + 1 and (owners_of(starts) == groups[entries]).all()


@pytest.mark.parametrize("words", [1, 3])
def test_equal_keys_get_one_number(words):
    rng, table, known = np.random.default_rng(words), KeyTable(words), {}
    for size in (1, 50, 3000, 20_000, 5):
        keys = rng.integers(0, round(30_000 ** (1 / words)), (words, size)) << 40
        for key, number in zip(keys.T.tolist(), table.number(keys).tolist(), strict=True):
            assert known.setdefault(tuple(key), number) == number
    assert list(map(tuple, table.keys.T.tolist())) == sorted(known, key=known.get)


@pytest.mark.parametrize("op", [operator.and_, operator.or_, operator.sub])
def test_sets_act_alike_whether_they_are_listed_or_not(op):
    rng = random.Random(0)
    plain = [set(rng.sample(range(640), count)) for count in (0, 1, 40, 64, 65, 600)]
    sets = [(Bits.of(np.array(list(members), np.int64), 640), members) for members in plain]
    for one, first in sets:
        for two, second in sets:
            result, members = op(one, two), sorted(op(first, second))
            assert result.members().tolist() == members and len(result) == len(members)
            assert result.least().members().tolist() == members[:1]
            assert result == Bits.where(result.mask()) and bool(result) == bool(members)
