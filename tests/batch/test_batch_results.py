"""What a batch's rows say, and under which key they are kept."""

import csv

import pytest

from fairstep.batch import local
from fairstep.batch.curves import charts
from fairstep.batch.page import write_page
from fairstep.batch.plan import plan
from fairstep.batch.runner import run
from fairstep.core.errors import InputError
from support.batches import MODEL, rows_in, write_batch

TOSSES = """dtmc const int N; const double p;
module m n:[0..N]; hit:bool; [] n<N & !hit -> p:(hit'=true) + 1-p:(n'=n+1); endmodule"""
HIT = "P=? [ F hit ]"


def batch(folder, *jobs, **sections):
    return run(write_batch(folder, *jobs, **sections), folder / "out")


@pytest.fixture
def tosses(tmp_path):
    (tmp_path / "t.prism").write_text(TOSSES)
    return {"path": "t.prism", "constants": {"N": 2, "p": 0.5}}


def test_a_file_that_is_edited_only_while_it_is_read_gives_no_verdict(tmp_path, monkeypatch):
    def checks(config, progress, real=local.limited.checks):
        (tmp_path / "m.aut").write_text('des (0, 2, 2)\n(0, "b", 0)\n(1, "a", 1)\n')
        reports = list(real(config, progress))
        (tmp_path / "m.aut").write_text(MODEL)
        return reports

    with monkeypatch.context() as patch:
        patch.setattr(local.limited, "checks", checks)
        patch.setattr("fairstep.core.supervise.can_fork", lambda: True)
        assert batch(tmp_path, "F a").statuses == {"changed": 1}
    assert [row["verdict"] for row in batch(tmp_path, "F a").rows] == ["holds"]


def test_resumed_rows_get_their_present_lines(tmp_path, tosses, capsys):
    lines = ["G n<9", "G mod(1, n)=0"]
    for order in (lines, lines[::-1]):
        (tmp_path / "f.ltl").write_text("\n".join(order))
        result = batch(tmp_path, model=tosses, spec={"formulas": "f.ltl"})
        failed = next(row for row in rows_in(tmp_path) if row["verdict"] == "error")
        line = order.index(lines[1]) + 1
        assert failed["job"]["formula_from"]["line"] == line
        assert failed["job"]["name"].endswith(f"line {line}")
        assert failed["reason"].startswith(f"{tmp_path / 'f.ltl'}:{line}:")
    assert result.ran == 0 and not (tmp_path / "out" / "superseded.jsonl").exists()
    assert capsys.readouterr() == ("", "")


def test_a_job_with_no_formula_needs_a_model_with_properties(tmp_path):
    (tmp_path / "m.smv").write_text("MODULE main VAR x : boolean; INVARSPEC x | !x LTLSPEC G x")
    rows = batch(tmp_path, model={"path": "m.smv"}).rows
    assert {row["kind"]: row["verdict"] for row in rows} == {"invar": "holds", "ltl": "violated"}
    with pytest.raises(InputError, match="nothing to check on m.aut"):
        plan(write_batch(tmp_path))


def test_a_number_can_be_expected(tmp_path, tosses):
    wanted = [0.75, "3/4", 0.7500006, 0.7501, "infinity"]
    result = batch(tmp_path, HIT, model=tosses, matrix={"spec.expect": wanted})
    statuses = [row["job"]["status"] for row in result.rows]
    assert (statuses, result.exit_status) == (["ok", "ok", "unexpected", "unexpected"], 1)
    assert batch(tmp_path, "F hit", model=tosses, spec={"expect": 1}).exit_status == 1


def test_numbers_are_tabled_and_drawn_against_a_constant(tmp_path, tosses):
    matrix = {"model.constants.p": [0.5, "1/4"], "model.constants.N": "1:2"}
    rows = batch(tmp_path, HIT, model=tosses, matrix=matrix).rows
    [chart] = (chart for chart in charts(rows) if chart.constant == "N")
    assert list(chart.curves) == ["p=0.5", "p=0.25"]
    assert chart.curves["p=0.25"] == [(1, pytest.approx(1 / 4)), (2, pytest.approx(7 / 16))]
    with (tmp_path / "out" / "results.csv").open(newline="") as file:
        record = list(csv.DictReader(file))[-1]
    assert float(record["bounds.low"]) <= 7 / 16 <= float(record["bounds.high"])
    assert float(record["number"]) == pytest.approx(7 / 16) and "decided_by" in record
    assert "against N" in write_page(tmp_path / "out").read_text()


@pytest.mark.parametrize("fraction", [0, 0.5])
def test_a_page_speaks_of_random_vertices_only_if_there_are_some(tmp_path, fraction):
    matrix = {"solve.algorithm": ["basic", "improved"]}
    batch(tmp_path, "G F b", randomize={"fraction": fraction}, matrix=matrix)
    assert ("random vertices" in write_page(tmp_path / "out").read_text()) == bool(fraction)


def test_the_check_before_a_run_lets_rewards_actions_and_smv_names_pass(tmp_path, tosses):
    (tmp_path / "t.prism").write_text(
        TOSSES.replace("[]", "[go]") + ' rewards "r" true:1; endrewards'
    )
    (tmp_path / "m.smv").write_text("MODULE u VAR at : {on, off}; MODULE main VAR u0 : u;")
    formulas = ['R{"r"}=? [ C<=2 ]', "filter(max, P=? [ X @go ], n<min(N, 1))"]
    jobs = [{"model": tosses, "spec.formula": formula} for formula in formulas]
    jobs.append({"model.path": "m.smv", "spec.formula": "E [ F u0.at = on ]"})
    assert batch(tmp_path, *jobs).statuses == {"ok": 3}


def test_reward_files_are_in_the_key_only_of_a_job_that_asks_for_rewards(tmp_path):
    (tmp_path / "c.tra").write_text("2 2\n0 1 1\n1 1 1\n")
    (tmp_path / "c.lab").write_text('0="init" 1="deadlock" 2="end"\n0: 0\n1: 2\n')
    for reward, ran in ((3, 2), (5, 1)):
        (tmp_path / "c.srew").write_text(f"2 1\n0 {reward}\n")
        result = batch(tmp_path, 'R=? [ F "end" ]', "F end", model={"path": "c.tra"})
        assert (result.ran, result.rows[0]["number"]) == (ran, pytest.approx(reward))
