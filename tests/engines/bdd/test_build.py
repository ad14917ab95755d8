"""Spaces of programs: built in turns, with wide arithmetic, and with unbounded integers."""

import pytest

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.engines.bdd.build import BddBuilder
from fairstep.model.expressions import apply, literal, variable
from fairstep.stages.read import read_model


@pytest.fixture
def builder(tmp_path):
    def make(body):
        (path := tmp_path / "m.prism").write_text(f"mdp module m {body} endmodule")
        return BddBuilder(read_model(str(path)))

    return make


def values(space, name):
    return sorted(state[name] for state in space.listing(space.states))


ORBIT = "a : [0..100000] init 2; b : [0..100000] init 3; [] true -> (a'=mod(a*a + a*b, 1009));"


def orbit():
    seen, a = set(), 2
    while a not in seen:
        seen.add(a)
        a = (a * a + 3 * a) % 1009
    return sorted(seen)


def test_turns_keep_their_progress_and_give_the_same_space(builder):
    built, found = builder(ORBIT), []
    while not built.advance(500 * (len(found) + 1)):
        found.append(built.states)
    assert len(found) > 3 and found == sorted(found) and found[0] < found[-1]
    assert values(built.space(), "a") == orbit()
    assert built.transitions() == len(orbit())


def test_a_ratio_of_wide_variables_gives_an_edge_only_where_it_is_positive(builder):
    space = builder(
        "r : [0..100000] init 0; b : [0..100000] init 2;"
        "[] r+b < 6 -> r/(r+b) : (r'=r+1) + 1-r/(r+b) : (b'=b+1);"
    ).space()
    assert (values(space, "r"), values(space, "b")) == ([0] * 5, [2, 3, 4, 5, 6])


def test_a_costly_guard_tells_the_commands_apart(builder):
    space = builder(
        "x : [0..100000] init 1; [] pow(x, 2) < 90000 -> (x'=x+1); [] pow(x, 3) = 8000 -> (x'=500);"
    ).space()
    assert values(space, "x") == [*range(1, 301), 500]
    census = space.census()
    assert (census.choices, census.deadlocks) == (302, 2)


def test_a_fault_of_costly_arithmetic_counts_only_where_it_is_reached(builder):
    text = "x : [0..100000] init 90; y : [0..100000]; [] x > {} -> (x'=x-1) & (y'=mod(999, x-5));"
    assert builder(text.format(5)).space().census().states == 86
    with pytest.raises(InputError, match=r"mod by 0.*x=5"):
        builder(text.format(4)).space()


def test_unbounded_integers_take_the_values_that_are_reached(builder):
    space = builder("n : int init -1; k : [0..19]; [] k<19 -> (n'=n*(k+1)) & (k'=k+1);").space()
    assert values(space, "n")[0] == -121_645_100_408_832_000


def test_overflow_is_an_error(builder):
    with pytest.raises(UnsupportedError, match="n overflows"):
        builder("n : int init 1; [] true -> (n'=2*n);").space()


def test_an_infinite_model_names_the_variable_that_grows(builder, monkeypatch):
    monkeypatch.setattr(limits, "RUNAWAY_VALUES", 200)
    with pytest.raises(UnsupportedError, match="down keeps growing, and has reached -"):
        builder("c : int init 7; down : int; [] true -> (down'=down-1);").space()


def test_counters_of_one_module_are_explored_apart_and_together(builder):
    counters = "".join(f"{v} : [0..200];" for v in "abc") + "done : bool;"
    steps = "".join(f"[] !done & {v}<200 -> ({v}'={v}+1);" for v in "abc")
    built = builder(f"{counters} {steps} [] a=200 & b=200 -> (done'=true) & (c'=0);")
    space = built.space()
    assert space.count(space.states) == 201**3 + 1


def test_a_condition_may_relate_wide_variables_that_no_command_does(builder):
    declared = "x : [0..1000000] init 1; y : [0..1000000] init 1;"
    space = builder(f"{declared} [] x<4 -> (x'=x+1); [] y<3 -> (y'=y+1);").space()
    x, y = variable("x", "int"), variable("y", "int")
    assert space.count(space.where(apply("<", x, y))) == 3
    assert space.count(space.where(apply("=", apply("+", x, y), literal(7)))) == 1
