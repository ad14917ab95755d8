"""Seeded random formulas over a model's atoms."""

from __future__ import annotations

import random
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from fairstep.core.errors import InputError
from fairstep.core.settings import Config, LimitsSection, RandomFormulas
from fairstep.core.supervise import Progress, supervise
from fairstep.stages.parse.render import quote
from fairstep.stages.read import read_model
from fairstep.stages.translate import random_formulas

_PLACEHOLDER = re.compile(r"\bp([0-9]+)\b")


def drawn_formulas(wanted: RandomFormulas, config: Config) -> list[str]:
    """A greater `count` only adds formulas at the end, so a batch can grow and resume."""
    # In a child, as Spot's generator keeps state and cannot be interrupted.
    limits = LimitsSection(memory=config.limits.memory)
    formulas = list(supervise(partial(_first, wanted, config), limits))
    if len(formulas) < wanted.count:
        cause = f"only {len(formulas)} distinct formulas of this size were found"
        raise InputError(cause, remedy="raise `size` or `atoms`, or lower `count`")
    return formulas


def _first(wanted: RandomFormulas, config: Config, progress: Progress) -> Iterator[str]:
    return islice(_stream(wanted, config), wanted.count)


def _stream(wanted: RandomFormulas, config: Config) -> Iterator[str]:
    if isinstance(wanted.atoms, int):
        pool, count = _atoms_of(config), wanted.atoms
    else:
        pool, count = [f"({atom})" for atom in wanted.atoms], len(wanted.atoms)
    if not pool:
        remedy = "list conditions such as 'x > 2' under `atoms`"
        raise InputError("there is no action, label or Boolean variable to draw", remedy=remedy)
    count = min(count, len(pool))
    draw, seen = random.Random(wanted.seed), set()
    for shape in filter(_PLACEHOLDER.search, random_formulas(count, wanted.size, wanted.seed)):
        text = _filled(shape, draw.sample(pool, count) if isinstance(wanted.atoms, int) else pool)
        if text not in seen:
            seen.add(text)
            yield text


def _filled(shape: str, atoms: list[str]) -> str:
    return _PLACEHOLDER.sub(lambda found: atoms[int(found[1])], shape)


def _atoms_of(config: Config) -> list[str]:
    names = read_model(config.model.path, config.model.constants, config.model.format).vocabulary
    labels = sorted({*names.actions, *names.labels} - {"init", "deadlock"})
    flags = sorted(n for n, e in names.names.items() if e.type == "bool" and e.op == "variable")
    return [*map(quote, labels), *flags]
