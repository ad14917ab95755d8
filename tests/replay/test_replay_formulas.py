"""Replay's own evaluation of formulas, against the oracle's automata."""

import dataclasses
import random

import pytest

import oracle
from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.replay import replay
from oracle.graphs import Arena, closure
from oracle.models import Choice, aut_model
from support.written_witnesses import lasso, rule, scheduler, write_report


def at_random(model):
    """The scheduler that takes every choice at random, from an explicit model's first start."""
    edges = {(s, t) for s, cs in model.choices.items() for c in cs for t in c.successors}
    edges |= {(state, state) for state, choices in model.choices.items() if not choices}
    reached = closure({min(model.initial)}, Arena((), edges).after, set(model.choices))
    bottom = min((b for b in oracle.mecs((), edges, model.choices) if b <= reached), key=min)
    options = {
        state: [(min(c.actions, default=None), n) for n, c in enumerate(choices)] or [(None, None)]
        for state, choices in model.choices.items()
    }
    paths = {min(model.initial): []}
    while bottom.isdisjoint(paths):
        for state, path in list(paths.items()):
            for option, choice in zip(options[state], model.choices[state], strict=False):
                paths = dict.fromkeys(choice.successors, [*path, (state, *option)]) | paths
    entry = min(bottom.intersection(paths))
    rules = [rule(state, *choices) for state, choices in options.items()]
    return scheduler("one", paths[entry], [entry, *bottom - {entry}], rules)


def any_formula(rng, atoms):
    if rng.random() < 0.2:
        return oracle.random_limit_formula(rng, atoms)
    return oracle.random_formula(rng, atoms, rng.randint(1, 7))


def compare_on_a_lasso(seed, directory):
    rng = random.Random(seed)
    length = rng.randint(1, 6)
    loop = rng.randrange(length)
    edges = [(s, rng.choice("abc"), s + 1 if s + 1 < length else loop) for s in range(length)]
    model = aut_model(0, length, edges)
    formula = any_formula(rng, model.atoms)
    steps = [edge[:2] for edge in edges]
    model.write(directory)
    report = write_report(directory / "model.aut", formula, lasso(steps[:loop], steps[loop:]))
    expected = oracle.answer(model, formula, "some-path").verdict == "holds"
    assert (replay(report).status == "checked") == expected, (seed, formula)


def compare_on_a_chain(seed, directory):
    rng = random.Random(seed)
    model = oracle.random_tra(rng)
    formula = any_formula(rng, model.atoms)
    merged = {
        state: choices and (Choice(frozenset().union(*(c.successors for c in choices))),)
        for state, choices in model.choices.items()
    }
    model.write(directory)
    witness = at_random(model)
    for text in (formula, f"!({formula})", f"({formula}) | ({any_formula(rng, model.atoms)})"):
        found = oracle.answer(dataclasses.replace(model, choices=merged), text, "some-almost-sure")
        outcome = replay(write_report(directory / "model.tra", text, witness))
        assert outcome.status == "checked" or "violates the formula" in outcome.message
        expected = min(model.initial) in found.satisfying
        assert (outcome.status == "checked") == expected, (seed, text)


def test_formulas_on_lassos_agree_with_the_oracle(tmp_path):
    for seed in range(150):
        compare_on_a_lasso(seed, tmp_path)


def test_formulas_on_chains_agree_with_the_oracle(tmp_path):
    for seed in range(80):
        compare_on_a_chain(seed, tmp_path)


@pytest.fixture
def flower(tmp_path):
    """Replays a formula on a state that plays a0 … a39 at random, until it stops for good."""
    edges = [*((0, f"a{i}", 0) for i in range(40)), (0, "stop", 1), (1, "stop", 1)]
    model = aut_model(0, 2, edges)
    model.write(tmp_path)
    witness = at_random(model)
    return lambda text: replay(write_report(tmp_path / "model.aut", text, witness))


def test_forty_pairs_and_long_delays_split_no_state(flower, monkeypatch):
    monkeypatch.setattr(limits, "REPLAY_SIZE", 50)
    pairs = " & ".join(f"(GF a{i} -> GF a{(i + 1) % 40})" for i in range(40))
    assert flower(f"({pairs}) -> GF stop").status == "checked"
    assert flower(f"({pairs}) -> GF a0").status == "rejected"
    assert flower("G (stop -> " + "X " * 300 + "!a0)").status == "checked"


def test_a_check_that_grows_too_large_says_so(flower, monkeypatch):
    monkeypatch.setattr(limits, "REPLAY_SIZE", 500)
    with pytest.raises(UnsupportedError, match="more than 500 states"):
        flower(" xor ".join(f"F a{i}" for i in range(40)))
