from itertools import combinations

import pytest

import fairstep
import oracle
from fairstep.run.explain import _minimal
from oracle.cases import random_case
from support.set_graph import small_cudd

WEAKER = {"modules": ["weak-modules"], "actions": ["weak-actions"]}
WEAKER["choices"] = ["weak-modules", "modules", "weak-actions", "actions"]


def advice(path, formula, **options):
    with small_cudd():
        report = fairstep.verify(path, formula, explain_fairness=True, **options)
    found = report.to_dict()["explain_fairness"]
    assert found["text"] in str(report)
    return found


@pytest.fixture
def workers(tmp_path):
    """`w2` is enabled only now and then, and a worker can also idle."""
    (path := tmp_path / "m.prism").write_text(
        "mdp\nmodule clock\n  t : bool;\n  [tick] true -> (t'=!t);\nendmodule\n"
        "module w1\n  a : bool;\n  [one] true -> (a'=true);\nendmodule\n"
        "module w2\n  b : bool;\n  [two] t -> (b'=true);\nendmodule\n"
        "module w3\n  c : bool;\n  [] true -> (c'=true);\n  [] true -> true;\nendmodule\n"
    )
    return path


@pytest.mark.parametrize(
    ("formula", "options", "needed"),
    [
        ("F a", {"fair": "modules"}, ["module:w1"]),
        ("F (a & b)", {"fair": "modules"}, ["module:clock", "module:w1", "module:w2"]),
        ("F a", {"fair": "weak-actions", "assume": "GF t"}, ["weak-action:one"]),
        ("F b", {"fair": "action:two", "assume": ["GF t", "GF a"]}, ["action:two", "G(F(t))"]),
        ("F a", {"fair": "choices"}, ["module:w1"]),
        ("F c", {"fair": "choices"}, ["choices"]),
        ("G (a -> X a)", {"fair": "modules"}, []),
        ("F a", {"fair": "modules", "query": "some-path"}, []),
        ("G !a", {"fair": "modules", "query": "some-path"}, ["module:w1"]),
    ],
)
def test_what_is_needed(workers, formula, options, needed):
    assert advice(workers, formula, **options)["needed"] == needed


@pytest.mark.parametrize(
    ("formula", "options", "kinds"),
    [
        ("F a", {}, ["weak-modules", "weak-actions"]),
        ("F b", {}, ["modules", "actions"]),
        ("F c", {}, ["choices"]),
        ("G !a", {}, []),
        ("F b", {"assume": "FG !a"}, []),  # fair modules would leave no run
    ],
)
def test_what_would_do(workers, formula, options, kinds):
    assert advice(workers, formula, **options)["sufficient"] == kinds


def test_the_kinds_are_the_weakest_by_the_oracle(tmp_path):
    mended = 0
    for seed in range(60):
        model = random_case("mdp", seed).model
        formula = f'G F "{model.atoms[seed % 3]}"'
        verdicts = {
            kind: oracle.answer(model, formula, "all-almost-sure", kind).verdict
            for kind in oracle.FAIRNESS
        }
        if verdicts[None] == "violated":
            good = {kind for kind, verdict in verdicts.items() if verdict == "holds"}
            weakest = {kind for kind in good if good.isdisjoint(WEAKER.get(kind, ()))}
            assert set(advice(model.write(tmp_path), formula)["sufficient"]) == weakest
            mended += bool(weakest)
    assert mended >= 3


def test_the_search_finds_a_minimal_set_of_any_monotone_test():
    for one in combinations(range(7), 3):
        for other in combinations(range(7), 2):

            def is_enough(some, sets=(one, other)):
                return any(set(each) <= set(some) for each in sets)

            found = _minimal(is_enough, [], list(range(7)))
            assert is_enough(found)
            assert not any(is_enough(set(found) - {item}) for item in found)
