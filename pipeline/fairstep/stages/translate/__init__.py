"""From a formula or an HOA file to a complete deterministic automaton."""

from __future__ import annotations

from collections.abc import Iterator

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Acceptance
from fairstep.model.automaton import Automaton
from fairstep.model.formula import Formula
from fairstep.model.vocabulary import Vocabulary
from fairstep.stages.translate.acceptance import streett_union
from fairstep.stages.translate.lift import count_terms, lift

SPOT_VERSION = "2.13"  # known here, as a report should not have to load Spot

# With fewer GF and FG terms than this, Spot's automaton is small and it may simplify them away.
LIFT_FROM = 4


def translate(
    formula: Formula,
    acceptance: Acceptance = "auto",
    *,
    state_based: bool = False,
    lifting: bool = True,
) -> Automaton:
    """An automaton for the words that satisfy `formula`.

    With `state_based`, the edges of a state all have the same marks.
    """
    from fairstep.stages.translate.spot_bridge import Translator

    translator = Translator(acceptance, state_based=state_based)
    if lifting and count_terms(formula) >= LIFT_FROM:
        condition = lift(formula, translator.add_formula)
    else:
        condition = translator.add_formula(formula)
    return Automaton(translator.edges(), streett_union(condition))


def read_automaton(
    path: str,
    vocabulary: Vocabulary,
    acceptance: Acceptance = "auto",
    *,
    state_based: bool = False,
    negated: bool = False,
) -> Automaton:
    """The automaton of an HOA file, or its complement. Its propositions are atoms of the model."""
    from fairstep.core.text import read_text
    from fairstep.stages.parse.ltl import parse_ltl
    from fairstep.stages.translate.spot_bridge import Translator

    def resolve(name: str) -> Formula:
        quoted = '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'
        try:
            return parse_ltl(quoted, vocabulary, Place(path))
        except InputError as error:
            raise type(error)(error.cause, Place(path), error.remedy) from None

    translator = Translator(acceptance, state_based=state_based)
    condition = translator.add_hoa(read_text(path), path, resolve, negated=negated)
    return Automaton(translator.edges(), streett_union(condition))


def random_formulas(atoms: int, size: int, seed: int) -> Iterator[str]:
    """Distinct random formulas over p0, p1, …, the same for the same arguments."""
    from fairstep.stages.translate import spot_bridge

    return spot_bridge.random_formulas(atoms, size, seed)
