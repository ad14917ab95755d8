"""Chooses an engine, and builds a model's reachable states on it.

The choice rests on counted work and never on time, so that it repeats.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fairstep.core import limits
from fairstep.core.errors import Place, UnsupportedError
from fairstep.core.settings import Engine
from fairstep.engines.protocol import Space
from fairstep.model.program import Program

if TYPE_CHECKING:
    from fairstep.engines.bdd.explore import Exploration
    from fairstep.engines.bdd.from_program import ProgramEncoding
    from fairstep.engines.bdd.manager import Bdd
    from fairstep.model.table import Table

Detail = Callable[[str], None]

MOST_LISTED = 16_000_000  # transitions that "auto" puts in arrays, in under 2 GB
ALWAYS_LISTED = 300_000  # transitions that arrays handle in a moment, whatever BDDs would do
WORK_PER_STATE = 2  # see `Exploration.work`: beyond this, BDDs barely compress the states
TRANSITIONS_PER_WORK = 6  # listing and solving this many costs what a unit of work foretells
LEAST_WORK = 1_000_000  # before which the states found say little of those to come
FEW_NODES = 200  # a set this small means a long, thin search, which arrays do no better
MOST_PRODUCT = 128_000_000  # transitions of a product that "auto" builds on arrays, in about 5 GB
# BDDs that grow by more, with few states found, mean arithmetic or copied data that explodes.
RELATION_BYTES, TRIAL_BYTES = 80 * 2**20, 8 * 2**20


def build_space(
    model: Program | Table, engine: Engine, progress: Detail, *, pruned: bool
) -> Space[Any]:
    """With "auto", the paper's algorithms run on BDDs, and a pruned run takes what is faster."""
    if engine == "auto" and not pruned:
        engine = "bdd"
    if isinstance(model, Program):
        return _program_space(model, engine, progress)
    if engine != "bdd":
        from fairstep.engines.explicit.listing import list_table
        from fairstep.engines.explicit.space import ArraySpace

        return ArraySpace(list_table(model))
    from fairstep.engines.bdd.explore import Exploration
    from fairstep.engines.bdd.from_table import TableEncoding

    return _symbolic(Exploration(TableEncoding(model)), progress)


def outgrows(space: Space[Any], automaton_states: int) -> bool:
    """Whether "auto" should leave arrays for this product. They hold a copy for each state."""
    if space.name != "explicit":
        return False
    return automaton_states * space.size()["transitions"] > MOST_PRODUCT


def _program_space(program: Program, engine: Engine, progress: Detail) -> Space[Any]:
    from fairstep.engines.bdd.explore import Exploration
    from fairstep.engines.bdd.from_program import ProgramEncoding
    from fairstep.engines.bdd.manager import CeilingError

    encoding = ProgramEncoding(program)
    if engine == "explicit":
        if space := _listed(encoding, encoding.initial, limits.EXPLICIT_EDGES, progress):
            return space
        raise UnsupportedError(
            f"the explicit engine holds {limits.EXPLICIT_EDGES:,} transitions, and values below "
            "2^62",
            Place(program.source),
            "use --engine bdd",
        )
    if engine == "bdd":
        return _symbolic(Exploration(encoding), progress)
    try:
        with encoding.manager.ceiling(RELATION_BYTES):
            search = Exploration(encoding)
        with encoding.manager.ceiling(TRIAL_BYTES):
            promising = _trial(search, progress)
    except CeilingError:
        encoding = ProgramEncoding(program)
        space = _listed(encoding, encoding.initial, MOST_LISTED, progress)
        return space or _symbolic(Exploration(encoding), progress)
    space = _listed(encoding, search.reached, MOST_LISTED, progress) if promising else None
    return space or _symbolic(search, progress)


def _trial(search: Exploration, progress: Detail) -> bool:
    """Whether arrays look better: the model is small, or it is deep and irregular."""
    for states in search.stages:
        progress(f"{states:,} states")
        if states > MOST_LISTED // 2:
            return False
        is_costly = search.work > max(LEAST_WORK, WORK_PER_STATE * states)
        if is_costly and len(search.reached) > FEW_NODES:
            return True
    most = min(MOST_LISTED, ALWAYS_LISTED + TRANSITIONS_PER_WORK * search.work)
    return search.count() <= most and search.transitions() <= most


def _symbolic(search: Exploration, progress: Detail) -> Space[Any]:
    from fairstep.engines.bdd.space import BddSpace

    for states in search.stages:
        progress(f"{states:,} states")
    return BddSpace(search)


def _listed(
    encoding: ProgramEncoding, seeds: Bdd, most: int, progress: Detail
) -> Space[Any] | None:
    """All that `seeds` reach, on arrays, unless that has over `most` transitions."""
    from fairstep.engines.bdd.rows import to_rows
    from fairstep.engines.explicit.explore import explore
    from fairstep.engines.explicit.keys import Layout
    from fairstep.engines.explicit.space import ArraySpace

    m, program = encoding.manager, encoding.program
    if (
        not Layout.fits(program.variables)
        or m.count(seeds, sum(map(len, encoding.registers))) > most
    ):
        return None
    layout = Layout(program.variables)
    keys = to_rows(m, seeds, layout.spelling(encoding.registers))
    listing = explore(program, layout, keys, most, encoding.diagnose, progress)
    return ArraySpace(listing) if listing else None
