"""Checks LTL that looks many steps ahead, as `G (p -> F [10, 20] q)` does.

A deterministic automaton for it must remember which of the last 20 steps had p. Here the state
instead guesses the truth of each temporal part. A wrong guess leads to a dead end, or to an unfair
path that puts off an eventuality for ever. Each path of the model has exactly one right sequence
of guesses, so a question about all paths keeps its answer.
"""

from __future__ import annotations

from collections.abc import Hashable
from copy import copy

from msgspec import structs
from msgspec.structs import replace

from fairstep.core.errors import Place
from fairstep.model.expressions import TRUE, Expr, apply, literal, variable
from fairstep.model.formula import Atom, Compound, Formula, subformulas
from fairstep.model.program import Variable
from fairstep.model.relation import Conjunct, FairPair, Relation, next_name, substituted
from fairstep.model.report import Findings
from fairstep.model.witness import WitnessData, parts_of
from fairstep.run.checker import Checker
from fairstep.run.loaded import Loaded
from fairstep.stages.product.fairness import read_fairness
from fairstep.stages.witness.explanation import explain

LEAST_DEPTH = 8  # of nested X, below which the automaton is small enough

_CONNECTIVES = {"!": "not", "&": "and", "|": "or", "->": "=>", "<->": "=", "xor": "!="}


def is_worth_guessing(checker: Checker, formula: Formula) -> bool:
    """Guesses split the states and block moves, so the settings must ask about neither."""
    config = checker.config
    if config.spec.all_states or config.spec.fair or config.report.explain_fairness:
        return False
    if config.randomize.fraction or not config.solve.prune or config.product.engine == "explicit":
        return False
    depths: dict[int, int] = {}
    for part in reversed(list(subformulas(formula))):
        if isinstance(part, Compound):
            inner = max((depths.get(id(arg), 0) for arg in part.args), default=0)
            depths[id(part)] = inner + (part.op == "X")
    return checker.query == "all-paths" and depths.get(id(formula), 0) >= LEAST_DEPTH


def holds_by_guessing(checker: Checker, formula: Formula, keys: Findings) -> bool:
    """What else there is to report is added to `keys`, in terms of the checker's own model."""
    model, config = checker.model, checker.config
    assert isinstance(model, Relation)
    guesses = _Guesses(model)
    at_start = Atom("formula", guesses.condition(formula))
    other = copy(checker)
    product = structs.replace(config.product, engine="bdd", deadlocks="loop")
    other.config = structs.replace(config, product=product)
    other.model = guesses.relation()
    other.loaded = Loaded(config.model, other.model)
    other.fairness = read_fairness(config.spec, other.model)
    found = other.check(at_start).to_dict()
    keys["query"], keys["vacuous"] = found["query"], found["vacuous"]
    keys["engine"], keys["stages"] = found["engine"], found["stages"]
    if witness := found["witness"]:
        _strip(witness, model)
        explain(witness, model, formula, False, checker.fairness)
        keys["witness"] = witness
    return found["verdict"] == "holds"


def _strip(witness: WitnessData, model: Relation) -> None:
    parts = parts_of(witness)
    for step in (*parts.lead, *parts.cycle, *parts.sample):
        assert isinstance(state := step["state"], dict)
        step["state"] = {each.name: state[each.name] for each in model.variables}
    witness.pop("last_step", None)
    witness.pop("last_move", None)
    witness.pop("key_step", None)
    witness.pop("fairness", None)


class _Guesses:
    def __init__(self, model: Relation) -> None:
        self._model, self._place = model, Place(model.source)
        self._variables: dict[Hashable, Variable] = {}  # by what each tells
        self._steps: dict[Expr, Expr] = {}  # the condition on a step that each must equal
        self._promises: dict[Expr, Expr] = {}  # by guess, what must hold infinitely often
        self._primed = {each.expr: model.following[each.name] for each in model.variables}
        self._conditions: dict[int, Expr] = {}  # by identity, as a bound repeats its operands

    def relation(self) -> Relation:
        """It has no faults, as the model itself has been explored."""
        model, place = self._model, self._place
        right = (Conjunct(apply("=", *sides), place) for sides in self._steps.items())
        kept = (FairPair(TRUE, grant, own.name, place) for own, grant in self._promises.items())
        return replace(
            model,
            variables=(*model.variables, *self._variables.values()),
            steps=(*model.steps, *right),
            fairness=(*model.fairness, *kept),
            faults=(),
        )

    def condition(self, formula: Formula) -> Expr:
        """Where `formula` is true, if all the guesses are right."""
        if isinstance(formula, Atom):
            return self._told(formula.step) if formula.step else formula.condition or TRUE
        if id(formula) not in self._conditions:
            args = [self.condition(arg) for arg in formula.args]
            self._conditions[id(formula)] = self._operated(formula.op, args)
        return self._conditions[id(formula)]

    def _operated(self, op: str, args: list[Expr]) -> Expr:
        if op == "X":
            return self._told(substituted(args[0], self._primed))
        if op in ("F", "U"):
            return self._until(args[0] if op == "U" else TRUE, args[-1])
        if op in ("G", "R"):
            opposites = [apply("not", arg) for arg in args]
            return apply("not", self._operated("F" if op == "G" else "U", opposites))
        return apply(_CONNECTIVES[op], *args) if args else literal(op == "true")

    def _until(self, meanwhile: Expr, goal: Expr) -> Expr:
        later = self._guess((meanwhile, goal))
        now = apply("or", goal, apply("and", meanwhile, later))
        self._steps[later] = substituted(now, self._primed)
        self._promises[later] = apply("=>", now, goal)
        return now

    def _told(self, step: Expr) -> Expr:
        """A guess that is true where the step taken meets `step`."""
        self._steps[guess := self._guess(step)] = step
        return guess

    def _guess(self, key: Hashable) -> Expr:
        if key not in self._variables:
            own = Variable(f"(guess {len(self._variables)})", 0, 1, True, None, self._place)
            self._variables[key] = own
            self._primed[own.expr] = variable(next_name(own.name), own.expr.type)
        return self._variables[key].expr
