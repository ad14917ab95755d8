"""Decides a formula whose step bounds are too long to write out, one layer of states at a time.

Each query asks whether a play is won (see `Reduction`). A bounded until is decided on a finite
start of the play, to which fairness is indifferent as long as it can still be met afterwards.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.settings import Query
from fairstep.engines.graph import S, Set
from fairstep.engines.protocol import letters
from fairstep.model.formula import (
    TRUE,
    Atom,
    Compound,
    Formula,
    is_propositional,
    negation,
    reads_actions,
)
from fairstep.run.checker import Checker
from fairstep.stages.parse.paths import (
    PathBuilder,
    TooLongError,
    Until,
    as_until,
    split_bounds,
    steps_of,
)
from fairstep.stages.product.problem import REDUCTIONS, Problem
from fairstep.syntax.scope import Scope
from fairstep.syntax.tree import Node

UNROLLED_STEPS = 32  # up to here the bound of a lone until is written out, which gives a witness


class Paths(Struct, frozen=True):
    """Reads the syntax trees of path formulas. `atom` resolves whatever is no operator."""

    scope: Scope
    atom: Callable[[Node], Formula]

    def formula(self, tree: Node) -> Formula:
        return PathBuilder(self.scope, self.atom).formula(tree)

    def written(self, tree: Node) -> Formula | None:
        """None if its bounds are too long."""
        try:
            return self.formula(tree)
        except TooLongError:
            return None

    def until(self, tree: Node) -> Until | None:
        """If `tree` is one bounded operator on propositions, or the negation of one."""
        if tree.op == "!":
            found = self.until(tree.args[0])
            return found and replace(found, negated=not found.negated)
        operands, bounds = split_bounds(tree)
        args = [formula for each in operands if (formula := self.written(each))] if bounds else []
        if not bounds or len(args) < len(operands):
            return None
        return as_until(Compound(tree.op, tuple(args)), steps_of(bounds, self.scope))

    def short(self, tree: Node) -> Formula | None:
        """The formula, unless it is better decided by steps."""
        until = self.until(tree) if tree.op != "!" else None
        return None if until and is_long(until) else self.written(tree)


class Long(Struct, frozen=True):
    """An LTL formula that cannot be written out."""

    tree: Node
    paths: Paths


def is_long(until: Until) -> bool:
    return (until.steps.last or until.steps.first) > UNROLLED_STEPS


def satisfying(checker: Checker, paths: Paths, tree: Node, query: Query, negated: bool) -> Set:
    """The states where `query` holds of `tree` or, if `negated`, of its negation."""
    reduction = REDUCTIONS[query]
    some = next(q for q, other in REDUCTIONS.items() if other == replace(reduction, negated=False))
    won = _Player(checker, paths, some).wins(tree, negated != reduction.negated)
    return checker.space.states - won if reduction.negated else won


class _Player(Struct, frozen=True):
    checker: Checker
    paths: Paths
    query: Query  # one of the three that ask for some play

    def wins(self, tree: Node, negated: bool) -> Set:
        """Takes apart what the query distributes over, down to the long untils."""
        if tree.op == "!":
            return self.wins(tree.args[0], not negated)
        if (until := self.paths.until(tree)) and is_long(until):
            return self._until(replace(until, negated=until.negated != negated))
        if formula := self.paths.written(tree):
            return self._solved(formula, negated)
        # One play is enough to win with positive probability, so later choices can be made later.
        is_single = not REDUCTIONS[self.query].almost_sure
        operands, bounds = split_bounds(tree)
        if tree.op in ("&", "|", "=>"):
            is_union = (tree.op == "&") == negated
            if (is_union and is_single) or sum(not self._is_local(each) for each in operands) < 2:
                won = self.wins(operands[0], negated != (tree.op == "=>"))
                for operand in operands[1:]:
                    other = self.wins(operand, negated)
                    won = won | other if is_union else won & other
                return won
        is_next = tree.op == "X" or (bounds and bounds.text == "=" and tree.op in ("F", "G"))
        is_eventual = is_single and tree.op in (("G", "R") if negated else ("F", "U"))
        if (is_next or is_eventual) and all(map(self._is_local, operands[:-1])):
            goal = Atom(
                '"the later steps"', self.checker.space.name_set(self.wins(operands[-1], negated))
            )
            hole = Node("NAME", tree.place)

            def atom(part: Node) -> Formula:
                return (
                    (negation(goal) if negated else goal) if part is hole else self.paths.atom(part)
                )

            args = (*operands[:-1], hole, *([bounds] if bounds else []))
            player = replace(self, paths=Paths(self.paths.scope, atom))
            return player.wins(replace(tree, args=args, depth=1), negated)
        return self._solved(self.paths.formula(tree), negated)  # which says that it is too long

    def _is_local(self, tree: Node) -> bool:
        formula = self.paths.written(tree)
        return formula is not None and is_propositional(formula) and not reads_actions(formula)

    def _solved(self, formula: Formula, negated: bool) -> Set:
        won: Set = self.checker.satisfying(negation(formula) if negated else formula, self.query)
        return won

    def _until(self, until: Until) -> Set:
        steps, on_choices = until.steps, reads_actions(until.unbounded)
        final = self._solved(until.unbounded, False) if steps.last is None else None
        problem, answer = self.checker.solved(
            TRUE, self.query, all_states=True, whole=True, all_choices=on_choices
        )
        with self.checker.stage("solve"):
            layers = _Layers(problem, answer.won.winning, on_choices, self.checker.detail)
            left, right = layers.where(until.left), layers.where(until.right)
            nothing, everything = left - left, layers.where(TRUE)
            if until.negated:
                within = (everything - left - right, everything - right)
                before = (everything - left, everything)
            else:
                within, before = (right, left), (nothing, left)
            if steps.last is None:
                won = problem.product.at(final)
            else:
                # One position past the bound, the until has failed and its negation holds.
                past = layers.fair if until.negated else nothing
                won = layers.back(past, steps.last - steps.first + 1, *within)
            result: Set = problem.product.model_states(layers.back(won, steps.first, *before))
            return result


class _Layers(Generic[S]):
    """Steps backwards in the product with a one-state automaton, where only `fair` is allowed."""

    def __init__(
        self, problem: Problem[S], fair: S, on_choices: bool, progress: Callable[[str], None]
    ) -> None:
        product = problem.product
        self._problem, self._product, self._progress = problem, product, progress
        self._states, self._on_choices = product.states, on_choices
        self._choices = product.vertices - product.states
        self.fair = fair & self._states
        # A choice must not risk a state from which fairness cannot be met.
        risky = problem.random & product.pre(self._states - fair)
        self._safe = (self._choices & product.pre(self.fair)) - risky
        self._demanding = problem.random if problem.reduction.almost_sure else fair - fair

    def where(self, formula: Formula) -> S:
        """Choice vertices if the until reads actions, and else state vertices."""
        product = self._product

        def meaning(atom: Atom) -> S:
            if atom.step is not None:
                return product.meeting(atom.step)
            if atom.condition is None:
                return product.carrying(atom.actions or ())
            states = product.at(self._problem.space.where(atom.condition))
            return product.choices_of(states) if self._on_choices else states

        return letters(formula, meaning, self._choices if self._on_choices else self._states)

    def back(self, won: S, steps: int, certain: S, possible: S) -> S:
        """`steps` earlier, a play is won where it is `certain`, or `possible` and then won.

        Only predecessors of what changed are looked at again, and steps that repeat are skipped.
        """
        product, nothing = self._product, won - won
        choices, states = (nothing, self._safe), (nothing, self.fair)
        if self._on_choices:
            choices = (certain & self._safe, possible & self._safe)
        else:
            states = (certain & self.fair, possible & self.fair)
        touched, rising, good, earlier = product.vertices, nothing, nothing, won
        done = marked = 0
        while done < steps and touched:
            self._progress(f"{steps - done:,} steps left")
            if due := touched & self._choices:
                now = (good - due) | self._winning(due, rising, won, *choices)
                more, up = self._before(good, now)
                touched, rising, good = touched | more, rising | up, now
            due = touched & self._states
            now = (won - due) | self._winning(due, rising, won | good, *states)
            (touched, rising), won, done = self._before(won, now), now, done + 1
            if won == earlier:  # Brent's search for a cycle
                steps = done + (steps - done) % (done - marked)
            elif done >= marked + max(1, marked // 4):
                earlier, marked = won, done
        return won

    def _before(self, old: S, new: S) -> tuple[S, S]:
        """The predecessors of what has changed, and those of what is newly won."""
        gained, lost = new - old, old - new
        rising = gained and self._product.pre(gained)
        return rising | self._product.pre(lost) if lost else rising, rising

    def _winning(self, due: S, rising: S, won: S, certain: S, possible: S) -> S:
        """`rising` are known to have a successor in `won`."""
        product, open_ = self._product, (due & possible) - certain
        if unsure := open_ - rising:
            open_ -= unsure - product.pre(product.post(unsure) & won)
        if (strict := open_ & self._demanding) and (lost := product.post(strict) - won):
            open_ -= strict & product.pre(lost)
        return (due & certain) | open_
