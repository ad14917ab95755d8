"""What replay reads: reports, the files that they name, and no solver."""

import hashlib
import json
import subprocess
import sys

import pytest

from fairstep.core.errors import InputError
from fairstep.replay import replay
from support.replay_samples import (
    GRAPH,
    SPIN,
    TOUR,
    WORKERS,
    assert_rejected,
)
from support.written_witnesses import lasso


def test_each_result_is_checked_and_the_worst_decides(check, tmp_path):
    check(GRAPH, "FG b", SPIN)
    path = tmp_path / "report.json"
    good = json.loads(path.read_text())
    bare, bad = good | {"witness": None}, good | {"formula": "GF c"}
    part = good | {"witness": SPIN | {"complete": False}}
    for results, status in [
        ([bare, good], "checked"),
        ([good, part], "partial"),
        ([part, bad, good], "rejected"),
    ]:
        path.write_text(json.dumps({"results": results}))
        outcome = replay(str(path))
        assert outcome.status == status and "results[1]: " in outcome.message


def test_a_model_may_move_but_not_change(check, tmp_path):
    check(GRAPH, "true", SPIN)
    report, moved = str(tmp_path / "report.json"), tmp_path / "moved.aut"
    (tmp_path / "model.aut").rename(moved)
    with pytest.raises(InputError, match="--model"):
        replay(report)
    assert replay(report, str(moved)).status == "checked"
    moved.write_text(GRAPH.replace('"d"', '"e"'))
    with pytest.raises(InputError, match="has changed"):
        replay(report, str(moved))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"witness": None}, "has no witness"),
        ({"witness": {"prefix": []}}, "`cycle`"),
        ({"witness": {"prefix": [], "cycle": [{"state": "0", "action": "a"}]}}, r"cycle\[0\]"),
        ({"witness": {"kind": "scheduler", "path": []}}, "`probability`"),
        ({"version": 2}, "version"),
        ({"fair": "kind"}, "fair"),
        ({"formula": None}, "`formula`"),
        ({"formula": "G F nothing"}, "nothing"),
        ({"random_vertices": {"count": 2}}, "random vertices"),
    ],
)
def test_an_unusable_report_is_an_input_error(check, tmp_path, keys, cause):
    check(GRAPH, "true", SPIN)
    path = tmp_path / "report.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | keys))
    with pytest.raises(InputError, match=cause):
        replay(str(path))


@pytest.mark.parametrize("text", ["", "{}", "[1]", "holds", '{"results": [3]}', '{"a":' * 100_000])
def test_other_text_is_no_report(tmp_path, text):
    (path := tmp_path / "report.json").write_text(text)
    with pytest.raises(InputError, match="not a fairstep report"):
        replay(str(path))


def test_an_automaton_file_is_run_beside_the_witness(check, tmp_path):
    text = (
        'HOA: v1 States: 2 Start: 0 AP: 1 "c" Acceptance: 1 Inf(0) --BODY-- '
        "State: 0 [!0] 0 [0] 1 State: 1 {0} [!0] 0 [0] 1 --END--\n"
    )
    (path := tmp_path / "often.hoa").write_text(text)
    file = {"path": str(path), "sha256": hashlib.sha256(text.encode()).hexdigest()}
    assert check(GRAPH, None, TOUR, automaton_file=file).status == "checked"
    assert_rejected(check(GRAPH, None, SPIN, automaton_file=file), "rejected by the automaton")
    refuted = {"automaton_file": file, "query": "all-paths", "verdict": "violated"}
    assert check(GRAPH, None, SPIN, **refuted).status == "checked"
    path.write_text(text.replace("Inf", "Fin"))
    with pytest.raises(InputError, match="automaton has changed"):
        check(GRAPH, None, TOUR, automaton_file=file)


@pytest.mark.parametrize("text", [GRAPH, WORKERS])
def test_replay_loads_no_solver(check, tmp_path, text):
    flips = lasso([], [({"x": value, "y": False}, None) for value in (False, True)])
    check(text, "GF true", SPIN if text == GRAPH else flips)
    script = "import sys; from fairstep.replay import replay; "
    script += "print(replay(sys.argv[1]).status, *sys.modules)"
    command = [sys.executable, "-c", script, str(tmp_path / "report.json")]
    status, *loaded = subprocess.check_output(command, text=True).split()
    stages = ("solve", "product", "witness", "translate.spot_bridge")
    parts = ("engines", *(f"stages.{stage}" for stage in stages))
    assert status == "checked"
    assert not {"dd", "spot", *(f"fairstep.{part}" for part in parts)} & set(loaded)
