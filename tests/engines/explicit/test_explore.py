"""Models that are wide, thin or unbounded, and relations, on arrays."""

import os
import random
import subprocess
import sys

import pytest

import fairstep
from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.engines.choice import Spaces
from fairstep.engines.explicit import explore, unfold
from fairstep.stages.read import read_model
from support import smv
from support.prism_programs import random_program


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.prism"


@pytest.fixture
def space(path):
    def build(text, engine="explicit"):
        path.write_text(text)
        return Spaces(read_model(str(path), {}, None), print).on(engine)

    return build


def states(space):
    return [tuple(state.values()) for state in space.listing(space.states)]


@pytest.mark.parametrize("engine", ["auto", "explicit"])
def test_a_small_model_loads_no_bdd_library(path, engine):
    path.write_text(
        "module m x : [0..1000]; [] x<3 -> 1/(x+2) : (x'=x+1) + 1-1/(x+2) : true; endmodule"
    )
    check = f"fairstep.verify({str(path)!r}, 'F x=3', engine={engine!r}).verdict"
    code = f"import sys, fairstep; print({check}, 'dd' in sys.modules)"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "holds False\n"
    )


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("x+y=2 & x>=0 & y>=0", [(0, 2), (1, 1), (2, 0)]),
        ("x*x=49 & y=x+1", [(-7, -6), (7, 8)]),
        ("(x=5 & y=-999999999) | (x=-4 & y=3)", [(-4, 3), (5, -999999999)]),
        ("x=y & y>999999998", [(999999999, 999999999), (10**9, 10**9)]),
        ("y=1 & x/4>2 & x/4<2.75", [(9, 1), (10, 1)]),
    ],
)
def test_few_initial_states_in_wide_ranges(space, condition, expected):
    declared = " ".join(f"{name} : [-1000000000..1000000000];" for name in "xy")
    assert states(space(f"module m {declared} endmodule init {condition} endinit")) == expected


@pytest.mark.parametrize(
    ("condition", "cause"), [("x*x=2", "no state is initial"), ("1/x>0", "division by zero.*x=0")]
)
def test_a_faulty_initial_condition(space, condition, cause):
    with pytest.raises(fairstep.InputError, match=f"model.prism:2.*{cause}"):
        space(f"module m x : [0..9]; endmodule\ninit {condition} endinit")


def test_too_many_initial_states_are_refused_before_they_are_listed(space):
    with pytest.raises(UnsupportedError, match="use --engine bdd"):
        space("module m x : [0..9]; y : [0..1000000000000]; endmodule init x*x=4 endinit")


@pytest.mark.parametrize("seed", range(25))
def test_the_scout_changes_neither_the_states_nor_the_faults(space, monkeypatch, seed):
    def outcome():
        try:
            built = space(text)
        except fairstep.InputError:
            return None
        return states(built), built.census()

    text = random_program(random.Random(seed), "mdp")
    usual = outcome()
    monkeypatch.setattr(explore, "_PATIENCE", 0)
    assert outcome() == usual


def test_a_long_chain_takes_few_batches(space, monkeypatch):
    sizes, expand = [], explore.Expander.expand

    def watched(self, keys, room):
        sizes.append(keys.shape[1])
        return expand(self, keys, room)

    monkeypatch.setattr(explore.Expander, "expand", watched)
    text = """module m x : [0..20000]; [a] x>0 & x<20000 -> 1/x : (x'=x-1) + 1-1/x : (x'=x+1);
        [] x<2 -> (x'=x+1); endmodule module n y : bool; [a] true -> (y'=x>9); endmodule"""
    built = space(text)
    assert {x for x, _ in states(built)} == set(range(20001)) and len(sizes) < 100


def test_the_first_fault_of_a_long_chain_is_the_one_reported(space):
    with pytest.raises(fairstep.InputError, match=r"x is set to 5001, .* state x=5000 y=0"):
        space("module m x : [0..5000]; y : [0..1]; [] true -> (x'=x+1); endmodule")


@pytest.mark.parametrize("engine", ["auto", "explicit"])
@pytest.mark.parametrize("factor", [3, -3])
def test_an_unbounded_integer_is_exact_up_to_its_overflow(space, engine, factor):
    text = (
        "module m k : [0..50]; n : int init 1;\n[] k<{} -> (k'=k+1) & (n'=n*{}); endmodule".format
    )
    assert states(space(text(38, factor), engine)) == [(k, factor**k) for k in range(39)]
    with pytest.raises(UnsupportedError, match=f"model.prism:2.*n overflows.*{factor**39}"):
        space(text(39, factor), engine)


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ("(n'=n-1)", "n keeps growing, and has reached -.* 2,000 states"),
        ("0.5 : (n'=n+2) + 0.5 : (m'=m+1)", "n keeps growing.* 9,000 states"),
    ],
)
def test_an_infinite_model_names_the_variable_that_grows(space, monkeypatch, update, message):
    for name, limit in [
        ("GROWING_STATES", 9000),
        ("RUNAWAY_STATES", 2000),
        ("RUNAWAY_VALUES", 500),
    ]:
        monkeypatch.setattr(limits, name, limit)
    with pytest.raises(UnsupportedError, match=message):
        space(f"module a m : int init 0; n : int init 0; [] true -> {update}; endmodule")


def test_a_variable_that_has_stopped_growing_is_no_reason_to_give_up(space, monkeypatch):
    monkeypatch.setattr(limits, "GROWING_STATES", 500)
    monkeypatch.setattr(limits, "RUNAWAY_STATES", 500)
    text = (
        "module a x : [0..3000]; n : int init 0; [] x<3000 -> (x'=x+1) & (n'=mod(x,7)); endmodule"
    )
    assert space(text).census().states == 3001


@pytest.mark.parametrize("formula", ["G (x=1 -> X X X X !y)", "F (@a & X X X (x=2 U y))"])
@pytest.mark.parametrize("query", ["all-paths", "some-almost-sure", "all-positive"])
def test_a_product_of_only_what_is_reached_gives_the_same_sets(path, monkeypatch, formula, query):
    path.write_text("""module m x : [0..5]; y : bool;
        [a] x<5 -> 0.5 : (x'=x+1) + 0.5 : (y'=!y); [] x=3 -> (x'=0) & (y'=false); endmodule""")

    def outcome(engine):
        report = fairstep.verify(path, formula, query=query, engine=engine, all_states=True)
        return report.verdict, report.to_dict()["satisfying_states"]

    monkeypatch.setattr(unfold, "FEW_ROWS", 1)
    monkeypatch.setattr(unfold, "_LAYER_EDGES", 0.01)
    assert outcome("explicit") == outcome("bdd")


RELATIONS = [
    """VAR x : 0..40; y : {a, b, c}; IVAR i : 0..2;
    ASSIGN init(x) := {0, 3}; next(x) := case x < 30 : x + i; TRUE : {0, 1}; esac;
    INVAR y = a -> x != 4 TRANS next(y) != y | x = 7""",
    """VAR x : 0..9; INIT x = 0 TRANS x < 5 & next(x) * 2 > x & next(x) < x + 3""",
    """VAR x : 0..9; INIT x > 5 INVAR x < 3""",
    """MODULE main VAR s : 0..3; p : process q(s); r : process q(s); ASSIGN init(s) := 0;
    MODULE q(s) VAR b : boolean; ASSIGN next(b) := !b; next(s) := (s + toint(next(b))) mod 4;""",
]


@pytest.mark.parametrize("text", RELATIONS)
def test_a_relation_has_the_same_states_and_dead_ends_as_on_bdds(tmp_path, text):
    spaces = Spaces(smv.relation(tmp_path, text), print)
    found = [
        [sorted(map(str, space.listing(s))) for s in (space.states, space.initial, space.deadlocks)]
        for space in map(spaces.on, ("explicit", "bdd"))
    ]
    assert found[0] == found[1]


def test_a_relation_with_a_reachable_fault(tmp_path):
    model = smv.relation(tmp_path, "VAR x : 0..3; ASSIGN init(x) := 0; next(x) := x + 1;")
    with pytest.raises(fairstep.InputError, match="in the reachable state x=3"):
        Spaces(model, print).on("explicit")
