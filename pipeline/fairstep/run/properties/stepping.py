"""Checks a long step bound backwards, one step at a time, and skips the steps that repeat.

Each query holds of `now | X rest` exactly where it holds once `rest` is replaced by the states
that satisfy the query for it, as long as `now` looks at one position only. Fairness does not
disturb this, because it is indifferent to any finite start of a path.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fairstep.core.settings import Query
from fairstep.model.formula import Atom, Formula, negation
from fairstep.stages.parse.paths import Step

if TYPE_CHECKING:
    from fairstep.run.pipeline import Checker


@dataclass(frozen=True)
class Stepper:
    checker: Checker
    query: Query
    negated: bool  # whether the query is asked of the formula's negation

    def satisfying(self, formula: Formula) -> Any:
        return self.checker.satisfying(negation(formula) if self.negated else formula, self.query)

    def repeat(self, step: Step, times: int, formula: Formula) -> Formula:
        """An atom that stands, for this query, for `formula` behind `times` steps."""
        states = earlier = self.satisfying(formula)
        done = marked = 0
        while done < times:
            states, done = self.satisfying(step(self._atom(states))), done + 1
            # Brent's search for a cycle. Most bounds reach a fixpoint within a few steps.
            if not (states - earlier or earlier - states):
                times = done + (times - done) % (done - marked)
            elif done >= marked + max(1, marked // 4):
                earlier, marked = states, done
        return self._atom(states)

    def _atom(self, states: Any) -> Formula:
        atom = Atom('"the later steps"', self.checker.space.name_set(states))
        return negation(atom) if self.negated else atom
