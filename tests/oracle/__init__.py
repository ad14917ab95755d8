"""An explicit-state oracle, and random inputs for it. It imports nothing from fairstep."""

from oracle.formulas import (
    random_assumptions,
    random_formula,
    random_junction,
    random_limit_formula,
)
from oracle.graphs import mecs, random_arena, sccs, winning
from oracle.models import Choice, Model, random_aut, random_tra
from oracle.programs import random_prism
from oracle.queries import FAIRNESS, QUERIES, Answer, answer

__all__ = [
    "FAIRNESS",
    "QUERIES",
    "Answer",
    "Choice",
    "Model",
    "answer",
    "mecs",
    "random_arena",
    "random_assumptions",
    "random_aut",
    "random_formula",
    "random_junction",
    "random_limit_formula",
    "random_prism",
    "random_tra",
    "sccs",
    "winning",
]
