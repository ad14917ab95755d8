"""From a formula or an HOA file to a complete deterministic automaton."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Acceptance
from fairstep.core.text import read_text
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Formula, reads_actions
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.parse.render import quote
from fairstep.stages.translate.acceptance import Condition, streett_union
from fairstep.stages.translate.lift import as_limits, count_terms, lift, limit_term
from fairstep.stages.translate.parts import conjuncts, disjuncts, is_heavy
from fairstep.stages.translate.patterns import by_pattern

if TYPE_CHECKING:
    from fairstep.stages.translate.spot_bridge import Translator

# With fewer GF and FG terms than this, Spot's automaton is small and it may simplify them away.
LIFT_FROM = 4
# Terms from which a heavy formula is taken apart: in a pruned run, and in one as the paper has it.
FEW_TERMS, MANY_TERMS = 3, 6


def translate(
    formula: Formula,
    acceptance: Acceptance = "auto",
    *,
    state_based: bool = False,
    lifting: bool = True,
    eager: bool = False,
) -> Automaton:
    """An automaton for the words that satisfy `formula`.

    With `state_based`, the edges of a state all have the same marks. With `lifting`, long Boolean
    combinations are translated term by term; `eager` does that for shorter ones too, and knows
    the commonest shapes without Spot.
    """
    state_based |= reads_actions(formula)
    if eager and acceptance == "auto" and not state_based and (known := by_pattern(formula)):
        return known
    translator = _translator(acceptance, state_based, abstract=lifting)
    least = FEW_TERMS if eager and acceptance == "auto" else MANY_TERMS
    if lifting and _count(formula) >= least:
        condition = _by_terms(formula, translator.add_formula, conjoined=False)
    elif lifting and count_terms(formula) >= LIFT_FROM:
        condition = lift(formula, translator.add_formula)
    else:
        condition = translator.add_formula(formula)
    edges, *monitors = translator.factors()
    return Automaton(edges, streett_union(condition), tuple(monitors))


def _terms(formula: Formula) -> tuple[str, list[Formula]]:
    """The operator and the terms of a junction that is too heavy to translate in one piece."""
    if is_heavy(formula) and not limit_term(formula):
        for op, split in (("&", conjuncts), ("|", disjuncts)):
            if len(parts := split(formula)) > 1:
                return op, parts
    return "", []


def _count(formula: Formula) -> int:
    return sum(map(_count, _terms(formula)[1])) or 1


def _by_terms(formula: Formula, add: Callable[..., Condition], *, conjoined: bool) -> Condition:
    """A `conjoined` term should be one Streett condition, as the cases of all terms multiply."""
    op, terms = _terms(formula)
    if terms:
        conjoined |= op == "&"
        return Condition(op, tuple(_by_terms(term, add, conjoined=conjoined) for term in terms))
    if count_terms(formula) >= LIFT_FROM:
        return lift(formula, add)
    if (lifted := as_limits(formula)) and not (conjoined and streett_union(lifted)[1:]):
        return lifted
    return add(formula, streett=conjoined)


def read_automaton(
    path: str,
    vocabulary: Vocabulary,
    acceptance: Acceptance = "auto",
    *,
    state_based: bool = False,
    negated: bool = False,
) -> Automaton:
    """The automaton of an HOA file, or its complement. Its propositions are atoms of the model."""

    def resolve(name: str) -> Formula:
        try:
            return parse_ltl(quote(name), vocabulary, Place(path))
        except InputError as error:
            raise type(error)(error.cause, Place(path), error.remedy) from None

    translator = _translator(acceptance, state_based)
    condition = translator.add_hoa(read_text(path), path, resolve, negated=negated)
    return Automaton(translator.factors()[0], streett_union(condition))


def random_formulas(atoms: int, size: int, seed: int) -> Iterator[str]:
    """Distinct random formulas over p0, p1, …, the same for the same arguments."""
    return _translator("auto", False).random_formulas(atoms, size, seed)


def _translator(acceptance: Acceptance, state_based: bool, abstract: bool = False) -> Translator:
    """Spot is loaded only for a question that needs it."""
    from fairstep.stages.translate.spot_bridge import Translator

    return Translator(acceptance, state_based=state_based, abstract=abstract)
