"""Random questions through the whole pipeline: the oracle judges the sets, replay the witnesses.

FAIRSTEP_ROUNDS=50 runs fifty times as many.
"""

import copy
import json
import os
import random
from contextlib import contextmanager
from dataclasses import replace

import pytest
import spot

import fairstep
import oracle
from fairstep.config.load import load_config
from fairstep.core.errors import InputError
from fairstep.replay import replay
from fairstep.run.checker import Checker
from oracle.cases import MODELS, random_case
from support.set_graph import small_cudd

SEEDS = range(72 * int(os.environ.get("FAIRSTEP_ROUNDS", "1")))
SECTIONS = {
    "spec": ("query", "fair", "assume"),
    "solve": ("algorithm", "prune", "threshold"),
    "product": ("engine",),
    "translate": ("acceptance",),
}


@pytest.fixture(autouse=True)
def small_tables():
    with small_cudd():
        yield


@contextmanager
def showing(case):
    try:
        yield
    except Exception as error:
        error.add_note(str(case))
        raise


def hashable(state):
    return state if isinstance(state, int) else tuple(sorted(state.items()))


def satisfying(case, path):
    settings = {f"{name}.{key}": case.arguments[key] for name in SECTIONS for key in SECTIONS[name]}
    config = load_config(None, {"model.path": path, "spec.formula": case.formula, **settings})
    checker = Checker(config)
    states = checker.satisfying(checker.parse(case.formula), case.query)
    return set(map(hashable, checker.space.listing(states)))


def replayed(report, directory):
    (path := directory / "report.json").write_text(json.dumps(report))
    return replay(str(path))


def has_witness(case):
    return case.query.startswith("some") == (case.expected.verdict == "holds")


def start_of(witness):
    parts = ("prefix", "cycle", "path", "component", "sample")
    return hashable(next(witness[part] for part in parts if witness.get(part))[0]["state"])


def compare(case, directory):
    path, expected = case.model.write(directory), case.expected
    assert satisfying(case, path) == expected.satisfying
    for all_states in (False, True):
        report = fairstep.verify(path, case.formula, all_states=all_states, **case.arguments)
        report = report.to_dict()
        assert (report["verdict"], report["vacuous"]) == (expected.verdict, expected.vacuous)
        assert report["model"]["states"] == len(case.model.choices)
        assert report["model"]["initial_states"] == len(case.model.initial)
        assert report["model"]["deadlocks"] == sum(not c for c in case.model.choices.values())
        if all_states:
            assert report["satisfying_states"] == len(expected.satisfying)
        assert (report["witness"] is not None) == has_witness(case)
        if has_witness(case):
            outcome = replayed(report, directory)
            assert outcome.status == "checked", outcome.message


@pytest.mark.parametrize("kind", MODELS)
def test_answers_match_the_oracle_and_witnesses_replay(kind, tmp_path):
    for seed in SEEDS:
        with showing(case := random_case(kind, seed)):
            compare(case, tmp_path)


def witnessed(kind, directory, share=2, **more):
    """Of a share of further cases, each that has a witness, with its report."""
    for seed in SEEDS[: len(SEEDS) // share]:
        case = random_case(kind, -1 - seed)
        if has_witness(case):
            path = case.model.write(directory)
            with showing(case):
                report = fairstep.verify(path, case.formula, **case.arguments, **more).to_dict()
            yield case, report


def damaged(witness, rng, action):
    """Copies of the witness that are wrong whatever the question, by the name of the damage."""
    for part in ("prefix", "cycle", "path"):
        if witness.get(part):
            rng.choice((wrong := copy.deepcopy(witness))[part])["action"] = action
            yield "wrong step", wrong
    for part in ("scheduler", "fallback"):
        if witness.get(part):
            (wrong := copy.deepcopy(witness))[part].pop(rng.randrange(len(witness[part])))
            yield "missing rule", wrong
            rng.choice((wrong := copy.deepcopy(witness))[part])["choices"][0]["automaton"] = -1
            yield "wrong memory", wrong
    if len(witness.get("component", ())) > 1:
        yield "part of a component", witness | {"component": witness["component"][:-1]}


def is_path(model, lasso):
    steps = lasso["prefix"] + lasso["cycle"]
    states = [hashable(step["state"]) for step in [*steps, lasso["cycle"][0]]]
    return states[0] in model.initial and all(
        any(target in c.successors and step["action"] in (c.actions or [None]) for c in choices)
        if (choices := model.choices[state])
        else (target, step["action"]) == (state, None)
        for step, state, target in zip(steps, states, states[1:], strict=False)
    )


def alter_the_witness(case, report, directory, rng):
    for damage, witness in damaged(report["witness"], rng, "other"):
        assert replayed(report | {"witness": witness}, directory).status == "rejected", damage
        yield damage
    if report["witness"]["kind"] == "lasso":
        lasso = copy.deepcopy(report["witness"])
        steps = lasso["prefix"] + lasso["cycle"]
        for step in steps:
            step.pop("choice", None)
        assert replayed(report | {"witness": lasso}, directory).status == "checked"
        state = rng.choice(sorted(case.model.choices))
        rng.choice(steps)["state"] = state if isinstance(state, int) else dict(state)
        anything = "true" if report["verdict"] == "holds" else "false"
        plain = report | {"witness": lasso, "formula": anything, "fair": None, "assume": []}
        status = replayed(plain, directory).status
        if case.model.kind != "dtmc":  # whose commands the oracle has merged
            assert status == ("checked" if is_path(case.model, lasso) else "rejected")


def alter_the_question(case, report, directory, rng):
    """A witness may pass for another question only if the oracle gives that the same answer."""
    opposite = replayed(report | {"formula": f"!({report['formula']})"}, directory)
    assert opposite.status == "rejected" and "the formula" in opposite.message
    for change in (
        {"fair": rng.choice(case.model.fairness)},
        {"assume": oracle.random_assumptions(rng, case.model.atoms)},
        {"formula": oracle.random_formula(rng, case.model.atoms)},
    ):
        outcome = replayed(report | change, directory)
        yield "unfair" if "unfair" in outcome.message else outcome.status
        if outcome.status == "checked":
            satisfies = start_of(report["witness"]) in replace(case, **change).expected.satisfying
            assert satisfies == case.query.startswith("some"), change


@pytest.mark.parametrize("kind", MODELS)
def test_altered_reports_are_rejected(kind, tmp_path):
    seen = set()
    for case, report in witnessed(kind, tmp_path):
        rng = random.Random(str(case))
        with showing(case):
            seen.update(alter_the_witness(case, report, tmp_path, rng))
            seen.update(alter_the_question(case, report, tmp_path, rng))
            with open(report["model"]["path"], "a") as file:
                file.write("\n")
            with pytest.raises(InputError, match="has changed"):
                replayed(report, tmp_path)
    assert seen >= {"wrong step", "missing rule", "wrong memory", "unfair", "checked", "rejected"}


def test_a_witness_over_its_limit_is_partial(tmp_path):
    seen = set()
    for kind in MODELS:
        for case, report in witnessed(kind, tmp_path, share=4, witness_limit=1):
            with showing(case):
                seen.add(status := replayed(report, tmp_path).status)
                assert status == ("checked" if report["witness"]["complete"] else "partial")
    assert seen == {"checked", "partial"}


@pytest.mark.parametrize("kind", ["aut", "tra"])
def test_an_automaton_answers_as_its_formula_does(kind, tmp_path):
    styles = [("Buchi",), ("generic", "deterministic"), ("parity", "deterministic", "SBAcc")]
    for seed in SEEDS[: len(SEEDS) // 4]:
        with showing(case := random_case(kind, seed)):
            automaton = spot.translate(case.formula, *random.Random(seed).choice(styles))
            (file := tmp_path / "property.hoa").write_text(automaton.to_str("hoa"))
            path = case.model.write(tmp_path)
            report = fairstep.verify(path, automaton=file, all_states=True, **case.arguments)
            assert report.verdict == case.expected.verdict
            assert report.to_dict()["satisfying_states"] == len(case.expected.satisfying)
            if has_witness(case):
                assert replayed(report.to_dict(), tmp_path).status == "checked"
