import json
from pathlib import Path

import pytest

from experiments import models, paper
from fairstep.batch.plan import plan
from fairstep.batch.rows import product_size
from fairstep.stages.read import read_model

CONFIGS = Path(__file__).parents[2] / "configs"
# A path into a triangle, which leads to a self-loop. Nothing reaches the cycle of 6 and 7.
EDGES = [(0, "in", 3), (3, "a", 2), (2, "b, c", 1), (1, 'say "d"', 3), (1, "out", 4), (4, "e", 4)]
EDGES += [(4, "end", 5), (6, "f", 7), (7, "f", 6)]


def table_of(folder, transitions):
    models.write_aut(folder / "m.aut", transitions)
    return read_model(str(folder / "m.aut"))


def test_components_are_the_reachable_sccs_with_a_cycle(tmp_path):
    triangle, loop = models.components(table_of(tmp_path, EDGES))
    assert triangle == [(0, 'say "d"', 2), (1, "b, c", 0), (2, "a", 1)]
    assert loop == [(0, "e", 0)]
    assert list(models.components(table_of(tmp_path, EDGES[:3]))) == []


@pytest.mark.parametrize("name", models.PROTOCOLS)
def test_a_protocol_is_strongly_connected_and_has_every_proposition(tmp_path, name):
    transitions = models.with_propositions(models.PROTOCOLS[name](), seed=name)
    table = table_of(tmp_path, transitions)
    assert list(map(len, models.components(table))) == [len(transitions)]
    for index in range(models.PROPOSITIONS):
        assert sum(f"<p{index}>" in a for a in table.actions) == (len(table.actions) + 1) // 2


def test_an_experiment_picks_by_size_and_draws_its_plots(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(paper, "CANDIDATES", 4)
    table_of(tmp_path, models.token_ring(2))
    arguments = ["--models", tmp_path, "--out", tmp_path / "out", "--formulas", 1]
    arguments += ["--transitions", 60, 1000]
    assert paper.main(list(map(str, [CONFIGS / "paper-graphs.yaml", *arguments]))) == 0
    lines = (tmp_path / "out" / "graphs" / "results.jsonl").read_text().splitlines()
    basic, improved = map(json.loads, lines)
    assert 60 <= product_size(basic, "transitions") <= 1000
    assert basic["winning_set"] == improved["winning_set"]
    assert "improved / basic" in capsys.readouterr().out
    assert (tmp_path / "out" / "graphs" / "plots" / "steps-algorithm-improved-0.svg").exists()


def test_the_mdp_config_follows_the_paper(tmp_path):
    paper.write_models(None, tmp_path, 1)
    flags = {"model.path": tmp_path / "token_ring.scc1.aut", "spec.random.count": 1}
    configs = [job.config for job in plan(str(CONFIGS / "paper-mdps.yaml"), flags)]
    assert [(c.randomize.fraction, c.solve.algorithm) for c in configs] == [
        (fraction, algorithm) for fraction in (0.1, 0.2, 0.5) for algorithm in ("basic", "improved")
    ]
    assert {(c.solve.prune, c.solve.threshold) for c in configs} == {(False, "log")}
