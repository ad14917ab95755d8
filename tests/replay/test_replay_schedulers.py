"""Replay checks the chain that a scheduler makes."""

import pytest

from support.replay_samples import (
    HEADS,
    LEAVE,
    LUCKY,
    STUCK,
    SURE,
    TAILS,
    assert_rejected,
    x,
)
from support.written_witnesses import lasso, rule, scheduler


def test_probability_one_speaks_of_every_bottom_component(coin):
    assert coin("F x>0", SURE).status == "checked"
    assert_rejected(coin("F x=1", SURE), "violates the formula")
    assert coin("F x=1", LUCKY).status == "checked"
    assert coin("G x=0", SURE, query="all-positive", verdict="violated").status == "checked"
    assert_rejected(coin("true", SURE, fair="choices"), "unfair")
    assert_rejected(coin("true", SURE, assume=["GF x=1"]), "unfair")
    assert_rejected(coin("true", LUCKY, query="some-almost-sure"), "needs a scheduler")


def test_a_branch_of_probability_zero_is_no_step(coin):
    assert_rejected(coin("true", LUCKY, bias=0), "does not lead")
    assert coin("F x=1", SURE | {"scheduler": SURE["scheduler"][:2]}, bias=1).status == "checked"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"scheduler": SURE["scheduler"][:2]}, "(x=2) with automaton state 0, which has no"),
        ({"scheduler": SURE["scheduler"][1:]}, "do not take this step"),
        ({"scheduler": [*SURE["scheduler"], LEAVE]}, "has a rule already"),
        ({"scheduler": [*SURE["scheduler"][:2], rule(x(2))]}, "has no choice"),
        ({"scheduler": [rule(x(0), (None, {"coin": 2})), HEADS]}, "do not take this step"),
        ({"scheduler": [rule(x(0), ("toss", {"coin": 2})), HEADS, TAILS]}, "has no choice"),
        ({"component": []}, "component is empty"),
        ({"component": [{"state": x(v), "automaton": 0} for v in (1, 2)]}, "not a bottom"),
        ({"component": [{"state": x(0), "automaton": 0}], "path": []}, "not a bottom"),
        ({"component": [{"state": x(1), "automaton": 5}]}, "has no scheduler rule"),
        ({"path": []}, "not initial"),
    ],
)
def test_a_scheduler_must_be_closed_and_as_it_claims(coin, change, reason):
    assert_rejected(coin("true", SURE | change), reason)


def test_runs_that_leave_the_path_must_meet_the_assumptions(coin):
    assume = ["FG x!=2"]
    assert_rejected(coin("F x=1", LUCKY, assume=assume), "has no fallback rule")
    assert_rejected(coin("F x=1", LUCKY | {"fallback": [TAILS]}, assume=assume), "unfair")
    assert_rejected(coin("F x=1", LUCKY | {"fallback": [LEAVE]}, assume=assume), "no fallback rule")
    assert coin("F x=1", LUCKY | {"fallback": [LEAVE, STUCK]}, assume=assume).status == "checked"
    lazy = LUCKY | {"fallback": [TAILS]}
    assert_rejected(coin("F x=1", lazy, assume=["FG x!=3"], fair="choices"), "unfair")


def test_a_dtmc_leaves_the_scheduler_no_say(check):
    text = "dtmc module m x : [0..2]; [] x=0 -> (x'=1); [] x=0 -> (x'=2); endmodule"
    step, end = (x(0), None, {"m": 1}), rule(x(1), (None, None))
    picky = scheduler("one", [step], [x(1)], [rule(x(0), step[1:]), end])
    assert_rejected(check(text, "F x=1", picky), "leaves out a command")
    lucky = scheduler("positive", [step], [x(1)], [end])
    assert check(text, "F x=1", lucky).status == "checked"
    assert_rejected(check(text, "F x=1", lucky, assume=["GF x=1"]), "no fallback rule")


def test_a_ctmc_with_an_unbounded_integer(check):
    text = (
        "ctmc module m x : int; [up] x<1 -> 7 : (x'=x+10^10); [no] true -> 0 : (x'=-1); endmodule"
    )
    step, end = (x(0), "up", {"m": 1}), rule(x(10**10), (None, None))
    sure = scheduler("one", [step], [x(10**10)], [rule(x(0), step[1:]), end])
    assert check(text, "@up & X deadlock", sure).status == "checked"
    assert_rejected(check(text, "true", lasso([(x(0), "no")], [(x(-1), "no")])), "does not lead")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, "0.3333333333, is within the bounds"),
        ({"property": "Pmax=? [ X x=1 ]"}, "0.3333333333, is within the bounds"),
        ({"bounds": [0.4, 0.5]}, "outside the report's bounds"),
        ({"property": "Pmax=? [ F x=2 ]"}, "by the property's own text"),
        ({"property": "Rmax=? [ F x=1 ]"}, "different rewards"),
        ({"property": "P>=0.5 [ F x=1 ]", "verdict": "violated"}, "is within the bounds"),
        ({"property": "P>=0.5 [ F x=1 ]", "verdict": "holds"}, "do not give the verdict"),
        ({"fair": "choices"}, "unfair"),
    ],
)
def test_an_optimal_scheduler_must_attain_what_the_property_asks(coin, change, reason):
    keys = {"verdict": "value", "query": None, "bounds": [0.33, 0.34]}
    optimal = SURE | {"probability": "optimal", "path": [], "component": []}
    assert reason in coin("F x=1", optimal, **keys | change).message


def test_many_disjuncts_and_huge_memories_stay_small(check):
    """Any subset of the odd places can be visited, so splitting on all goals would never end."""
    text = """dtmc module m x : [0..101];
      [] x<100 & mod(x, 2)=0 -> 0.5 : (x'=x+1) + 0.5 : (x'=x+2);
      [] x<100 & mod(x, 2)=1 -> (x'=x+1); endmodule"""
    huge = 10**40
    rules = [rule(x(n), (None, {"m": 1 + n % 2}), memory=huge) for n in range(100)]
    rules.append(rule(x(100), (None, None), memory=huge))
    path = [(x(n), None, {"m": 1}) for n in range(0, 100, 2)]
    witness = scheduler("one", path, [x(100)], rules)
    for member in witness["path"] + witness["component"]:
        member["automaton"] = huge
    goals = [f"F x={n}" for n in range(1, 100, 2)]
    assert_rejected(check(text, " | ".join(goals), witness), "violates the formula")
    assert check(text, " | ".join([*goals, "G mod(x, 2)=0"]), witness).status == "checked"
    assert_rejected(check(text, f"!({' & '.join(goals)})", witness), "violates the formula")
    assert check(text, f"!({' & '.join(goals)} & G x<100)", witness).status == "checked"
