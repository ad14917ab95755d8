"""Encodes a relation, in conjuncts, with a part for each process or each turn of a scheduler."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from operator import and_

from msgspec import Struct
from msgspec.structs import replace

from fairstep.core.errors import FORMULA, InputError
from fairstep.engines.bdd.encoding import Encoding, Part, Values
from fairstep.engines.bdd.manager import Bdd, Manager, primed
from fairstep.engines.bdd.moves import Move, conjunction
from fairstep.engines.bdd.order import relation_order
from fairstep.engines.bdd.sifting import Sifter
from fairstep.engines.bdd.variables import Variables
from fairstep.engines.protocol import Choice, State
from fairstep.model.expressions import Expr, variables_in, why_undefined
from fairstep.model.program import Variable
from fairstep.model.relation import SELECTOR, Conjunct, Process, Relation, current_name
from fairstep.model.states import state_text

MOST_TURNS = 2_000  # values of a scheduler


class _Turn(Struct, frozen=True):
    """The steps in which `scheduler` has `value`. With no scheduler, all steps."""

    scheduler: Variable | None = None
    value: int = 0
    process: Process | None = None


class RelationEncoding(Encoding):
    """The inputs are a part's choice bits, but for one that is its scheduler."""

    relational = True

    def __init__(self, relation: Relation) -> None:
        self.kind, self._relation = relation.kind, relation
        self.manager = m = Manager()
        self._vars = Variables(m, (*relation.variables, *relation.inputs))
        self._compiler = self._vars.compiler
        self.registers = [self._vars.bits[v.name] for v in relation.variables]
        self._input_bits = self._vars.bits_of(v.name for v in relation.inputs)
        self._sifter = Sifter(
            m, [b for group in relation_order(relation) for b in self._add(group)]
        )
        self._compiler.conjoin = self._sifter.conjoined
        self._ranges = {name: self._vars.enter(v) for name, v in self._vars.named.items()}
        self._next_ranges = {
            v.name: self._vars.enter(v, relation.following[v.name]) for v in relation.variables
        }
        self._domain = m.all_of(self._ranges.values())
        self._supports: dict[Bdd, set[str]] = {}
        self._frames: dict[tuple[Bdd, str], bool] = {}
        self._reachable = m.false

    def _add(self, group: Sequence[Variable]) -> list[list[str]]:
        """Declare the bits of a group, and return the blocks that stay together."""
        inputs, blocks = set(self._input_bits), []
        for row in self._vars.rows(group):
            for bit in row:
                self.manager.declare(bit, with_prime=bit not in inputs)
            blocks.append(row + [primed(bit) for bit in row if bit not in inputs])
        return blocks if len(group) > 1 else [[bit for block in blocks for bit in block]]

    @cached_property
    def initial(self) -> Bdd:
        m, relation = self.manager, self._relation
        initial = m.all_of(self._ranges[v.name] for v in relation.variables)
        initial &= m.all_of(map(self._compiled, relation.initial), self._sifter.conjoined)
        for invariant in relation.invariants:
            initial = self._sifter.conjoined(initial, self._compiled(invariant))
        return initial

    def _compiled(self, conjunct: Conjunct, *, following: bool = False) -> Bdd:
        condition = self._relation.primed(conjunct.condition) if following else conjunct.condition
        try:
            return self._compiler.condition(condition)
        except InputError as error:
            raise error.at(conjunct.place) from None

    def _support(self, f: Bdd) -> set[str]:
        if f not in self._supports:
            self._supports[f] = self.manager.support(f)
        return self._supports[f]

    def _during(self, turn: _Turn, f: Bdd) -> Bdd:
        """`f` with the scheduler's value put in."""
        if turn.scheduler is None:
            return f
        bits = self._vars.bits[turn.scheduler.name]
        return self.manager.and_exists(f, self._vars.having(turn.scheduler, turn.value), bits)

    def _keeping(self, kept: set[str], f: Bdd) -> Bdd:
        """`f` with the current bit put in for each of the primed bits `kept`."""
        if primes := sorted(self._support(f) & kept):
            return self.manager.and_exists(
                f, self.manager.unchanged(p[:-1] for p in primes), primes
            )
        return f

    def _is_frame(self, f: Bdd, name: str) -> bool:
        """Whether `f` only says that a variable keeps its value."""
        if (f, name) not in self._frames:
            m = self.manager
            differs = ~f.equiv(m.unchanged(self._vars.bits[name])) & self._next_ranges[name]
            self._frames[f, name] = not m.meets(differs, self._domain)
        return self._frames[f, name]

    def _steps(self, turn: _Turn) -> tuple[list[Bdd], set[str]]:
        """The conjuncts that are no frames, and the variables that keep their values."""
        relation, process = self._relation, turn.process
        self.manager.spend(10 * len(relation.variables))
        conjuncts, kept = [], set(relation.kept(process) if process else ())
        for step in relation.steps + (process.steps if process else ()):
            f, name = self._during(turn, self._compiled(step)), current_name(step.target or "")
            if name in self._next_ranges and self._is_frame(f, name):
                kept.add(name)
            else:
                conjuncts.append(f)
        while more := {name for name, reads in self._derived if reads <= kept} - kept:
            kept |= more
        return conjuncts, kept

    @cached_property
    def _derived(self) -> list[tuple[str, set[str]]]:
        """The variables that are functions of others."""
        return [
            (c.target, set(variables_in(c.value)))
            for c in self._relation.invariants
            if c.target and c.value is not None
        ]

    def _turns(self) -> list[_Turn]:
        """A scheduler is a variable that most assignments read, and that lets few of them act."""
        relation, named = self._relation, self._vars.named
        if relation.processes:
            return [_Turn(named[SELECTOR], i, p) for i, p in enumerate(relation.processes)]
        readers = Counter(n for step in relation.steps for n in variables_in(step.condition))
        whole = len(relation.variables) - len(self._steps(_Turn())[1])
        for name, count in readers.most_common(3):
            if (v := named.get(name)) and 2 <= v.high - v.low < MOST_TURNS and 2 * count > whole:
                turns = [_Turn(v, value) for value in range(v.low, v.high + 1)]
                some = turns[:: max(len(turns) // 4, 1)]
                written = sum(len(relation.variables) - len(self._steps(t)[1]) for t in some)
                if 2 * written <= whole * len(some):
                    return turns
        return [_Turn()]

    def _kept_bits(self, written: Iterable[str]) -> set[str]:
        return set(map(primed, set(self.bits).difference(written)))

    def _part(self, turn: _Turn) -> Part:
        m, relation, scheduler = self.manager, self._relation, turn.scheduler
        conjuncts, kept = self._steps(turn)
        names = [v.name for v in relation.variables if v.name not in kept]
        written = self._vars.bits_of(names)
        kept_bits = self._kept_bits(written)
        for invariant in relation.invariants:
            if not self._support(f := self._compiled(invariant, following=True)) <= kept_bits:
                conjuncts.append(f)
        inputs = [v for v in relation.inputs if v is not scheduler]
        conjuncts += (self._ranges[v.name] for v in inputs)
        conjuncts = [self._keeping(kept_bits, f) for f in conjuncts]
        if scheduler and scheduler.name in self._next_ranges:
            # Only now, since a scheduler that keeps its value has just come back in.
            conjuncts.append(self._vars.having(scheduler, turn.value))
        bound = set[str]().union(*map(self._support, conjuncts))
        free = [name for name in names if bound.isdisjoint(map(primed, self._vars.bits[name]))]
        conjuncts += (self._next_ranges[name] for name in names)
        conjuncts.sort(key=self._place)
        process = (turn.process.name,) if turn.process else ()
        move = conjunction(m, conjuncts, written, self._vars.bits_of(v.name for v in inputs))
        return Part(
            move.freeing(self._vars.bits_of(free), m.all_of(self._ranges[name] for name in free)),
            True,
            process,
            lambda actions: m.false if actions.isdisjoint(process) else m.true,
            partial(self._choice, turn, inputs),
            meeting=lambda step: self._during(turn, self._defined(step)),
        )

    def _place(self, conjunct: Bdd) -> int:
        bits = self._support(conjunct)
        return max(map(self.manager.level, [b for b in bits if b[-1] == "'"] or bits), default=0)

    def _choice(self, turn: _Turn, inputs: Sequence[Variable], values: Values) -> Choice:
        codes = self._vars.decode(values, inputs)
        if turn.scheduler and turn.scheduler.name not in self._next_ranges:
            codes[turn.scheduler.name] = turn.value
        return Choice(*self._relation.choice(codes))

    @cached_property
    def _whole(self) -> dict[_Turn, Part]:
        parts = {turn: self._part(turn) for turn in self._turns()}
        self._supports.clear()
        self._frames.clear()
        return parts

    def moves(self, states: Bdd) -> tuple[list[Move], Bdd]:
        return [part.move.without_choices() for part in self._whole.values()], self.manager.true

    def parts(self, states: Bdd) -> list[Part]:
        return [replace(part, move=part.move.narrowed(states)) for part in self._whole.values()]

    def watch(self, reached: Bdd, sources: Bdd, images: int) -> None:
        self._sifter.consider(reached, sources)

    def check(self, reachable: Bdd) -> None:
        m, relation = self.manager, self._relation
        self._compiler.conjoin = and_  # from here on the order stays
        self._reachable, inputs = reachable, m.all_of(self._ranges[v.name] for v in relation.inputs)
        for fault in relation.faults:
            found = self._compiler.condition(fault.condition) & inputs
            states = self.initial if fault.initial else reachable
            if any(bit[-1] == "'" for bit in m.support(found)):
                turns = self._whole.items()
                found = m.any_of(self._on_step(found, states, t, part.move) for t, part in turns)
            if m.meets(found, states):
                raise fault.error(state_text(self._relation.shown(self._some(found & states))))

    def _on_step(self, f: Bdd, states: Bdd, turn: _Turn, move: Move) -> Bdd:
        f = self._keeping(self._kept_bits(move.written), self._during(turn, f))
        return move.image(f & states, (*map(primed, move.written), *move.choice_bits))

    def _some(self, where: Bdd) -> dict[str, int | bool]:
        values = self.manager.pick(where, self.bits + self._input_bits)
        return self._vars.decode(values, self._relation.variables)

    def bind(self, name: Expr, states: Bdd) -> None:
        self._compiler.conditions[name] = states

    def _defined(self, condition: Expr) -> Bdd:
        undefined = self._compiler.undefined(condition) & self._domain & self._reachable
        if undefined != self.manager.false:
            values = self.manager.pick(undefined, self.bits + self._input_bits)
            why = why_undefined(condition, self._vars.decode(values, self._vars.named.values()))
            cause = f"{why} in the reachable state {state_text(self.state(values))}"
            raise InputError(cause, FORMULA, "guard the expression")
        return self._compiler.condition(condition)

    def where(self, condition: Expr, reachable: Bdd) -> Bdd:
        """For some value of the inputs."""
        inputs = self.manager.all_of(self._ranges[v.name] for v in self._relation.inputs)
        return self.manager.and_exists(self._defined(condition), inputs, self._input_bits)

    def state(self, values: Values) -> State:
        return self._relation.shown(self._vars.decode(values, self._relation.variables))
