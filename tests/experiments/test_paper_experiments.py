import gzip
import json
from pathlib import Path

import pytest

import fairstep
from experiments import findings, models, paper, study
from experiments.instances import Quota
from fairstep.batch.plan import plan
from fairstep.batch.rows import product_size
from fairstep.stages.read import read_model

CONFIGS = Path(__file__).parents[2] / "configs"
# A path into a triangle, which leads to a self-loop. Nothing reaches the cycle of 6 and 7.
EDGES = [(0, "in", 3), (3, "a", 2), (2, "b, c", 1), (1, 'say "d"', 3), (1, "out", 4), (4, "e", 4)]
EDGES += [(4, "end", 5), (6, "f", 7), (7, "f", 6)]


def write(folder, transitions):
    models.write_aut(folder / "m.aut", transitions)
    return folder / "m.aut"


def test_components_are_the_reachable_sccs_with_a_cycle(tmp_path):
    triangle, loop = models.components(*models.read_aut(write(tmp_path, EDGES)))
    assert sorted(triangle) == [(0, 'say "d"', 2), (1, "b, c", 0), (2, "a", 1)]
    assert loop == [(0, "e", 0)]
    assert list(models.components(0, EDGES[:3])) == []


@pytest.mark.parametrize("name", models.PROTOCOLS)
def test_a_protocol_is_strongly_connected_and_has_every_proposition(tmp_path, name):
    transitions = models.with_propositions(models.PROTOCOLS[name](), seed=name)
    table = read_model(str(write(tmp_path, transitions)))
    assert list(map(len, models.components(0, transitions))) == [len(transitions)]
    for index in range(models.PROPOSITIONS):
        assert sum(f"<p{index}>" in a for a in table.actions) == (len(table.actions) + 1) // 2


def test_an_experiment_picks_by_size_and_draws_its_plots(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(paper, "CANDIDATES", 4)
    write(tmp_path, models.token_ring(2))
    arguments = ["--models", tmp_path, "--out", tmp_path / "out", "--formulas", 1]
    arguments += ["--transitions", 60, 1000]
    assert paper.main(list(map(str, [CONFIGS / "paper-graphs.yaml", *arguments]))) == 0
    lines = (tmp_path / "out" / "graphs" / "results.jsonl").read_text().splitlines()
    basic, improved = map(json.loads, lines)
    assert 60 <= product_size(basic, "transitions") <= 1000
    assert basic["winning_set"] == improved["winning_set"]
    assert "steps, improved" in capsys.readouterr().out
    assert (tmp_path / "out" / "graphs" / "plots" / "steps-algorithm-improved-0.svg").exists()


def test_the_mdp_config_follows_the_paper(tmp_path):
    paper.write_models(None, tmp_path, 1)
    flags = {"model.path": tmp_path / "token_ring.scc1.aut", "spec.random.count": 1}
    configs = [job.config for job in plan(str(CONFIGS / "paper-mdps.yaml"), flags)]
    assert [(c.randomize.fraction, c.solve.algorithm) for c in configs] == [
        (fraction, algorithm) for fraction in (0.1, 0.2, 0.5) for algorithm in ("basic", "improved")
    ]
    assert {(c.solve.prune, c.solve.threshold) for c in configs} == {(False, "log")}


WALKERS = """dtmc // two walk round, each at its own pace
module one
  p1 : [0..2];
  [] p1=0 -> 0.5 : (p1'=1) + 1/2 : true;
  [] p1=1 & p2<2 -> 0.1 : (p1'=2) + (1-0.1) : (p1'=0);
  [] p1=2 -> (p1'=0);
endmodule
module two = one [p1=p2, p2=p1] endmodule
"""


def test_a_program_as_a_graph_has_the_same_edges_and_no_chance(tmp_path):
    (tmp_path / "a.pm").write_text(WALKERS)
    (tmp_path / "b.nm").write_text(graph := models.as_graph(WALKERS))
    chain, split = (fairstep.load(tmp_path / name).info() for name in ("a.pm", "b.nm"))
    assert split["states"] == chain["states"] and split["choices"] == split["transitions"]
    assert models.local_steps(graph, "p1") == [(0, 1), (1, 0), (1, 2), (2, 0)]


def test_the_study_runs_both_series(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "QUOTA", Quota(count=1, candidates=1, states=32))
    monkeypatch.setattr(study, "PAIRS", (2,))
    (tmp_path / "w.pm").write_text(WALKERS)
    sources = {
        "formulas": [{"model": "w.pm", "atoms": ["p1=0", "p1=1", "p2=0", "p2=2"]}],
        "fairness": [{"model": "w.pm", "formula": "F G p1<2", "processes": ["p1", "p2"]}],
    }
    (tmp_path / "plan.yaml").write_text(json.dumps(sources))
    arguments = list(map(str, [tmp_path, "--plan", tmp_path / "plan.yaml", "--out", tmp_path]))
    assert study.main(arguments) == 0
    duels = findings.read_duels(tmp_path / "steps")
    assert {(duel.name, duel.fraction) for duel in duels if duel.both} == {
        *(("w, formula 1", 0), ("w, formula 1", 0.1)),
        *(("w, 2 pairs", 0), ("w, 2 pairs", 0.2)),
    }
    assert (tmp_path / "steps" / "pairs.png").read_bytes().startswith(b"\x89PNG")


def test_a_compressed_model_gives_its_sccs(tmp_path):
    (source := tmp_path / "ring.aut.gz").write_bytes(
        gzip.compress(b'des (0, 3, 3)\n(0, "a", 1)\n(1, "b", 0)\n(1, "c", 2)\n')
    )
    [path] = models.write_sccs(source, tmp_path, 1)
    assert (path.name, fairstep.load(path).info()["states"]) == ("ring.scc1.aut", 2)
