"""Replay checks that a lasso is a fair path which shows the formula."""

import pytest

from support.replay_samples import (
    GRAPH,
    SPIN,
    TOUR,
    WORKERS,
    assert_rejected,
)
from support.written_witnesses import lasso, rule, scheduler


@pytest.mark.parametrize(
    ("witness", "reason"),
    [
        (lasso([], [(1, "b")]), "not initial"),
        (lasso([(0, "d")], [(1, "b")]), "prefix[0]: the step from state 0"),
        (lasso([(0, "a")], [(1, "c")]), "cycle[0]: the step from state 1"),
        (lasso([(0, "a")], [(1, "b", 1)]), "no choice 1"),
        (lasso([(0, "a")], [(1, "b", -2)]), "no choice -2"),
        (lasso([(0, "a")], [(1, None)]), "with no action"),
        (lasso([(0, "a")], [(1, None, None)]), "no self-loop of a deadlock"),
        (lasso([(0, "a")], [(7, "b")]), "no state 7"),
        (lasso([(0, "a")], [({"x": 1}, "b")]), "no state"),
        (lasso([(0, "a")], []), "cycle is empty"),
    ],
)
def test_a_lasso_must_be_a_path(check, witness, reason):
    assert_rejected(check(GRAPH, "true", witness), reason)


def test_a_lasso_shows_the_formula_or_its_negation(check):
    refuted = {"query": "all-paths", "verdict": "violated"}
    assert check(GRAPH, "a & X G b", SPIN).status == "checked"
    assert check(GRAPH, "G F c", SPIN, **refuted).status == "checked"
    assert_rejected(check(GRAPH, "G F c", TOUR, **refuted), "satisfies the formula")
    assert_rejected(check(GRAPH, "G F c", SPIN), "violates the formula")
    stuck = lasso([(0, "d")], [(3, None)])
    assert check(GRAPH, "!deadlock & X G (deadlock & !d)", stuck).status == "checked"


@pytest.mark.parametrize("fair", ["actions", "weak-actions", "choices"])
def test_a_lasso_must_be_fair(check, fair):
    assert check(GRAPH, "true", TOUR, fair=fair).status == "checked"
    assert_rejected(check(GRAPH, "true", SPIN, fair=fair), "unfair")


def test_a_lasso_must_meet_the_assumptions(check):
    assume = ["FG !a", "GF b -> GF c"]
    assert check(GRAPH, "true", TOUR, assume=assume).status == "checked"
    assert_rejected(check(GRAPH, "true", SPIN, assume=assume), "GF b -> GF c")


@pytest.mark.parametrize("kind", ["modules", "actions"])
def test_weak_fairness_owes_nothing_to_what_is_only_sometimes_enabled(check, kind):
    flips = lasso([], [({"x": x, "y": False}, None) for x in (False, True)])
    assert check(WORKERS, "G !y", flips, fair=f"weak-{kind}").status == "checked"
    assert_rejected(check(WORKERS, "G !y", flips, fair=kind), "enabled infinitely often")
    assert check("dtmc" + WORKERS, "G !y", flips, fair=kind).status == "checked"


@pytest.mark.parametrize(
    "state", [{"x": 0, "y": False}, {"x": False}, {"x": False, "y": False, "z": 1}, 0]
)
def test_a_state_must_give_each_variable_a_value_of_its_type(check, state):
    witness = lasso([], [(state, None), ({"x": True, "y": False}, None)])
    assert_rejected(check(WORKERS, "true", witness), "cycle[0]")


def test_a_step_that_names_no_choice_stands_for_all_that_match(check):
    twice = "module m x : bool; [] true -> true; [] !x -> (x'=false); endmodule"
    here = {"x": False}
    assert check(twice, "true", lasso([], [(here, None)]), fair="choices").status == "checked"
    named = lasso([], [(here, None, {"m": 2})])
    assert_rejected(check(twice, "true", named, fair="choices"), "1 of its 2 choices")


def test_a_wide_synchronisation_is_not_enumerated(check):
    text = "".join(
        f"module m{i} x{i} : bool; [t] true -> true;"
        f"[t] true -> 0.5 : (x{i}'=true) + 0.5 : (x{i}'=false); endmodule\n"
        for i in range(60)
    )
    off, on = ({f"x{i}": value for i in range(60)} for value in (False, True))
    blink = lasso([], [(off, "t"), (on, "t", {f"m{i}": 2 for i in range(60)})])
    assert check(text, "GF x0 & GF !x59", blink, fair="modules").status == "checked"
    blink["cycle"][1]["choice"]["m31"] = 1
    assert_rejected(check(text, "true", blink), "does not lead")
    toss = rule(off, ("t", {f"m{i}": 2 for i in range(60)}))
    assert_rejected(check(text, "true", scheduler("one", [], [off], [toss])), "no scheduler rule")


@pytest.mark.parametrize(
    ("fair", "status"),
    [
        ("weak-modules,weak-actions", "checked"),
        ("module:left,weak-action:go", "checked"),
        ("weak-modules,action:g*", "rejected"),
        ("weak-actions,module:right", "rejected"),
        ("module:nobody", "rejected"),
    ],
)
def test_each_kind_of_fairness_is_checked_for_its_names(check, fair, status):
    flips = lasso([], [({"x": x, "y": False}, None) for x in (False, True)])
    assert check(WORKERS, "G !y & G !@go", flips, fair=fair).status == status
