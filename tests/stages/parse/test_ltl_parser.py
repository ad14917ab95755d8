"""LTL: Spot's syntax, with atoms that come from a model."""

import random

import pytest
import spot

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.core.threads import deep_recursion
from fairstep.model.expressions import evaluate
from fairstep.model.formula import Atom, atoms_in
from fairstep.model.vocabulary import DEADLOCK, INITIAL, Vocabulary
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.read.prism import parse_prism

MODEL = parse_prism(
    """const M = 2; const W = 1; const R = 0; const F = 3;
    module m x : [0..3]; y : [0..3]; a : bool; b : bool; c : bool; both : bool;
      Grant : bool; rant : bool; X : bool; endmodule
    formula same = x = 0; formula total = x + y;
    label "eat" = x = 1; label "both" = a & b; label "same" = x = 0; label "y" = y > 0;""",
    "m.prism",
    {},
).vocabulary
ACTIONS = (
    "i",
    "r1(d1)",
    "r1(d2)",
    "init",
    "G",
    'say "hi"',
    "a\\b",
    "x[1]",
    "x1",
    "p*",
    "p!q",
    "“q”",
)
GRAPH = Vocabulary({"deadlock": DEADLOCK, "init": INITIAL}, actions=ACTIONS)


def shown(text, vocabulary=MODEL):
    formula = parse_ltl(text, vocabulary)
    assert parse_ltl(str(formula), vocabulary) == formula
    return str(formula)


@pytest.mark.parametrize(
    ("text", "bracketed"),
    [
        ("G F eat", "G(F(eat))"),
        ('[]<>"eat"', "G(F(eat))"),
        ("□(a → ◇“eat”) ∧ ¬b ∨ ○c", "(G(a -> F(eat)) & !(b)) | X(c)"),
        ("!x=1", "!(x=1)"),
        ("F x + y < 3 U a", "F(x+y<3) U a"),
        ("(x+1)*2<y", "(x+1)*2<y"),
        ("x-(y-1)==x-y-1", "x-(y-1)=x-y-1"),
        ("-x^2<-(y^2)", "(-x)^2<-(y^2)"),
        ("Fmin(x,total)=0", "F(min(x,total)=0)"),
        ("(c?1:2)=x", "(c ? 1 : 2)=x"),
        ('(a -> b) = ("eat" xor c)', '(a => b)=("eat" xor c)'),
        ("GFa & GF a & Xx=1", "G(F(a)) & G(F(a)) & X(x=1)"),
        ("Grant U GGrant", "Grant U G(Grant)"),
        ("a UGb", "a U G(b)"),
        ("x<M M W=y W R<x R a", "(x<M) M ((W=y) W ((R<x) R a))"),
        ("F F>x", "F(F>x)"),
        ("(F)-x>0", "(F)-x>0"),
        ("X X U X", "X((X)) U ((X))"),
        ('"both" & both=true & same & y & y>1', '"both" & (both=true) & same & y & (y>1)'),
        ('"x>1 & a" | "a"', '"x>1 & a" | a'),
        ("1 U 0 | TRUE | Ffalse", "(true U false) | true | F(false)"),
        ("deadlock | init", "deadlock | init"),
        ("X[2]a", "X(X(a))"),
        ("F[1:M]a", "X(a | X(a))"),
        ("G[1:$]a", "X(G(a))"),
    ],
)
def test_formulas_over_a_model(text, bracketed):
    assert shown(text) == bracketed


@pytest.mark.parametrize(
    ("text", "bracketed"),
    [
        ("G (Request -> F Grant)", "G(Request -> F(Grant))"),
        ("GFgrant & Xp1 & Fa & X1", "G(F(grant)) & X(p1) & F(a) & X1"),
        ('"a" U "Fa" U "b c" U n + 1 < k', 'a U ("Fa" U ("b c" U (n+1<k)))'),
    ],
)
def test_formulas_without_a_model(text, bracketed):
    assert shown(text, None) == bracketed


@pytest.mark.parametrize(
    ("text", "actions"),
    [
        ("i", {"i"}),
        ("G", {"G"}),
        ('"init"', {"init"}),
        ('"r1*"', {"r1(d1)", "r1(d2)"}),
        ('"*(d2)"', {"r1(d2)"}),
        ('"x[1]*"', {"x[1]"}),
        ('"p*"', {"p*"}),
        ('"p**"', {"p*", "p!q"}),
        (r'"say \"hi\""', {'say "hi"'}),
        (r'"a\b"', {"a\\b"}),
        ('"“q”"', {"“q”"}),
    ],
)
def test_actions_and_globs(text, actions):
    assert parse_ltl(shown(text, GRAPH), GRAPH).actions == actions


def test_a_state_label_that_an_action_hides_can_be_picked():
    assert evaluate(parse_ltl("init=true", GRAPH).condition, {INITIAL.name: True})


def test_quoted_expressions_have_the_precedence_of_prism():
    condition = parse_ltl('"a <=> b => c"', MODEL).condition
    assert evaluate(condition, {"a": False, "b": False, "c": True})


def test_a_guard_stays_with_the_division_that_it_protects():
    (atom,) = atoms_in(parse_ltl(shown("G (y>0 -> a | x/y<2)"), MODEL))
    assert evaluate(atom.condition, {"x": 1, "y": 0, "a": False})
    assert not evaluate(atom.condition, {"x": 2, "y": 1, "a": False})


@pytest.mark.parametrize(
    ("vocabulary", "text", "message"),
    [
        (MODEL, "G eta", "7:3: .*'eta'; did you mean 'eat'"),
        (MODEL, "GFeta", "did you mean 'eat'"),
        (MODEL, '"eating now"', "no name or label 'eating now'"),
        (MODEL, '"z > 1"', "no name or label 'z'"),
        (MODEL, "X1=0", "no name or label 'X1'"),
        (MODEL, "both", 'write "both" for the first, or both=true'),
        (MODEL, "F total", "'total' is an integer, not an atom"),
        (MODEL, "F -x<0", "an operator or the model's name"),
        (MODEL, "a + b", "write \\|"),
        (MODEL, "x = a", "type error"),
        (MODEL, "(G a) = b", "temporal operator G"),
        (None, "(G a) = b", "temporal operator G"),
        (MODEL, "G (a", "ends after 'a'; expected '\\)'"),
        (MODEL, "a b", "7:3: syntax error at 'b'"),
        (MODEL, "a &\n& b", "8:1: syntax error at '&'; expected an expression"),
        (MODEL, " ", "nothing to read"),
        (MODEL, "F 'eat'", "double quotes"),
        (MODEL, 'F "eat', "never closed"),
        (MODEL, "G[2] a", "does not go with G"),
        (MODEL, "G[2:1] a", "leaves no step"),
        (MODEL, "G[0:x] a", "must be constant"),
        (GRAPH, '"z*"', "matches no action"),
        (GRAPH, '"r1(d?)"', "did you mean 'r1"),
        (GRAPH, "F r1(d1)", 'in quotes, as in "r1\\(d1\\)"'),
        (GRAPH, "F r1", 'the glob "r1\\*"'),
        (GRAPH, "init", "both an action and"),
        (GRAPH, "i = true", "true of a step"),
    ],
)
def test_bad_formulas(vocabulary, text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_ltl(text, vocabulary, Place("f.ltl", 7))
    assert str(caught.value).startswith("f.ltl:")


def test_sizes_up_to_the_limits():
    with deep_recursion():
        assert len(parse_ltl(" & ".join(["a"] * 5000), MODEL).args) == 5000
        assert shown("G" * (limits.NESTING - 1) + " a").count("G") == limits.NESTING - 1
        assert shown("F[0:300] a").count("X") == 300
        assert isinstance(parse_ltl("(" * 5000 + "a" + ")" * 5000, MODEL), Atom)


@pytest.mark.parametrize(
    "text",
    [
        "!" * (limits.NESTING + 1) + "a",
        "a U " * (limits.NESTING + 1) + "a",
        "a | " * limits.FORMULA_NODES + "a",
        "(" * limits.FORMULA_CHARACTERS + "a",
        "G" * 100_000 + " a",
        "X[600] X[600] a",
        "X[10^20] a",
        "G[0:99] G[0:99] G[0:99] a",
    ],
    ids=lambda text: text[:12],
)
def test_sizes_past_the_limits(text):
    with deep_recursion(), pytest.raises(UnsupportedError):
        parse_ltl(text, MODEL)


PREFIXES = ["!", "~", "X ", "F ", "G ", "[]", "<>", "GF ", "XG", "□", "◇", "¬", "X[2]", "F[1:2]"]
PREFIXES += ["G[0..2]", "F[1:$]", "()"]
INFIXES = ["&", "&&", "/\\", "|", "||", "\\/", "->", "=>", "-->", "<->", "<=>", "xor", "⊕", "→"]
INFIXES += ["U", "W", "R", "M", "V"] * 2


def random_text(rng, size):
    if size <= 1:
        return rng.choice(["a", "b", "c", "d", "e", '"a"', "Fb", "GFc"])
    if rng.random() < 0.3:
        return rng.choice(PREFIXES) + " " + random_text(rng, size - 1)
    left = rng.randrange(1, size)
    text = f"{random_text(rng, left)} {rng.choice(INFIXES)} {random_text(rng, size - left)}"
    return f"({text})" if rng.random() < 0.25 else text


@pytest.mark.parametrize("vocabulary", [None, Vocabulary({}, actions=tuple("abcde"))])
def test_precedence_is_that_of_spot(vocabulary):
    rng = random.Random(1)
    for _ in range(400):
        text = random_text(rng, rng.randint(2, 9))
        assert spot.formula(shown(text, vocabulary)) == spot.formula(text), text
