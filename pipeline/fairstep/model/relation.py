"""A model as conditions on a state, the inputs of a step, and the next state, as SMV has it.

Every expression here has a value everywhere. Where SMV's has none, a `Fault` says so.
Variables hold codes; `Relation.shown` turns them into what the model's author wrote.

In a witness, a step's `state` is `shown` of all state variables. Its `action` is the name of the
process that runs, or None without processes. Its `choice` is `shown` of all inputs but the
selector, or None if there are none. `Relation.choice` gives both. A dead end has no step at all.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Literal

from msgspec import Struct, field

from fairstep.core.errors import InputError, Place
from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal, variable
from fairstep.model.formula import Formula
from fairstep.model.program import Variable
from fairstep.model.vocabulary import DEADLOCK, INITIAL, Kind, Vocabulary

Shown = bool | int | str
SpecificationKind = Literal["ltl", "ctl", "invar", "psl", "compute"]  # the last two are refused

SELECTOR = "_process_selector_"  # the input that holds the index of the process that runs
FIRST_SYMBOL = 2**32  # in the vocabulary, symbols are numbers from here on, above all of SMV's


def next_name(name: str) -> str:
    return name + "'"


def is_next(name: str) -> bool:
    return name.endswith("'")


def current_name(name: str) -> str:
    return name.removesuffix("'")


def substituted(expr: Expr, memo: dict[Expr, Expr]) -> Expr:
    """`expr` with the keys of `memo` replaced, and constants folded. It adds to `memo`."""
    if expr not in memo:
        args = tuple(substituted(arg, memo) for arg in expr.args)
        memo[expr] = expr if args == expr.args else apply(expr.op, *args)
    return memo[expr]


class Option(Struct, frozen=True):
    """Where `guard` holds, any value in `low..high`. For one value, `low is high`."""

    guard: Expr
    low: Expr
    high: Expr

    def allows(self, target: Expr) -> Expr:
        if self.low is self.high:
            return apply("and", self.guard, apply("=", target, self.low))
        return apply(
            "and", self.guard, apply("<=", self.low, target), apply("<=", target, self.high)
        )


class Conjunct(Struct, frozen=True):
    """`condition` is its whole meaning. An assignment also says how to compute `target`.

    `target` then takes the value of any option whose guard holds. Guards may overlap, and one
    always holds. A value leaves the target's range only where a fault holds. No assignments that
    apply together form a cycle, and a target has at most one of them.
    """

    condition: Expr
    place: Place
    target: str | None = None  # a next variable in a step, and otherwise a state variable
    options: tuple[Option, ...] = ()

    @property
    def value(self) -> Expr | None:
        """The target's value, if the assignment leaves no choice."""
        if len(self.options) != 1:
            return None
        only = self.options[0]
        return only.low if only.guard is TRUE and only.low is only.high else None


def assignment(target: Expr, options: tuple[Option, ...], place: Place) -> Conjunct:
    condition = apply("or", FALSE, *(option.allows(target) for option in options))
    return Conjunct(condition, place, target.name, options)


class Process(Struct, frozen=True):
    name: str
    steps: tuple[Conjunct, ...]  # assignments that apply only when it runs

    @property
    def writes(self) -> tuple[str, ...]:
        return tuple(current_name(step.target or "") for step in self.steps)


class Fault(Struct, frozen=True):
    """An error if a reachable state meets `condition` with some inputs.

    If it reads next variables, it is one only on a step that the relation allows.
    """

    condition: Expr
    place: Place
    cause: str
    initial: bool = False  # only initial states count

    def error(self, state: str) -> InputError:
        """`state` is the text of a state in which it happens."""
        which = "initial" if self.initial else "reachable"
        return InputError(f"{self.cause} in the {which} state {state}", self.place)


class FairPair(Struct, frozen=True):
    """If `request` holds infinitely often, so does `grant`. Both may read inputs."""

    request: Expr  # TRUE for JUSTICE and FAIRNESS
    grant: Expr
    text: str  # such as "JUSTICE running IN p1"
    place: Place
    compassion: bool = False


class Specification(Struct, frozen=True):
    """In CTL, the `Compound` "E" or "A" stands right above each "X", "F", "G" and "U".

    An invariant is one atom. Only its atom and those of LTL can be a `step`.
    """

    kind: SpecificationKind
    name: str | None
    text: str  # as written, with "IN instance" if it is not in main
    place: Place
    formula: Formula | InputError  # or why this one is refused
    faults: tuple[Fault, ...] = ()  # of its atoms; they read no next variable


class Relation(Struct, frozen=True, eq=False, dict=True):
    """A graph whose states are the valuations, in range, that meet `invariants`.

    There is an edge where some inputs in range meet `steps`, and also the `steps` of the process
    that runs, while the variables that only other processes write keep their values.
    `conjuncts` says all that in one list. A variable that nothing constrains changes freely.
    A state with no edge gets no self-loop.
    """

    source: str
    variables: tuple[Variable, ...]  # in order of declaration; `module` is the instance
    inputs: tuple[Variable, ...]  # SELECTOR is the first, if there are processes
    initial: tuple[Conjunct, ...]  # over the state
    invariants: tuple[Conjunct, ...]  # over the state; they bind initial and next states alike
    steps: tuple[Conjunct, ...]  # over the state, inputs and next variables
    processes: tuple[Process, ...] = ()  # none, or main and at least one more
    faults: tuple[Fault, ...] = ()
    fairness: tuple[FairPair, ...] = ()
    specifications: tuple[Specification, ...] = ()
    enumerations: Mapping[str, tuple[int | str, ...]] = field(default_factory=dict)  # by code
    names: Mapping[str, Expr] = field(default_factory=dict)  # for formulas; some read inputs
    symbolic: frozenset[str] = frozenset()  # those of `names` whose value can be a symbol
    warnings: tuple[str, ...] = ()
    kind: Kind = "graph"

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            labels={"deadlock": DEADLOCK, "init": INITIAL},
            names=self.names,
            all_actions=tuple(process.name for process in self.processes),
            inputs=frozenset(each.name for each in self.inputs),
            symbolic=self.symbolic,
        )

    @cached_property
    def following(self) -> Mapping[str, Expr]:
        """The next variable of each state variable."""
        return {v.name: variable(next_name(v.name), v.expr.type) for v in self.variables}

    def primed(self, expr: Expr) -> Expr:
        """An expression over the state, as one over the next state."""
        return substituted(expr, self._primed)

    @cached_property
    def _primed(self) -> dict[Expr, Expr]:
        return {v.expr: self.following[v.name] for v in self.variables}

    @cached_property
    def next_invariants(self) -> tuple[Conjunct, ...]:
        """`invariants` as conditions on the next state."""
        return tuple(
            Conjunct(
                self.primed(each.condition),
                each.place,
                each.target and next_name(each.target),
                tuple(Option(*map(self.primed, (o.guard, o.low, o.high))) for o in each.options),
            )
            for each in self.invariants
        )

    @property
    def is_total(self) -> bool:
        """Whether there are only assignments, so that every process can run in every state."""
        return all(each.target for each in (*self.steps, *self.invariants))

    def running(self, index: int) -> Expr:
        return apply("=", variable(SELECTOR, "int"), literal(index))

    def kept(self, process: Process) -> tuple[str, ...]:
        """The variables that keep their values when `process` runs."""
        own = set(process.writes)
        return tuple(name for name in self._writers if name not in own)

    @cached_property
    def _writers(self) -> dict[str, list[tuple[Expr, Conjunct]]]:
        writers: dict[str, list[tuple[Expr, Conjunct]]] = {}
        for index, process in enumerate(self.processes):
            for name, step in zip(process.writes, process.steps, strict=True):
                writers.setdefault(name, []).append((self.running(index), step))
        return writers

    @cached_property
    def conjuncts(self) -> tuple[Conjunct, ...]:
        """`steps`, and one assignment for each variable that processes write.

        Assignments of different processes can form a cycle here.
        """
        merged = []
        for name, writers in self._writers.items():
            target = self.following[name]
            old = variable(name, target.type)
            idle = apply("not", apply("or", *(runs for runs, _ in writers)))
            options = [
                Option(apply("and", runs, option.guard), option.low, option.high)
                for runs, step in writers
                for option in step.options
            ]
            place = writers[0][1].place
            merged.append(assignment(target, (*options, Option(idle, old, old)), place))
        return (*self.steps, *merged)

    def shown(self, codes: Mapping[str, int | bool]) -> dict[str, Shown]:
        """The values of those variables and inputs that `codes` has, in order of declaration."""
        values: dict[str, Shown] = {}
        for v in (*self.variables, *self.inputs):
            if v.name in codes:
                code, listed = int(codes[v.name]), self.enumerations.get(v.name)
                values[v.name] = bool(code) if v.boolean else listed[code] if listed else code
        return values

    def codes(self, shown: Mapping[str, Shown]) -> dict[str, int | bool]:
        """The inverse of `shown`. A value that an enumeration lacks is a `ValueError`."""
        listed = self.enumerations
        return {
            name: listed.get(name, ()).index(value)
            if name in listed or isinstance(value, str)
            else value
            for name, value in shown.items()
        }

    def choice(
        self, inputs: Mapping[str, int | bool]
    ) -> tuple[str | None, dict[str, Shown] | None]:
        """A witness step's `action` and `choice`, from the codes of all inputs."""
        values = self.shown(inputs)
        process = values.pop(SELECTOR, None)
        return None if process is None else str(process), values or None
