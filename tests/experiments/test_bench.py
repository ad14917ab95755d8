"""The benchmark's harness. No time is asserted."""

import json
import sys
from pathlib import Path

import pytest

from experiments.bench import sizes, suite, tools
from experiments.bench.__main__ import main
from experiments.bench.process import timed
from experiments.bench.race import Journal, race
from experiments.bench.results import Result, against_engines, against_peers, table
from experiments.bench.suite import Case
from experiments.bench.tools import Run, Tool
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
    assert "the answers differ on progress" in capsys.readouterr().err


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

    found = [result(Run("n/a"), Run("limit", 90)), result(Run("holds", 10, 9), Run("beaten", 1))]
    text = table(found) + next(against_peers(found))
    assert "90†" in text and "45.0×" in text and "geometric mean of 2: 15.0×" in text


def test_the_irregular_model_has_the_size_asked_for(tmp_path):
    sizes.write_irregular(path := tmp_path / "model.aut", 1000)
    assert path.read_text().count("\n") == 1001
    assert set(read_model(str(path)).actions) == set(sizes.ACTIONS)


def test_a_rival_is_stopped_once_it_has_lost_and_a_run_is_resumed(tmp_path):
    def tool(name, *command):
        return Tool(name, "1", lambda case: list(command), lambda t: Run("holds", t.seconds, 1))

    rivals, case = [tool("quick", "true"), tool("slow", "sleep", "1000")], Case("case", "")
    first = race(Journal(tmp_path / "runs", False), rivals, case, 900)
    assert first["slow"] == Run("beaten", first["quick"].seconds)
    with (tmp_path / "runs").open("a") as file:
        file.write('{"torn')
    assert race(Journal(tmp_path / "runs", True), rivals, case, 900) == first
    Journal(tmp_path / "runs", True, redo=["quick"])
    assert len((tmp_path / "runs").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("given", "taken"),
    [
        ([("holds", 3), ("holds", 1), ("holds", 2)], ("holds", 2)),
        ([("holds", 9)], ("holds", 9)),
        ([("holds", 1), ("violated", 1)], ("error", None)),
    ],
)
def test_a_brief_run_is_repeated_and_the_median_counts(tmp_path, given, taken):
    runs = (Run(*each) for each in given)
    tool = Tool("tool", "1", lambda case: ["true"], lambda timing: next(runs))
    kept = Journal(tmp_path / "runs", False, repeats=3).run(tool, Case("c", ""), 900)
    assert (kept.outcome, kept.seconds) == taken


def test_numbers_are_compared_within_the_tolerance():
    def answers(own):
        runs = {"fairstep": Run(own, 1, 1), "Storm": Run("0.5000001", 1, 1)}
        return Result(Case("case", "", number=0.5), runs).answers

    assert (answers("0.4999996"), answers("0.50001")) == (["0.5"], ["0.5", "0.50001"])


def test_the_choice_of_engine_may_cost_twice_the_better_and_a_little():
    def result(name, auto):
        runs = {"fairstep": auto, "explicit": Run("holds", 1, 1), "bdd": Run("beaten", 1)}
        return Result(Case(name, ""), runs)

    found = [result("a", Run("holds", 2.2, 1)), result("b", Run("holds", 2.4, 1))]
    [text] = against_engines(found)
    assert text.startswith("1 of 2") and text.endswith("not b.")


def test_the_corpus_suites_agree_with_their_peer(corpus):
    assert len(suite.numbers(corpus)) > 20 and len(suite.smv(corpus)) > 20
    case = next(case for case in suite.numbers(corpus, 0) if case.number)
    runs = {tool.name: tool.run(case, 600) for tool in (tools.fairstep(), *tools.storm())}
    assert all(run.answered for run in runs.values()) and len(Result(case, runs).answers) == 1
