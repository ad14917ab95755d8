"""`--explain-fairness`: which fairness a verdict needs, or which would change it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar

from msgspec import structs
from msgspec.structs import replace

from fairstep.core.errors import InputError
from fairstep.core.settings import Config, Query, SpecSection
from fairstep.model.formula import TRUE, Formula
from fairstep.model.report import FairnessAdvice
from fairstep.stages.product.fairness import Assumption, Fairness, Mover, read_fairness
from fairstep.stages.product.problem import REDUCTIONS
from fairstep.stages.witness.sentence import listed

if TYPE_CHECKING:
    from fairstep.model.models import Model

T = TypeVar("T")
Holds = Callable[[Fairness], bool]
Constraint = Mover | Assumption

MOST_NAMES = 12  # in the text; the JSON has them all
_CHAINS = ("weak-modules", "modules"), ("weak-actions", "actions")  # `choices` implies all four


class Asker(Protocol):
    """What is needed of a `Checker`."""

    config: Config
    model: Model
    fairness: Fairness

    def assuming(self, fairness: Fairness) -> Asker: ...

    def holds(self, formula: Formula | None, query: Query) -> bool: ...


def explain_fairness(
    checker: Asker, formula: Formula | None, query: Query, holds: bool
) -> FairnessAdvice:
    """`holds` is the verdict under the checker's own fairness.

    More fairness leaves fewer runs, so it can only help a query about all, and hurt one about some.
    """
    model, spec, given = checker.model, checker.config.spec, checker.fairness
    every, chance = REDUCTIONS[query].negated, REDUCTIONS[query].chance

    def holds_under(fairness: Fairness) -> bool:
        return checker.assuming(fairness).holds(formula, query)

    def holds_truly(fairness: Fairness) -> bool:
        """With assumptions, a kind of fairness can leave no run at all."""
        return holds_under(fairness) and (
            not fairness.assumptions
            or checker.assuming(fairness).holds(TRUE, "some-almost-sure" if chance else "some-path")
        )

    if holds and every:
        needed = _needed(holds_under, model, spec, given)
        text = f"It needs the fairness of {listed(needed, MOST_NAMES)}"
        text += ", and fails if any one of these is dropped." if needed[1:] else ", and no other."
        return {"text": text if needed else "It holds without any fairness.", "needed": needed}
    if holds:
        return {"text": "It needs no fairness, which can only rule runs out.", "needed": []}
    if every:
        return _sufficient(holds_truly, model, spec, given)
    blamed = _needed(lambda fairness: not holds_under(fairness), model, spec, given)
    text = "No fairness makes it hold, as fairness can only rule runs out."
    if blamed:
        text = f"It would hold without fairness, but {listed(blamed, MOST_NAMES)} rules that out."
    return {"text": text, "needed": blamed, "sufficient": []}


def _needed(is_enough: Holds, model: Model, spec: SpecSection, given: Fairness) -> list[str]:
    """A set of constraints that is enough, and none of whose parts is."""

    def fairness(constraints: Sequence[Constraint], choices: bool = False) -> Fairness:
        movers = tuple(each for each in constraints if isinstance(each, Mover))
        assumed = tuple(each for each in constraints if isinstance(each, Assumption))
        return replace(given, movers=movers, choices=choices, assumptions=assumed)

    if given == fairness([]) or is_enough(fairness([])):
        return []
    constraints: list[Constraint] = [*given.movers, *given.assumptions]
    if choices := given.choices:
        # It implies the fairness of every module and action, and a few of those may do.
        kinds = (_with(kind, model, structs.replace(spec, fair=None)) for _, kind in _CHAINS)
        wider = [*(mover for kind in kinds if kind for mover in kind.movers), *constraints]
        if wider and is_enough(fairness(wider)):
            constraints, choices = wider, False
        elif not constraints or is_enough(fairness([], choices=True)):
            return ["choices"]
    kept = _minimal(lambda some: is_enough(fairness(some, choices)), [], constraints)
    return ["choices"] * choices + [c.text if isinstance(c, Assumption) else str(c) for c in kept]


def _minimal(is_enough: Callable[[list[T]], bool], base: list[T], more: list[T]) -> list[T]:
    """A minimal part of `more` that is enough with `base`, which alone is not.

    This is Junker's QuickXplain (AAAI 2004): for k of n, it asks O(k log(n/k) + k) times.
    """
    if len(more) == 1:
        return more
    first, second = more[: len(more) // 2], more[len(more) // 2 :]
    if is_enough(base + first):
        return _minimal(is_enough, base, first)
    second = _minimal(is_enough, base + first, second)
    if is_enough(base + second):
        return second
    return _minimal(is_enough, base + second, first) + second


def _sufficient(holds: Holds, model: Model, spec: SpecSection, given: Fairness) -> FairnessAdvice:
    def helps(kind: str) -> bool:
        fairness = _with(kind, model, spec)
        if fairness is None:
            return False
        is_stronger = fairness.choices > given.choices or set(fairness.movers) - set(given.movers)
        return bool(is_stronger) and holds(fairness)

    kinds = [kind for chain in _CHAINS if (kind := next(filter(helps, chain), None))]
    kinds = kinds or [*filter(helps, ["choices"])]
    if not kinds:
        text = "No kind of --fair makes it hold" + ", unless vacuously" * bool(given.assumptions)
        return {"text": text + ".", "sufficient": []}
    flags = " or ".join(f"--fair {kind}" for kind in kinds)
    text = f"It would hold {'if you added' if spec.fair else 'with'} {flags}"
    if not all(kind.startswith("weak") for kind in kinds):
        text += "; no weaker kind will do"
    return {"text": text + ".", "sufficient": kinds}


def _with(kind: str, model: Model, spec: SpecSection) -> Fairness | None:
    """The fairness of `spec` with `kind` added; None if the model cannot have it."""
    try:
        return read_fairness(structs.replace(spec, fair=f"{spec.fair or 'none'},{kind}"), model)
    except InputError:
        return None
