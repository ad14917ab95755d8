"""The SMV reader. Meanings are checked by plain evaluation, so no engine takes part."""

import random
import re
from pathlib import Path

import pytest

from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.ctl import ctl_text
from fairstep.model.expressions import evaluate
from fairstep.stages.read import read_model
from support.smv import listing, plain_verdicts, relation

BRIDGE = Path(__file__).parents[3] / "models" / "bridge.smv"


def states(model):
    return sorted((tuple(model.shown(s).values()) for s in listing(model).states), key=str)


@pytest.mark.parametrize(
    "fact",
    [
        "7 / 2 = 3 & -7 / 2 = -3 & 7 / -2 = -3 & -7 / -2 = 3",
        "7 mod 5 = 2 & -7 mod 5 = -2 & 7 mod -5 = 2 & -7 mod -5 = -2",
        "y != 0 -> (x / y) * y + x mod y = x & abs(x mod y) < abs(y) & x mod y * x >= 0",
        "x / y < 9 | y = 0",
        "1 + 2 * 3 = 7 & 8 - 2 - 1 = 5 & 12 / 2 / 3 = 2 & - 2 * 3 = -6",
        "(FALSE -> FALSE -> FALSE) & (FALSE -> TRUE <-> FALSE) & !(TRUE | TRUE xor TRUE)",
        "(TRUE | FALSE ? FALSE : TRUE <-> FALSE) & (FALSE ? 1 : TRUE ? 2 : 3) = 2",
        "max(x, y) + min(x, y) = x + y & abs(x) >= 0 & bool(x) = (x != 0)",
        "count(x > 0, x < 0, x = 0) = 1 & toint(x > 0) <= 1",
        "x in -3..3 & {x, y} in -3..0 union 1..3 & !(0..4 in -3..3) & x in {y, x}",
        "(e = go) = (e in {go}) & (e = m -> e = stop) & (m = x -> x = 2)",
        "(x > 0 ? e : 2) = m <-> (x > 0 & e = stop & m = stop | x <= 0 & m = 2)",
        "odd * odd in {1, 9, 49} & odd != 5 & (odd > 2 <-> odd != 1)",
        "table[toint(x > 0)][1] = (x > 0 ? y : 2)",
        "2147483647 + 1 < 0 & (x = 2 -> x * 1073741824 < 0 & x * 65536 * 65536 = 0)",
        "(table[0] = table[1]) = FALSE & table[0] != table[1] & table = table",
        "e != other.name & (e = go xnor e != stop)",
    ],
)
def test_operators(tmp_path, fact):
    text = f"""
        FROZENVAR x : -3..3; y : -2..2; e : {{go, stop}}; m : {{stop, 2, 9}}; odd : {{7, 1, 3}};
        CONSTANTS other.name; DEFINE table := [[1, 2], [3, y]];
        INVARSPEC {fact}
        INVARSPEC ({fact}) & x < 3"""
    assert plain_verdicts(relation(tmp_path, text))["invar"] == [True, False]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("VAR x : 0..3; ASSIGN init(x) := 1; next(x) := x < 3 ? x + 1 : x;", [(1,), (2,), (3,)]),
        ("VAR x : {a, 1, 2, 7}; ASSIGN x := 1..2 union a;", [("a",), (1,), (2,)]),
        ("VAR x : 0..3; INIT x = 0 TRANS next(x) = x + 2", [(0,), (2,)]),
        ("VAR x : 0..3; INVAR x != 2; INVAR x != 0", [(1,), (3,)]),
        ("FROZENVAR x : 0..3; ASSIGN init(x) := {0, 3};", [(0,), (3,)]),
        ("IVAR i : 1..2; VAR x : 0..3; ASSIGN init(x) := 0; next(x) := i;", [(0,), (1,), (2,)]),
        (
            "VAR x : 0..1; y : 0..2; ASSIGN init(x) := 0; init(y) := 0; next(y) := next(x) * 2;",
            [(0, 0), (1, 2)],
        ),
        ("VAR a-b$#1 : N - 1..N; DEFINE N := M + 1; M := 4; /-- x : 1; --/", [(4,), (5,)]),
        (
            "VAR a : array 1..2 of 0..1; b : array 1..2 of 0..1; "
            "ASSIGN a[1] := 1; a[2] := 1 - a[1]; b := a;",
            [(1, 0, 1, 0)],
        ),
        ("MODULE m(r) ASSIGN r := 2; MODULE main VAR x : 0..3; i : m(x);", [(2,)]),
        (
            "MODULE m(up, n) VAR v : 0..n; ASSIGN v := up.k; DEFINE up.w := n; "
            "MODULE main VAR i : m(self, 3); DEFINE k := w - 1;",
            [(2,)],
        ),
        ("MODULE base VAR x : 0..3; MODULE main ISA base INVAR x = 1", [(1,)]),
        (
            "MODULE m VAR v : 1..2; MODULE main VAR c : array 0..1 of m; INVAR c[0].v < c[1].v",
            [(1, 2)],
        ),
        (
            "VAR a : array 0..1 of 0..3; DEFINE d := [1, 2]; INIT a = d TRANS next(a) = a",
            [(1, 2)],
        ),
        ("VAR k : 1..1; a : array 1..1 of 0..3; ASSIGN a[k] := 2;", [(1, 2)]),
        ("MODULE m VAR v : {a, b}; MODULE main VAR a : m; INVAR a.v = a", [("a",)]),
        ("MODULE m(up) VAR up.v : 0..3; MODULE main VAR i : m(self); INVAR v = 1", [(1,)]),
        ("MODULE unused VAR w : array word[2] of signed word[3]; MODULE main", [()]),
        ("", [()]),
    ],
)
def test_reachable_states(tmp_path, text, expected):
    assert states(relation(tmp_path, text)) == expected


def test_one_process_moves_and_what_others_assign_is_kept(tmp_path):
    text = """
        MODULE bump(n, to) VAR free : boolean; ASSIGN next(n) := to; FAIRNESS running
        MODULE main VAR n : 0..2; p : process bump(n, 1); q : process bump(n, 2);
        ASSIGN init(n) := 0;
        TRANS _process_selector_ = main <-> !(p.running | q.running)
        SPEC EX n = 0 & EX n = 1 & EX n = 2
        SPEC AG (n = 1 -> EX (n = 2 & p.free) & EX (n = 2 & !p.free))
        SPEC AG AF n = 2
        SPEC EF (n = 1 & EX n = 0)"""
    model = relation(tmp_path, text)
    assert [process.name for process in model.processes] == ["main", "p", "q"]
    assert plain_verdicts(model)["ctl"] == [True, True, True, False]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("a U b U c", "(a U b) U c"),
        ("a & b U c", "a & (b U c)"),
        ("G a U b", "G(a) U b"),
        ("F a -> F b -> F c", "F(a) -> (F(b) -> F(c))"),
        ("F a -> F b <-> F c", "F(a) -> (F(b) <-> F(c))"),
        ("! F a V b", "!(F(a)) R b"),
        ("F a = b", "F(a = b)"),
        ("F (X a | O b) -> G H c", "F(X(a) | b) -> G(c)"),
        ("F [1, 2] a", "X(a | X(a))"),
    ],
)
def test_precedence_of_ltl(tmp_path, written, meant):
    model = relation(tmp_path, f"VAR a : boolean; b : boolean; c : boolean; LTLSPEC {written}")
    assert str(model.specifications[0].formula) == meant


def test_specifications_come_once_for_each_instance(tmp_path):
    text = """
        MODULE m VAR v : boolean; SPEC NAME up := AG -- why
            (v -> A [v & TRUE U !v]);
        MODULE main VAR a : m; b : m; INVARSPEC a.v; LTLSPEC G v IN b"""
    found = relation(tmp_path, text).specifications
    assert [(s.kind, s.name, s.text) for s in found] == [
        ("ctl", "a.up", "AG (v -> A [v & TRUE U !v]) IN a"),
        ("ctl", "b.up", "AG (v -> A [v & TRUE U !v]) IN b"),
        ("invar", None, "a.v"),
        ("ltl", None, "G v IN b"),
    ]
    assert ctl_text(found[0].formula) == "AG (v -> A [v U !v])"


@pytest.mark.parametrize(
    ("specification", "cause"),
    [
        ("LTLSPEC G (x -> O x)", "past operator 'O'"),
        ("LTLSPEC X F O x", "past operator 'O'"),
        ("LTLSPEC F (x & O !x)", "past operator 'O'"),
        ("LTLSPEC x S x", "past operator 'S'"),
        ("PSLSPEC always {x[*2]} |-> eventually! x;", "PSL"),
        ("COMPUTE MIN [x, !x]", "COMPUTE"),
        ("INVARSPEC word1(x) = 0ub1_1", "words"),
        ("SPEC 0ub2_10[0:0] = 0ub1_0", "words"),
        ("SPEC toint(x) < 0.5", "reals"),
    ],
)
def test_a_refused_specification_leaves_the_others(tmp_path, specification, cause):
    refused, kept = relation(tmp_path, f"VAR x : boolean;\n{specification}\nSPEC x").specifications
    assert isinstance(refused.formula, UnsupportedError)
    assert cause in str(refused.formula) and refused.formula.place.line == 3
    assert str(kept.formula) == "x"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SPEC AG xx", "undefined name 'xx'; did you mean 'x'?"),
        ("DEFINE unused := nothing;", "undefined name 'nothing'"),
        ("INIT n-1 = 0", "put a space"),
        ("DEFINE a := b; b := !a;", "circular definition: a -> b -> a"),
        ("ASSIGN x := n = 0; n := toint(x);", "circular definition"),
        ("ASSIGN next(x) := next(n) = 0; n := toint(x);", "circular definition"),
        ("ASSIGN init(n) := n;", "circular definition"),
        ("VAR m : main;", "contains itself"),
        ("VAR a : m(b.p); b : m(a.p); SPEC a.p MODULE m(p)", "circular definition"),
        ("ASSIGN next(x) := x; next(x) := !x;", "double assignment: 'next(x)'"),
        ("ASSIGN init(x) := TRUE; x := TRUE;", "double assignment: 'init(x)'"),
        ("VAR x : 0..1;", "'x' is already declared on line 2"),
        ("ASSIGN init(x) := 0;", "type error: 'init(x)' is Boolean"),
        ("ASSIGN next(n) := case 1 : 0; esac;", "write TRUE and FALSE"),
        ("INIT !n = 1", "'!' binds tighter"),
        ("INIT e < on", "type error"),
        ("INIT n = {1, 2}", "use 'in'"),
        ("INIT n[0] = 1", "not an array"),
        ("DEFINE a := [1]; b := [1, 2]; INIT a = b", "differ in shape"),
        ("INIT i", "cannot read the input 'i'"),
        ("SPEC AG i", "cannot read the input 'i'"),
        ("TRANS next(i)", "input 'i'"),
        ("TRANS next(next(x))", "inside 'next'"),
        ("INVAR next(x)", "cannot use 'next'"),
        ("ASSIGN next(i) := x;", "is an input"),
        ("FROZENVAR f : boolean; ASSIGN next(f) := x;", "is frozen"),
        ("VAR a : array 0..3 of boolean; ASSIGN next(a[n]) := x;", "assign each element"),
        ("VAR on : boolean; INIT on", "ambiguous"),
        ("VAR r : 3..1;", "empty"),
        ("VAR r : 0..n;", "constant"),
        ("VAR r : {u, u};", "twice"),
        ("VAR m : sub(1); MODULE sub", "takes 0 parameters"),
        ("VAR m : bolean;", "did you mean 'boolean'?"),
        ("FAIRNESS running", "'process'"),
        ("LTLSPEC AG x", "use CTLSPEC"),
        ("SPEC G x", "use LTLSPEC"),
        ("SPEC NAME p := x LTLSPEC NAME p := x", "already named 'p'"),
        ("INIT F x", "temporal operator"),
        ("VAR X : boolean;", "keyword"),
        ("ASSIGN next(x) := case x : x; TRUE : x esac;", "expected ';'"),
        ("/-- open", "never closed"),
        ("VAR w : unsigned word[4];", "words are not supported"),
        ("VAR r : real;", "reals are not supported"),
        ("VAR r : integer;", "unbounded integers are not supported"),
        ("#define N 3", "preprocessor"),
        ("VAR a : array 0..2000000000 of boolean;", "more than"),
        ("INIT " + "(" * 5000 + "x" + ")" * 5000, "nested"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_name_line_and_cause(tmp_path, line, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        relation(tmp_path, f"VAR x : boolean; n : 0..3; e : {{on, off}}; IVAR i : boolean;\n{line}")
    assert caught.value.place.line == 3


@pytest.mark.parametrize(
    ("value", "cause", "at"),
    [
        ("n + 1", "outside its type", [3]),
        ("{0, n * 2}", "outside its type", [2, 3]),
        ("case n < 2 : 0; n = 3 : 1; esac", "no condition", [2]),
        ("n > 1 ? 0 : 1 / n", "division by zero", [0]),
        ("a[n]", "outside 0..1", [2, 3]),
    ],
)
def test_faults_hold_exactly_where_there_is_no_value(tmp_path, value, cause, at):
    model = relation(tmp_path, f"VAR n : 0..3; DEFINE a := [1, 0]; ASSIGN next(n) := {value};")
    (fault,) = model.faults
    assert cause in fault.cause
    assert [n for n in range(4) if evaluate(fault.condition, {"n": n})] == at


def test_long_cases_and_shared_definitions_stay_small(tmp_path):
    rows = "".join(f"n = {k} : s{k * 7 % 3000}; " for k in range(3000))
    names = ", ".join(f"s{k}" for k in range(3000))
    doubling = "".join(f"d{k + 1} := d{k} + d{k} - 1 / n; " for k in range(60))
    text = f"VAR n : 0..2999; e : {{{names}}}; DEFINE d0 := n; {doubling}"
    model = relation(tmp_path, f"{text} ASSIGN next(e) := case {rows}esac;")
    assert model.shown({"e": evaluate(model.steps[0].value, {"n": 2001})}) == {"e": "s2007"}


def test_instances_that_double_are_refused(tmp_path):
    modules = "".join(f"MODULE m{k} VAR a : m{k + 1}; b : m{k + 1}; " for k in range(40))
    with pytest.raises(UnsupportedError, match="more than 500,000 names"):
        relation(tmp_path, f"{modules} MODULE m40 MODULE main VAR top : m0;")


def test_damaged_files_are_read_or_refused_with_a_place(tmp_path):
    words, draw, refused = (
        re.findall(r"--.*|\w+|\s+|:=|\.\.|.", BRIDGE.read_text()),
        random.Random(1),
        0,
    )
    for _ in range(300):
        changed = list(words)
        changed[draw.randrange(len(words))] = draw.choice(["", "[", "self", "{1}", *words])
        path = tmp_path / "damaged.smv"
        path.write_text("".join(changed))
        try:
            read_model(str(path))
        except InputError as error:
            assert error.place.source == str(path)
            refused += 1
    assert refused > 100
