"""Builds a model's space on BDDs, in turns of counted work."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from fairstep.engines.bdd.encoding import Encoding
from fairstep.engines.bdd.explore import Exploration
from fairstep.engines.bdd.from_program import ProgramEncoding
from fairstep.engines.bdd.from_relation import RelationEncoding
from fairstep.engines.bdd.manager import OutOfWorkError
from fairstep.engines.bdd.space import BddSpace
from fairstep.model.program import Program
from fairstep.model.relation import Relation

if TYPE_CHECKING:
    from fairstep.model.models import Model


def _encoding(model: Model) -> Encoding:
    if isinstance(model, Program):
        return ProgramEncoding(model)
    if isinstance(model, Relation):
        return RelationEncoding(model)
    from fairstep.engines.bdd.from_table import TableEncoding  # which loads NumPy

    return TableEncoding(model)


class BddBuilder:
    """A unit of work is about a microsecond: see `Manager.work`."""

    def __init__(self, model: Model) -> None:
        self._search = Exploration(_encoding(model))
        self._m = self._search.encoding.manager
        self._space: BddSpace | None = None

    def advance(self, work: int) -> bool:
        """Whether the space is finished after about `work` more units.

        Only the call into CUDD that is cut short is lost, so the turns should grow.
        """
        with suppress(OutOfWorkError), self._m.allowing(work):
            self.space()
        return self._space is not None

    def space(self, progress: Callable[[str], None] | None = None) -> BddSpace:
        if self._space is None:
            self._search.run(progress)
            self._space = BddSpace(self._search.encoding, self._search.reached)
        return self._space

    @property
    def work(self) -> int:
        return self._m.work

    @property
    def states(self) -> int:
        """Found so far."""
        return self._search.count()

    @property
    def nodes(self) -> int:
        """Of the set of states found so far."""
        return len(self._search.reached)

    def transitions(self) -> int:
        """Of the finished space."""
        return self.space().census().transitions
