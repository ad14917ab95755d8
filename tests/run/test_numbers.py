"""Probabilities and rewards on models whose values can be worked out by hand."""

import subprocess
import sys
from fractions import Fraction as F

import pytest

from fairstep.run.properties import outcome
from fairstep.stages.measure import enclose, linear, policies
from support.numbers import GAME, ask, encloses

# Each visit to the middle gets to an end with a chance of only 2^-(N-1).
SLOW = """dtmc
const int N;
module m
  x : [0..2*N] init N;
  [] x=N -> 0.3 : (x'=N-1) + 0.7 : (x'=N+1);
  [] x>0 & x<N -> 0.5 : (x'=x-1) + 0.5 : (x'=N);
  [] x>N & x<2*N -> 0.5 : (x'=x+1) + 0.5 : (x'=N);
endmodule
"""
# Pushing towards the middle keeps a run on the ledge for about 9^40 steps.
LEDGE = """mdp
const int N = 80;
module m
  x : [0..N] init 2;
  [] x>0 & x<N-1 -> 0.9 : (x'=x+1) + 0.1 : (x'=x-1);
  [] x>0 & x<N-1 -> 0.1 : (x'=x+1) + 0.9 : (x'=x-1);
  [] x=N-1 -> 0.6 : (x'=N) + 0.4 : (x'=0);
endmodule
"""
RARE = """mdp
const double p;
module m
  x : [0..11];
  [] x<10 -> p : (x'=x+1) + 1-p : (x'=11);
  [] x<10 -> p/2 : (x'=x+1) + 1-p/2 : (x'=11);
  [] x=3 -> true;
endmodule
"""


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ('Pmax=? [ F "won" ]', F(1, 2)),
        ('Pmin=? [ F "won" ]', F(1, 4)),
        ('Pmax=? [ G !"won" ]', F(3, 4)),
        ('Pmin=? [ s<2 W "won" ]', F(1, 4)),
        ('Pmax=? [ F<=4 "won" ]', F(3, 8)),
        ("Pmin=? [ !(F<=4000 s=4) ]", F(1, 3)),
        ("Pmax=? [ F=2 s=2 ]", F(1, 2)),
        ('Pmax=? [ (F @wait) & (F "won") ]', F(1, 4)),
        ("Pmax=? [ F<=3 @back ]", F(1, 2)),
        ('Pmax=? [ X P>=0.5 [ F "won" ] ]', F(1, 3)),
        ('R{"time"}min=? [ F "over" ]', 1),
        ('R{"time"}max=? [ F "over" ]', "infinity"),
        ('Rmin=? [ F "won" ]', "infinity"),
        ('R{2}min=? [ F "over" ]', 3),
        ('R{"fee"}min=? [ C ]', F(3, 2)),
        ('R{"fee"}max=? [ C ]', 5),
        ('R{"fee"}min=? [ C<=2 ]', F(3, 2)),
        ("Rmax=? [ I=2 ]", F(1, 2)),
        ("Rmax=? [ C<=0 ]", 0),
        ('Tmin=? [ F "over" {s=1} ]', 3),
        ('Pmax=? [ F "won" ] - Pmin=? [ F "won" ]', F(1, 4)),
        ('1 - 2 * Pmax=? [ F "won" ]', 0),
        ('pow(Pmax=? [ F "won" ], 3) / -2', F(-1, 16)),
        ('floor(4 * Pmax=? [ F "won" ])', 2),
        ('min(Rmax=? [ F "over" ], 7, 9)', 7),
        ('s=0 ? Pmax=? [ F "won" ] : 1/0', F(1, 2)),
        ('filter(sum, Pmax=? [ F "won" ])', F(5, 2)),
        ('filter(avg, Pmax=? [ F "won" ], s>0)', F(1, 2)),
        ('filter(min, Pmax=? [ F "won" ] + s, s>0)', F(3, 2)),
        ('filter(first, Pmin=? [ F "won" ], s>0)', F(1, 4)),
        ('filter(count, filter(argmax, Pmax=? [ F "won" ], s!=3))', 3),
        ('filter(max, s/2, filter(argmin, Pmin=? [ F "won" ]))', 2),
        ('filter(state, s+1, "won")', 4),
    ],
)
def test_values(tmp_path, text, truth):
    (near,), (exact,) = ask(tmp_path, GAME, text), ask(tmp_path, GAME, text, exact=True)
    assert encloses(near, truth) and "exact" not in near
    assert encloses(exact, truth, 1e-15) and exact["exact"] == str(truth)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ('P>=0.25 [ F "won" ]', True),
        ('P>0.25 [ F "won" ]', False),
        ('P<=0.5 [ F "won" ]', True),
        ('P<0.5 + 1e-30 [ F "won" ]', True),
        ('P<=0.5 - 1e-30 [ F "won" ]', False),
        ('Pmax>=0.5 [ F "won" ]', True),
        ('Pmax=? [ F "won" ] = 2 * Pmin=? [ F "won" ]', True),
        ('0 < Pmax=? [ F "won" ]', True),
        ('Pmax=? [ F "won" ] = 1', False),
        ('Rmax=? [ F "over" ] + Pmax=? [ F "won" ] >= Rmax=? [ F "over" ]', True),
        ('Rmax=? [ F "over" ] * (Pmax=? [ F "won" ] - 0.5 + 1e-30) < Rmax=? [ F "over" ]', False),
        ('R{"fee"}>=3 [ F "over" ]', True),
        ('R{"fee"}<1000 [ F "over" ]', False),
        ('filter(forall, Pmax>=1/2 [ F "won" ], s<4)', True),
        ('filter(first, "won", s>2)', True),
    ],
)
def test_thresholds_are_never_guessed(tmp_path, text, holds):
    assert ask(tmp_path, GAME, text)[0]["verdict"] == ("holds" if holds else "violated")


@pytest.mark.parametrize(
    ("text", "verdict", "reason"),
    [
        ('S=? [ "won" ]', "unsupported", "long-run probabilities"),
        ("Rmax=? [ S ]", "unsupported", "long-run average"),
        ('Pmax=? [ F "won" || F s=2 ]', "unsupported", "conditional"),
        ('Pmax=? [ F^{rew{"fee"}<=3} "won" ]', "unsupported", "reward-bounded"),
        ('Pmax=? [ F{"fee"}<=3 "won" ]', "unsupported", "reward-bounded"),
        ('multi(Pmax=? [ F "won" ], P>=1 [ F s=2 ])', "unsupported", "multi-objective"),
        ('Rmin=? [ s<2 U "won" ]', "unsupported", "other than F"),
        ('R{"debt"}min=? [ F "over" ]', "unsupported", "negative rewards"),
        ('R{"fees"}min=? [ F "over" ]', "error", "did you mean 'fee'"),
        ('R=? [ F "over" ]', "unsupported", "Rmin=? or Rmax=?"),
        ('Rmin=? [ "over" ]', "unsupported", "other than F"),
        ('1 - Rmax=? [ F "over" ]', "unsupported", "no finite lower bound"),
        ("1 / Pmin=? [ F s=2 ]", "error", "division by zero"),
        ("P>0 [ F Pmin=? [ F s=2 ] ]", "error", "type error"),
        ("true; Pmax=? [ F 1/s > 0 ]", "error", "m.props:1:"),
    ],
)
def test_refusals_name_their_cause(tmp_path, text, verdict, reason):
    report = ask(tmp_path, GAME, text)[-1]
    assert report["verdict"] == verdict and reason in report["reason"]


def test_fairness_changes_a_probability_and_rules_out_rewards(tmp_path):
    chance, reward = ask(tmp_path, GAME, 'Pmin=? [ F "won" ]', "Rmin=? [ C<=2 ]", fair="actions")
    assert encloses(chance, F(1, 3)) and chance["value"] == "strictly between"
    assert "rewards under fairness" in reward["reason"]


def test_an_assumption_rules_out_choices_within_a_step_bound(tmp_path):
    texts = ['Pmax=? [ F<=100 "won" ]', 'Pmax=? [ F>=100 "won" ]']
    model = GAME.replace("2/3 : (s'=4)", "2/3 : (s'=2)")
    for report in ask(tmp_path, model, *texts, assume=("FG s!=4",)):
        assert encloses(report, F(1, 3))


def test_a_plain_formula_with_a_numeric_query(tmp_path):
    for formula, truth in (("F G won", F(1, 2)), ("F[0:5000] s=4", F(2, 3))):
        (report,) = ask(tmp_path, GAME, formula=formula, query="max-probability")
        assert encloses(report, truth) and report["query"] == "max-probability"


def test_initial_states_that_differ_have_bounds_but_no_number(tmp_path):
    model = GAME + "init s=1 | s=3 endinit"
    chance, steps = ask(tmp_path, model, 'Pmax=? [ F "won" ]', 'Tmin=? [ F "over" ]')
    assert (chance["number"], chance["value"]) == (None, "from strictly between to 1")
    assert chance["bounds"] == [pytest.approx(0.5), 1] and steps["value"] == "from 0.0 to 3.0"


def test_printing_filters(tmp_path):
    texts = ['filter(print, Pmax=? [ F "won" ], s>1)', 'filter(printall, "won", s>2)']
    some, every = ask(tmp_path, GAME, *texts)
    assert [(each["state"]["s"], each["value"]) for each in some["printed"]] == [(2, 0.5), (3, 1)]
    assert some["number"] == 0.5 and every["verdict"] == "violated"
    assert [each["value"] for each in every["printed"]] == [True, False]


@pytest.mark.parametrize(("size", "in_order"), [(5, True), (30, True), (200, True), (70, False)])
def test_a_chain_on_which_iteration_seems_to_converge(tmp_path, monkeypatch, size, in_order):
    monkeypatch.setattr(policies, "SPARE_WORK", policies.SPARE_WORK * in_order)
    monkeypatch.setattr(policies, "WORK", policies.WORK * in_order)
    texts = ["P=? [ F x=0 ]", "T=? [ F x=0 | x=2*N ]"]
    chance, steps = ask(tmp_path, SLOW, *texts, constants=f"N={size}")
    assert encloses(chance, F(3, 10)) and encloses(steps, 3 * 2 ** (size - 1) - 2)


@pytest.mark.parametrize("path", ["G x!=11", "G<=50 x!=11", "G F x<11"])
def test_a_small_probability_is_not_taken_from_one(tmp_path, path):
    (report,) = ask(tmp_path, RARE, f"Pmin=? [ {path} ]", constants="p=2e-20")
    assert encloses(report, F(1, 10**200))


@pytest.mark.parametrize("text", ["Pmax=? [ F x=N ]", "1 - Pmin=? [ G x<N ]"])
def test_a_scheduler_that_can_loiter_almost_for_ever(tmp_path, monkeypatch, text):
    monkeypatch.setattr(enclose, "DIGITS", ())
    (near,), (exact,) = (ask(tmp_path, LEDGE, text, exact=exact) for exact in (False, True))
    assert encloses(near, F(exact["exact"])) and 0.5 < near["number"] < 0.6


def test_a_probability_below_all_floats(tmp_path):
    texts = ["Pmax=? [ F x=10 ]", "Pmax>1e-2501 [ F x=10 ]", "Pmax=? [ F<=99 x=10 ]"]
    value, threshold, bounded = ask(tmp_path, RARE, *texts, constants="p=1e-250")
    for report in (value, bounded):
        assert report["value"] == "strictly between" and "too small" in report["warnings"][-1]
        assert report["bounds"][0] == 0 < report["bounds"][1] < 1e-290 and report["number"] is None
        assert (report["verdict"], report["limit"]["kind"]) == ("unknown", "precision")
    assert threshold["verdict"] == "holds"
    (exact,) = ask(tmp_path, RARE, texts[0], constants="p=1e-40", exact=True)
    assert (exact["verdict"], exact["number"], F(exact["exact"])) == ("value", None, F(1, 10**400))


def test_a_probability_among_the_least_floats(tmp_path):
    (report,) = ask(tmp_path, RARE, "Pmax=? [ F x=10 ]", constants="p=2e-31")
    assert report["verdict"] == "value" and encloses(report, F(2, 10**31) ** 10)


def test_decimals_that_take_too_long_leave_the_bounds_so_far(tmp_path, monkeypatch):
    monkeypatch.setattr(policies, "SPARE_WORK", 0)
    monkeypatch.setattr(policies, "WORK", 0)
    monkeypatch.setattr(linear, "DECIMAL_WORK", 100)
    (report,) = ask(tmp_path, SLOW, "T=? [ F x=0 | x=2*N ]", constants="N=70")
    assert (report["verdict"], report["number"]) == ("unknown", None)
    assert 0 < report["bounds"][0] < 3 * 2**69 - 2 < float(report["bounds"][1])


def test_a_property_keeps_its_text_as_the_formula(tmp_path):
    (report,) = ask(tmp_path, GAME, text := "Pmax=? [ F s=4 ]")
    assert (report["formula"], report["query"]) == (text, None)
    assert report["measured"]["query"] == "max-probability"


def test_a_probability_next_to_one_is_not_rounded_to_it(tmp_path):
    for exact in (False, True):
        (report,) = ask(tmp_path, RARE, "Pmin=? [ G x!=10 ]", constants="p=1e-9", exact=exact)
        assert report["number"] < report["bounds"][1] == 1 and report["value"] == "strictly between"


def test_a_precision_that_cannot_be_reached(tmp_path):
    fine, impossible = (
        ask(tmp_path, GAME, "Pmax=? [ F s=4 ]", precision=precision)[0]
        for precision in (1e-15, 1e-20)
    )
    assert encloses(fine, F(2, 3), 1e-15) and fine["verdict"] == "value"
    assert encloses(impossible, F(2, 3)) and impossible["verdict"] == "unknown"
    assert impossible["limit"] == {"kind": "precision", "stage": "measure"}


def test_a_ctmc_has_the_probabilities_of_its_embedded_chain(tmp_path):
    model = "ctmc module m x : [0..2]; [] x=0 -> 3 : (x'=1); [] x=0 -> 9 : (x'=2); endmodule"
    texts = ["P=? [ F x=1 ]", "P=? [ F<=2 x=1 ]", "P>0 [ F[1,2.5] x=1 ]", "T=? [ F x>0 ]"]
    untimed, *refused = ask(tmp_path, model, *texts)
    assert encloses(untimed, F(1, 4))
    assert [report["verdict"] for report in refused] == ["unsupported"] * 3
    assert "time bounds" in refused[0]["reason"] and "rewards of a CTMC" in refused[2]["reason"]


def test_irrational_probabilities_have_bounds_but_no_fraction(tmp_path):
    model = "dtmc const double r = pow(0.5, 0.5); module m x : [0..2];"
    model += "[] x=0 -> r : (x'=1) + 1-r : (x'=2); endmodule"
    low, high = ask(tmp_path, model, "P=? [ F x=1 ]")[0]["bounds"]
    assert F(low) ** 2 < F(1, 2) < F(high) ** 2
    assert "irrational" in ask(tmp_path, model, "P=? [ F x=1 ]", exact=True)[0]["reason"]


def test_a_random_vertex_picks_its_successor_uniformly(tmp_path):
    graph = 'des (0,5,3)\n(0,"a",1)\n(0,"b",1)\n(0,"c",2)\n(1,"one",1)\n(2,"two",2)\n'
    for formula, truth in (("F two", F(1, 2)), ("a", F(1, 4))):
        spec = {"formula": formula, "query": "max-probability"}
        (report,) = ask(tmp_path, graph, name="m.aut", fraction=1.0, **spec)
        assert encloses(report, truth)


def test_a_model_too_large_for_arrays_keeps_its_value(tmp_path):
    bits = "".join(
        f"module b{i} y{i} : bool; [] true -> (y{i}'=!y{i}); endmodule " for i in range(40)
    )
    texts = [
        'Pmax=? [ F "won" ]',
        'Pmax=? [ F "over" ]',
        'Pmax=? [ F "won" ] > 0',
        "Tmin=? [F s=1]",
    ]
    between, one, positive, steps = ask(tmp_path, GAME + bits, *texts)
    assert (between["value"], between["number"]) == ("strictly between", None)
    assert "too large" in between["warnings"][-1] and "too large" in steps["reason"]
    assert (one["number"], positive["verdict"]) == (1, "holds")
    texts = ['Pmax>0.5 [ F "over" ]', 'P<0.5 [ F "over" ]', 'Pmax>0.4 [ F "won" ]']
    verdicts = [report["verdict"] for report in ask(tmp_path, GAME + bits, *texts)]
    assert verdicts == ["holds", "violated", "unsupported"]


def test_a_large_model_is_not_listed_for_a_probability_of_one(tmp_path, monkeypatch):
    monkeypatch.setattr(outcome, "SLOW_TO_LIST", 0)
    texts = ['Pmax=? [ F "over" ]', 'Pmax=? [ F "won" ]']
    found = [ask(tmp_path, GAME, text, engine="bdd")[0] for text in texts]
    assert [(each["engine"], each["number"]) for each in found] == [("bdd", 1), ("explicit", 0.5)]


def test_small_questions_load_no_heavy_library(tmp_path):
    (tmp_path / "m.prism").write_text(GAME)
    script = f"""import sys, fairstep
for text in ['P>0 [ F "won" ]', 'Pmax=? [ F "won" ]']:
    fairstep.verify({str(tmp_path / "m.prism")!r}, text)
assert not {{"scipy", "numba", "flint"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)
