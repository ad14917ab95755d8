import copy
import csv
import hashlib
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

from fairstep.batch import store
from fairstep.batch.compare import comparisons, disagreements
from fairstep.batch.page import write_page
from fairstep.batch.plan import plan
from fairstep.batch.runner import BatchResult, run_batch
from fairstep.core.errors import InputError
from support.batches import MODEL, rows_in, statuses, write_batch

COUNTER = "mdp const int N; module m x:[0..N]; [] x<N -> (x'=x+1); endmodule"
BOTH = {"solve.algorithm": ["basic", "improved"]}


def run(folder, *jobs, retry=False, **sections):
    return run_batch(plan(write_batch(folder, *jobs, **sections)), folder / "out", retry=retry)


def test_a_row_holds_what_repeats_it(tmp_path):
    assert run(tmp_path, "G F b", randomize={"fraction": 0.5, "seed": 7}).exit_status == 0
    [row] = rows_in(tmp_path)
    assert row["version"] == 1 and set(row["versions"]) == {"fairstep", "spot", "cudd"}
    assert row["model"]["sha256"] == hashlib.sha256(MODEL.encode()).hexdigest()
    (tmp_path / "again").mkdir()
    run(tmp_path / "again", **row["settings"])
    [again] = rows_in(tmp_path / "again")
    assert (again["verdict"], again["steps"]) == (row["verdict"], row["steps"])
    assert again["settings"] == row["settings"]


def test_expect_decides_the_exit_status_also_on_resuming(tmp_path):
    assert run(tmp_path, "G a", spec={"expect": "violated"}).exit_status == 0
    outcomes = [run(tmp_path, "G a", spec={"expect": "holds"}) for _ in range(2)]
    assert [(each.ran, each.exit_status) for each in outcomes] == [(1, 1), (0, 1)]


def test_only_what_changed_runs_again(tmp_path):
    (tmp_path / "n.aut").write_text(MODEL)
    other = {"model.path": "n.aut", "spec.formula": "F a"}
    assert run(tmp_path, "F a", "F b", other).ran == 3
    assert run(tmp_path, other, "F b", "F a", "F a").ran == 0
    assert run(tmp_path, "F a", "F c", other).ran == 1
    (tmp_path / "n.aut").write_text('des (0, 2, 2)\n(0, "b", 0)\n(1, "a", 1)\n')
    outcome = run(tmp_path, "F a", "F b", other)
    assert (outcome.ran, outcome.rows[2]["verdict"]) == (1, "violated")
    assert len(rows_in(tmp_path)) == 3
    assert run(tmp_path, "F a", "F b", other, solve={"prune": False}).ran == 3


def test_a_project_can_move(tmp_path):
    (tmp_path / "old").mkdir()
    run(tmp_path / "old", "F a")
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert run(tmp_path / "new", "F a").ran == 0


def test_a_file_that_changes_during_the_run_gives_no_verdict(tmp_path):
    jobs = plan(write_batch(tmp_path, "F a"))
    (tmp_path / "m.aut").write_text(MODEL + "\n")
    assert run_batch(jobs, tmp_path / "out").statuses == {"changed": 1}
    (tmp_path / "m.aut").write_text(MODEL)
    assert run(tmp_path, "F a").statuses == {"ok": 1}


def test_a_broken_model_is_a_row_and_retry_runs_it_again(tmp_path):
    (tmp_path / "bad.aut").write_text("des (0, 1, 1)\n(0, a\n")
    assert run(tmp_path, "F a", model={"path": "*.aut"}).exit_status == 2
    assert statuses(tmp_path) == ["error", "ok"]
    assert "bad.aut:2" in rows_in(tmp_path)[0]["reason"]
    assert run(tmp_path, "F a", model={"path": "*.aut"}).ran == 0
    assert run(tmp_path, "F a", model={"path": "*.aut"}, retry=True).ran == 1


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"spec.formula": "F bb"}, "spec.formula.*'bb'.*did you mean 'b'"),
        ({"spec.formula": "P>=1 [ F zz ]"}, "spec.formula.*'zz'"),
        ({"spec.formula": "F (a"}, "spec.formula"),
        ({"spec.assume": ["GF zz"]}, "spec.assume.*'zz'"),
        ({"spec.assume": ["a U b"]}, "spec.assume"),
        ({"model.path": "n.aut"}, "model.path.*no such file"),
        ({"spec.automaton": "a.hoa"}, "spec.automaton.*no such file"),
        ({"model.constants.K": 1}, "model.constants.*no constant 'K'"),
        ({"spec.random.atoms": ["zz"]}, "'zz'"),
    ],
)
def test_mistakes_are_found_before_any_job_runs(tmp_path, job, message):
    path = write_batch(tmp_path, "F a", job, spec={"formula": "F b"})
    [key] = job
    lines = Path(path).read_text().splitlines()
    line = max(number for number, text in enumerate(lines, 1) if f'"{key}"' in text)
    with pytest.raises(InputError, match=message) as caught:
        plan(path)
    assert str(caught.value).startswith(f"{path}:{line}: ")


def test_each_line_of_a_formula_file_is_a_job(tmp_path):
    (tmp_path / "f.ltl").write_text("F a\n\n// a comment\nG a\n")
    outcome = run(tmp_path, spec={"formulas": "f.ltl"})
    assert [row["verdict"] for row in outcome.rows] == ["holds", "violated"]
    (tmp_path / "f.ltl").write_text("X !a\nF a\nG a\n")
    assert run(tmp_path, spec={"formulas": "f.ltl"}).ran == 1
    (tmp_path / "f.ltl").write_text("F a\nG zz\n")
    with pytest.raises(InputError, match="f.ltl:2"):
        run(tmp_path, spec={"formulas": "f.ltl"})


def test_a_property_file_is_one_job_with_a_row_for_each(tmp_path):
    (tmp_path / "c.prism").write_text(COUNTER)
    (tmp_path / "c.pctl").write_text("P>=1 [ F x=N ];\nPmin=? [ G x=0 ];\nS=? [ x=1 ];\n")
    job = {"model": {"path": "c.prism", "constants": {"N": 2}}, "spec.props": "c.pctl"}
    assert [row["verdict"] for row in run(tmp_path, job).rows] == ["holds", "value", "unsupported"]
    assert run(tmp_path, job).ran == 0
    results = tmp_path / "out" / "results.jsonl"
    results.write_bytes(results.read_bytes()[:-20])
    assert (run(tmp_path, job).ran, len(rows_in(tmp_path))) == (1, 3)


def test_random_formulas_depend_on_the_seed_alone(tmp_path):
    def drawn(**wanted):
        jobs = plan(write_batch(tmp_path, spec={"random": wanted}))
        return [job.config.spec.formula for job in jobs]

    formulas = drawn(count=20, seed=1)
    assert len(set(formulas)) == 20
    assert drawn(count=5, seed=1) == formulas[:5] != drawn(count=5, seed=2)
    assert all("a | b" in formula for formula in drawn(atoms=["a | b"]))
    with pytest.raises(InputError, match="distinct formulas"):
        drawn(count=50, size=1)


def test_algorithms_are_compared_and_must_agree(tmp_path):
    rows = run(tmp_path, "G F b", "F G c", solve={"prune": False}, matrix=BOTH).rows
    [compared] = comparisons(rows)
    assert (compared.baseline, compared.rival, compared.phase) == (
        "basic",
        "improved",
        "refinement",
    )
    steps = [row["steps"]["refinement"] for row in rows]
    assert compared.points("steps") == [tuple(steps[:2]), tuple(steps[2:])]
    assert disagreements(rows) == []
    wrong = copy.deepcopy(rows)
    wrong[1]["winning_set"]["digest"] = "0"
    [message] = disagreements(wrong)
    assert "winning_set.digest" in message
    assert BatchResult(wrong, 0, [message], tmp_path).exit_status == 4


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += (value for name, value in attributes if name.endswith(("href", "src")))

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text_in_the_table_and_the_page(tmp_path):
    name = '=SUM(1;@A1) <script>alert("$x")</script>\x1b[2J'
    run(tmp_path, {"name": name, "spec.formula": "G F b"}, solve={"prune": False}, matrix=BOTH)
    with (tmp_path / "out" / "results.csv").open(newline="") as file:
        records = list(csv.DictReader(file))
    assert [record["solve.algorithm"] for record in records] == BOTH["solve.algorithm"]
    assert records[0]["name"].startswith("'=SUM(1;'@A1) <script>")
    page = Page(write_page(tmp_path / "out", "pdf"))
    assert (page.tags.count("script"), page.tags.count("svg")) == (1, 3)
    assert any(text.startswith(name) for text in page.texts)
    assert all(link.startswith("#") for link in page.links)
    assert [path.read_bytes()[:4] for path in tmp_path.glob("out/plots/*")] == [b"%PDF"] * 3


def test_foreign_lines_are_set_aside_not_lost(tmp_path):
    run(tmp_path, "F a")
    results = tmp_path / "out" / "results.jsonl"
    results.write_bytes(b'[1]\n{"job": 3}\n\xff\n' + results.read_bytes().rstrip())
    assert len(store.read_rows(tmp_path / "out")) == 1
    assert run(tmp_path, "F a", "F b").ran == 1
    assert statuses(tmp_path) == ["ok", "ok"]
    assert (tmp_path / "out" / "superseded.jsonl").read_bytes().startswith(b"[1]\n")
