"""The numbers in a property: operators, filters, arithmetic, and comparisons that never guess."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.settings import MeasureSection
from fairstep.model.annotations import RewardStructure, find_rewards
from fairstep.model.expressions import Expr, apply, variable, variables_in
from fairstep.model.formula import Formula, reads_actions
from fairstep.model.operators import UndefinedError, enclosure
from fairstep.model.relation import Relation
from fairstep.model.report import Findings
from fairstep.model.table import Mask
from fairstep.run.checker import Checker
from fairstep.run.numbers import Found, Horizon, Numbers
from fairstep.run.properties.forms import (
    MIRRORED,
    PASSING,
    PICKING,
    head,
    is_measured,
    is_plain,
    is_temporal,
)
from fairstep.run.properties.states import Evaluator
from fairstep.run.properties.stepping import is_long
from fairstep.stages.measure import intervals
from fairstep.stages.measure.values import Values
from fairstep.stages.parse.paths import as_until
from fairstep.syntax.tokens import FUNCTIONS
from fairstep.syntax.tree import Node

TIGHTER = 1e-4  # the factor by which bounds are narrowed before exact arithmetic is tried

_SIGNS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "=": (0,), "!=": (-1, 1)}


class Quantities(Evaluator):
    def __init__(self, checker: Checker, main: Node | None = None) -> None:
        """`main` is the one operator of the property, if it has no other."""
        super().__init__(checker)
        self.numbers, self._main = Numbers(checker), main
        self.found: Found | None = None  # for `main`
        self.keys: Findings = {}  # that say what `main` asks
        self.measured: Mask = np.zeros(0, np.bool_)  # the states for which it was last computed
        self.reads_rewards = False

    def efforts(self, settings: MeasureSection) -> Iterator[MeasureSection]:
        """Ever more costly ways to compute, for as long as the bounds settle too little."""
        yield settings
        if not settings.exact:
            yield replace(settings, precision=min(settings.precision, 1e-6) * TIGHTER)
            yield replace(settings, exact=True)

    def expression(self, tree: Node) -> Expr:
        if tree.op in MIRRORED and any(is_measured(arg, self) for arg in tree.args):
            return self._comparison(tree.op, tree.args[0], tree.args[1])
        if is_measured(tree, self):
            cause = "a computed number can be compared or calculated with, but not used here"
            raise InputError(f"type error: {cause}", tree.place)
        return super().expression(tree)

    def values(self, tree: Node, wanted: Mask, settings: MeasureSection) -> Values:
        """One for each `wanted` state, in the order of their positions."""
        try:
            if not is_measured(tree, self):
                return self._evaluated(tree, wanted)
            if tree.op in ("P", "R[]"):
                return self._measured(tree, wanted, settings)
            if tree.op == "filter":
                return self._filtered(tree, wanted, settings)
            if tree.op == "?":
                return self._chosen(tree, wanted, settings)
            op, args = self._function(tree)
            return intervals.calculate(op, [self.values(arg, wanted, settings) for arg in args])
        except UndefinedError as error:
            raise InputError(f"this has no value: {error}", tree.place) from None
        except InputError as error:
            raise error.at(tree.place) from None

    def within(self, tree: Node) -> Mask:
        """The states whose values a filter takes."""
        arrays, states = self.numbers.arrays, self.filtered(tree)
        mask = arrays.mask(states).copy()
        if tree.text == "first":
            first = next(self.space.listing(states))
            position = next(p for p in np.flatnonzero(mask).tolist() if arrays.state(p) == first)
            mask = np.arange(arrays.size) == position
        return mask

    def _operator(self, tree: Node) -> Expr:
        if self.question(tree) is not None:
            return super()._operator(tree)
        if is_plain(bound := tree.args[1]) and self.value(bound, "real", "a bound") < 0:
            raise InputError("a reward bound cannot be negative", bound.place)
        return self._comparison(head(tree)[1], tree, bound, is_bound=True)

    def _filter(self, tree: Node) -> Expr:
        if tree.text not in ("argmin", "argmax"):
            return super()._filter(tree)
        best = self.within(tree)
        for settings in self.efforts(MeasureSection()):
            values = self.values(tree.args[0], best, settings)
            extreme = intervals.summary(tree.text[3:], values)[np.zeros(len(values), np.int8)]
            signs = intervals.signs(values, extreme)
            best[best] = (signs == 0) | (signs == intervals.UNKNOWN)
            if best.sum() == 1 or intervals.UNKNOWN not in signs:
                return self.space.name_set(self.numbers.arrays.set_of(best))
        raise _undecided(tree)

    def _comparison(self, relation: str, left: Node, right: Node, is_bound: bool = False) -> Expr:
        """With `is_bound`, `left` is an operator that has `right` as its threshold."""
        arrays = self.numbers.arrays
        open_ = arrays.mask(self.space.states if self._care is None else self._care).copy()
        holding, first = np.zeros_like(open_), self.checker.config.measure
        for settings in self.efforts(first if left is self._main else replace(first, exact=False)):
            if open_.any():
                values = (self._measured if is_bound else self.values)(left, open_, settings)
                signs = intervals.signs(values, self.values(right, open_, settings))
                holding[open_] = np.isin(signs, _SIGNS[relation])
                open_[open_] = signs == intervals.UNKNOWN
        if open_.any():
            raise _undecided(left)
        return self.space.name_set(arrays.set_of(holding))

    def _evaluated(self, tree: Node, wanted: Mask) -> Values:
        with self.caring(self.numbers.arrays.set_of(wanted)):
            expr = self.typed(tree, "real", "this operand")
            constant = None if variables_in(expr) else self.value(tree, "real", "this operand")
        if constant is not None:
            low, high = (intervals.constant(end, int(wanted.sum())) for end in enclosure(constant))
            return low if len(set(enclosure(constant))) == 1 else Values(low.low, high.high)
        coded = self.numbers.space.evaluated(expr, wanted)
        values = Values.of(coded.values)[coded.codes]
        if coded.is_exact:
            return values
        return Values(np.nextafter(values.low, -np.inf), np.nextafter(values.high, np.inf))

    def _function(self, tree: Node) -> tuple[str, tuple[Node, ...]]:
        op, args = {"^": "pow", "call": tree.text}.get(tree.op, tree.op), tree.args
        if op == "func":
            op, args = args[0].text, args[1:]
        if tree.op == "call" and (op not in FUNCTIONS or op == "func"):
            raise InputError(f"unknown function '{op}'", remedy=self.other_function(op))
        apply(op, *[variable("", "int")] * len(args))  # checks the number of operands
        return op, args

    def _chosen(self, tree: Node, wanted: Mask, settings: MeasureSection) -> Values:
        arrays = self.numbers.arrays
        taken = arrays.mask(self.states(tree.args[0], arrays.set_of(wanted)))
        branches = zip(tree.args[1:], (wanted & taken, wanted & ~taken), strict=True)
        parts = [self.values(arg, where, settings) for arg, where in branches if where.any()]
        order = np.argsort(np.argsort(~taken[wanted], kind="stable"))
        return Values.joined(parts)[order]

    def _filtered(self, tree: Node, wanted: Mask, settings: MeasureSection) -> Values:
        if tree.text in PASSING:
            self.printed[tree] = self.filtered(tree)
            return self.values(tree.args[0], wanted, settings)
        if tree.text == "range":
            raise InputError("a range is no number", remedy="use filter(min, …) or filter(max, …)")
        values = self.values(tree.args[0], self.within(tree), settings)
        if tree.text not in PICKING:
            values = intervals.summary(tree.text.replace("+", "sum"), values)
        return values[np.zeros(int(wanted.sum()), np.int8)]

    def _measured(self, tree: Node, wanted: Mask, settings: MeasureSection) -> Values:
        keys: Findings = {}
        compute = self._probability if tree.op == "P" else self._reward
        found = compute(tree, self.maximizes(tree), wanted, settings, keys)
        if tree is self._main:
            self.found, self.keys, self.measured = found, keys, wanted.copy()
        return found.values[wanted]

    def _probability(
        self, tree: Node, maximize: bool, wanted: Mask, settings: MeasureSection, keys: Findings
    ) -> Found:
        path, config = tree.args[0], self.checker.config
        until = self.paths.until(path)
        formula = self.paths.written(path) if until else self.paths.formula(path)
        if tree is not self._main or (until and is_long(until)):
            self.require_one_draw()
        self.asked.add("some-almost-sure")
        query = "max-probability" if maximize else "min-probability"
        keys["measured"] = {"formula": None, "query": query}
        until = until or (as_until(formula) if formula else None)
        if until and (until.steps.first or until.steps.last is not None):
            # Written out, a short bound can speak of actions, and has a witness.
            has_witness = tree is self._main and config.report.witness
            has_witness &= self.checker.model.kind == "mdp" and not is_long(until)
            has_witness &= self.numbers.arrays.size <= config.report.witness_limit
            if not (formula and (has_witness or reads_actions(formula))):
                return self.numbers.bounded(until, maximize, wanted, settings)
        keys["measured"]["formula"] = str(formula)
        return self.numbers.probability(formula, maximize, wanted, settings)

    def _reward(
        self, tree: Node, maximize: bool, wanted: Mask, settings: MeasureSection, keys: Findings
    ) -> Found:
        kind, (selector, *operand) = tree.args[0].text, tree.args[0].args
        key: str | int | None = None
        structure: RewardStructure | None = None
        if tree.text[0] == "R":
            key = selector.text or (
                self._whole(selector.args[0], "an index") if selector.args else 1
            )
            model = self.checker.model
            structure = find_rewards(() if isinstance(model, Relation) else model.rewards, key)
            self.reads_rewards = True
        extent: Formula | Horizon
        if kind != "F":
            extent = Horizon(
                self._whole(operand[0], "a step bound") if operand else None, kind == "C"
            )
        elif is_temporal(operand[0]) or reads_actions(target := self.paths.formula(operand[0])):
            raise UnsupportedError("rewards over path formulas other than F ψ are not supported")
        else:
            extent = target
            keys["measured"] = {"formula": f"F({target})", "query": None}
            keys["reward"] = {"structure": key, "optimum": "max" if maximize else "min"}
        return self.numbers.reward(structure, extent, maximize, wanted, settings)

    def _whole(self, tree: Node, what: str) -> int:
        number = self.value(tree, "int", what)
        assert isinstance(number, int)
        if number < 0:
            raise InputError(f"{what} cannot be negative", tree.place)
        if number > limits.STEP_BOUND:
            raise UnsupportedError(f"{what} is above {limits.STEP_BOUND:,}", tree.place)
        return number


def _undecided(tree: Node) -> UnsupportedError:
    cause = "this compares irrational numbers that are too close to tell apart"
    return UnsupportedError(cause, tree.place)
