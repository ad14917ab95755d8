"""The only module that imports Spot."""

from __future__ import annotations

import faulthandler
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import prod
from typing import Any

import spot
from msgspec import Struct
from spot import buddy

from fairstep.core.errors import FairstepError, InputError, Place, UnsupportedError
from fairstep.core.settings import Acceptance, LimitsSection
from fairstep.core.supervise import Progress, supervise
from fairstep.model.automaton import Edge, Edges, Event
from fairstep.model.formula import (
    FALSE,
    TRUE,
    Atom,
    Formula,
    atoms_in,
    is_propositional,
    junction,
    negation,
    reads_actions,
)
from fairstep.stages.translate.acceptance import Condition

VERSION: str = spot.version()

_BUILDERS = {
    "!": "Not", "X": "X", "F": "F", "G": "G", "->": "Implies", "<->": "Equiv", "xor": "Xor",
    "U": "U", "W": "W", "R": "R", "M": "M", "true": "tt", "false": "ff", "&": "And", "|": "Or",
}  # fmt: skip

_LISTED = 300  # edges of a product of automata that is written out
_PLAIN_ATOMS = 6


class _Factor(Struct, frozen=True):
    automaton: Any
    first_mark: int


class Translator:
    """Translates formulas into automata that run side by side, and gives their product.

    Spot never sees a user's names: it would read `Grant` as `G rant`.
    """

    def __init__(self, acceptance: Acceptance, *, state_based: bool, abstract: bool) -> None:
        """With `abstract`, a long propositional part is one proposition to Spot."""
        self._acceptance, self._state_based, self._abstract = acceptance, state_based, abstract
        self._names: dict[Formula, str] = {}
        self._meanings: dict[str, Formula] = {}
        self._factors: list[_Factor] = []
        self._conditions: dict[Formula, Condition] = {}
        self._guards: dict[int, tuple[Any, Formula]] = {}

    def add_formula(self, formula: Formula, streett: bool = False) -> Condition:
        """The condition on the product's marks that holds of the words that satisfy `formula`."""
        if formula not in self._conditions:
            source = self._to_spot(formula)
            self._conditions[formula] = self._add(
                lambda *how: spot.translate(source, *how),
                "streett" if streett else self._acceptance,
            )
        return self._conditions[formula]

    def add_hoa(
        self, text: str, source: str, resolve: Callable[[str], Formula], *, negated: bool
    ) -> Condition:
        """Like `add_formula`, for the automaton in `text`. `resolve` reads its propositions."""
        _rehearse(text, source)
        parsed = _parse_hoa(text, source)
        for proposition in parsed.ap():
            self._meanings[proposition.ap_name()] = resolve(proposition.ap_name())

        def build(*how: str) -> Any:
            automaton = parsed if parsed.is_existential() else spot.remove_alternation(parsed)
            automaton = spot.postprocess(automaton, "generic", "deterministic", "complete", "low")
            return spot.postprocess(spot.dualize(automaton) if negated else automaton, *how, "low")

        self._state_based |= any(map(reads_actions, self._meanings.values()))
        return self._add(build, self._acceptance)

    def factors(self) -> list[Edges]:
        """The product of everything added if it is small; else one state, and then each part."""
        if not self._factors[1:] or prod(f.automaton.num_edges() for f in self._factors) <= _LISTED:
            return [self._product(self._factors)]
        return [self._product([]), *(self._product([factor]) for factor in self._factors)]

    @staticmethod
    def random_formulas(atoms: int, size: int, seed: int) -> Iterator[str]:
        """Distinct formulas from Spot's generator, for as long as it finds new ones."""
        generator = spot.randltl(atoms, seed=seed, tree_size=size, ltl_priorities="true=0,false=0")
        for formula in generator:
            yield formula.to_str("spot", parenth=True)

    def _product(self, factors: Sequence[_Factor]) -> Edges:
        start = tuple(factor.automaton.get_init_state_number() for factor in factors)
        numbers, states, rows = {start: 0}, [start], []
        for state in states:
            row = []
            for letters, target, marks in self._moves(factors, state):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                row.append(Edge(self._guard(letters), numbers[target], marks))
            rows.append(tuple(row))
        return tuple(rows)

    def _moves(
        self, factors: Sequence[_Factor], state: Sequence[int]
    ) -> list[tuple[Any, tuple[int, ...], frozenset[int]]]:
        moves: list[tuple[Any, tuple[int, ...], frozenset[int]]] = [
            (buddy.bddtrue, (), frozenset())
        ]
        for factor, local in zip(factors, state, strict=True):
            moves = [
                (
                    both,
                    (*target, edge.dst),
                    marks | {factor.first_mark + m for m in edge.acc.sets()},
                )
                for letters, target, marks in moves
                for edge in factor.automaton.out(local)
                if (both := letters & edge.cond) != buddy.bddfalse
            ]
        return moves

    def _add(self, build: Callable[..., Any], acceptance: Acceptance) -> Condition:
        try:
            automaton = self._shaped(build, acceptance)
        except RuntimeError as error:
            raise UnsupportedError(
                f"Spot cannot build the automaton ({str(error).strip().splitlines()[0]})",
                remedy="check the formula's parts one by one, or move fairness into --assume",
            ) from None
        if not (spot.is_deterministic(automaton) and spot.is_complete(automaton)):
            raise FairstepError("Spot returned an automaton that is not deterministic and complete")
        first_mark = sum(factor.automaton.num_sets() for factor in self._factors)
        self._factors.append(_Factor(automaton, first_mark))
        return _condition(automaton.get_acceptance(), first_mark)

    def _shaped(self, build: Callable[..., Any], acceptance: Acceptance) -> Any:
        how = ["deterministic", "complete"] + ["sbacc"] * self._state_based
        automaton = build("generic", *how)
        condition = automaton.acc()
        if (
            acceptance == "auto"
            or (acceptance == "streett" and _first(condition.is_streett_like()))
            or (acceptance == "rabin" and _first(condition.is_rabin_like()))
        ):
            return automaton
        return build("parity", *how)  # parity is both Streett and Rabin

    def _to_spot(self, formula: Formula) -> Any:
        if isinstance(formula, Atom) or (self._abstract and _is_long_condition(formula)):
            name = self._names.setdefault(formula, f"p{len(self._names)}")
            self._meanings[name] = formula
            return spot.formula.ap(name)
        operands = [self._to_spot(arg) for arg in formula.args]
        builder = getattr(spot.formula, _BUILDERS[formula.op])
        return builder(operands) if formula.op in ("&", "|") else builder(*operands)

    def _guard(self, letters: Any) -> Formula:
        if letters.id() not in self._guards:
            # The entry keeps the BDD alive, and with it the id.
            self._guards[letters.id()] = letters, self._from_spot(spot.bdd_to_formula(letters))
        return self._guards[letters.id()][1]

    def _from_spot(self, formula: Any) -> Formula:
        if formula.is_tt() or formula.is_ff():
            return TRUE if formula.is_tt() else FALSE
        if formula.kind() == spot.op_ap:
            return self._meanings[formula.ap_name()]
        operands = [self._from_spot(child) for child in formula]
        if formula.kind() == spot.op_Not:
            return negation(operands[0])
        return junction("&" if formula.kind() == spot.op_And else "|", operands)


def _is_long_condition(formula: Formula) -> bool:
    """Written out as Spot's guards are, it could take a term for each subset of its atoms."""
    return is_propositional(formula) and len(atoms_in(formula)) > _PLAIN_ATOMS


def _first(answer: Any) -> bool:
    return bool(answer[0] if isinstance(answer, tuple | list) else answer)


def _condition(code: Any, first_mark: int) -> Condition:
    if code.is_t() or code.is_f():
        return Condition("&" if code.is_t() else "|")
    for op, operands in (("|", code.top_disjuncts()), ("&", code.top_conjuncts())):
        if len(operands) > 1:
            return Condition(op, tuple(_condition(operand, first_mark) for operand in operands))
    infinite, finite = (list(marks.sets()) for marks in code.used_inf_fin_sets())
    [mark] = infinite + finite
    return Condition("inf" if infinite else "fin", event=Event(frozenset({first_mark + mark})))


def _rehearse(text: str, source: str) -> None:
    """Parse in another process first. On some damaged files Spot aborts, or fills the memory."""

    try:
        list(
            supervise(
                partial(_parse_quietly, text, source),
                LimitsSection(memory=2**28 + 1000 * len(text)),
            )
        )
    except InputError:
        raise
    except FairstepError:
        remedy = "check its numbers of states, and that no header is missing or repeated"
        raise InputError("Spot fails on this automaton", Place(source), remedy) from None


def _parse_quietly(text: str, source: str, progress: Progress) -> list[None]:
    faulthandler.disable()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    _parse_hoa(text, source)
    return []


def _parse_hoa(text: str, source: str) -> Any:
    options = spot.automaton_parser_options()
    options.raise_errors, options.trust_hoa = True, False
    try:
        # From a string: given a name, Spot would run one that ends in "|" as a command.
        parser = spot.automaton_stream_parser(text, "HOA", options)
        found, aborted = [], 0
        while (parsed := parser.parse(spot._bdd_dict)).aut:
            aborted += parsed.aborted
            found += [] if parsed.aborted else [parsed.aut]
    except (SyntaxError, RuntimeError, ValueError, TypeError) as error:
        where, _, cause = str(error).strip().splitlines()[0].partition(": ")
        line = where.removeprefix("HOA:").partition(".")[0]
        place = Place(source, int(line) if line.isdigit() else None)
        raise InputError(cause or where, place, "give one automaton in the HOA format") from None
    if aborted and not found:
        cause = "its writer withdrew the automaton with --ABORT--"
        raise InputError(cause, Place(source), "write it again")
    if len(found) != 1:
        raise InputError(f"it holds {len(found)} automata", Place(source), "give exactly one")
    return found[0]
