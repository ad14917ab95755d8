"""Roots and logarithms are exact where they are rational, and are never rounded elsewhere."""

import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

import fairstep
from fairstep.model.expressions import evaluate
from fairstep.model.operators import STRICT, UndefinedError, enclosure
from fairstep.model.reals import PI, E, Real, UndecidedError
from fairstep.stages.read.prism import parse_prism


def value(text):
    program = parse_prism(f"formula f = {text}; module m b : bool; endmodule", "m", {})
    return evaluate(program.definitions["f"], {})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pow(0.09, 0.5)", Fraction(3, 10)),
        ("pow(27/8, -2/3)", Fraction(4, 9)),
        ("pow(1009*1009*1013*1013, 1.5)", (1009 * 1013) ** 3),
        ("pow(pow(10^40 + 1, 7), 1/7)", 10**40 + 1),
        ("pow(0, 0.5)", 0),
        ("pow(1, pow(2, 0.5))", 1),
        ("log(2, 8)", Fraction(1, 3)),
        ("log(1000, 10)", 3),
        ("log(8/27, 9/4)", Fraction(-3, 2)),
        ("log(1009^2, 1009^3)", Fraction(2, 3)),
        ("log(1, 7)", 0),
        ("log(pow(2, 0.5), 2)", Fraction(1, 2)),
        ("log(6, 10) - log(2, 10) - log(3, 10)", 0),
        ("pow(2, 0.5) * pow(8, 0.5)", 4),
        ("pow(pow(3, 0.5), 2)", 3),
        ("pow(pow(1 + pow(2, 0.5), 0.5), 2) - pow(2, 0.5)", 1),
        ("(1 + pow(2, 0.5)) * (1 - pow(2, 0.5))", -1),
        ("(2 + pow(8, 0.5)) / (1 + pow(2, 0.5))", 2),
        ("1 - pow(0.5, 0.5) - (1 - 1 / pow(2, 0.5))", 0),
        ("pow(10, log(7, 10))", 7),
        ("pow(2, log(3, 2))", 3),
        ("floor(log(10^30 - 1, 10))", 29),
        ("ceil(pow(10^30 + 1, 0.5))", 10**15 + 1),
        ("round(-pow(2, 0.5))", -1),
        ("pow(2, 0.5) > 1.41421356237309504880168872420969807856967187537694", True),
        ("pow(2, 0.5) = 1.4142135623730951", False),
        ("pow(12, 0.5) = 2 * pow(3, 0.5)", True),
        ("max(pow(2, 0.5), 1.5, log(3, 3))", Fraction(3, 2)),
    ],
)
def test_rational_results_are_exact(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "text",
    ["pow(-8, 1/3)", "pow(0, -0.5)", "log(0, 2)", "log(2, 1)", "log(2, -2)", "pow(2, 1e9 + 0.5)"],
)
def test_some_results_are_undefined(text):
    with pytest.raises(UndefinedError):
        value(text)


HIDDEN_ZERO = "pow(3 + pow(8, 0.5), 0.5) - pow(2, 0.5) - 1"


@pytest.mark.parametrize("form", ["{} > 0", "{} = 0", "floor({})", "1 / ({})"])
def test_a_hidden_zero_is_never_guessed(form):
    with pytest.raises(UndecidedError, match="cannot decide"):
        value(form.format(HIDDEN_ZERO))


def test_the_named_numbers():
    low, high = enclosure(PI, 150)
    assert 0 < high - low < 2**-148
    assert math.floor(low * 10**40) == 31415926535897932384626433832795028841971
    assert float(E) == math.e and STRICT["log"](STRICT["pow"](E, Fraction(5, 2)), E) == 2.5


def test_enclosures_hold_the_value_that_more_digits_give():
    rng = random.Random(1)
    plain = {
        "+": lambda a, b: a + b,
        "-": lambda a, b: a - b,
        "*": lambda a, b: a * b,
        "/": lambda a, b: a / b,
        "pow": lambda a, b: a**b,
        "log": lambda a, b: a.ln() / b.ln(),
    }

    def draw(depth):
        if not depth:
            number = Fraction(rng.randint(1, 12), rng.randint(1, 6))
            return number, Decimal(number.numerator) / number.denominator
        (a, x), (b, y) = draw(depth - 1), draw(rng.randrange(depth))
        op = rng.choice(list(plain))
        return STRICT[op](a, b), plain[op](x, y)

    irrational = 0
    with localcontext(prec=90):
        for _ in range(400):
            try:
                number, decimal = draw(3)
                low, high = enclosure(number)
            except ArithmeticError:
                continue
            irrational += isinstance(number, Real)
            slack = Fraction(1, 10**50) * (1 + abs(low))
            assert low - slack <= Fraction(decimal) <= high + slack
    assert irrational > 100


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_both_engines_decide_guards_and_edges_exactly(tmp_path, engine):
    def verify(command, formula):
        (path := tmp_path / "m.prism").write_text(
            f"module m x : [0..9] init 4; [] {command}; endmodule"
        )
        return fairstep.verify(path, formula, engine=engine).verdict

    assert verify("pow(x/100, 0.5) = 0.2 -> (x'=0)", "F x=0") == "holds"
    assert verify("x=4 -> 0.2 - pow(x/100, 0.5) : (x'=1) + 1 : (x'=2)", "G x!=1") == "holds"
    root = "pow(1/(x+1), 0.5)"
    assert verify(f"x>0 -> {root} : (x'=0) + 1-{root} : (x'=floor(log(x, 3)))", "F x=0") == "holds"
    with pytest.raises(fairstep.InputError, match="cannot decide"):
        verify(f"x + {HIDDEN_ZERO} > 4 -> (x'=0)", "F x=0")
