"""Reward structures, from numeric transient variables and from the properties' expressions."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from msgspec.structs import replace

from fairstep.core.errors import InputError, Place
from fairstep.model.expressions import ZERO, Expr, subexpressions, substitute
from fairstep.model.program import Module, Rewards
from fairstep.stages.read.jani.declarations import Declaration
from fairstep.stages.read.jani.transients import Transients


class RewardBook:
    """A numeric transient variable is a structure: what edges and locations give it is earned."""

    def __init__(
        self, declared: Sequence[Declaration], modules: Sequence[Module], transients: Transients
    ) -> None:
        self._transients = transients
        branches = (b for module in modules for c in module.commands for b in c.branches)
        self._assigned = {given.target for branch in branches for given in branch.transients}
        self.structures: dict[str, Rewards] = {}
        for v in (v for v in declared if v.transient and v.expr.type != "bool"):
            on_steps = v.expr in self._assigned
            ways = ["steps"] * on_steps + ["exit"] * (v.expr in transients.located or not on_steps)
            try:
                structure = self._structure(v.expr, ways, v.node.place)
            except InputError as error:
                structure = Rewards(None, v.node.place, error)
            self.structures[v.expr.name] = replace(structure, name=v.expr.name)

    def name_of(self, expr: Expr, ways: Collection[str], wanted: str, place: Place) -> str:
        """That of a structure which earns `expr` on "steps", on each state's "exit", or on both."""
        structure = self._structure(expr, ways, place)
        for name in (expr.name, *self.structures):
            known = self.structures.get(name)
            if known and not known.fault and _earnings(known) == _earnings(structure):
                return name
        while wanted in self.structures:
            wanted += "_"
        self.structures[wanted] = replace(structure, name=wanted)
        return wanted

    def _structure(self, expr: Expr, ways: Collection[str], place: Place) -> Rewards:
        state = self._transients.in_state(expr, place) if "exit" in ways else ZERO
        if "steps" not in ways:
            return Rewards(None, place, state=state)
        initial = self._transients.initial
        step = substitute(expr, {t: initial[t] for t in initial.keys() - self._assigned})
        defaults = {part: initial[part] for part in subexpressions(step) if part in initial}
        return Rewards(None, place, state=state, step=step, defaults=defaults)


def _earnings(rewards: Rewards) -> list[Expr]:
    parts = (rewards.state, rewards.step or ZERO)
    return [ZERO if part.op == "literal" and not part.value else part for part in parts]
