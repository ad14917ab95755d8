"""A model that has been read, with the spaces that were built for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.settings import Config, Engine, ModelSection
from fairstep.core.text import recording
from fairstep.engines import choice
from fairstep.engines.protocol import NAMED_SET, Space
from fairstep.model.automaton import Automaton
from fairstep.model.expressions import variables_in
from fairstep.model.formula import Formula, atoms_in
from fairstep.model.program import Program
from fairstep.model.relation import Relation
from fairstep.run import rival
from fairstep.run.timeline import Timeline
from fairstep.stages.product.guided import joined
from fairstep.stages.read import model_files, read_model
from fairstep.stages.report import fields
from fairstep.syntax.constants import parse_constants

if TYPE_CHECKING:
    from fairstep.model.models import Model

FEW_JOINT_STATES = 256  # of monitors on arrays; with more, BDDs are the quicker way


class Loaded:
    def __init__(self, section: ModelSection, model: Model | None = None) -> None:
        self.constants, self._is_whole = parse_constants(section.constants), model is None
        with recording() as self.digests:
            self.model = model or read_model(section.path, section.constants, section.format)
        files = model_files(section.path, section.format)
        self.source = fields.source(section, self.model, self.digests.of(files))
        self._detail: Callable[[str], None] = lambda text: None  # of whoever is waiting
        self._engines = choice.Spaces(self.model, lambda text: self._detail(text))
        self._spaces: dict[tuple[Engine, bool, bool], Space[Any]] = {}

    def space(
        self,
        config: Config,
        timeline: Timeline,
        engine: Engine | None = None,
        numeric: bool = False,
    ) -> Space[Any]:
        if numeric and not engine and config.product.engine == "bdd":
            engine = "auto"  # numbers exist on arrays only
        key = engine, pruned, _ = engine or config.product.engine, config.solve.prune, numeric
        if key not in self._spaces:
            self._detail = timeline.detail
            with timeline.stage("encode") as size:
                space = self._engines.on(engine, pruned=pruned, numeric=numeric)
                size.update(states=space.count(space.states), **space.size())
            self._spaces[key] = space
            is_free = self._is_whole and isinstance(self.model, Program | Relation) and not numeric
            rival.offer(space.name, size["states"], is_free=is_free and engine == "auto")
        space = self._spaces[key]
        if config.product.deadlocks == "error" and space.deadlocks:
            remedy = "give them a move, or use --deadlocks loop"
            raise InputError(fields.deadlocks(space), Place(self.model.source), remedy)
        return space

    def fitting(
        self,
        space: Space[Any],
        automaton: Automaton,
        config: Config,
        timeline: Timeline,
        may_move: bool,
        all_states: bool,
    ) -> tuple[Space[Any], Automaton]:
        """The two sides of a product. Arrays hold a copy of the model for each automaton state."""
        if space.name != "explicit":
            return space, automaton
        may_move &= config.product.engine == "auto"
        listed: Automaton | None = automaton
        if automaton.monitors:
            most = FEW_JOINT_STATES if may_move else limits.JOINT_STATES
            with timeline.stage("product"):
                listed = joined(
                    space, automaton, space.states if all_states else space.initial, most
                )
        if may_move and (listed is None or choice.outgrows(space, len(listed.edges))):
            return self.space(config, timeline, "bdd"), automaton
        if listed is None:
            raise UnsupportedError(
                f"on this model the formula's parts have over {limits.JOINT_STATES:,} joint "
                "states, which is more than arrays hold",
                remedy="check the parts one by one or, if no number is needed, use --engine bdd",
            )
        return space, listed


def loaded_for(section: ModelSection, given: Model | Loaded | None) -> Loaded:
    """What is `given` serves unless it was read with other constants."""
    if not isinstance(given, Loaded):
        return Loaded(section, given)
    return given if given.constants == parse_constants(section.constants) else Loaded(section)


def names_a_set(formula: Formula) -> bool:
    """Such a formula has a meaning only in the space that made the set."""
    conditions = [atom.condition for atom in atoms_in(formula) if atom.condition is not None]
    return any(name.startswith(NAMED_SET) for name in variables_in(*conditions))
