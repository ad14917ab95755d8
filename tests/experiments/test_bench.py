"""The benchmark's harness. No time is asserted."""

import json
import sys
from pathlib import Path

import pytest

from experiments.bench import sizes
from experiments.bench.__main__ import main
from experiments.bench.process import timed
from experiments.bench.results import Result, table
from experiments.bench.suite import Case
from experiments.bench.tools import Run
from fairstep.stages.read import read_model

SUITE = str(Path(__file__).parents[2] / "configs/bench-examples.jsonl")


def outcomes(folder):
    rows = map(json.loads, (folder / "runs.jsonl").read_text().splitlines())
    return {(row["case"], row["tool"].split()[0]): row["outcome"] for row in rows}


def test_fairstep_and_storm_agree(tmp_path, monkeypatch):
    monkeypatch.delenv("PRISM", raising=False)
    assert main([SUITE, "--out", str(tmp_path), "--only", "progress", "may-deliver"]) == 0
    assert outcomes(tmp_path) == {
        ("progress", "fairstep"): "holds",
        ("progress", "Storm"): "n/a",
        ("may-deliver", "fairstep"): "holds",
        ("may-deliver", "Storm"): "holds",
    }
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_peer_that_disagrees_fails_the_run(tmp_path, monkeypatch, capsys):
    (launcher := tmp_path / "prism").write_text("#!/bin/sh\necho 'Result: false'\n")
    launcher.chmod(0o755)
    monkeypatch.setenv("PRISM", str(launcher))
    assert main([SUITE, "--out", str(tmp_path), "--only", "progress"]) == 1
    assert "the verdicts differ on progress" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [('{"name": "a"}', "`model`"), ('{"name": "a", "model": "b", "formula": "c"}', "no model")],
)
def test_a_bad_suite_is_refused(tmp_path, capsys, line, message):
    (tmp_path / "suite.jsonl").write_text(f"\n{line}\n")
    assert main([str(tmp_path / "suite.jsonl"), "--out", str(tmp_path)]) == 2
    error = capsys.readouterr().err
    assert "suite.jsonl:2" in error and message in error


def test_a_process_is_stopped_at_its_limit_and_weighed():
    assert timed(["sleep", "1000"], 0.05).timed_out
    timing = timed([sys.executable, "-c", "print(len(b'x' * 2**28))"], 600)
    assert (timing.timed_out, timing.output) == (False, f"{2**28}\n") and timing.megabytes > 256


def test_a_peer_with_no_answer_counts_as_its_limit():
    def result(storm, prism):
        runs = {"fairstep": Run("holds", 2, 50), "Storm": storm, "PRISM": prism}
        return Result(Case("case", "", ""), runs)

    text = table([result(Run("n/a"), Run("limit", 90)), result(Run("holds", 10, 9), Run("n/a"))])
    assert "90†" in text and "45.0×" in text and "geometric mean of 2: 15.0×" in text


def test_the_irregular_model_has_the_size_asked_for(tmp_path):
    sizes.write_irregular(path := tmp_path / "model.aut", 1000)
    assert path.read_text().count("\n") == 1001
    assert set(read_model(str(path)).actions) == set(sizes.ACTIONS)
