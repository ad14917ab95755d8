"""Limits on a whole job and on each property, from any thread."""

import os
import resource
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fairstep.config.load import load_config
from fairstep.core.errors import InputError
from fairstep.run import checker, limited, pipeline
from support.batches import ENDLESS, FAIRSTEP, MODEL
from support.processes import children, eventually


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.aut").write_text(MODEL)
    Path("f.ltl").write_text(f"F a\n{ENDLESS}\nG a\n")

    def make(**given):
        flags = {key.replace("_", ".", 1): value for key, value in given.items()}
        return load_config(None, {"model.path": "m.aut", **flags})

    return make


def test_a_slow_property_costs_the_others_nothing_and_the_model_is_built_once(config):
    stages = []
    settings = config(spec_formulas="f.ltl", limits_timeout_each=2, limits_timeout=40)
    found = [r.to_dict() for r in limited.reports(settings, lambda *call: stages.append(call))]
    assert [report["verdict"] for report in found] == ["holds", "unknown", "violated"]
    assert (found[1]["property"], found[1]["limit"]["kind"]) == (ENDLESS, "time")
    assert stages.count(("read", "")) == stages.count(("encode", "")) == 1


@pytest.mark.parametrize(("total", "each"), [(1.5, None), (1.5, 600), (1e-9, None)])
def test_after_the_limit_of_the_job_every_property_is_reported(config, total, each):
    settings = config(spec_formulas="f.ltl", limits_timeout=total, limits_timeout_each=each)
    found = [report.to_dict() for report in limited.reports(settings)]
    assert [report["property"] for report in found] == ["F a", ENDLESS, "G a"]
    assert [report["verdict"] for report in found[1:]] == ["unknown", "unknown"]


def test_threads_get_their_own_answers_and_errors(config):
    def verdict(formula):
        try:
            [report] = limited.reports(config(spec_formula=formula, limits_memory="2G"))
        except InputError as error:
            return error.cause
        return report.verdict

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(verdict, ["F a", "G a", "F zz"] * 4))
    assert found == ["holds", "violated", found[2]] * 4 and "'zz'" in found[2]


def test_a_process_with_threads_does_not_fork_and_leaves_no_work_behind(config, monkeypatch):
    def descendants():
        return [pid for child in children(os.getpid()) for pid in children(child)]

    def interrupt():
        if descendants():
            raise KeyboardInterrupt

    monkeypatch.setattr(threading, "active_count", lambda: 2)
    monkeypatch.delattr(os, "fork")
    [late] = limited.reports(config(spec_formula=ENDLESS, limits_timeout=0.3))
    assert late.to_dict()["limit"]["kind"] == "time"
    eventually(lambda: not descendants())
    with pytest.raises(KeyboardInterrupt):
        list(limited.reports(config(spec_formula=ENDLESS, limits_memory="2G"), tick=interrupt))
    eventually(lambda: not descendants())


@pytest.mark.parametrize(("megabytes", "status"), [(575, 0), (700, 0), (90, 3), (150, 3)])
def test_a_small_address_space_is_enough_or_is_the_memory_limit(config, megabytes, status):
    def restrict():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)

    command = [*FAIRSTEP, "verify", "m.aut", "a U (b xor c)", "--engine", "bdd"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "16"}
    done = subprocess.run(command, preexec_fn=restrict, capture_output=True, env=environment)
    assert done.returncode == status, done.stderr


@pytest.mark.parametrize("limit", ["limits_timeout", "limits_timeout_each"])
@pytest.mark.parametrize("step", ["build_witness", "explain_fairness"])
def test_a_limit_after_the_verdict_keeps_it(config, monkeypatch, step, limit):
    def run_out(*_):
        os.kill(os.getpid(), signal.SIGXCPU)
        time.sleep(60)

    monkeypatch.setattr(pipeline if step == "build_witness" else checker, step, run_out)
    monkeypatch.setattr("fairstep.core.supervise.can_fork", lambda: True)
    Path("f.ltl").write_text("G a\nF a\n")
    settings = config(spec_formulas="f.ltl", report_explain_fairness=True, **{limit: 50})
    first, second = (report.to_dict() for report in limited.reports(settings))
    assert (first["verdict"], first["property"]) == ("violated", "G a")
    assert bool(first["witness"]) == (step == "explain_fairness")
    assert "the verdict stands without" in first["warnings"][-1]
    assert second["verdict"] == ("unknown" if limit == "limits_timeout" else "holds")


def test_a_syntax_error_arrives_where_dask_is_loaded():
    code = (
        "import distributed, fairstep, sys\n"
        "try: fairstep.verify(sys.argv[1], 'F (coin', timeout=60)\n"
        "except fairstep.InputError as error: print(error.cause)"
    )
    model = Path(__file__).parents[2] / "models/vending.aut"
    assert "syntax error" in subprocess.check_output([sys.executable, "-c", code, model], text=True)
