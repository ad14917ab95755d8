"""`fairstep.solve_streett` and `fairstep.decompose`."""

import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fairstep
import oracle
from support.set_graph import small_cudd

ROOT = Path(__file__).parents[2]
NAMES = [
    str,
    lambda v: ("state", v),
    lambda v: frozenset({str(v), "x"}),
    lambda v: v % 2 * v or str(v),
]


@pytest.fixture(autouse=True)
def small_tables():
    with small_cudd():
        yield


def renamed(seed):
    vertices, edges, chance, pairs = oracle.random_arena(random.Random(seed))
    name = NAMES[seed % len(NAMES)]
    return (
        set(map(name, vertices)),
        {(name(source), name(target)) for source, target in edges},
        set(map(name, chance)),
        [(set(map(name, left)), set(map(name, right))) for left, right in pairs],
    )


@pytest.mark.parametrize("prune", [True, False])
@pytest.mark.parametrize("engine", ["auto", "bdd", "explicit"])
def test_winning_sets_over_any_hashable_vertices(engine, prune):
    pruning = 0
    for seed in range(24):
        vertices, edges, chance, pairs = renamed(seed)
        found = fairstep.solve_streett(
            iter(edges),
            ((iter(left), iter(right)) for left, right in pairs),
            vertices=iter(vertices),
            random=iter(chance),
            engine=engine,
            prune=prune,
        )
        assert found.winning == oracle.winning(vertices, edges, chance, pairs)
        assert 2 * found.steps["total"] == sum(found.steps.values())
        pruning += found.steps["pruning"]
    assert bool(pruning) == prune


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_components(engine):
    for seed in range(24):
        vertices, edges, chance, _ = renamed(seed)
        sccs, mecs = (
            fairstep.decompose(edges, into=into, vertices=vertices, random=chance, engine=engine)
            for into in ("sccs", "mecs")
        )
        assert set(sccs.components) == oracle.sccs(vertices, edges)
        assert set(mecs.components) == oracle.mecs(vertices, edges, chance)
        assert sccs.steps["total"] == sccs.steps["decomposition"] > 0


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_no_vertices_and_one(engine):
    for settings in ({}, {"prune": False, "threshold": "theory"}):
        for edges, vertices, winning in (([], [], []), ([], [7], []), ([(7, 7)], [], [7])):
            found = fairstep.solve_streett(edges, [], vertices=vertices, engine=engine, **settings)
            assert found.winning == set(winning)
    assert fairstep.decompose([], engine=engine).components == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pairs": [(["c"], [])]}, "'c' is no vertex"),
        ({"random": ["c"]}, "'c' is no vertex"),
        ({"pairs": [("ab", [])]}, "'ab' is not a collection"),
        ({"pairs": [([], 1)]}, "1 is not a collection"),
        ({"random": "ab"}, "'ab' is not a collection"),
        ({"vertices": "cd"}, "'cd' is not a collection"),
        ({"pairs": [(["a"],)]}, "is not a pair"),
        ({"edges": [("a", "go", "b")]}, "is not an edge"),
        ({"edges": [{"a", "b"}]}, "is not an edge"),
        ({"edges": {"ab": ["a"]}}, "'ab' is not an edge"),
        ({"algorithm": "best"}, "algorithm"),
        ({"threshold": -1}, "threshold"),
        ({"engine": "gpu"}, "engine"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    good = {"edges": [("a", "b"), ("ab", "ab")], "pairs": []}
    with pytest.raises(fairstep.InputError, match=message):
        fairstep.solve_streett(**good | arguments)


def test_an_unknown_decomposition_is_refused():
    with pytest.raises(fairstep.InputError, match="'sccs' or 'mecs'"):
        fairstep.decompose([], into="parts")


def test_the_example_in_the_docs_prints_what_it_says(capsys):
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/algorithms.md").read_text(), re.S)
    exec(code, {})
    said = re.findall(r"^print\(.*  # (.*)$", code, re.M)
    assert said and capsys.readouterr().out.splitlines() == said


COUNT_STEPS = """
import fairstep
from run import test_plain
from oracle.cases import MODELS, random_case
from pathlib import Path
from support.set_graph import small_cudd

with small_cudd():
    for seed in range(16):
        vertices, edges, chance, pairs = test_plain.renamed(seed)
        found = fairstep.solve_streett(edges, pairs, vertices=vertices, random=chance, prune=False)
        print(found.steps)
    for kind in MODELS:
        for seed in range(0, 36, 5):
            case = random_case(kind, seed)
            path = case.model.write(Path.cwd())
            print(fairstep.verify(path, case.formula, **case.arguments).to_dict()["steps"])
"""


def test_steps_do_not_depend_on_the_hash_seed(tmp_path):
    def steps(seed):
        env = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-c", COUNT_STEPS]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).splitlines()

    first = steps("1")
    assert len(set(first)) > 20 and first == steps("2")
