"""`--automaton`: a damaged file gives a verdict or an `InputError` that names it."""

import random
from pathlib import Path

import pytest

import fairstep
from fairstep.core.version import SPOT_VERSION
from fairstep.stages.translate import spot_bridge
from stages.read.test_read_mutations import mutate_text

MODEL = Path(__file__).parents[3] / "models/vending.aut"
# FG grind, which no deterministic Büchi automaton accepts.
HOA = """HOA: v1
States: 2
Start: 0
AP: 2 "grind" "coin"
Alias: @g 0 & !1
acc-name: Buchi
Acceptance: 1 Inf(0)
--BODY--
State: 0 "waiting"
[t] 0
[@g] 1
State: 1 {0}
[0] 1
--END--
"""


def verdict(path, text, query="some-path"):
    path.write_text(text)
    return fairstep.verify(MODEL, automaton=path, query=query).verdict


def test_a_nondeterministic_automaton_is_determinised(tmp_path):
    assert verdict(tmp_path / "a.hoa", HOA) == "holds"
    assert verdict(tmp_path / "a.hoa", HOA, "all-paths") == "violated"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds 0 automata"),
        (HOA + HOA, "holds 2 automata"),
        (HOA.replace("[0] 1", "[0] 7"), "a.hoa:13"),
        (HOA.replace("--END--", ""), "a.hoa:1[45]"),
        (HOA.replace("States: 2", "States: 2000000000"), "a.hoa"),
        (HOA.replace("grind", "grnd"), "a.hoa.*did you mean"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(fairstep.InputError, match=message):
        verdict(tmp_path / "a.hoa", text)


def test_mutated_automata(tmp_path):
    outcomes = set()
    for seed in range(400):
        try:
            outcomes.add(verdict(tmp_path / "a.hoa", mutate_text(random.Random(seed), HOA)))
        except fairstep.InputError as error:
            assert "a.hoa" in str(error) and "\n" not in str(error), seed
            outcomes.add("refused")
    assert {"holds", "refused"} <= outcomes


def test_an_aborted_automaton_is_skipped(tmp_path):
    head = "HOA: v1 States: 1 Start: 0 AP: 0 Acceptance: 0 {} --BODY-- State: 0 [t] 0\n"
    (path := tmp_path / "a.hoa").write_text(head.format("t") + "--ABORT--\n")
    with pytest.raises(fairstep.InputError, match="withdrew"):
        fairstep.verify(MODEL, automaton=path)
    path.write_text(path.read_text() + head.format("f") + "--END--\n")
    assert fairstep.verify(MODEL, automaton=path).verdict == "violated"


def test_the_known_version_is_spots():
    assert spot_bridge.VERSION == SPOT_VERSION
