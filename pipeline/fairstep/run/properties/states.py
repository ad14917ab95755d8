"""Evaluates a PRISM property from the inside out, each operator to a set of states."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fairstep.core.errors import InputError, UnsupportedError, suggestion
from fairstep.core.settings import Query
from fairstep.model.expressions import Expr, literal
from fairstep.model.formula import TEMPORAL, TRUE, Atom, Formula, negation
from fairstep.run.properties.stepping import Stepper
from fairstep.stages.parse.atoms import Atoms
from fairstep.stages.parse.paths import PathBuilder, Steps, split_bounds, steps_of, unrolled
from fairstep.stages.solve.queries import REDUCTIONS
from fairstep.syntax.tokens import FUNCTIONS
from fairstep.syntax.tree import Node, descendants

if TYPE_CHECKING:
    from fairstep.engines.protocol import Space
    from fairstep.run.pipeline import Checker

States = Any  # a set of the checker's own kind

OPERATORS = ("P", "A", "E", "filter", "NUMERIC")
ZERO, BETWEEN, ONE = "0", "strictly between", "1"
UNROLLED_STEPS = 32  # up to here a bound is written out, which gives a witness

_FORALL, _EXISTS = ("forall", "&"), ("exists", "|")
_VALUE_FILTERS = ("min", "max", "range", "avg", "state")
_OTHER_FILTERS = ("sum", "+", "first", "argmin", "argmax", "print", "printall", "store")


@dataclass(frozen=True)
class Question:
    """Holds where `query` does for `path` or, if `negated`, for its negation."""

    path: Node
    query: Query
    negated: bool = False


class Evaluator(Atoms):
    """The scope in which P, A, E and filter have values."""

    def __init__(self, checker: Checker) -> None:
        super().__init__(checker.vocabulary)
        self._checker = checker
        self._values: dict[Node, Expr] = {}
        self._asked: set[Query] = set()

    @property
    def _space(self) -> Space[States]:
        """Built on first use, so that a mistake in the property is found without waiting."""
        return self._checker.space

    def states(self, tree: Node) -> States:
        condition = self.typed(tree, "bool", "this property")
        try:
            return self._space.where(condition)
        except InputError as error:
            raise error.at(tree.place) from None

    def special(self, tree: Node) -> Expr:
        if tree.op not in OPERATORS:
            cause = f"the temporal operator {tree.op} is outside a path formula"
            raise InputError(cause, remedy="put it inside P>=1 [ … ], A [ … ] or E [ … ]")
        if tree not in self._values:
            self._values[tree] = self._filter(tree) if tree.op == "filter" else self._operator(tree)
        return self._values[tree]

    def other_function(self, name: str) -> str:
        return suggestion(name, (*FUNCTIONS, "filter")) or super().other_function(name)

    def question(self, tree: Node) -> Question | bool:
        """What a P, A or E operator asks, or its value if that is the same for any path formula."""
        if tree.op == "NUMERIC":
            raise needs_numbers(tree.text, tree)
        if tree.op != "P":
            return Question(tree.args[0], "all-paths" if tree.op == "A" else "some-path")
        if asks_value(tree):
            raise needs_numbers("calculations with probabilities", tree)
        word = tree.text.rstrip("<>=")
        relation = tree.text.removeprefix(word)
        bound = self.value(tree.args[1], "real", "a probability bound")
        if not 0 <= bound <= 1:
            raise InputError("a probability bound must be between 0 and 1", tree.args[1].place)
        if 0 < bound < 1:
            raise needs_numbers("probability bounds other than 0 and 1", tree)
        # An upper bound on a formula is a lower bound on its negation.
        upper, strict = relation[0] == "<", relation in ("<", ">")
        certain = bound == (0 if upper else 1)
        if certain == strict:
            return not strict
        every = word in ("P", "Pmax" if upper else "Pmin")
        return Question(tree.args[0], _query(every, certain), upper)

    def formula(self, question: Question) -> Formula:
        formula = PathBuilder(self, self._atom).formula(question.path)
        return negation(formula) if question.negated else formula

    def long_bound(self, path: Node) -> Steps | None:
        """The bound of `path`, if it is one long-bounded operator on state formulas."""
        operands, bounds = split_bounds(path)
        if not bounds or any(map(_is_temporal, operands)):
            return None
        steps = steps_of(bounds, self)
        return steps if (steps.last or steps.first) > UNROLLED_STEPS else None

    def satisfying(self, question: Question) -> States:
        draw = self._checker.config.randomize
        if draw.fraction and draw.over == "product":
            cause = "this property takes several products, which would each have their own draw"
            raise UnsupportedError(cause, remedy="draw the random vertices over the model")
        self._asked.add(question.query)
        steps = self.long_bound(question.path)
        if not steps:
            return self._checker.satisfying(self.formula(question), question.query)
        build = PathBuilder(self, self._atom)
        args = [build.formula(operand) for operand in split_bounds(question.path)[0]]
        stepper = Stepper(self._checker, question.query, question.negated)
        return stepper.satisfying(unrolled(question.path.op, args, steps, stepper.repeat))

    def unfair(self) -> States:
        """The states where an operator that was checked had no fair path or scheduler."""
        everything = self._space.states
        fair = everything
        if self._checker.config.spec.assume:
            for chance in {REDUCTIONS[query].chance for query in self._asked}:
                fair = fair & self._checker.satisfying(
                    TRUE, "some-almost-sure" if chance else "some-path"
                )
        return everything - fair

    def probability(self, tree: Node) -> list[str]:
        """The values, in ascending order, of a `P=?` operator or of a filter around one."""
        if tree.op == "P":
            return self._levels(tree, self._space.initial)
        within = self.filtered(tree)
        inner = tree.args[0]
        levels = self._levels(inner, within) if inner.op == "P" else self.probability(inner)
        if tree.text == "avg" and levels[1:]:
            return [BETWEEN]
        return {"min": levels[:1], "max": levels[-1:]}.get(tree.text, levels)

    def filtered(self, tree: Node) -> States:
        """The states that a filter ranges over."""
        within = self.states(tree.args[1]) if tree.args[1:] else self._space.states
        if not within:
            raise InputError("no reachable state satisfies this filter's condition", tree.place)
        if tree.text == "state" and (count := self._space.count(within)) > 1:
            cause = f"this filter must pick one state, but picks {count:,}"
            raise InputError(cause, tree.place, "use min, max, forall or exists")
        return within

    def _levels(self, tree: Node, within: States) -> list[str]:
        if tree.text == "P=" and self._checker.model.kind != "dtmc":
            cause = "P=? has no value where there are choices"
            raise InputError(cause, tree.place, "ask for Pmin=? or Pmax=?")
        every = tree.text != "Pmax="
        rest = within - self.satisfying(Question(tree.args[0], _query(every, True)))
        zero = rest and rest - self.satisfying(Question(tree.args[0], _query(every, False)))
        found = {ZERO: zero, BETWEEN: rest - zero, ONE: within - rest}
        return [level for level, states in found.items() if states]

    def _operator(self, tree: Node) -> Expr:
        question = self.question(tree)
        if isinstance(question, Question):
            states = self.satisfying(question)
            return self._space.name_set(states)
        if not self.long_bound(tree.args[0]):
            self.formula(Question(tree.args[0], "all-paths"))  # for the errors in it
        return literal(question)

    def _filter(self, tree: Node) -> Expr:
        kind, known = tree.text, (*_FORALL, *_EXISTS, "count", "state")
        if kind not in known:
            if kind in (*_VALUE_FILTERS, *_OTHER_FILTERS):
                self.expression(tree.args[0])  # whose own reason says more
                raise UnsupportedError(f"filter({kind}, …) of this operand is not supported")
            raise InputError(f"unknown filter '{kind}'", remedy=suggestion(kind, known))
        if kind == "state" and self.expression(tree.args[0]).type != "bool":
            raise UnsupportedError("filter(state, …) of a number is not supported")
        inside, within = self.states(tree.args[0]), self.filtered(tree)
        if kind == "count":
            return literal(self._space.count(inside & within))
        return literal(bool(inside & within) if kind in _EXISTS else not within - inside)

    def _atom(self, tree: Node) -> Formula:
        if is_plain(tree):
            return self.atom(tree)
        text = f'"{tree.op} at {tree.place.line}:{tree.place.column}"'
        return Atom(text, self.typed(tree, "bool", "an atom"))


def _query(every: bool, certain: bool) -> Query:
    if every:
        return "all-almost-sure" if certain else "all-positive"
    return "some-almost-sure" if certain else "some-positive"


def _is_temporal(tree: Node) -> bool:
    return tree.op in TEMPORAL or (tree.op not in OPERATORS and any(map(_is_temporal, tree.args)))


def is_plain(tree: Node) -> bool:
    """Whether `tree` has no operator of its own to check."""
    return not any(each.op in OPERATORS for each in descendants(tree))


def is_forall(tree: Node) -> bool:
    return tree.op == "filter" and tree.text in _FORALL


def asks_value(tree: Node) -> bool:
    """Whether `tree` is a `P=?` operator, or filters of its value."""
    while tree.op == "filter" and tree.text in _VALUE_FILTERS:
        tree = tree.args[0]
    return tree.op == "P" and len(tree.args) == 1


def needs_numbers(what: str, tree: Node) -> UnsupportedError:
    remedy = "fairstep tells only whether a probability is 0, 1 or strictly between"
    return UnsupportedError(f"{what} need numerical analysis", tree.place, remedy)
