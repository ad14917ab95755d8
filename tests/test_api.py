"""The Python API, as a script uses it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import fairstep
from fairstep.run import loaded

MODELS = Path(__file__).parents[1] / "models"
PHILOSOPHERS, PROGRESS = MODELS / "philosophers.prism", "G (hungry -> F eating)"


def test_every_public_name_is_documented():
    page = (MODELS.parent / "docs/interface.md").read_text()
    assert [name for name in fairstep.__all__ if f"`{name}" not in page] == []


def test_run_and_replay_stay_functions_whatever_was_imported():
    code = (
        "import fairstep.run.job, fairstep.replay.check, fairstep, inspect;"
        "print(inspect.isfunction(fairstep.run), inspect.isfunction(fairstep.replay))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True True\n"


def test_a_loaded_model_is_read_once(tmp_path, monkeypatch):
    (path := tmp_path / "m.prism").write_text(PHILOSOPHERS.read_text())
    model = fairstep.load(path)
    digest = model.verify(PROGRESS).to_dict()["model"]["sha256"]
    path.write_text("no longer a model")
    monkeypatch.setattr(loaded, "read_model", None)
    assert model.verify(PROGRESS).holds is False
    again = model.verify(PROGRESS, fair=["modules", "weak-modules"])
    assert again.holds and again.to_dict()["fair"] == "modules,weak-modules"
    assert again.to_dict()["model"]["sha256"] == digest
    assert model.info()["states"] == 270


def test_verify_all_takes_a_file_a_list_or_the_models_own(tmp_path):
    model = fairstep.load(PHILOSOPHERS)
    assert [r.holds for r in model.verify_all([PROGRESS, 'E [ F "eating" ]'])] == [False, True]
    (props := tmp_path / "k.props").write_text('const int K; "soon": E [ F<=K "eating" ]')
    assert [model.verify_all(props, {"K": k})[0].holds for k in (1, 9)] == [False, True]
    own = fairstep.load(MODELS / "bridge.smv").verify_all()
    assert [r.to_dict()["name"] for r in own if not r.holds] == ["south_crosses"]
    assert fairstep.verify(MODELS / "bridge.smv", property="south_crosses").holds is False
    with pytest.raises(fairstep.InputError, match="did you mean 'south_crosses'"):
        fairstep.verify(MODELS / "bridge.smv", property="south_crosse")
    with pytest.raises(TypeError, match="fare"):
        model.verify(PROGRESS, fare="modules")


def test_info_gives_a_products_size_without_solving():
    model = fairstep.load(PHILOSOPHERS, engine="explicit")
    product = model.info("true", query="some-path", fair="modules")["product"]
    assert (product["states"], product["automaton_states"]) == (270, 1)


def test_replay_takes_a_report_its_dictionary_or_its_file(tmp_path):
    report = fairstep.verify(PHILOSOPHERS, PROGRESS)
    (path := tmp_path / "r.json").write_text(json.dumps(report.to_dict()))
    for given in (report, report.to_dict(), path):
        assert fairstep.replay(given).status == "checked"
    assert fairstep.replay(report.to_dict() | {"fair": "modules"}).status == "rejected"


def test_the_demo_shows_the_improved_algorithm_ahead(tmp_path):
    result = fairstep.run(MODELS.parent / "configs/pipeline.yaml", tmp_path)
    steps = {row["decided_by"]: row["steps"]["refinement"] for row in result.rows}
    assert result.exit_status == 0 and steps["improved"] < steps["basic"]


@pytest.mark.parametrize("algorithm", ["basic", "improved"])
def test_a_named_algorithm_that_never_ran_says_so(algorithm):
    pruned = fairstep.verify(PHILOSOPHERS, PROGRESS, algorithm=algorithm)
    assert pruned.to_dict()["decided_by"] == "pruning"
    assert ["--no-prune" in warning for warning in pruned.warnings] == [True]
    alone = fairstep.verify(PHILOSOPHERS, PROGRESS, algorithm=algorithm, prune=False)
    assert (alone.to_dict()["decided_by"], list(alone.warnings)) == (algorithm, [])
    assert not fairstep.verify(PHILOSOPHERS, PROGRESS).warnings


@pytest.mark.parametrize("formula", ["G south.at + 1 > 2", "G (south.at < queue)"])
def test_symbols_are_no_numbers(formula):
    with pytest.raises(fairstep.InputError, match="'south.at' has symbols as values"):
        fairstep.verify(MODELS / "bridge.smv", formula)


@pytest.mark.parametrize(
    ("fair", "exact"), [(None, "0"), ("weak-modules", "9/10"), ("modules", "18/19")]
)
def test_the_tutorials_probability(fair, exact):
    report = fairstep.verify(MODELS / "backup.prism", 'Pmin=? [ F "done" ]', fair=fair, exact=True)
    assert report.to_dict()["exact"] == exact and fairstep.replay(report).status == "checked"
