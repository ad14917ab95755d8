"""The best probability of reaching a set, and the best expected reward until then."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from fairstep.core.settings import MeasureSection
from fairstep.engines.weighted import Coded
from fairstep.model.table import Indices, Mask
from fairstep.stages.measure.enclose import solve
from fairstep.stages.measure.kernel import Ints
from fairstep.stages.measure.mdp import Mdp
from fairstep.stages.measure.system import FIRST, System, build
from fairstep.stages.measure.values import Progress, Values


class Optimum(Struct, frozen=True):
    values: Values  # by state; they mean nothing where no wanted state depends on them
    policy: Callable[[], Indices]  # a choice for each state, which attains them


class Solver(Struct, frozen=True):
    mdp: Mdp
    wanted: Mask
    settings: MeasureSection
    progress: Progress

    def until(
        self, left: Mask, right: Mask, maximize: bool, *, negated: bool, usable: Mask | None = None
    ) -> Optimum:
        """The greatest or least probability of `left U right`, or of its negation.

        The negation is never computed as 1 - x. Once no end component is left among the unknown
        states, almost every run reaches one of value 0 or 1, so it is the chance of the former.
        Schedulers that favour the until may be confined to `usable` choices.
        """
        mdp, through = self.mdp, left & ~right
        leader, internal = None, None
        if maximize != negated and not mdp.is_chain:
            usable = np.ones(mdp.choices, np.bool_) if usable is None else usable
            zero = ~mdp.attractor(right, through, usable).states
            sure = mdp.almost_sure(right, through & ~zero, usable)
            one, settled = sure.states, lambda: sure.via
            if (self.wanted & ~zero & ~one).any():
                leader, internal = mdp.end_components(~zero & ~one, usable)
        else:
            zero = ~mdp.attractor(right, through, every_choice=True).states
            one, settled = ~mdp.attractor(zero, through).states, lambda: self._staying(zero)
        unknown, certain = ~zero & ~one, zero if negated else one
        system = build(mdp, self.wanted, unknown, certain, maximize, (), usable, leader)
        return self._optimum(system, settled, internal)

    def reward(self, rewards: Sequence[Coded], target: Mask, maximize: bool) -> Optimum:
        """Of the sum of `rewards`, each by choice. It is infinite if `target` may be missed."""
        mdp, through = self.mdp, ~target
        earning = self._earning(rewards)
        leader, internal, usable = None, None, None
        if maximize := maximize or mdp.is_chain:
            avoiding = ~mdp.attractor(target, through, every_choice=True).states
            missing = mdp.attractor(avoiding, through)
            finite = ~missing.states
            unknown = finite & mdp.attractor(mdp.owners(earning) & through, through).states

            def settled() -> Ints:
                return np.maximum(missing.via, self._staying(avoiding))

        else:
            finite = mdp.almost_sure(target, through).states
            free = mdp.almost_sure(target, finite, ~earning)
            unknown, usable = finite & ~free.states, mdp.inside(finite)
            leader, internal = mdp.end_components(unknown, ~earning)

            def settled() -> Ints:
                return free.via

        nowhere = np.zeros(mdp.size, np.bool_)
        system = build(mdp, self.wanted, unknown, nowhere, maximize, rewards, usable, leader)
        found = self._optimum(system, settled, internal)
        return Optimum(found.values.replaced(~finite, np.inf), found.policy)

    def total(self, rewards: Sequence[Coded], maximize: bool) -> Values:
        """The expected sum of `rewards` over the whole run."""
        mdp, earning = self.mdp, self._earning(rewards)
        everywhere, paying = np.ones(mdp.size, np.bool_), ~mdp.owners(~earning)
        if not maximize or mdp.is_chain:
            # The sum is finite just if the run ends up where it can go on for free.
            free = ~mdp.attractor(paying, everywhere, ~earning, every_choice=True).states
            return self.reward(rewards, free, False).values
        leader = mdp.end_components(everywhere, np.ones(mdp.choices, np.bool_))[0]
        repeatable = earning & ~mdp.having(mdp.crossing(leader))
        infinite = mdp.attractor(mdp.owners(repeatable), everywhere).states
        unknown = mdp.attractor(mdp.owners(earning), everywhere).states & ~infinite
        system = build(mdp, self.wanted, unknown, ~everywhere, True, rewards, leader=leader)
        values = solve(system, system.variable[self.wanted], self.settings, self.progress)[0]
        return values[system.variable].replaced(infinite, np.inf)

    def _earning(self, rewards: Sequence[Coded]) -> Mask:
        earning = np.zeros(self.mdp.choices, np.bool_)
        for part in rewards:
            earning |= np.array([value > 0 for value in part.values])[part.codes]
        return earning

    def _staying(self, region: Mask) -> Ints:
        """For each state of `region`, a choice that stays there; -1 if there is none."""
        mdp, result = self.mdp, np.full(self.mdp.size, -1, np.int32)
        choices = np.flatnonzero(mdp.inside(region) & region[mdp.owner])[::-1]
        result[mdp.owner[choices]] = choices
        return result

    def _optimum(
        self, system: System, settled: Callable[[], Ints], internal: Mask | None
    ) -> Optimum:
        """`settled` gives the choices that matter where the graph has decided the value."""
        mdp, variable = self.mdp, system.variable
        values, chosen = solve(system, variable[self.wanted], self.settings, self.progress)
        best = system.origin[chosen[FIRST:]]

        def policy() -> Indices:
            result: Indices = np.maximum(settled(), mdp.choice_start[:-1])
            if internal is not None and internal.any():
                # An end component is left from one state, to which its others must lead.
                exits = np.zeros(mdp.size, np.bool_)
                exits[mdp.owner[best]] = True
                result = np.maximum(result, mdp.attractor(exits, ~exits, internal).via)
            result[mdp.owner[best]] = best
            return result

        return Optimum(values[variable], policy)
