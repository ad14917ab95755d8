"""Long step bounds, against value iteration in exact fractions."""

import itertools
import random
from fractions import Fraction

import pytest

from fairstep.core.settings import Config, ModelSection, ProductSection, SpecSection
from fairstep.run.job import run_each
from support.numbers import ask, encloses

LEFT = '"a"'


def random_mdp(rng):
    """A ring with a few other edges, so that the answer still depends on a large bound."""
    size = rng.choice((3, 5, 7, 45))
    choices = [[[(state + 1) % size]] for state in range(size)]
    for state in rng.choices(range(size), k=rng.randint(0, 3)):
        if rng.random() < 0.5:
            choices[state].append([rng.randrange(size)])
        if rng.random() < 0.7:
            choices[state][-1] = [choices[state][-1][0], rng.randrange(size)]
    rare = [{rng.randrange(size) for _ in range(rng.randint(0, 2))} for _ in "ab"]
    return choices, [each if rng.random() < 0.5 else set(range(size)) - each for each in rare]


def program(choices, labels):
    lines = [f"mdp module m s : [0..{len(choices) - 1}];"]
    for state, menu in enumerate(choices):
        for targets in menu:
            update = " + ".join(f"1/{len(targets)} : (s'={target})" for target in targets)
            lines.append(f"[] s={state} -> {update};")
    lines.append("endmodule")
    for name, states in zip("ab", labels, strict=True):
        lines.append(f'label "{name}" = {" | ".join(["false", *(f"s={s}" for s in states)])};')
    return "\n".join(lines)


def until(choices, left, right, first, last, best, mix):
    """The `best` probability of `left U[first,last] right`. `mix` is what a choice is worth."""
    values = [Fraction(0)] * len(choices)
    for time in range(last, -1, -1):
        values = [
            Fraction(1)
            if time >= first and state in right
            else best(mix([values[t] for t in targets]) for targets in menu) * (state in left)
            for state, menu in enumerate(choices)
        ]
    return values


def mean(values):
    return sum(values) / len(values)


def probabilities(choices, a, b, op, first, last, best, mix):
    every, dual = set(range(len(choices))), {min: max, max: min, mean: mean}
    if op in "FU":
        return until(choices, a if op == "U" else every, b, first, last, best, mix)
    left, right = {"G": (every, every - b), "R": (every - a, every - b)}.get(
        op, (a - b, every - a - b)
    )
    return [1 - p for p in until(choices, left, right, first, last, dual[best], dual[mix])]


OPERATORS = {
    "P>=1": (min, mean, lambda p: p == 1),
    "P>0": (min, mean, lambda p: p > 0),
    "P<=0": (max, mean, lambda p: p == 0),
    "P<1": (max, mean, lambda p: p < 1),
    "Pmax>=1": (max, mean, lambda p: p == 1),
    "Pmax>0": (max, mean, lambda p: p > 0),
    "Pmin<=0": (min, mean, lambda p: p == 0),
    "Pmin<1": (min, mean, lambda p: p < 1),
    "A": (min, min, lambda p: p == 1),
    "E": (max, max, lambda p: p == 1),
}


def satisfying_counts(tmp_path, model, texts, engine, fair=None):
    (tmp_path / "m.nm").write_text(model)
    (tmp_path / "m.props").write_text(";\n".join(texts))
    config = Config(
        model=ModelSection(str(tmp_path / "m.nm")),
        spec=SpecSection(props=str(tmp_path / "m.props"), all_states=True, fair=fair),
        product=ProductSection(engine=engine),
    )
    return [report.to_dict()["satisfying_states"] for report in run_each(config)]


@pytest.mark.parametrize("seed", range(12))
def test_long_bounds_hold_where_exact_probabilities_say(tmp_path, seed):
    rng = random.Random(seed)
    choices, (a, b) = random_mdp(rng)
    texts, counts = [], []
    for word, (best, mix, test) in OPERATORS.items():
        op, last = rng.choice("FGUWR"), rng.choice((33, 34, 40, 43, 44, 45, 67, 101))
        first = rng.choice((0, 0, last, last - 1, last - 3, 2))
        bound = f"<={last}" if first == 0 else f"={last}" if first == last else f"[{first},{last}]"
        values = probabilities(choices, a, b, op, first, last, best, mix)
        expected = " | ".join(["false", *(f"s={s}" for s, p in enumerate(values) if test(p))])
        left = '"a"' * (op in "UWR")
        texts.append(f'{word} [ {left} {op}{bound} "b" ] <=> ({expected})')
        counts.append(len(choices))
    # Each probability is attained by a finite prefix, which fairness does not restrict.
    engine, fair = ("bdd", "explicit")[seed % 2], (None, None, "choices")[seed % 3]
    model = program(choices, (a, b)) + "\ninit true endinit"
    assert satisfying_counts(tmp_path, model, texts, engine, fair) == counts, texts


def test_a_probability_that_floating_point_rounds_to_one(tmp_path):
    model = program([[[0, 1]], [[1]]], (set(), {1}))
    texts = ['P>=1 [ F<=2000 "b" ]', 'P>0 [ G<=2000 !"b" ]', 'P>=1 [ F "b" ]']
    assert satisfying_counts(tmp_path, model, texts, "auto") == [1, 1, 2]


@pytest.mark.parametrize("seed", range(8))
def test_numbers_for_long_bounds_are_the_exact_probabilities(tmp_path, seed):
    rng = random.Random(seed)
    choices, (a, b) = random_mdp(rng)
    texts, truths = [], []
    for op, best in itertools.product("FGUWR", (min, max)):
        last = rng.choice((33, 45, 67))
        first = rng.choice((0, last, last - 3))
        path = f'{LEFT * (op in "UWR")} {op}[{first},{last}] "b"'
        texts.append(f"filter(sum, P{best.__name__}=? [ {path} ])")
        truths.append(sum(probabilities(choices, a, b, op, first, last, best, mean)))
    model = program(choices, (a, b)) + "\ninit true endinit"
    assert all(map(encloses, ask(tmp_path, model, *texts), truths))
    assert [r["exact"] for r in ask(tmp_path, model, *texts, exact=True)] == list(map(str, truths))


CHAIN = """dtmc module m
  x : [0..2000];
  [] x<2000 -> 0.5 : (x'=x+1) + 0.5 : (x'=min(x+2, 2000));
endmodule"""


@pytest.mark.parametrize(
    ("formula", "query", "holds"),
    [
        ("F[0:2000] x=2000", "all-paths", True),
        ("F[0:1999] x=2000", "all-almost-sure", False),
        ("!F[0:999] x=2000", "all-paths", True),
        ("!F[0:1000] x=2000", "some-almost-sure", False),
        ("X[1000] x=2000", "all-positive", True),
        ("G (x=100 -> F[0:1900] x=2000)", "all-almost-sure", True),
        ("G (x=100 -> F[0:1899] x=2000)", "all-paths", False),
        ("x=0 & X G[0:998] x<2000", "some-almost-sure", True),
        ("F[0:999] x=2000 | F[1000:$] x=1000", "some-positive", True),
        ("F[0:1000] G x=2000", "some-path", True),
    ],
)
def test_ltl_whose_bounds_cannot_be_written_out(tmp_path, formula, query, holds):
    (report,) = ask(tmp_path, CHAIN, formula=formula, query=query)
    assert report["verdict"] == ("holds" if holds else "violated")


def test_a_long_bound_under_other_operators_of_a_property(tmp_path):
    texts = ["P>=1 [ !(F<=999 x=2000) ]", "P<=0 [ F (x=100 & !(F<=1900 x=2000)) ]"]
    texts.append("P>0.5 [ (F<=5000 x=2000) & (G F x=1) ]")
    verdicts = [report["verdict"] for report in ask(tmp_path, CHAIN, *texts)]
    assert verdicts == ["holds", "holds", "unsupported"]
