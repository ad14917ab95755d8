"""Evaluates a PRISM property from the inside out, each operator to a set of states.

This much needs no numbers, and works on either engine. `quantities` adds the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from msgspec import Struct

from fairstep.core.errors import InputError, UnsupportedError, suggestion
from fairstep.core.settings import Query
from fairstep.engines.graph import Set
from fairstep.engines.protocol import Space
from fairstep.model.expressions import Expr, literal
from fairstep.model.formula import TRUE, Atom, Formula, negation
from fairstep.run.checker import Checker
from fairstep.run.properties import stepping
from fairstep.run.properties.forms import (
    EXISTS,
    FILTERS,
    FORALL,
    OPERATORS,
    PASSING,
    head,
    is_number,
    is_plain,
    is_probability,
)
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.product.problem import REDUCTIONS
from fairstep.syntax.tokens import FUNCTIONS
from fairstep.syntax.tree import Node

ZERO, BETWEEN, ONE = "0", "strictly between", "1"


class Question(Struct, frozen=True):
    """Holds where `query` does for `path` or, if `negated`, for its negation."""

    path: Node
    query: Query
    negated: bool = False


class Evaluator(Atoms):
    """The scope in which P, A, E and filter have values."""

    def __init__(self, checker: Checker, lacking: str = "") -> None:
        """`lacking` says why there are no numbers."""
        super().__init__(checker.vocabulary)
        self.checker, self._lacking = checker, lacking
        self.paths = stepping.Paths(self, self._atom)
        self.printed: dict[Node, Set] = {}  # the filters that print, with their states
        self._values: dict[tuple[Node, Set | None], Expr] = {}
        self.asked: set[Query] = set()
        self._care: Set | None = None  # the states where the value matters; None for all

    @property
    def space(self) -> Space[Set]:
        """Built on first use, so that a mistake in the property is found without waiting."""
        return self.checker.space

    def states(self, tree: Node, care: Set | None = None) -> Set:
        """Those that satisfy `tree`. Given `care`, the result is right only for those."""
        condition = self._condition(tree, care, "this property")
        try:
            return self.space.where(condition)
        except InputError as error:
            raise error.at(tree.place) from None

    def special(self, tree: Node) -> Expr:
        if tree.op == "ACTION":
            return super().special(tree)
        if tree.op not in OPERATORS:
            cause = f"the temporal operator {tree.op} is outside a path formula"
            raise InputError(cause, remedy="put it inside P>=1 [ … ], A [ … ] or E [ … ]")
        if (key := (tree, self._care)) not in self._values:
            self._values[key] = self._filter(tree) if tree.op == "filter" else self._operator(tree)
        return self._values[key]

    def other_function(self, name: str) -> str:
        return suggestion(name, (*FUNCTIONS, "filter")) or super().other_function(name)

    def question(self, tree: Node) -> Question | bool | None:
        """What an operator asks; its value if that is the same for any path; None for a number."""
        if tree.op in ("A", "E"):
            return Question(tree.args[0], "all-paths" if tree.op == "A" else "some-path")
        if tree.op != "P" or len(tree.args) == 1 or not is_plain(tree.args[1]):
            return None
        optimum, relation = head(tree)
        bound = self.value(tree.args[1], "real", "a probability bound")
        if not 0 <= bound <= 1:
            raise InputError("a probability bound must be between 0 and 1", tree.args[1].place)
        if 0 < bound < 1:
            return None
        # An upper bound on a formula is a lower bound on its negation.
        upper, strict = relation[0] == "<", relation in ("<", ">")
        certain = bound == (0 if upper else 1)
        if certain == strict:
            return not strict
        every = optimum in ("", "max" if upper else "min")
        return Question(tree.args[0], _query(every, certain), upper)

    def satisfying(self, question: Question) -> Set:
        self.require_one_draw()
        self.asked.add(question.query)
        path, query, negated = question.path, question.query, question.negated
        if not (formula := self.paths.short(path)):
            return stepping.satisfying(self.checker, self.paths, path, query, negated)
        states: Set = self.checker.satisfying(negation(formula) if negated else formula, query)
        return states

    def require_one_draw(self) -> None:
        draw = self.checker.config.randomize
        if draw.fraction and draw.over == "product":
            cause = "this property takes several products, which would each have their own draw"
            raise UnsupportedError(cause, remedy="draw the random vertices over the model")

    def unfair(self) -> Set:
        """The states where an operator that was checked had no fair path or scheduler."""
        fair = everything = self.space.states
        if self.checker.config.spec.assume:
            for chance in {REDUCTIONS[query].chance for query in self.asked}:
                fair &= self.checker.satisfying(TRUE, "some-almost-sure" if chance else "some-path")
        return everything - fair

    def levels(self, tree: Node, within: Set) -> list[str]:
        """The values, in ascending order, of a `P=?` operator or of filters around one."""
        assert is_probability(tree)
        if tree.op == "filter":
            levels = self.levels(tree.args[0], self.filtered(tree))
            if tree.text == "avg" and levels[1:]:
                return [BETWEEN]
            return {"min": levels[:1], "max": levels[-1:]}.get(tree.text, levels)
        path, maximize = tree.args[0], self.maximizes(tree)
        return _levels(lambda query: self.satisfying(Question(path, query)), within, maximize)

    def formula_levels(self, formula: Formula | None, maximize: bool) -> list[str]:
        """As `levels`, in the initial states. None stands for the automaton file."""

        def satisfying(query: Query) -> Set:
            problem, answer = self.checker.solved(formula, query, whole=True)
            won: Set = problem.product.model_states(problem.initial & answer.won.winning)
            return self.space.initial - won if problem.reduction.negated else won

        return _levels(satisfying, self.space.initial, maximize)

    def maximizes(self, tree: Node) -> bool:
        """Whether a P or R operator is about the greatest value. A bound is on all schedulers."""
        optimum, relation = head(tree)
        if not optimum and relation == "=" and self.checker.model.kind != "dtmc":
            word = tree.text[0]
            cause = f"{word}=? has no value where there are choices"
            error = InputError if word == "P" else UnsupportedError
            raise error(cause, tree.place, f"ask for {word}min=? or {word}max=?")
        return optimum == "max" if optimum else relation[0] == "<"

    def filtered(self, tree: Node) -> Set:
        """The states that a filter ranges over."""
        within = self.states(tree.args[1]) if tree.args[1:] else self.space.states
        if not within and tree.text not in PASSING:
            raise InputError("no reachable state satisfies this filter's condition", tree.place)
        if tree.text == "state" and (count := self.space.count(within)) > 1:
            cause = f"this filter must pick one state, but picks {count:,}"
            raise InputError(cause, tree.place, "use min, max, forall or exists")
        return within

    def _operator(self, tree: Node) -> Expr:
        question = self.question(tree)
        if question is None:
            return self._by_extremes(tree)
        if isinstance(question, Question):
            states = self.satisfying(question)
            return self.space.name_set(states)
        self.paths.short(tree.args[0])  # for the errors in it
        return literal(question)

    def _by_extremes(self, tree: Node) -> Expr:
        """A bound between 0 and 1, which the graph decides where the probability is one of them."""
        if tree.op != "P" or len(tree.args) == 1 or not is_plain(tree.args[1]):
            raise self.needs_numbers(tree)
        every, care = not self.maximizes(tree), self._care or self.space.states
        one = self.satisfying(Question(tree.args[0], _query(every, True)))
        if (care - one) & self.satisfying(Question(tree.args[0], _query(every, False))):
            raise self.needs_numbers(tree)
        return self.space.name_set(one if head(tree)[1][0] == ">" else self.space.states - one)

    def _filter(self, tree: Node) -> Expr:
        kind, operand = tree.text, tree.args[0]
        if kind not in FILTERS:
            raise InputError(f"unknown filter '{kind}'", remedy=suggestion(kind, FILTERS))
        if kind not in (*FORALL, *EXISTS, *PASSING, "count", "state", "first"):
            raise self.needs_numbers(tree)
        if is_number(operand, self) and kind in ("state", "first"):
            raise self.needs_numbers(tree)
        within = self.filtered(tree)
        if kind in PASSING:
            self.printed[tree] = within
            return self.expression(operand)
        inside = self.states(operand, within) & within
        if kind == "count":
            return literal(self.space.count(inside))
        if kind == "first":
            first = next(self.space.listing(within))
            return literal(next(self.space.listing(inside), None) == first)
        return literal(bool(inside) if kind in EXISTS else not within - inside)

    def needs_numbers(self, tree: Node) -> InputError:
        return UnsupportedError(f"this needs numbers, but {self._lacking}", tree.place)

    @contextmanager
    def caring(self, care: Set | None) -> Iterator[None]:
        before, self._care = self._care, care
        try:
            yield
        finally:
            self._care = before

    def _condition(self, tree: Node, care: Set | None, what: str) -> Expr:
        with self.caring(care):
            return self.typed(tree, "bool", what)

    def _atom(self, tree: Node) -> Formula:
        if is_plain(tree):
            return self.atom(tree)
        text = f'"{tree.op} at {tree.place.line}:{tree.place.column}"'
        return Atom(text, self._condition(tree, None, "an atom"))


def _levels(satisfying: Callable[[Query], Set], within: Set, maximize: bool) -> list[str]:
    rest = within - satisfying(_query(not maximize, True))
    zero = rest and rest - satisfying(_query(not maximize, False))
    found = {ZERO: zero, BETWEEN: rest - zero, ONE: within - rest}
    return [level for level, states in found.items() if states]


def _query(every: bool, certain: bool) -> Query:
    if every:
        return "all-almost-sure" if certain else "all-positive"
    return "some-almost-sure" if certain else "some-positive"
