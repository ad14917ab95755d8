"""Encodes a guarded-command program, with one or two parts for each way that modules move."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import zip_longest
from typing import NoReturn

from fairstep.core.errors import InputError, Place
from fairstep.engines.bdd.compile import Compiler
from fairstep.engines.bdd.encoding import Encoding, Part, Values
from fairstep.engines.bdd.manager import Bdd, Manager, number, primed, register
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.order import variable_order
from fairstep.engines.protocol import Choice
from fairstep.model.expressions import Expr, apply, evaluate, literal, why_undefined
from fairstep.model.operators import Value
from fairstep.model.program import Branch, Command, Program
from fairstep.model.states import state_text

Valuation = dict[str, int | bool]
# Relations by the variables that they write, among those that several participants can.
Writers = dict[frozenset[str], Bdd]


@dataclass(frozen=True)
class _Fault:
    where: Bdd
    place: Place
    cause: Callable[[Valuation], str]
    remedy: str


@dataclass(frozen=True)
class _Option:
    """A command, with the code that tells it from the others that are enabled with it."""

    number: int  # in its module, from 1
    command: Command
    selected: Bdd  # guard and code


@dataclass(frozen=True)
class _Menu:
    """A module's commands for one action."""

    module: str
    options: list[_Option]
    choice_bits: tuple[str, ...]
    written: frozenset[str]
    enabled: Bdd


class ProgramEncoding(Encoding):
    def __init__(self, program: Program) -> None:
        self.kind = program.kind
        self.manager = m = Manager()
        self.program = program
        self._variables = {v.name: v for v in program.variables}
        self._bits = {v.name: register(v.name, v.high - v.low + 1) for v in program.variables}
        self.registers = list(self._bits.values())
        self._declare()
        self._compiler = Compiler(m)
        self._domain = m.all_of(self._enter(name) for name in self._variables)
        self._faults: list[_Fault] = []
        self._menus: dict[tuple[int, str | None], _Menu] = {}
        self._made: list[list[Part]] = []

    def parts(self, states: Bdd) -> list[Part]:
        for index in range(len(self._made), len(self.program.syncs)):
            self._made.append(list(self._parts(index)))
        return [part for parts in self._made for part in parts]

    def diagnose(self, state: Valuation) -> NoReturn:
        """Raise for the fault that the model has in `state`."""
        m, lows = self.manager, {name: v.low for name, v in self._variables.items()}
        self.check(m.all_of(m.code(self._bits[n], value - lows[n]) for n, value in state.items()))
        raise AssertionError(f"the engines disagree on a fault in {state_text(state)}")

    def check(self, reachable: Bdd) -> None:
        self.parts(reachable)  # which notes the faults
        for fault in self._faults:
            if (found := fault.where & reachable) != self.manager.false:
                state = self._some_state(found)
                cause = f"{fault.cause(state)} in the reachable state {state_text(state)}"
                raise InputError(cause, fault.place, fault.remedy)

    def bind(self, name: Expr, states: Bdd) -> None:
        self._compiler.conditions[name] = states

    def where(self, condition: Expr, reachable: Bdd) -> Bdd:
        undefined = self._compiler.undefined(condition) & reachable
        if undefined != self.manager.false:
            state = self._some_state(undefined)
            cause = f"{why_undefined(condition, state)} in the reachable state {state_text(state)}"
            raise InputError(cause, Place("formula"), "guard the expression")
        return self._compiler.condition(condition)

    def state(self, values: Values) -> Valuation:
        raw = {name: number(values, bits) for name, bits in self._bits.items()}
        return {
            name: bool(raw[name]) if v.boolean else v.low + raw[name]
            for name, v in self._variables.items()
        }

    def _some_state(self, states: Bdd) -> Valuation:
        return self.state(self.manager.pick(states, (b for bits in self.registers for b in bits)))

    def _declare(self) -> None:
        """A module's choice bits go just above the first variable that it owns or writes."""
        waiting: dict[str | None, list[tuple[str, ...]]] = {}
        groups = variable_order(self.program)
        position = {v.name: i for i, group in enumerate(groups) for v in group}
        tossing = _tossing_syncs(self.program)
        for index, module in enumerate(self.program.modules):
            written = {name for command in module.commands for name in _written(command)}
            own = {name for name in written if self._variables[name].module == module.name}
            first = min(own or written, key=lambda name: (position[name], name), default=None)
            selectors = tuple(f"@s{i}" for i in tossing.get(index, ()))
            waiting.setdefault(first, []).append(
                selectors + register(f"@c{index}", len(module.commands))
            )
        named: list[list[str | None]] = [[v.name for v in group] for group in groups]
        named.insert(0, [None])
        for names in named:
            for bits in (bits for name in names for bits in waiting.get(name, ())):
                for bit in bits:
                    self.manager.declare(bit, with_prime=False)
            rows = zip_longest(*(reversed(self._bits[name]) for name in names if name))
            for bit in (bit for row in reversed(list(rows)) for bit in row if bit):
                self.manager.declare(bit, with_prime=True)

    def _enter(self, name: str) -> Bdd:
        """Tell the compiler of a variable, and return where its bits are in range."""
        v, bits, arithmetic = self._variables[name], self._bits[name], self._compiler.arithmetic
        if v.boolean:
            self._compiler.conditions[v.expr] = self.manager.var(bits[0])
            return self.manager.true
        self._compiler.numbers[v.expr] = arithmetic.stored(bits, v.low, v.high)
        return arithmetic.between(arithmetic.stored(bits, 0, 2 ** len(bits) - 1), 0, v.high - v.low)

    @cached_property
    def initial(self) -> Bdd:
        condition, place = self.program.initial, self.program.initial_place
        try:
            initial = self.where(condition, self._domain) & self._domain
        except InputError as error:
            raise type(error)(error.cause, place, error.remedy) from None
        if initial == self.manager.false:
            raise InputError("no state is initial", place, "weaken the initial condition")
        return initial

    def _menu(self, index: int, action: str | None) -> _Menu:
        if (index, action) in self._menus:
            return self._menus[index, action]
        m, module = self.manager, self.program.modules[index]
        taken: list[Bdd] = []  # for each code, the guards that have it
        coded = []
        for count, command in enumerate(module.commands, 1):
            if command.action != action:
                continue
            try:
                self._require_defined(command.guard, m.true, command.place)
                guard = self._compiler.condition(command.guard)
            except InputError as error:
                raise error.at(command.place) from None
            live = guard & self._domain
            code = next((i for i, used in enumerate(taken) if used & live == m.false), len(taken))
            taken[code : code + 1] = [taken[code] | guard if code < len(taken) else guard]
            coded.append((count, command, guard, code))
        bits = register(f"@c{index}", len(taken))
        options = [_Option(n, c, guard & m.code(bits, code)) for n, c, guard, code in coded]
        written = frozenset(name for option in options for name in _written(option.command))
        self._menus[index, action] = _Menu(module.name, options, bits, written, m.any_of(taken))
        return self._menus[index, action]

    def _parts(self, index: int) -> Iterator[Part]:
        m, sync = self.manager, self.program.syncs[index]
        menus = [self._menu(*participant) for participant in sync.participants]
        enabled = m.all_of(menu.enabled for menu in menus)
        if enabled == m.false:
            return
        written = [name for name in self._variables if any(name in x.written for x in menus)]
        shared = frozenset(n for n in written if sum(n in menu.written for menu in menus) > 1)
        joint: Writers = {frozenset(): m.true}
        for menu in menus:
            joint = self._join(joint, self._relations(menu, shared, enabled), menu)
        relation = m.any_of(part & self._frame(shared - names) for names, part in joint.items())
        branching = m.any_of(
            o.selected for menu in menus for o in menu.options if len(o.command.branches) > 1
        )
        false, true = m.false, m.true
        bits = [bit for name in written for bit in self._bits[name]]
        choice_bits = [bit for menu in menus for bit in menu.choice_bits]
        for is_branching, side in ((False, ~branching), (True, branching)):
            if relation & side != false:
                yield Part(
                    Move(m, relation & side, bits, choice_bits),
                    is_branching,
                    tuple(menu.module for menu in menus),
                    lambda actions: true if sync.action in actions else false,
                    partial(_decode, m.cube, false, sync.action, menus),
                    f"@s{index}" if is_branching else None,
                )

    def _join(self, left: Writers, right: Writers, menu: _Menu) -> Writers:
        m, joint = self.manager, dict[frozenset[str], Bdd]()
        for names, relation in left.items():
            for more, other in right.items():
                both = relation & other
                if not names & more:
                    joint[names | more] = joint.get(names | more, m.false) | both
                    continue
                clash = min(names & more)
                place = next(o.command.place for o in menu.options if clash in _written(o.command))
                hidden = [bit for bit in m.support(both) if bit[-1] == "'" or bit[:2] == "@c"]
                cause = f"two synchronising commands both write {clash}"
                self._fault(m.exists(hidden, both), place, cause, "let only one of them write it")
        return joint

    def _relations(self, menu: _Menu, shared: frozenset[str], enabled: Bdd) -> Writers:
        m = self.manager
        terms: dict[frozenset[str], list[Bdd]] = {}
        for option in menu.options:
            m.spend(100 * len(option.command.branches))
            command = option.command
            fires = m.exists(menu.choice_bits, option.selected) & enabled
            try:
                self._require_distribution(command, fires)
                for branch in command.branches:
                    names = frozenset(name for name, _ in branch.assignments)
                    term = option.selected & self._branch(branch, fires, command.place)
                    term &= self._frame(menu.written - shared - names)
                    terms.setdefault(names & shared, []).append(term)
            except InputError as error:
                raise error.at(command.place) from None
        return {names: m.any_of(group) for names, group in terms.items()}

    def _branch(self, branch: Branch, fires: Bdd, place: Place) -> Bdd:
        compiler, arithmetic = self._compiler, self._compiler.arithmetic
        relation = compiler.condition(apply(">", branch.probability, literal(0)))
        fires &= relation
        for name, expr in branch.assignments:
            v, bits = self._variables[name], [primed(bit) for bit in self._bits[name]]
            self._require_defined(expr, fires, place)
            if v.boolean:
                relation &= self.manager.var(bits[0]).equiv(compiler.condition(expr))
                continue
            value = compiler.number(expr)
            fits = arithmetic.between(value, v.low, v.high)
            self._fault(
                fires & ~fits & ~compiler.undefined(expr),
                place,
                partial(_explain, f"{name} is set to {{}}, outside [{v.low}..{v.high}],", expr),
                "widen the range or strengthen the guard",
            )
            target = arithmetic.stored(bits, v.low, v.low + 2 ** len(bits) - 1)
            relation &= fits & arithmetic.equal(target, value) & ~compiler.undefined(expr)
        return relation

    def _require_distribution(self, command: Command, fires: Bdd) -> None:
        condition, place = self._compiler.condition, command.place
        for probability in dict.fromkeys(branch.probability for branch in command.branches):
            self._require_defined(probability, fires, place)
            negative = condition(apply("<", probability, literal(0)))
            cause = partial(_explain, "a probability is {}", probability)
            self._fault(fires & negative, place, cause, "it must lie between 0 and 1")
        cause = partial(_explain, "the probabilities sum to {}", command.total)
        self._fault(fires & condition(command.sums_wrongly), place, cause, "they must sum to 1")

    def _require_defined(self, expr: Expr, where: Bdd, place: Place) -> None:
        undefined = where & self._compiler.undefined(expr)
        self._fault(undefined, place, partial(why_undefined, expr), "guard the expression")

    def _fault(
        self, where: Bdd, place: Place, cause: str | Callable[[Valuation], str], remedy: str
    ) -> None:
        if where != self.manager.false:
            explain = (lambda _: cause) if isinstance(cause, str) else cause
            self._faults.append(_Fault(where, place, explain, remedy))

    def _frame(self, names: frozenset[str]) -> Bdd:
        return self.manager.unchanged(bit for name in names for bit in self._bits[name])


def _tossing_syncs(program: Program) -> dict[int, list[int]]:
    """The syncs that can branch, by the first module that makes them."""
    branching = {
        (index, command.action)
        for index, module in enumerate(program.modules)
        for command in module.commands
        if len(command.branches) > 1
    }
    syncs: dict[int, list[int]] = {}
    for index, sync in enumerate(program.syncs):
        if tossers := branching.intersection(sync.participants):
            syncs.setdefault(min(module for module, _ in tossers), []).append(index)
    return syncs


def _written(command: Command) -> set[str]:
    return {name for branch in command.branches for name, _ in branch.assignments}


def _decode(
    cube: Callable[[Values], Bdd], false: Bdd, action: str | None, menus: list[_Menu], at: Values
) -> Choice:
    point = cube(at)
    numbers = {
        menu.module: next(o.number for o in menu.options if o.selected & point != false)
        for menu in menus
    }
    return Choice(action, numbers)


def _explain(template: str, expr: Expr, state: Valuation) -> str:
    value: Value = evaluate(expr, state)
    return template.format(value if value.denominator == 1 else f"{float(value):.9g}")
