"""The hard families. Exponents are fitted to step counts, which are the same on every machine."""

import csv

import pytest

import fairstep
import oracle
from experiments import families, scaling


@pytest.fixture(scope="module")
def series():
    return scaling.measure_all((32, 48, 72))


@pytest.mark.parametrize("phase", ["total", "refinement"])
@pytest.mark.parametrize("family", scaling.FAMILIES)
def test_basic_is_quadratic_and_improved_is_not(series, family, phase):
    assert scaling.exponent(series[family, "basic"], phase) >= 1.9
    assert scaling.exponent(series[family, "improved"], phase) <= 1.5


@pytest.mark.parametrize("family", scaling.FAMILIES)
def test_the_default_keeps_the_improved_exponent(series, family):
    assert scaling.exponent(series[family, "default"]) <= 1.15
    assert all(sum(point.branches.values()) for point in series[family, "default"])


@pytest.mark.parametrize("family", scaling.FAMILIES)
def test_lock_step_search_splits_off_the_gadgets(series, family):
    for point in series[family, "improved"]:
        sides = ["bottom"] if family == "mec" else ["top", "bottom"]
        assert all(point.branches[side] >= point.n // 6 for side in sides)
    assert not any(sum(point.branches.values()) for point in series[family, "basic"])


@pytest.mark.parametrize("algorithm", scaling.ALGORITHMS)
def test_the_families_are_solved_as_the_oracle_does(algorithm):
    for instance in (families.streett_graph(40), families.streett_mdp(40)):
        edges, chance, pairs = instance.edges, instance.random, instance.pairs
        assert len(pairs) * 3 == len(instance.vertices)
        found = fairstep.solve_streett(
            edges, pairs, random=chance, algorithm=algorithm, prune=False, **scaling.AS_PUBLISHED
        )
        assert found.winning == oracle.winning((), edges, chance, pairs)
    edges, chance = families.mec_mdp(40).edges, families.mec_mdp(40).random
    found = fairstep.decompose(
        edges, into="mecs", random=chance, mecs=algorithm, **scaling.AS_PUBLISHED
    )
    assert set(map(frozenset, found.components)) == oracle.mecs((), edges, chance)
    assert len(found.components) == 42


def test_the_command_prints_tables_and_writes_its_files(tmp_path, capsys):
    scaling.main(["--out", str(tmp_path / "new"), "--sizes", "4", "8"])
    assert capsys.readouterr().out.count("exponent") == 3
    assert (tmp_path / "new/scaling.png").read_bytes().startswith(b"\x89PNG")
    assert len(list(csv.DictReader((tmp_path / "new/scaling.csv").read_text().splitlines()))) == 18


def test_one_size_gives_no_exponent(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        scaling.main(["--out", str(tmp_path), "--sizes", "8", "8"])
    assert "two or more" in capsys.readouterr().err
