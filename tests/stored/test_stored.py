"""Release 0.1.0 wrote the files here, with /project for their folder. Never renew them."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

from fairstep.batch import job as keys
from fairstep.batch.compare import comparisons
from fairstep.batch.page import write_page
from fairstep.batch.runner import run
from fairstep.config.load import load_config
from fairstep.core.settings import Config
from fairstep.replay import replay
from fairstep.run import job
from fairstep.stages.report import Report


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(Path(__file__).parent, tmp_path / "project")


def stored(project, name):
    text = (project / "reports" / f"{name}.json").read_text()
    return json.loads(text.replace("/project", str(project)))


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("lasso", "checked"),
        ("scheduler-positive", "checked"),
        ("scheduler-one", "checked"),
        ("partial", "partial"),
    ],
)
def test_a_report_replays_and_shows(project, name, status):
    report = stored(project, name)
    (project / "report.json").write_text(json.dumps(report))
    assert replay(str(project / "report.json")).status == status
    assert report["verdict"] in str(Report(report)).lower()


def test_a_config_means_what_it_did(project):
    config, old = load_config(str(project / "job.yaml"), {}), stored(project, "job")
    old["settings"]["model"]["path"] = old["model"]["path"]
    assert config == msgspec.convert(old["settings"], Config)
    new = job.run(config).to_dict()
    assert old.keys() <= new.keys()
    for key in ("verdict", "vacuous", "query", "formula", "fair", "assume", "satisfying_states"):
        assert new[key] == old[key]
    assert old["model"].items() <= new["model"].items()


def test_a_batch_plots_and_resumes_with_no_job_to_run(project):
    assert "<svg" in write_page(project / "batch").read_text()
    result = run(project / "batch.yaml", project / "batch")
    assert (result.ran, result.statuses, result.exit_status) == (0, {"ok": 10}, 0)
    assert not (project / "batch" / "superseded.jsonl").exists()


def test_old_and_new_rows_are_compared(project):
    results = project / "batch" / "results.jsonl"
    results.write_text(results.read_text().partition("\n")[2].replace("/project", str(project)))
    result = run(project / "batch.yaml", project / "batch")
    [compared] = (each for each in comparisons(result.rows) if each.key == "solve.algorithm")
    assert (result.ran, len(compared.finished), result.disagreements) == (1, 1, [])


def test_a_later_setting_is_in_a_key_only_where_it_is_used(project):
    def key(**flags):
        return keys.key_of("", load_config(str(project / "job.yaml"), flags), {})

    assert key() == key(**{"measure.precision": 1e-6, "report.explain_fairness": False})
    changed = [{"measure.precision": 1e-3}, {"measure.exact": True}, {"limits.timeout_each": 1}]
    assert len({key(), *(key(**flags) for flags in changed)}) == 4
