"""Probabilities and expected rewards of one checker's model, for the states that are wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.errors import UnsupportedError
from fairstep.core.settings import MeasureSection
from fairstep.engines.graph import Set
from fairstep.engines.protocol import letters
from fairstep.engines.weighted import Coded, Weighable, Weighted
from fairstep.model.annotations import RewardStructure
from fairstep.model.formula import TRUE, Atom, Formula, reads_actions
from fairstep.model.table import Mask
from fairstep.model.witness import SchedulerData
from fairstep.run.checker import Checker
from fairstep.stages.measure.arithmetic import IrrationalError
from fairstep.stages.measure.bounded import Phase, backwards
from fairstep.stages.measure.mdp import Mdp
from fairstep.stages.measure.unbounded import Optimum, Solver
from fairstep.stages.measure.values import Values
from fairstep.stages.parse.paths import Until, as_until
from fairstep.stages.witness.optimal import memoryless, on_product


class NoNumbersError(UnsupportedError):
    """The cause says why only the graph's answer can be given."""


class Found(Struct, frozen=True):
    values: Values  # by position in the space; right for the wanted ones
    witness: Callable[[int], SchedulerData] | None = None  # that starts in a given position
    formula: Formula | None = None  # whose atoms the witness shows


class Horizon(Struct, frozen=True):
    """The rewards of so many steps or of all; or else that of the state which they lead to."""

    steps: int | None
    is_cumulative: bool


class Numbers:
    def __init__(self, checker: Checker) -> None:
        self._checker, self._limit = checker, checker.config.report.witness_limit
        fairness = checker.fairness
        self._is_fair = bool(fairness.movers or fairness.choices or fairness.assumptions)
        self._is_drawn = bool(checker.config.randomize.fraction)

    @cached_property
    def space(self) -> Weighable[Set]:
        space = self._checker.space
        if not isinstance(space, Weighable):
            raise NoNumbersError("the model is too large for the arrays that numbers need")
        return space

    @cached_property
    def arrays(self) -> Weighted[Set]:
        space = self.space
        with self._checker.stage("measure"):
            arrays = space.weighted()
        if not np.diff(arrays.choice_start).all():
            raise UnsupportedError("a model with dead ends has no probabilities")
        return arrays

    def probability(
        self, formula: Formula | None, maximize: bool, wanted: Mask, settings: MeasureSection
    ) -> Found:
        """Of `formula`, or of the config's automaton file if that is None."""
        until = as_until(formula) if formula and not reads_actions(formula) else None
        if until and until.steps.last is None and not (self._is_fair or self._is_drawn):
            left, right = self._where(until.left), self._where(until.right)
            with self._solver(self._mdp, wanted, settings) as solver:
                optimum = solver.until(left, right, maximize, negated=until.negated)
            return self._found(optimum, formula)
        states = self.arrays.set_of(wanted)
        with _product_fitting():
            problem, answer, measured = self._checker.measured(formula, maximize, states, settings)
        if self._is_drawn or answer.vacuous:
            return Found(measured.values)
        witness = partial(on_product, problem, answer, measured, limit=self._limit)
        return Found(measured.values, witness, formula)

    def bounded(
        self, until: Until, maximize: bool, wanted: Mask, settings: MeasureSection
    ) -> Found:
        """Fairness cannot change a finite start of a run, except by ruling out its end."""
        if reads_actions(until.unbounded):
            raise NoNumbersError("numbers for a long step bound cannot depend on actions")
        (mdp, fair), steps = self._arena, until.steps
        left, right = self._where(until.left), self._where(until.right)
        phases = [Phase(steps.first, left, np.full(mdp.size, until.negated))]
        final: Coded | Values
        if steps.last is None:
            final = self.probability(until.unbounded, maximize, left | True, settings).values
        else:
            final = _indicator(right != until.negated)
            phases.insert(0, Phase(steps.last - steps.first, left & ~right))
        with self._solver(mdp, wanted, settings) as solver:
            return Found(backwards(solver, final, phases, maximize).replaced(~fair, not maximize))

    def reward(
        self,
        structure: RewardStructure | None,
        extent: Formula | Horizon,
        maximize: bool,
        wanted: Mask,
        settings: MeasureSection,
    ) -> Found:
        """Until a target, or within a horizon. With no `structure`, each step counts as 1."""
        if self._is_fair or self._is_drawn:
            what = "under fairness" if self._is_fair else "with random vertices"
            raise UnsupportedError(f"rewards {what} are not supported")
        mdp = self._mdp
        with self._solver(mdp, wanted, settings) as solver:
            everywhere = np.ones(mdp.size, np.bool_)
            final, *parts = self._rewards(structure) if structure else [_indicator(everywhere)]
            parts.append(replace(final, codes=final.codes[mdp.owner]))
            if not isinstance(extent, Horizon):
                return self._found(solver.reward(parts, self._where(extent), maximize), extent)
            if extent.steps is None:
                return Found(solver.total(parts, maximize))
            if extent.is_cumulative:
                final = _indicator(~everywhere)
            phases, parts = [Phase(extent.steps, everywhere)], parts * extent.is_cumulative
            return Found(backwards(solver, final, phases, maximize, parts, most=np.inf))

    def _rewards(self, structure: RewardStructure) -> list[Coded]:
        parts = list(self.space.rewards(structure))
        for part in parts:
            if np.array([value < 0 for value in part.values])[part.codes].any():
                raise UnsupportedError("negative rewards are not supported", structure.place)
        return parts

    @cached_property
    def _mdp(self) -> Mdp:
        return Mdp.of(self.arrays)

    @cached_property
    def _arena(self) -> tuple[Mdp, Mask]:
        """The choices that a fair scheduler can take, and the states that have one."""
        arrays = self.arrays
        if not (self._checker.fairness.assumptions or self._is_drawn):
            return self._mdp, np.ones(arrays.size, np.bool_)
        problem, answer = self._checker.solved(TRUE, "some-almost-sure", all_states=True)
        product = problem.product
        fair = arrays.mask(product.model_states(answer.won.winning))
        random = arrays.mask(product.model_states(problem.random - product.random))
        return Mdp.of(arrays, random).staying(fair), fair

    def _where(self, formula: Formula) -> Mask:
        space = self._checker.space

        def meaning(atom: Atom) -> Set:
            assert atom.condition is not None
            states: Set = space.where(atom.condition)
            return states

        return self.arrays.mask(letters(formula, meaning, space.states))

    @contextmanager
    def _solver(self, mdp: Mdp, wanted: Mask, settings: MeasureSection) -> Iterator[Solver]:
        with self._checker.stage("measure") as size:
            size.update(states=mdp.size, transitions=len(mdp.successors))
            yield Solver(mdp, wanted, settings, self._checker.detail)

    def _found(self, optimum: Optimum, formula: Formula | None) -> Found:
        def witness(start: int) -> SchedulerData:
            return memoryless(self.arrays, optimum.policy(), start, self._limit)

        return Found(optimum.values, witness, formula)


@contextmanager
def _product_fitting() -> Iterator[None]:
    """A product that is too large for arrays may still fit in BDDs."""
    try:
        yield
    except IrrationalError:
        raise
    except UnsupportedError as error:
        raise NoNumbersError(error.cause) from None


def _indicator(states: Mask) -> Coded:
    return Coded(states.astype(np.int32), [Fraction(0), Fraction(1)])
