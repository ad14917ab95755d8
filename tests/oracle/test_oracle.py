"""The oracle itself, against brute force, worked examples and the corpus."""

import json
import random
import re
from itertools import combinations

import pytest

import oracle
from oracle.models import Choice, Model, aut_model


def end_components(vertices, edges, chance):
    for size in range(1, len(vertices) + 1):
        for part in map(frozenset, combinations(vertices, size)):
            inner = {(u, v) for u, v in edges if u in part and v in part}
            for _ in part:
                inner |= {(u, w) for u, v in inner for x, w in inner if v == x}
            leaks = any(u in part and u in chance and v not in part for u, v in edges)
            if len(inner) == size * size and not leaks:
                yield part


def test_components_match_the_enumeration_of_subsets():
    for seed in range(150):
        vertices, edges, chance, pairs = oracle.random_arena(random.Random(seed), size=6)
        every = list(end_components(vertices, edges, chance))
        maximal = {part for part in every if not any(part < other for other in every)}
        assert oracle.mecs(vertices, edges, chance) == maximal
        loops = [(v, v) for v in vertices]
        assert oracle.sccs(vertices, edges) == oracle.mecs(vertices, edges + loops, ())
        good = [part for part in every if all(part & g or not part & r for r, g in pairs)]
        won = oracle.winning(vertices, edges, chance, pairs)
        assert set().union(*good) <= won and bool(good) == bool(won)


def test_a_dead_end_loses_and_so_does_the_risk_of_one():
    edges = [("pick", "coin"), ("coin", "goal"), ("coin", "end"), ("goal", "goal")]
    assert oracle.winning((), edges, {"coin"}, []) == {"goal"}
    assert oracle.winning((), edges, (), []) == {"pick", "coin", "goal"}


def test_a_positive_chance_must_not_risk_unfairness():
    choices = {
        0: (Choice(frozenset({1, 2})), Choice(frozenset({0}))),
        1: (Choice(frozenset({1})),),
        2: (Choice(frozenset({2})),),
    }
    model = Model({}, "mdp", frozenset({0}), choices, {0: "", 1: "p", 2: "q"}, (), ())
    assert oracle.answer(model, "F p", "some-positive").satisfying == {0, 1}
    assert oracle.answer(model, "F p", "some-almost-sure").satisfying == {1}
    assert oracle.answer(model, "F p", "some-positive", assume=["FG !q"]).satisfying == {1}
    assert oracle.answer(model, "F p", "some-path", assume=["FG !q"]).satisfying == {0, 1}
    assert oracle.answer(model, "F p", "all-positive").satisfying == {1}
    assert oracle.answer(model, "F p", "all-positive", "choices").satisfying == {0, 1}
    assert oracle.answer(model, "F p", "all-positive", "choices", ["FG !q"]).vacuous


@pytest.mark.parametrize("answers", ["answers.jsonl", "answers-fair.jsonl"])
def test_the_oracle_gives_the_known_answers_on_a_protocol(corpus, answers):
    text = (corpus / "vlts/abp.aut").read_text()
    rows = re.findall(r'^\((\d+),\s*"?(.*?)"?,\s*(\d+)\)', text, re.MULTILINE)
    model = aut_model(0, 74, [(int(s), label, int(t)) for s, label, t in rows])
    cases = [json.loads(line) for line in (corpus / answers).read_text().splitlines()]
    cases = [c for c in cases if c["model"] == "vlts/abp.aut" and "*" not in c["formula"]]
    assert cases
    for case in cases:
        found = oracle.answer(
            model, case["formula"], case["query"], case.get("fair"), case.get("assume", ())
        )
        expected = case["expect"]
        assert found.verdict == expected["verdict"], case
        assert found.vacuous == expected.get("vacuous", False), case
        assert len(found.satisfying) == expected["satisfying_states"], case
