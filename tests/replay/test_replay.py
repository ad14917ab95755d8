"""Replay on witnesses written here, with no solver involved."""

import hashlib
import json
import subprocess
import sys

import pytest

import oracle
from fairstep.core.errors import InputError
from fairstep.replay import replay
from fairstep.replay.initial import initial_count
from fairstep.stages.read.prism import parse_prism
from support.written_witnesses import lasso, rule, scheduler, write_report

GRAPH = 'des (0, 5, 4)\n(0, "a", 1)\n(1, "b", 1)\n(1, "c", 2)\n(2, "b", 1)\n(0, "d", 3)\n'

COIN = """
mdp
const double bias;
module coin
  x : [0..3];
  [toss] x=0 -> bias : (x'=1) + 1-bias : (x'=2);
  []     x=0 -> true;
  [stay] x=1 -> true;
  [stay] x=2 -> true;
  []     x=2 -> (x'=3);
endmodule
"""

WORKERS = """
module left
  x : bool;
  [] true -> (x'=!x);
endmodule
module right
  y : bool;
  [go] x & !y -> (y'=true);
endmodule
"""


@pytest.fixture
def check(tmp_path):
    """Replays a report on the given model text. Keywords replace the report's keys."""

    def run(text, formula, witness, *, constants=None, **keys):
        model = tmp_path / ("model.aut" if text.startswith("des") else "model.prism")
        model.write_text(text)
        return replay(write_report(model, formula, witness, constants, **keys))

    return run


def assert_rejected(outcome, reason):
    assert outcome.status == "rejected" and reason in outcome.message, outcome


SPIN = lasso([(0, "a")], [(1, "b")])
TOUR = lasso([(0, "a", 0)], [(1, "b", 0), (1, "c", 1), (2, "b", 0)])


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


@pytest.mark.parametrize("query", oracle.QUERIES)
@pytest.mark.parametrize("verdict", ["holds", "violated", "unknown"])
def test_the_kind_must_fit_the_query_and_verdict(check, query, verdict):
    formula = "true" if verdict == "holds" else "false"
    fits = (query, verdict) in [("some-path", "holds"), ("all-paths", "violated")]
    outcome = check(GRAPH, formula, SPIN, query=query, verdict=verdict)
    assert outcome.status == ("checked" if fits else "rejected")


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


def x(value):
    return {"x": value}


TOSS = (x(0), "toss", {"coin": 1})
HEADS, TAILS = rule(x(1), ("stay", {"coin": 3})), rule(x(2), ("stay", {"coin": 4}))
LEAVE, STUCK = rule(x(2), (None, {"coin": 5})), rule(x(3), (None, None))
SURE = scheduler("one", [TOSS], [x(1)], [rule(x(0), TOSS[1:]), HEADS, TAILS])
LUCKY = scheduler("positive", [TOSS], [x(1)], [HEADS])


@pytest.fixture
def coin(check):
    return lambda *given, bias="1/3", **keys: check(COIN, *given, constants={"bias": bias}, **keys)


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


def test_an_incomplete_witness_is_never_checked(check, coin):
    part = {"kind": "lasso", "complete": False, "prefix": TOUR["prefix"], "sample": TOUR["cycle"]}
    assert check(GRAPH, "true", part).status == "partial"
    assert check(GRAPH, "true", TOUR | {"complete": False}).status == "partial"
    assert coin("true", SURE | {"complete": False}).status == "partial"
    assert_rejected(check(GRAPH, "true", part | {"sample": TOUR["cycle"][::-1]}), "does not lead")
    assert_rejected(check(GRAPH, "true", part | {"sample": [{"state": 1, "action": "a"}]}), "'a'")


STAY = lasso([], [(x(0), None)])
SEVERAL = "module m x : [0..2]; [] true -> true; endmodule init true endinit"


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


def test_each_result_is_checked_and_the_worst_decides(check, tmp_path):
    check(GRAPH, "FG b", SPIN)
    path = tmp_path / "report.json"
    good = json.loads(path.read_text())
    bare, bad = good | {"witness": None}, good | {"formula": "GF c"}
    part = good | {"witness": SPIN | {"complete": False}}
    for results, status in [
        ([bare, good], "checked"),
        ([good, part], "partial"),
        ([part, bad, good], "rejected"),
    ]:
        path.write_text(json.dumps({"results": results}))
        outcome = replay(str(path))
        assert outcome.status == status and "results[1]: " in outcome.message


def test_a_model_may_move_but_not_change(check, tmp_path):
    check(GRAPH, "true", SPIN)
    report, moved = str(tmp_path / "report.json"), tmp_path / "moved.aut"
    (tmp_path / "model.aut").rename(moved)
    with pytest.raises(InputError, match="--model"):
        replay(report)
    assert replay(report, str(moved)).status == "checked"
    moved.write_text(GRAPH.replace('"d"', '"e"'))
    with pytest.raises(InputError, match="has changed"):
        replay(report, str(moved))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"witness": None}, "has no witness"),
        ({"witness": {"prefix": []}}, "`cycle`"),
        ({"witness": {"prefix": [], "cycle": [{"state": "0", "action": "a"}]}}, r"cycle\[0\]"),
        ({"witness": {"kind": "scheduler", "path": []}}, "`probability`"),
        ({"version": 2}, "version"),
        ({"fair": "kind"}, "fair"),
        ({"formula": None}, "`formula`"),
        ({"formula": "G F nothing"}, "nothing"),
        ({"random_vertices": {"count": 2}}, "random vertices"),
    ],
)
def test_an_unusable_report_is_an_input_error(check, tmp_path, keys, cause):
    check(GRAPH, "true", SPIN)
    path = tmp_path / "report.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | keys))
    with pytest.raises(InputError, match=cause):
        replay(str(path))


@pytest.mark.parametrize("text", ["", "{}", "[1]", "holds", '{"results": [3]}', '{"a":' * 100_000])
def test_other_text_is_no_report(tmp_path, text):
    (path := tmp_path / "report.json").write_text(text)
    with pytest.raises(InputError, match="not a fairstep report"):
        replay(str(path))


def test_an_automaton_file_is_run_beside_the_witness(check, tmp_path):
    text = (
        'HOA: v1 States: 2 Start: 0 AP: 1 "c" Acceptance: 1 Inf(0) --BODY-- '
        "State: 0 [!0] 0 [0] 1 State: 1 {0} [!0] 0 [0] 1 --END--\n"
    )
    (path := tmp_path / "often.hoa").write_text(text)
    file = {"path": str(path), "sha256": hashlib.sha256(text.encode()).hexdigest()}
    assert check(GRAPH, None, TOUR, automaton_file=file).status == "checked"
    assert_rejected(check(GRAPH, None, SPIN, automaton_file=file), "rejected by the automaton")
    refuted = {"automaton_file": file, "query": "all-paths", "verdict": "violated"}
    assert check(GRAPH, None, SPIN, **refuted).status == "checked"
    path.write_text(text.replace("Inf", "Fin"))
    with pytest.raises(InputError, match="automaton has changed"):
        check(GRAPH, None, TOUR, automaton_file=file)


@pytest.mark.parametrize("text", [GRAPH, WORKERS])
def test_replay_loads_no_solver(check, tmp_path, text):
    flips = lasso([], [({"x": value, "y": False}, None) for value in (False, True)])
    check(text, "GF true", SPIN if text == GRAPH else flips)
    script = "import sys; from fairstep.replay import replay; "
    script += "print(replay(sys.argv[1]).status, *sys.modules)"
    command = [sys.executable, "-c", script, str(tmp_path / "report.json")]
    status, *loaded = subprocess.check_output(command, text=True).split()
    parts = ("solve", "bdd", "explicit", "product", "witness", "translate")
    assert status == "checked"
    assert not {"dd", "spot", *(f"fairstep.{part}" for part in parts)} & set(loaded)
