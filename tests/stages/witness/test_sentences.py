"""The opening sentence is read back as LTL. Replay must find it true, and Spot sufficient."""

import json
import os
import re
from dataclasses import replace

import pytest
import spot

import fairstep
from fairstep.replay import replay
from oracle.cases import MODELS, random_case
from support.set_graph import small_cudd

SEEDS = range(1000, 1000 + 90 * int(os.environ.get("FAIRSTEP_ROUNDS", "1")))
CLAUSE = re.compile(
    r"(?P<names>`[^`]+`(?:(?:, | and )`[^`]+`)*) "
    r"(?:(?P<no>never \w+|is false|are false|does not happen|do not happen)|holds?|happens?)"
    r"(?P<when>[^,`]*)(?:, and |, |$)"
)


def claims(sentence):
    text = sentence.removesuffix(".").removesuffix(", counting on round the loop")
    text = text.removeprefix("Along the path shown, ").removeprefix("Among other things, ")
    found, position, then = [], 0, None
    while position < len(text):
        clause = CLAUSE.match(text, position)
        position, when = clause.end(), clause["when"].strip()
        steps = [int(number) for number in re.findall(r"\d+", when)]
        for name in re.findall("`([^`]+)`", clause["names"]):
            fact = f"{'!' * bool(clause['no'])}({name})"
            if "again and again" in when:
                found += [f"G F {fact}", *(f"{'X ' * step}{fact}" for step in steps)]
            elif when.startswith("at step") or " to " in when:
                found += [f"{'X ' * step}{fact}" for step in range(steps[0], steps[-1] + 1)]
            else:
                start = then if "from then on" in when else sum(steps)
                found.append(f"{'X ' * start}G {fact}")
        then = steps[0] if steps else None
    return " & ".join(f"({claim})" for claim in found)


def is_true(claim, report, directory):
    """Of almost all runs that follow the witness's path."""
    witness = report["witness"]
    if witness["kind"] == "scheduler":
        witness = witness | {"probability": "positive"}
    query = "some-path" if witness["kind"] == "lasso" else "some-positive"
    keys = {"formula": claim, "query": query, "verdict": "holds", "fair": None, "assume": []}
    report = {key: value for key, value in report.items() if key != "failing_conjunct"}
    (path := directory / "claim.json").write_text(json.dumps(report | keys | {"witness": witness}))
    return replay(str(path)).status == "checked"


def reports(kind, directory, seeds, **changes):
    for seed in seeds:
        case = replace(random_case(kind, seed), **changes)
        if case.query.startswith("some") == (case.expected.verdict == "holds"):
            path = case.model.write(directory)
            with small_cudd():
                yield case, path, fairstep.verify(path, case.formula, **case.arguments).to_dict()


def is_readable(sentence):
    return "`" in sentence and "…" not in sentence and " more " not in sentence


@pytest.mark.parametrize("kind", MODELS)
def test_each_sentence_is_true_and_implies_the_verdict(kind, tmp_path):
    checked = plain = 0
    for case, _, report in reports(kind, tmp_path, SEEDS):
        sentence, witness = report["witness"]["explanation"], report["witness"]
        shown = case.formula if report["verdict"] == "holds" else f"!({case.formula})"
        if sentence.endswith("on every run."):
            assert spot.contains(shown, "true"), case
        if not is_readable(sentence):
            continue
        claim = claims(sentence)
        assert is_true(claim, report, tmp_path), f"{sentence}\n{case}"
        assert checked or not is_true(f"!({claim})", report, tmp_path)
        if "mong other things" not in sentence and claim.count("X") < 40:
            assert spot.contains(shown, claim), f"{sentence}\n{case}"
        if "last_step" in witness:
            steps = map(int, re.findall(r"(?:step|to) (\d+)", sentence))
            assert max(steps) <= witness["last_step"] == witness["key_step"], case
        checked += 1
        plain += not re.search(r"`[^`]*\b[XFGUWRM]\b", "".join(re.findall("`[^`]*`", sentence)))
    assert checked > len(SEEDS) / 5 and plain > 0.8 * checked


@pytest.mark.parametrize("kind", ["aut", "mdp"])
def test_the_sentence_of_a_partial_witness_is_true_of_the_whole(kind, tmp_path):
    checked = 0
    for case, path, whole in reports(kind, tmp_path, SEEDS[::2], fair="choices"):
        report = fairstep.verify(path, case.formula, witness_limit=1, **case.arguments)
        if not report.witness.complete and is_readable(sentence := report.witness.explanation):
            assert is_true(claims(sentence), whole, tmp_path), f"{sentence}\n{case}"
            checked += 1
    assert checked >= 3


@pytest.fixture
def counter(tmp_path):
    """Counts from 0 to 5, and then goes round 3, 4, 5."""
    (path := tmp_path / "counter.prism").write_text(
        "mdp\nmodule m\n  x : [0..5];\n  [tick] x<5 -> (x'=x+1);\n  [wrap] x=5 -> (x'=3);\n"
        'endmodule\nlabel "hungry" = x=2;\nlabel "eating" = x=1;\n'
    )
    return path


@pytest.mark.parametrize("query", ["all-paths", "all-almost-sure"])
@pytest.mark.parametrize(
    ("formula", "sentence", "key"),
    [
        (
            "G (hungry -> F eating)",
            "`hungry` holds at step 2, and `eating` never does from then on",
            2,
        ),
        ("G x<4", "`x<4` is false at step 4", 4),
        ("x<2 U x=3", "`x=3` is false from step 0 to 2, and `x<2` is false at step 2", 2),
        ("G (eating -> X X x=0)", "`eating` holds at step 1, and `x=0` is false at step 3", 3),
        ("G F x=0", "`x=0` never holds from step 1 on", 1),
        ("G !@wrap", "`@wrap` happens at step 5", 5),
    ],
)
def test_sentences(counter, formula, query, sentence, key):
    witness = fairstep.verify(counter, formula, query=query).witness
    assert (witness.explanation, witness.key_step) == (sentence + ".", key)


def test_steps_have_their_atoms_and_lines(counter):
    witness = fairstep.verify(counter, "F G (x=3 | @tick)", query="all-paths").witness
    assert witness.explanation.endswith("again and again (as at step 5).")
    assert [step.atoms["x=3"] for step in witness.steps] == [x == 3 for x in range(6)]
    assert [step.atoms["@tick"] for step in witness.steps] == [True] * 5 + [False]
    assert [step.lines for step in witness.steps] == [{"m": 4}] * 5 + [{"m": 5}]


def test_a_long_formula_gets_a_short_sentence(counter):
    terms = " | ".join(f"G F x={6 + n}" for n in range(40))
    sentence = fairstep.verify(counter, terms, query="all-paths").witness.explanation
    assert sentence == "`x=6`, `x=7`, `x=8` and 37 more never hold."
