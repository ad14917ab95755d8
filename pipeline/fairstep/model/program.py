"""A model as guarded commands, with constants, formulas and renamings already expanded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product

from msgspec import Struct, field
from msgspec.structs import replace

from fairstep.core.errors import Place
from fairstep.model.annotations import ModelProperty, RewardStructure
from fairstep.model.expressions import (
    FALSE,
    ONE,
    ZERO,
    Expr,
    agreed,
    apply,
    literal,
    substitute,
    variable,
)
from fairstep.model.vocabulary import DEADLOCK, INITIAL, Kind, Vocabulary

SUM_TOLERANCE = Fraction(1, 100_000)  # how far from 1 a command's probabilities may sum


class Variable(Struct, frozen=True):
    """An integer in `low..high`, or a Boolean, whose bounds are 0 and 1.

    An `unbounded` one lacks a bound on one side or both. There, `low` or `high` is
    ∓`limits.INTEGER`, and to pass it is an overflow. Its initial values all lie in `start`.
    """

    name: str
    low: int
    high: int
    boolean: bool
    module: str | None  # None for a global
    place: Place
    unbounded: bool = False
    start: tuple[int, int] | None = None  # given if it is unbounded

    @property
    def expr(self) -> Expr:
        return variable(self.name, "bool" if self.boolean else "int")


class Transient(Struct, frozen=True):
    """A value that lasts for one step. Of two for one target, that of the higher index counts."""

    target: Expr
    value: Expr
    index: int


class Branch(Struct, frozen=True):
    probability: Expr  # a number, in a CTMC a rate; the branch is an edge where it is above 0
    assignments: tuple[tuple[str, Expr], ...]  # simultaneous, well typed, a variable at most once
    transients: tuple[Transient, ...] = ()  # values that only `Rewards.step` reads


class Command(Struct, frozen=True):
    action: str | None  # the module's own name for it; see `Sync`
    guard: Expr
    branches: tuple[Branch, ...]
    place: Place  # the file, line and column of the command, or of JANI's edge
    rate: Expr | None = None  # in a CTMC, what the branches sum to; the guard fails where it is 0

    @property
    def total(self) -> Expr:
        return apply("+", *(branch.probability for branch in self.branches))

    def at_rate(self, rate: Expr) -> Command:
        """This command in a CTMC, where its branches are rates that sum to `rate`."""
        moves = apply("or", *(apply("!=", branch.probability, ZERO) for branch in self.branches))
        return replace(self, guard=apply("and", self.guard, moves), rate=rate)

    @property
    def sums_wrongly(self) -> Expr:
        total = self.total
        if total is self.rate or (self.rate is None and total.value == 1):
            return FALSE
        low, high = (apply("*", self.rate or ONE, literal(1 + s * SUM_TOLERANCE)) for s in (-1, 1))
        return apply("or", apply("<", total, low), apply(">", total, high))


class Module(Struct, frozen=True):
    name: str
    commands: tuple[Command, ...]


class Sync(Struct, frozen=True):
    """One way for modules to move.

    It gives a choice for each way to pick, in every participant, an enabled command with that
    participant's action. The choice's successors combine one branch of each command. A module's
    unlabelled commands move only through a `Sync` that lists it with the action None.
    """

    action: str | None  # what the joint move is called
    participants: tuple[tuple[int, str | None], ...]  # (index of a module, its action), ascending


class Rewards(RewardStructure, frozen=True, eq=False):
    """A step earns `state` in the state that it leaves, and `of_choice` for its choice.

    `I=k` reads `state` alone, and a deadlock's self-loop earns nothing else. A "dtmc" earns the
    mean over the choices that it merges. Values are numbers, which may be negative or undefined.
    """

    state: Expr = ZERO
    actions: Mapping[str | None, Expr] = field(default_factory=dict)  # by `Sync.action`
    step: Expr | None = None  # JANI's: over the state and the `transients` of the branches taken
    defaults: Mapping[Expr, Expr] = field(default_factory=dict)  # of the transients in `step`

    def of_choice(self, sync: Sync, commands: Sequence[Command]) -> Expr:
        """The expected reward of a choice, over the variables of the state that has it.

        `commands` has one for each participant. Only those that `depends_on` names need be given.
        """
        if self.step is None:
            return self.actions.get(sync.action, ZERO)
        terms = []
        for outcomes in product(*(self._outcomes(c) for c in commands if self.depends_on(c))):
            given = sorted((t for _, each in outcomes for t in each), key=lambda t: t.index)
            last = {t.target: t for t in given}
            rivals = (
                (t.value, last[t.target].value) for t in given if t.index == last[t.target].index
            )
            value = substitute(self.step, {**self.defaults, **{t.target: t.value for t in given}})
            value = apply("*", value, valid) if (valid := agreed(ONE, rivals)) is not ONE else value
            if chances := [chance for chance, _ in outcomes if chance is not ONE]:
                chance = apply("*", *chances)
                value = apply("ite", apply(">", chance, ZERO), apply("*", chance, value), ZERO)
            terms.append(value)
        return apply("+", *terms)

    def depends_on(self, command: Command) -> bool:
        """Whether `of_choice` looks at this command. With PRISM's rewards it never does."""
        return any(t.target in self.defaults for b in command.branches for t in b.transients)

    def _outcomes(self, command: Command) -> list[tuple[Expr, tuple[Transient, ...]]]:
        """The distinct values that the command gives to transients, with their probabilities."""
        chances: dict[tuple[Transient, ...], list[Expr]] = {}
        for branch in command.branches:
            given = tuple(t for t in branch.transients if t.target in self.defaults)
            chances.setdefault(given, []).append(branch.probability)
        return [(apply("+", *c) if len(chances) > 1 else ONE, g) for g, c in chances.items()]


class Program(Struct, frozen=True, dict=True):
    """In a "dtmc", the choices of a state merge into one, each with an equal share.

    A CTMC is a "dtmc" with `rates`, and stands for its embedded chain. There, the rate of a joint
    branch is the product of its parts, and its probability is its share of all the state's rates.

    These are errors only in a reachable state: an update out of range, an undefined value, a
    negative probability, a sum other than 1, two participants that write one variable.
    """

    source: str
    kind: Kind
    variables: tuple[Variable, ...]
    modules: tuple[Module, ...]
    syncs: tuple[Sync, ...]  # no two equal
    initial: Expr  # true of the initial states
    initial_place: Place
    labels: Mapping[str, Expr]
    definitions: Mapping[str, Expr]  # constants and formulas
    warnings: tuple[str, ...] = ()
    rates: bool = False
    rewards: tuple[Rewards, ...] = ()  # in the file's order; see `annotations.find_rewards`
    properties: tuple[ModelProperty, ...] = ()

    @property
    def type(self) -> str:
        """As reports give it."""
        return "ctmc" if self.rates else self.kind

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            labels={"deadlock": DEADLOCK, "init": INITIAL, **self.labels},
            names={**{v.name: v.expr for v in self.variables}, **self.definitions},
            all_actions=tuple(dict.fromkeys(s.action for s in self.syncs if s.action is not None)),
        )
