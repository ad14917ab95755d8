"""A slow job is also run on the other engine. Here an engine is made to hang, or to refuse."""

import json
import subprocess
import sys

import pytest

import fairstep

PROGRAM = """
import os, sys, time
from fairstep.cli import main
from fairstep.core.errors import UnsupportedError
from fairstep.run import checker, rival

os.sched_getaffinity = lambda _: {0, 1}
rival.PATIENCE, check = 0, checker.Checker.check

def hang():
    time.sleep(600)

def after_rival():
    while not os.path.exists("ended"):
        time.sleep(0.01)
    time.sleep(0.3)

def refuse():
    raise UnsupportedError("too large")

def scripted(self, formula):
    text, is_rival = str(formula), self.config.product.engine != "auto"
    is_rival or self.space
    is_last = text == "G(F(c))"
    try:
        %s
        return check(self, formula)
    finally:
        if is_rival and (is_last or self.config.spec.formula):
            open("ended", "w").close()

checker.Checker.check = scripted
main()
"""
CYCLE = """mdp
module m
  x : [0..2];
  [] true -> (x'=mod(x + 1, 3));
endmodule
label "a" = x=0; label "b" = x=1; label "c" = x=2;
"""
SWITCHES = "mdp\n" + "".join(
    f"module m{i} x{i} : bool; [] true -> (x{i}'=!x{i}); endmodule\n" for i in range(19)
)


@pytest.fixture
def verify(tmp_path):
    (tmp_path / "f.ltl").write_text("F a\nG b\nG F c\n")

    def run(script, *words, model=CYCLE):
        (tmp_path / "m.prism").write_text(model)
        command = [sys.executable, "-c", PROGRAM % script, "verify", "m.prism", *words, "--json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        (tmp_path / "report.json").write_text(done.stdout)
        printed = json.loads(done.stdout)
        return done.returncode, printed.get("results", [printed])

    return run


def summary(reports):
    return [(report["verdict"], report["engine"]) for report in reports]


@pytest.mark.parametrize(
    ("model", "formula", "engine"), [(CYCLE, "G b", "bdd"), (SWITCHES, "F x0", "explicit")]
)
def test_the_other_engine_answers_when_the_chosen_one_hangs(
    verify, tmp_path, model, formula, engine
):
    status, reports = verify("is_rival or hang()", formula, model=model)
    assert (status, summary(reports)) == (1, [("violated", engine)])
    assert reports[0]["settings"]["product"]["engine"] == "auto"
    assert fairstep.replay(tmp_path / "report.json").status == "checked"


def test_each_property_is_reported_once_and_in_order(verify):
    _, reports = verify("is_rival or text == 'F(a)' or hang()", "f.ltl")
    assert [report["property"] for report in reports] == ["F a", "G b", "G F c"]
    assert reports[0]["verdict"] == "holds"
    assert summary(reports[1:]) == [("violated", "bdd"), ("holds", "bdd")]


def test_a_refusal_by_the_other_engine_does_not_count(verify):
    script = "(refuse if is_rival else after_rival)() if text == 'F(a)' else is_rival or hang()"
    _, reports = verify(script, "f.ltl")
    assert summary(reports) == [("holds", "explicit"), ("violated", "bdd"), ("holds", "bdd")]


@pytest.mark.parametrize("mishap", ["refuse()", "open('m.prism', 'a').write('// saved again')"])
def test_the_job_goes_on_alone_if_the_rival_fails_or_a_file_changes(verify, mishap):
    status, reports = verify(f"{mishap} if is_rival else after_rival()", "G b")
    assert (status, summary(reports)) == (1, [("violated", "explicit")])


def test_a_verdict_whose_evidence_a_limit_cut_off_does_not_count(verify):
    cut = "setattr(self, 'witness', lambda *_: bytearray(2**60))"
    _, reports = verify(f"{cut} if is_rival else after_rival()", "f.ltl", "--timeout-each", "30")
    assert summary(reports)[1] == ("violated", "explicit") and reports[1]["witness"]


@pytest.mark.parametrize("flags", [["--memory", "2G"], ["--no-prune"]])
def test_some_jobs_run_alone(verify, tmp_path, flags):
    status, _ = verify("is_rival or time.sleep(1)", "G b", *flags)
    assert status == 1 and not (tmp_path / "ended").exists()
