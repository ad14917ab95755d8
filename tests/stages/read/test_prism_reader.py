"""The PRISM language, up to the `Program` that it is read as."""

import csv
from fractions import Fraction

import pytest

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.threads import deep_recursion
from fairstep.model.expressions import evaluate, variables_in
from fairstep.stages.read import read_model
from fairstep.stages.read.prism import parse_prism
from support.prism_samples import EVERYTHING

MODULE = "module m x : [0..3]; b : bool; endmodule\n"


def read(text, **constants):
    return parse_prism(text, "m.prism", constants)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("7 - 2 - 1", 4),
        ("7 - 2 + 1", 6),
        ("7 / 2", Fraction(7, 2)),
        ("12 / 2 / 3 * 2", Fraction(4)),
        ("2 ^ 3 ^ 2", 512),
        ("-2 ^ 2", 4),
        ("2 * 3 ^ 2", 18),
        ("1 - -x", 3),
        ("x<-1", False),
        ("!x = 1", True),
        ("1 < 2 = 2 < 3", True),
        ("true | true & false", True),
        ("true | false <=> false", False),
        ("false => true <=> false", True),
        ("false <=> false => true", True),
        ("false => false => false", True),
        ("!b & b", False),
        ("b ? 1 : x = 2 ? 5 : 6", 5),
        ("b => b ? 1 : 2", 1),
        ("min(3, x, 5) + max(x, 1)", 4),
        ("func(max, 1, func(mod, -1, 3))", 2),
        ("floor(-0.5) + ceil(2.1) + round(2.5) + round(-2.5)", 3),
        ("pow(2, 10) + floor(log(1000, 10))", 1027),
        (".5 + 1e-1 + 2.5E+1", Fraction(256, 10)),
        ("0.0", Fraction(0)),
        ("0", 0),
        ("1 - 0.7 - 0.3 = 0", True),
        ("1 /* one */ + // two\n 2", 3),
        ("¬b ∧ x ≤ 2 ∧ x ≠ −2", True),
    ],
)
def test_precedence_and_functions(text, value):
    found = evaluate(read(f"{MODULE}formula f = {text};").definitions["f"], {"x": 2, "b": False})
    assert (found, type(found)) == (value, type(value))


def test_a_model_with_everything():
    program = read(EVERYTHING)
    assert [(v.name, v.low, v.high, v.module) for v in program.variables] == [
        ("g", -1, 1, None),
        ("x", 0, 2, "a"),
        ("up", 0, 1, "a"),
        ("y", 0, 2, "b"),
        ("on", 0, 1, "b"),
    ]
    start = {"g": 0, "x": 0, "up": True, "y": 0, "on": True}
    assert evaluate(program.initial, start)
    assert not any(evaluate(program.initial, start | {k: not v}) for k, v in start.items())
    send = program.modules[1].commands[0]
    assert (send.action, send.place.line) == ("take", 12)
    assert [branch.probability.value for branch in send.branches] == [
        Fraction(1, 3),
        Fraction(2, 3),
    ]
    assert {(sync.action, sync.participants) for sync in program.syncs} == {
        (None, ((0, None),)),
        (None, ((1, None),)),
        ("send", ((0, "send"),)),
        ("send", ((1, "take"),)),
        (None, ((0, "reset"), (1, "reset"))),
    }


@pytest.mark.parametrize(
    ("word", "kind"),
    [("", "mdp"), ("nondeterministic", "mdp"), ("dtmc", "dtmc"), ("probabilistic", "dtmc")],
)
def test_model_types(word, kind):
    assert read(f"{word} {MODULE}").kind == read(f"{MODULE} {word}").kind == kind


def test_renaming_reaches_into_formulas_but_not_into_constants():
    program = read("""
        module c = b [y=z, L=H, max=min] endmodule
        module b = a [x=y, K=L, min=max] endmodule
        module a x : [0..K]; [] far -> (x'=min(x, D)); endmodule
        formula far = near + 1 > K; formula near = x;
        const K = 1; const L = 2; const H = 3; const D = K + 1;
    """)
    assert [(v.name, v.high) for v in program.variables] == [("z", 3), ("y", 2), ("x", 1)]
    commands = [module.commands[0] for module in program.modules]
    assert [repr(c.guard) for c in commands] == [">(+(z, 1), 3)", ">(+(y, 1), 2)", ">(+(x, 1), 1)"]
    updates = [repr(c.branches[0].assignments[0][1]) for c in commands]
    assert updates == ["min(z, 2)", "max(y, 2)", "min(x, 2)"]


def test_renamings_are_simultaneous():
    program = read(
        "module a x : bool; [] x & !y -> true; endmodule module b = a [x=y, y=x] endmodule"
    )
    assert variables_in(program.modules[1].commands[0].guard) == ["y", "x"]


def test_given_constants_take_their_declared_type():
    program = read(f"const N; const double p; const bool c; {MODULE}", N=Fraction(2), p=1, c=False)
    assert [program.definitions[name].type for name in ("N", "p", "c")] == ["int", "real", "bool"]


@pytest.mark.parametrize(
    "given", [{"N": Fraction(1, 2)}, {"N": True}, {"c": 1}, {"K": 2}, {"n": 1}]
)
def test_bad_given_constants(given):
    with pytest.raises(InputError, match=f"'{next(iter(given))}'"):
        read(f"const N; const bool c; const K = 1; {MODULE}", **given)


def test_all_missing_constants_are_named_but_those_of_rewards():
    text = """const A; const B; const C; const cost; const twice = 2 * cost; formula f = B;
        module m x : [0..A]; [] x < f -> true; endmodule label "l" = x = C;
        rewards true : twice; endrewards"""
    with pytest.raises(InputError, match=r"'A', 'B', 'C' have no value; give --const A=VALUE,B="):
        read(text)
    assert set(read(text, A=1, B=1, C=1).definitions) == {"A", "B", "C", "f"}


def test_words_that_only_properties_reserve_are_names():
    program = read(
        "const W = 1; const double rate = 0.5; rate R = rate; module P F : bool; endmodule"
    )
    assert program.definitions["R"].value == Fraction(1, 2)


def test_a_labelled_command_that_writes_a_global_is_warned_of():
    assert "'g'" in read("global g : bool; module m [a] g -> (g'=false); endmodule").warnings[0]


@pytest.mark.parametrize(
    ("second_line", "message"),
    [
        ("const x = 1;", "name 'x' is declared twice, first on line 1"),
        ("module m endmodule", "module 'm' is declared twice"),
        ('label "a" = b; label "a" = b;', "label 'a' is declared twice"),
        ('label "deadlock" = b;', "built in"),
        ("label a = b;", "expected a name in double quotes"),
        ('label "a" = x;', "must be a Boolean, but is an integer"),
        ("mdp dtmc", "type is declared twice"),
        ("formula f = g; formula g = f + 1;", "f -> g -> f"),
        ("const A = A;", "A -> A"),
        ("const A = x;", "must be constant, but depends on the variable 'x'"),
        ("const int A = 4 / 2;", "must be an integer, but is a real number"),
        ("formula f = xx;", "unknown name 'xx'; did you mean 'x'"),
        ("formula f = flor(x);", "unknown function 'flor'; did you mean 'floor'"),
        ("formula f = pow(x);", "takes 2 operands"),
        ("formula f = x & b;", "type error"),
        ("formula f = 0 < x < 3;", "type error"),
        ("formula f = mod(x, 0.5);", "needs integers"),
        ("global g : [2..1];", r"range \[2..1\] of 'g' is empty"),
        ("global g : [0..x];", "must be constant"),
        ("global g : [0..floor(1/0)];", "has no value: division by zero"),
        ("global g : [0..1] init 2;", "2, is outside its range"),
        ("global g : bool init 1;", "must be a Boolean"),
        ("global g : bool init true; init b endinit", "has an initial value, but line 2"),
        ("init b endinit init b endinit", "second init"),
        ("module n [] true -> (x'=1); endmodule", "'n' cannot update 'x', which belongs to 'm'"),
        ("module n [] true -> (z'=1); endmodule", "no variable 'z'"),
        ("module n y : bool; [] y -> (y'=b) & (y'=b); endmodule", "sets 'y' twice"),
        ("module n y : [0..1]; [] b -> (y'=x/2); endmodule", "round it with floor"),
        ("module n [] x -> true; endmodule", "a guard must be a Boolean"),
        ("module n [] b -> b : true; endmodule", "a probability must be a number"),
        ("module n y : bool; [] y -> (y'=b) endmodule", "syntax error at 'endmodule'.*';'"),
        ("module n y : bool\n[] y -> true; endmodule", "followed by '\\[' on line 3.*';'"),
        ("module n", "the text ends after 'n'"),
        ("modul n endmodule", "did you mean 'module'"),
        ("const init = 1;", "'init' is a keyword"),
        ("formula f = 1 § 2;", "U\\+00A7 SECTION SIGN"),
        ("/* open", "comment is never closed"),
        ("module n = k [x=y] endmodule", "no module 'k'"),
        ("module n = n [x=y] endmodule", "copy of itself"),
        ("module n = m [x=y] endmodule", "must rename the variable 'b'"),
        ("module n = m [x=y, b=c, x=z] endmodule", "'x' is renamed twice"),
        ("module n = m [x=y, b=y] endmodule", "'y' is declared twice"),
        ("formula f = 1; module n = m [x=y, b=c, f=g] endmodule", "formula 'f'"),
        (
            "module k y : bool; [] b -> true; endmodule module n = k [y=z, b=c] endmodule",
            "copy 'n'",
        ),
        ("system m || m endsystem", "'m' appears twice"),
        ("module n endmodule system m endsystem", "'n' is missing"),
        ("system k endsystem", "no module 'k'"),
        ("system m / {a} endsystem", "no action 'a'"),
        ('system "s" endsystem', 'no system "s"'),
        ('system "s" "t" endsystem system "t" "s" endsystem', "in terms of itself"),
        ("system m endsystem system m endsystem", "second system"),
    ],
)
def test_bad_models_name_their_line_and_cause(second_line, message):
    with pytest.raises(InputError, match=f"^m.prism:2:.*{message}"):
        read(MODULE + second_line)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("pta module n c : clock; endmodule", "pta"),
        ("smg player p m endplayer", "smg"),
        ("pomdp observables x endobservables", "pomdp"),
        ('observable "o" = x;', "observables"),
        ("module n c : clock; endmodule", "clocks"),
        ("module n invariant x < 2 endinvariant endmodule", "invariants"),
        ("module n invariant (x < 2) endinvariant endmodule", "invariants"),
        ("module n [] b -> [0.1, 0.9] : true; endmodule", "intervals"),
        ("global g : [0..2^70];", "limit"),
        pytest.param("const A = " + "9" * 5000 + ";", "digits", id="digits"),
        pytest.param("formula f = " + "!" * 2000 + "b;", "nested", id="nested"),
        pytest.param(
            "".join(f"formula f{i} = f{i + 1};" for i in range(3 * limits.NESTING)),
            "nested",
            id="aliases",
        ),
    ],
)
def test_other_features_are_refused_by_name(text, name):
    with deep_recursion(), pytest.raises(UnsupportedError, match=f"^m.prism:2:.*{name}"):
        read(MODULE + text)


@pytest.mark.parametrize("text", ["", "// nothing", "mdp"])
def test_a_file_needs_a_module(text):
    with pytest.raises(InputError, match="no mod"):
        read(text)


def test_long_and_widely_shared_expressions():
    doubling = "".join(f"formula f{i + 1} = f{i} + f{i};" for i in range(200))
    wide = " | ".join(f"x = {i}" for i in range(3000))
    text = f"{MODULE} formula f0 = x; {doubling} formula wide = {'(' * 3000}{wide}{')' * 3000};"
    with deep_recursion():
        definitions = read(text).definitions
        assert evaluate(definitions["f200"], {"x": 1}) == 2**200
    assert len(definitions["wide"].args) == 3000


def test_a_model_of_each_family_in_the_corpus(corpus):
    with open(corpus / "states.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["model"].startswith("prism/")]
    for row in {row["model"].split("/")[1]: row for row in reversed(rows)}.values():
        assert read_model(str(corpus / row["model"]), row["constants"]).syncs
