"""The order of BDD variables changes sizes, and never an answer."""

from dataclasses import replace

import pytest

import fairstep
from fairstep.engines.bdd import compile as compiling
from fairstep.engines.bdd import order
from fairstep.stages.read import read_model
from oracle.cases import random_case
from run.test_against_oracle import SEEDS, compare, showing
from support.set_graph import small_cudd


def ring(tmp_path, size, *, apart):
    """Each process raises its flag while its neighbour's is down."""
    flags = [f"global f{i} : bool;" for i in range(size)]
    processes = [
        f"module m{i} s{i} : bool; "
        f"[] !f{(i + 1) % size} -> (f{i}'=!s{i}) & (s{i}'=!s{i}); endmodule"
        for i in range(size)
    ]
    if not apart:
        processes = [
            text.replace(f" s{i} :", f" f{i} : bool; s{i} :") for i, text in enumerate(processes)
        ]
    (path := tmp_path / "ring.prism").write_text("\n".join(flags * apart + processes))
    return path


def positions(path):
    groups = order.variable_order(read_model(str(path)))
    return {variable.name: index for index, [variable] in enumerate(groups)}


def test_variables_that_interact_are_brought_together(tmp_path):
    place = positions(path := ring(tmp_path, 40, apart=True))
    assert max(abs(place[f"f{i}"] - place[f"s{i}"]) for i in range(40)) <= 4
    # The last flag to rise would need its neighbour's down, so only "all up" is out of reach.
    assert fairstep.verify(path, "true").to_dict()["model"]["states"] == 2**40 - 1


def test_a_good_declared_order_stays(tmp_path):
    names = [f"{letter}{i}" for i in range(40) for letter in "fs"]
    assert list(positions(ring(tmp_path, 40, apart=False))) == names


@pytest.mark.parametrize("kind", ["mdp", "dtmc"])
def test_answers_in_another_order_match_the_oracle(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(order, "_arranged", lambda variables, program: variables[::-1])
    for seed in SEEDS[: len(SEEDS) // 3]:
        case = random_case(kind, 2 * 10**6 + seed)
        case = replace(case, settings=case.settings | {"engine": ("bdd", "auto")[seed % 2]})
        with showing(case), small_cudd():
            compare(case, tmp_path)


def test_answers_with_all_arithmetic_encoded_late_match_the_oracle(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "FEW_CASES", 0)
    monkeypatch.setattr(compiling, "SLACK_BITS", 0)
    monkeypatch.setattr(compiling, "is_cheap_product", lambda a, b: False)
    monkeypatch.setattr(compiling, "is_cheap_quotient", lambda a, b: False)
    for seed in SEEDS[: len(SEEDS) // 3]:
        case = random_case("mdp", 3 * 10**6 + seed)
        case = replace(case, settings=case.settings | {"engine": "bdd"})
        with showing(case), small_cudd():
            compare(case, tmp_path)


def test_wide_integers_alternate_only_with_those_that_they_meet(tmp_path):
    (path := tmp_path / "wide.prism").write_text(
        "mdp module m a : [0..9999]; b : [0..99]; c : [0..9999]; go : bool; "
        "[] !go & a<50 -> (a'=a+b); [] c<5 -> (c'=c+1) & (go'=!go); endmodule"
    )
    groups = order.variable_order(read_model(str(path)))
    assert [[v.name for v in group] for group in groups] == [["go"], ["a", "b"], ["c"]]


def test_the_draw_does_not_depend_on_the_order(tmp_path, monkeypatch):
    def satisfying(seed):
        asked = {"query": "some-almost-sure", "random_vertices": 0.3, "all_states": True}
        report = fairstep.verify(path, "!f2 U f0", seed=seed, engine="bdd", **asked)
        return report.to_dict()["satisfying_states"]

    path = ring(tmp_path, 5, apart=True)
    before = list(map(satisfying, range(8)))
    monkeypatch.setattr(order, "_arranged", lambda variables, program: variables[::-1])
    assert len(set(before)) > 1 and before == list(map(satisfying, range(8)))
