"""Replay holds what a report claims against its witness and its model."""

import json

import pytest

import oracle
from fairstep.replay import replay
from fairstep.replay.initial import initial_count
from fairstep.stages.read.prism import parse_prism
from support.replay_samples import (
    GRAPH,
    LUCKY,
    SEVERAL,
    SPIN,
    STAY,
    SURE,
    TOUR,
    assert_rejected,
)


@pytest.mark.parametrize("query", oracle.QUERIES)
@pytest.mark.parametrize("verdict", ["holds", "violated", "unknown"])
def test_the_kind_must_fit_the_query_and_verdict(check, query, verdict):
    formula = "true" if verdict == "holds" else "false"
    fits = (query, verdict) in [("some-path", "holds"), ("all-paths", "violated")]
    outcome = check(GRAPH, formula, SPIN, query=query, verdict=verdict)
    assert outcome.status == ("checked" if fits else "rejected")


def test_an_incomplete_witness_is_never_checked(check, coin):
    part = {"kind": "lasso", "complete": False, "prefix": TOUR["prefix"], "sample": TOUR["cycle"]}
    assert check(GRAPH, "true", part).status == "partial"
    assert check(GRAPH, "true", TOUR | {"complete": False}).status == "partial"
    assert coin("true", SURE | {"complete": False}).status == "partial"
    assert_rejected(check(GRAPH, "true", part | {"sample": TOUR["cycle"][::-1]}), "does not lead")
    assert_rejected(check(GRAPH, "true", part | {"sample": [{"state": 1, "action": "a"}]}), "'a'")


def test_the_initial_states_are_counted_in_the_model(check):
    assert "only one of the 3 initial" in check(SEVERAL, "G x=0", STAY, initial_states=3).message
    assert "only one of the 3 initial" in check(SEVERAL, "G x=0", STAY).message
    assert_rejected(check(SEVERAL, "G x=0", STAY, initial_states=1), "has 3 initial states")
    assert_rejected(check(GRAPH, "true", SPIN, initial_states=3), "has 1 initial state")
    refuted = check(SEVERAL, "false", STAY, query="all-paths", verdict="violated")
    assert refuted.status == "checked" and "initial" not in refuted.message


@pytest.mark.parametrize(
    ("condition", "count"),
    [
        ("true", 2 * 5 * 5 * (10**12 + 1)),
        ("b & x=1 & 2=y & big=7", 1),
        ("x<y & big<3", 2 * 10 * 3),
        ("(b => x=y) & (x+y=4 | !b) & 5<=big & big<=5", 25 + 1),
        ("x!=2 & !(y>=1) & big>10", 2 * 4 * (10**12 - 10)),
        ("x>y & y>x & big=0", 0),
        ("mod(big, 1000)=x", None),
    ],
)
def test_counting_initial_states(condition, count):
    variables = "b : bool; x : [0..4]; y : [0..4]; big : [0..10^12];"
    program = parse_prism(f"module m {variables} endmodule init {condition} endinit", "m", {})
    assert initial_count(program) == count


def test_the_type_the_default_query_and_vacuity_come_from_the_model(check, tmp_path):
    assert check(GRAPH, "false", SPIN, query=None, verdict="violated").status == "checked"
    assert_rejected(check(SEVERAL, "false", STAY, query=None, verdict="violated"), "a scheduler")
    assert_rejected(check(GRAPH, "true", SPIN, vacuous=True), "no fair run")
    report = json.loads((tmp_path / "report.json").read_text()) | {"vacuous": False}
    assert replay(json.dumps(report).encode()).status == "checked"
    report["model"]["type"] = "dtmc"
    assert_rejected(replay(json.dumps(report).encode()), "of the type graph")


@pytest.mark.parametrize(
    ("text", "formula", "status", "words"),
    [
        ("P>=1 [ G x=0 ]", "G x=0", "checked", "violates the formula"),
        ("P<=0 [ F x=1 ]", "!F x=1", "checked", "violates the formula"),
        ("P>=1 [ F x>0 ]", "G x=0", "rejected", "does not bear out the property"),
        ("F x>0", "G x=0", "rejected", "does not bear out the property"),
        ("P>0 [ G x=0 ]", "G x=0", "rejected", "the property asks all-positive"),
        ("Pmax>=1 [ G x=0 ]", "G x=0", "rejected", "the property asks some-almost-sure"),
        ("A [ G x=own ]", "G x=0", "rejected", "the property asks all-paths"),
        ("P>=1 [ G x=own ]", "G x=0", "checked", "it was taken as G x=0"),
    ],
)
def test_the_witness_must_bear_out_the_property_too(coin, text, formula, status, words):
    outcome = coin(formula, LUCKY, query="all-almost-sure", verdict="violated", property=text)
    assert outcome.status == status and words in outcome.message
