"""The corpus's known answers and state counts."""

import csv
import json
import os
from pathlib import Path

import pytest

import fairstep
from fairstep.replay import replay

CORPUS = Path(os.environ.get("FAIRSTEP_CORPUS") or "no corpus")
pytestmark = pytest.mark.skipif(not CORPUS.is_dir(), reason="FAIRSTEP_CORPUS is not set")

# The paper's algorithms take components one by one, so the suite runs them on the small models.
UNPRUNED_STATES = 800
COUNTED_STATES = 10**6


def lines(name):
    return (CORPUS / name).read_text().splitlines() if CORPUS.is_dir() else []


ANSWERS = [
    pytest.param(json.loads(line), id=f"{name}:{number}")
    for name in ("answers.jsonl", "answers-fair.jsonl")
    for number, line in enumerate(lines(name), 1)
]
SMALL = [case for case in ANSWERS if case.values[0]["expect"]["states"] <= UNPRUNED_STATES]
SMALL = SMALL if os.environ.get("FAIRSTEP_WHOLE") else SMALL[::3]
COUNTS = [
    pytest.param(row, id=f"{row['model']}:{row['constants']}")
    for row in csv.DictReader(lines("states.csv"))
    if int(row["states"]) <= COUNTED_STATES and row["model"].startswith(("prism", "vlts"))
]


def check(case, **options):
    question = {key: case[key] for key in ("constants", "query", "fair", "assume")}
    report = fairstep.verify(CORPUS / case["model"], case["formula"], **question, **options)
    result = report.to_dict() | {"states": report.to_dict()["model"]["states"]}
    keys = case["expect"].keys() - (set() if options.get("all_states") else {"satisfying_states"})
    assert {key: result[key] for key in keys} == {key: case["expect"][key] for key in keys}
    return result


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize("case", ANSWERS)
def test_answer(case, engine):
    check(case, all_states=True, engine=engine, witness=False)


@pytest.mark.parametrize("case", ANSWERS)
def test_default_run_and_its_witness(case, tmp_path):
    report = check(case)
    has_witness = (report["verdict"] == "holds") == case["query"].startswith("some")
    assert (report["witness"] is not None) == has_witness
    if has_witness:
        (tmp_path / "report.json").write_text(json.dumps(report))
        outcome = replay(str(tmp_path / "report.json"))
        assert outcome.status == ("checked" if report["witness"]["complete"] else "partial")


@pytest.mark.parametrize("algorithm", ["basic", "improved"])
@pytest.mark.parametrize("case", SMALL)
def test_unpruned_answer(case, algorithm):
    check(case, all_states=True, prune=False, algorithm=algorithm, witness=False)


@pytest.mark.parametrize("row", COUNTS)
def test_state_count(row):
    report = fairstep.verify(CORPUS / row["model"], "true", row["constants"])
    assert report.to_dict()["model"]["states"] == int(row["states"])
