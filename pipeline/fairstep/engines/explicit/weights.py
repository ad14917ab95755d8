"""Gives a model, or its product, the form that the measure stage takes."""

from __future__ import annotations

import numpy as np

from fairstep.engines.explicit import exact
from fairstep.engines.explicit.adjacency import Adjacency, offsets, owners_of, ranges
from fairstep.engines.explicit.bits import Bits
from fairstep.engines.explicit.listing import Listing
from fairstep.engines.weighted import Coded, Weighted
from fairstep.model.table import Indices


def weighted(
    model: Listing,
    size: int,
    nodes: Indices,
    states: Indices,
    choices: Indices,
    choice_nodes: Indices,
    branches: Adjacency,
    chances: Coded,
) -> Weighted[Bits]:
    """`nodes` are some of `size` vertices, and copies of the model's `states` with all their
    `choices`. A DTMC's choices are merged."""
    choice_start, model_choice = offsets(np.diff(model.choice_start)[states]), choices
    if model.kind == "dtmc":
        branches = Adjacency(branches.starts[choice_start], branches.targets)
        choices, model_choice, choice_nodes = (
            choices[choice_start[:-1]],
            states,
            np.full_like(nodes, -1),
        )
        choice_start = np.arange(len(nodes) + 1)
    if model.distinct_widths.sum() < len(model.branches.targets):
        branches, chances = _without_repeats(branches, chances)
    return Weighted(
        len(nodes),
        choice_start,
        owners_of(choice_start).astype(np.int64),
        branches.starts,
        branches.targets,
        chances,
        nodes,
        states,
        model_choice,
        choice_nodes,
        lambda members: members.mask()[nodes],
        lambda mask: Bits.of(nodes[mask], size),
        lambda index: model.choice(int(choices[index])),
        lambda position: model.state(int(states[position])),
    )


def _without_repeats(branches: Adjacency, chances: Coded) -> tuple[Adjacency, Coded]:
    """Adds up the branches of one list that have one target."""
    degrees, widths = branches.distinct_degrees(), np.diff(branches.starts)
    if not len(lists := np.flatnonzero(degrees < widths)):
        return branches, chances
    entries = ranges(branches.starts[lists], widths[lists])
    pairs = Adjacency(offsets(widths[lists]), branches.targets[entries]).pairs()
    order = pairs.argsort(kind="stable")
    entries, runs = entries[order], np.flatnonzero(np.diff(pairs[order], prepend=-1, append=-1))
    totals = exact.sums(exact.taken(chances, entries), runs)
    both, firsts = exact.joined([chances, totals]), entries[runs[:-1]]
    codes, kept = both.codes[: len(chances.codes)], np.ones(len(chances.codes), np.bool_)
    codes[firsts], kept[entries], kept[firsts] = both.codes[len(codes) :], False, True
    merged = Adjacency(offsets(degrees), branches.targets[kept])
    return merged, Coded(codes[kept], both.values, both.is_exact)
