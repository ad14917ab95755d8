"""Numbers on seeded random models, against Storm's exact engine and against a linear program."""

import json
import random
from fractions import Fraction
from itertools import chain, combinations

import numpy as np
import pytest
import stormpy
from scipy.optimize import linprog

from fairstep.replay import replay
from fairstep.stages.measure import kernel, linear, policies
from oracle.graphs import closure
from support.numbers import ask, encloses, program, random_moves

PATHS = [
    'F "a"',
    'G !"a"',
    '!"b" U "a"',
    'X "b"',
    'F<=3 "a"',
    '!"b" U<=40 "a"',
    'G F "a"',
    '(F G "a") | (X "b")',
]
# Storm takes these only when they are written out.
WRITTEN = {
    '!"a" U[2,3] "b"': '!"a" & (X (!"a" & (X ("b" | (!"a" & (X "b"))))))',
    '!"a" U>=2 "b"': '!"a" & (X (!"a" & (X (!"a" U "b"))))',
}
REWARDS = ['{"cost"}%s=? [ F "end" ]', '{"stay"}%s=? [ F "a" ]', '{"cost"}%s=? [ C<=5 ]']
REWARDS += ['{"stay"}%s=? [ I=3 ]', '{"cost"}%s=? [ C ]']


def replayed(report):
    return replay(json.dumps(report).encode()).status if report["witness"] else "checked"


def storm_values(path, texts):
    parsed = stormpy.parse_prism_program(str(path))
    model = stormpy.build_model[stormpy.Rational](parsed)
    for text in texts:
        for short, long in WRITTEN.items():
            text = text.replace(short, long)
        (formula,) = stormpy.parse_properties(text, parsed)
        value = str(stormpy.model_checking(model, formula)[model.initial_states[0]]).split()[0]
        yield "infinity" if value == "inf" else Fraction(value)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_and_fractions_agree_with_storm(tmp_path, monkeypatch, seed):
    rng, is_chain = random.Random(seed), seed % 4 == 0
    size = rng.choice((5, 8, 12, 50))
    labels = {"a": {size - 2, rng.randrange(1, size)}, "b": set(rng.sample(range(1, size), 2))}
    labels["end"] = {size - 2, size - 1}
    model = program(random_moves(rng, size, is_chain), labels, is_chain)
    texts = [f"P{word}=? [ {path} ]" for word in ("min", "max") for path in (*PATHS, *WRITTEN)]
    texts += [f"R{text % word}" for word in ("min", "max") for text in REWARDS]
    if seed % 3 == 0:  # leave every component to the libraries
        monkeypatch.setattr(policies, "WORK", 0)
        monkeypatch.setattr(policies, "SPARE_WORK", 0)
        monkeypatch.setattr(linear, "DIRECT", seed % 2 * 1000)
        monkeypatch.setattr(linear, "DENSE", 4)
    monkeypatch.setattr(kernel, "PATIENCE", np.inf)
    found = zip(ask(tmp_path, model, *texts), ask(tmp_path, model, *texts, exact=True), strict=True)
    for (near, exact), truth in zip(found, storm_values(tmp_path / "m.prism", texts), strict=True):
        assert encloses(near, truth), (near["property"], near["bounds"], truth)
        assert exact["exact"] == str(truth), near["property"]
        assert replayed(near) == replayed(exact) == "checked", near["property"]


def end_components(moves):
    """Every set of moves that a scheduler can take for ever."""
    for part in chain.from_iterable(combinations(moves, n + 1) for n in range(len(moves))):
        states = {move.state for move in part}
        edges = {s: {t for m in part if m.state == s for t in m.targets} for s in states}
        if all(targets <= states for targets in edges.values()) and all(
            closure({s}, edges, states) == states for s in states
        ):
            yield part, states


def best_chance(moves, targets):
    """Of reaching `targets`: the least x with x(s) >= the mean of x under each move of s."""
    size = max(move.state for move in moves) + 1
    matrix = np.zeros((len(moves), size))
    for row, move in zip(matrix, moves, strict=True):
        row[list(move.targets)] = [float(p) for p in move.targets.values()]
        row[move.state] -= 1
    bounds = [(int(state in targets), 1) for state in range(size)]
    return linprog(np.ones(size), matrix, np.zeros(len(moves)), bounds=bounds).x


@pytest.mark.parametrize("seed", range(40))
def test_fair_probabilities_agree_with_a_linear_program(tmp_path, seed):
    rng = random.Random(seed)
    moves = random_moves(rng, 6)
    labels = {name: set(rng.sample(range(6), 3)) for name in "abcd"}
    a, b, c, d = labels.values()
    fair = rng.choice([None, "choices", "action:u*", "weak-action:v*,action:w*"])
    if fair and not all(any(m.action == letter for m in moves) for letter in "uvw"):
        fair = "actions"
    assume = ("GF c -> GF d",) * (seed % 2)

    def is_fair(part, states):
        # Each move has an action of its own, which is enabled in just one state.
        strong = {None: "", "action:u*": "u", "weak-action:v*,action:w*": "w"}.get(fair, "uvw")
        owed = strong + "v" * (strong == "w" and len(states) == 1)
        starved = any(m.state in states and m.action in owed and m not in part for m in moves)
        return not starved and not (assume and states & c and not states & d)

    moves = [type(m)(m.state, m.action, m.targets, index) for index, m in enumerate(moves)]
    good = [states for part, states in end_components(moves) if is_fair(part, states)]
    meetable = best_chance(moves, set().union(*good)) > 1 - 1e-9
    allowed = [m for m in moves if not meetable[m.state] or all(meetable[t] for t in m.targets)]
    texts = [f'P{word}=? [ (G F "a") & (F G !"b") ]' for word in ("max", "min")]
    reports = ask(tmp_path, program(moves, labels), *texts, fair=fair, assume=assume)
    for report, wanted in zip(reports, (True, False), strict=True):
        targets = set().union(*(s for s in good if bool(s & a and not s & b) == wanted))
        chance = best_chance(allowed, targets)[0] * meetable[0]
        assert report["number"] == pytest.approx(chance if wanted else 1 - chance, abs=1e-8)
        assert report["vacuous"] == (not meetable[0]) == (report["witness"] is None)
        assert replayed(report) == "checked"


def test_compiled_loops_give_the_very_same_bounds(tmp_path, monkeypatch):
    model = program(random_moves(random.Random(1), 200), {"a": {198}})
    texts = ['Pmax=? [ G !"a" ]', 'Pmax=? [ F<=50 "a" ]', 'R{"cost"}min=? [ F s>=198 ]']
    monkeypatch.setattr(kernel, "PATIENCE", np.inf)
    interpreted = [report["bounds"] for report in ask(tmp_path, model, *texts)]
    monkeypatch.setattr(kernel, "LARGE", 0)
    assert [report["bounds"] for report in ask(tmp_path, model, *texts)] == interpreted
