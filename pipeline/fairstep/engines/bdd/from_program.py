"""Encodes a guarded-command program, with one or two parts for each way that modules move."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import FORMULA, InputError
from fairstep.engines.bdd.encoding import Encoding, Part, Values
from fairstep.engines.bdd.manager import Bdd, Manager, primed, register
from fairstep.engines.bdd.moves import Move
from fairstep.engines.bdd.order import variable_order
from fairstep.engines.bdd.variables import Variables
from fairstep.engines.growth import endless
from fairstep.engines.protocol import Choice, State
from fairstep.model.expressions import ZERO, Expr, apply
from fairstep.model.faults import Valuation, diagnose, no_initial_state, undefined_in
from fairstep.model.program import Branch, Command, Program

# Relations by the variables that they write, among those that several participants can.
Writers = dict[frozenset[str], Bdd]


class _Option(Struct, frozen=True):
    """A command, with the code that tells it from the others that are enabled with it."""

    number: int  # in its module, from 1
    command: Command
    selected: Bdd  # guard and code


class _Menu(Struct, frozen=True):
    """A module's commands for one action."""

    module: str
    options: list[_Option]
    choice_bits: tuple[str, ...]
    written: frozenset[str]
    enabled: Bdd
    is_local: bool  # whether it holds only in the compiler's focus


class _Made(Struct, frozen=True):
    parts: list[Part]
    faults: list[Bdd]
    is_local: bool


class ProgramEncoding(Encoding):
    def __init__(self, program: Program) -> None:
        self.kind = program.kind
        self.manager = m = Manager()
        self.program = program
        self._vars = Variables(m, program.variables)
        self._variables, self._bits = self._vars.named, self._vars.bits
        self._compiler = self._vars.compiler
        self.registers = list(self._bits.values())
        self._declare()
        self._domain = m.all_of(map(self._vars.enter, program.variables))
        self._faults: list[Bdd] = []  # of the sync being encoded
        self._spans: dict[str, int] = {}  # how many values each unbounded variable had
        self._menus: dict[tuple[int, str | None], _Menu] = {}
        self._made: dict[int, _Made] = {}  # by sync

    def _encode(self, states: Bdd) -> list[_Made]:
        compiler = self._compiler
        if compiler.focus(states):
            self._made = {index: made for index, made in self._made.items() if not made.is_local}
            self._menus = {key: menu for key, menu in self._menus.items() if not menu.is_local}
        for index in range(len(self.program.syncs)):
            if index not in self._made:
                before, self._faults = compiler.focused, []
                parts = list(self._parts(index))
                self._made[index] = _Made(parts, self._faults, compiler.focused > before)
        return [self._made[index] for index in range(len(self._made))]

    def parts(self, states: Bdd) -> list[Part]:
        return [part for made in self._encode(states) for part in made.parts]

    def moves(self, states: Bdd) -> tuple[list[Move], Bdd]:
        """After the initial states, only those that depend on the compiler's focus."""
        m, moves = self.manager, []
        for made in self._encode(states):
            if made.is_local or states == self.initial:
                for move in (part.move.without_choices() for part in made.parts):
                    exact = move.relation & self._compiler.covered if made.is_local else None
                    moves.append(move if exact is None else Move(m, exact, move.written))
        return moves, self._compiler.covered

    def watch(self, reached: Bdd, sources: Bdd, images: int) -> None:
        for v in self.program.variables if images % 64 == 0 else ():
            if v.unbounded:
                values, farthest = self._vars.span(v, reached)
                if values > self._spans.get(v.name, values) > limits.RUNAWAY_VALUES:
                    raise endless(v, farthest, f"{limits.RUNAWAY_VALUES:,} values")
                self._spans[v.name] = values

    def check(self, reachable: Bdd) -> None:
        for fault in (fault for made in self._encode(reachable) for fault in made.faults):
            if self.manager.meets(fault, reachable):
                diagnose(self.program, self._some_state(fault & reachable))

    def bind(self, name: Expr, states: Bdd) -> None:
        self._compiler.conditions[name] = states

    def where(self, condition: Expr, reachable: Bdd) -> Bdd:
        undefined = self._compiler.undefined(condition) & reachable
        if undefined != self.manager.false:
            raise undefined_in(condition, self._some_state(undefined), FORMULA)
        return self._compiler.condition(condition)

    def state(self, values: Values) -> State:
        return {**self._vars.decode(values, self.program.variables)}

    def _some_state(self, states: Bdd) -> Valuation:
        return self._vars.decode(self.manager.pick(states, self.bits), self.program.variables)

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
        for group in ([], *groups):
            names: list[str | None] = [v.name for v in group]
            for name in names or [None]:
                for bit in (bit for bits in waiting.get(name, ()) for bit in bits):
                    self.manager.declare(bit, with_prime=False)
            for bit in (bit for row in self._vars.rows(group) for bit in row):
                self.manager.declare(bit, with_prime=True)

    @cached_property
    def initial(self) -> Bdd:
        condition, place = self.program.initial, self.program.initial_place
        between, number = self._compiler.arithmetic.between, self._compiler.number
        starts = (between(number(v.expr), *v.start) for v in self.program.variables if v.start)
        possible = self._domain & self.manager.all_of(starts)
        self._compiler.focus(possible)
        try:
            initial = self.where(condition, possible) & possible
        except InputError as error:
            raise type(error)(error.cause, place, error.remedy) from None
        if initial == self.manager.false:
            raise no_initial_state(self.program)
        return initial

    def _menu(self, index: int, action: str | None) -> _Menu:
        if menu := self._menus.get((index, action)):
            self._compiler.focused += menu.is_local
            return menu
        m, module, before = self.manager, self.program.modules[index], self._compiler.focused
        taken: list[Bdd] = []  # for each code, the guards that have it
        coded = []
        for count, command in enumerate(module.commands, 1):
            if command.action != action:
                continue
            try:
                self._compiler.undefined(command.guard)
                guard = self._compiler.condition(command.guard)
            except InputError as error:
                raise error.at(command.place) from None
            free = (i for i, used in enumerate(taken) if not m.meets(used & guard, self._domain))
            code = next(free, len(taken))
            taken[code : code + 1] = [taken[code] | guard if code < len(taken) else guard]
            coded.append((count, command, guard, code))
        bits = register(f"@c{index}", len(taken))
        options = [_Option(n, c, guard & m.code(bits, code)) for n, c, guard, code in coded]
        written = frozenset(name for option in options for name in _written(option.command))
        is_local = self._compiler.focused > before
        menu = _Menu(module.name, options, bits, written, m.any_of(taken), is_local)
        self._menus[index, action] = menu
        return menu

    def _parts(self, index: int) -> Iterator[Part]:
        m, sync = self.manager, self.program.syncs[index]
        menus = [self._menu(*participant) for participant in sync.participants]
        for option in (option for menu in menus for option in menu.options):
            self._fault(self._compiler.undefined(option.command.guard))
        enabled = m.all_of(menu.enabled for menu in menus)
        if enabled == m.false:
            return
        written = [name for name in self._variables if any(name in x.written for x in menus)]
        shared = frozenset(n for n in written if sum(n in menu.written for menu in menus) > 1)
        joint: Writers = {frozenset(): m.true}
        for menu in menus:
            joint = self._join(joint, self._relations(menu, shared, enabled))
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

    def _join(self, left: Writers, right: Writers) -> Writers:
        m, joint = self.manager, dict[frozenset[str], Bdd]()
        for names, relation in left.items():
            for more, other in right.items():
                both = relation & other
                if not names & more:
                    joint[names | more] = joint.get(names | more, m.false) | both
                    continue
                hidden = [bit for bit in m.support(both) if bit[-1] == "'" or bit[:2] == "@c"]
                self._fault(m.exists(sorted(hidden), both))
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
                    term = option.selected & self._branch(branch, fires)
                    term &= self._frame(menu.written - shared - names)
                    terms.setdefault(names & shared, []).append(term)
            except InputError as error:
                raise error.at(command.place) from None
        return {names: m.any_of(group) for names, group in terms.items()}

    def _branch(self, branch: Branch, fires: Bdd) -> Bdd:
        compiler, arithmetic = self._compiler, self._compiler.arithmetic
        relation = compiler.condition(apply(">", branch.probability, ZERO))
        fires &= relation
        for name, expr in branch.assignments:
            v, bits = self._variables[name], [primed(bit) for bit in self._bits[name]]
            sound = ~compiler.undefined(expr)
            if v.boolean:
                relation &= self.manager.var(bits[0]).equiv(compiler.condition(expr))
            else:
                sound &= arithmetic.between(value := compiler.number(expr), v.low, v.high)
                relation &= arithmetic.equal(self._vars.following(v), value)
            relation &= sound
            self._fault(fires & ~sound)
        return relation

    def _require_distribution(self, command: Command, fires: Bdd) -> None:
        negative = (apply("<", branch.probability, ZERO) for branch in command.branches)
        for wrong in dict.fromkeys((*negative, command.sums_wrongly)):
            self._fault(fires & (self._compiler.undefined(wrong) | self._compiler.condition(wrong)))

    def _fault(self, where: Bdd) -> None:
        if where != self.manager.false:
            self._faults.append(where)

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
