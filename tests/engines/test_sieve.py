"""The sieve runs only where BDDs grow, which small models never do. Here it always runs."""

import math
import random
from dataclasses import replace

import pytest

import fairstep
from fairstep.engines.bdd import region, sieve, windows
from fairstep.stages.product.problem import REDUCTIONS
from fairstep.stages.solve import prune, turns
from oracle.cases import MODELS, random_case
from run.test_against_oracle import SEEDS, compare, showing
from support.prism_programs import random_program
from support.set_graph import small_cudd

NARROW = region.Region.narrow


def narrow_without_waiting(self, windows):
    yield from self.drop_waiting(math.inf)
    return (yield from NARROW(self, windows))


FORCED = {
    "no waiting": [(prune, "MANY_PAIRS", 0), (region.Region, "narrow", narrow_without_waiting)],
    "no common search": [(prune, "COMMON_WORK", 1e-9), (prune, "MANY_PAIRS", 0)],
    "sifting": [(prune, "MANY_PAIRS", 0)],
    "glancing": [(prune, "MANY_PAIRS", 100), (prune, "GLANCE_AFTER", 0), (prune, "SHARE", 0)],
    "in turns": [(prune, "MANY_PAIRS", 0), (turns, "FIRST_BUDGET", 0.01), (turns, "SHARE", 0.1)],
}


@pytest.fixture(autouse=True, params=FORCED.values(), ids=FORCED)
def narrowings(request, monkeypatch):
    """For each use of the windows, whether they removed anything."""
    seen, look = [], region.Region._look

    def watched(self, window):
        before = self.vertices
        look(self, window)
        seen.append(self.vertices != before)

    monkeypatch.setattr(sieve, "GROWTH", 0)
    monkeypatch.setattr(sieve, "MODULES", 0)
    monkeypatch.setattr(region.Region, "_look", watched)
    for module, name, value in request.param:
        monkeypatch.setattr(module, name, value)
    with small_cudd():
        yield seen


@pytest.mark.parametrize("kind", MODELS)
def test_answers_match_the_oracle(kind, tmp_path, narrowings):
    for seed in SEEDS[: len(SEEDS) // 4]:
        case = random_case(kind, 10**6 + seed)
        case = replace(case, settings=case.settings | {"engine": "bdd", "prune": True})
        with showing(case):
            compare(case, tmp_path)
    assert narrowings


@pytest.mark.parametrize("bits", [2, 6])
def test_larger_programs_answer_as_on_arrays(bits, tmp_path, monkeypatch, narrowings):
    monkeypatch.setattr(windows, "GROUP_BITS", bits)
    for seed in SEEDS[: len(SEEDS) // 8]:
        rng, path = random.Random(f"{bits} {seed}"), tmp_path / "model.prism"
        path.write_text(random_program(rng, "mdp"))
        question = {
            "formula": rng.choice(["G (a -> F b)", "GF a & FG !b", "FG a | GF b", "GF a -> GF u"]),
            "query": rng.choice(list(REDUCTIONS)),
            "fair": rng.choice(["modules", "weak-modules", "actions"]),
        }
        on_bdds, on_arrays = (
            fairstep.verify(path, **question, engine=engine, all_states=True).to_dict()
            for engine in ("bdd", "explicit")
        )
        assert on_bdds["satisfying_states"] == on_arrays["satisfying_states"], seed
    assert any(narrowings) or turns.SHARE < 1  # the improved algorithm may get there first
