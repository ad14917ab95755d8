"""A report as an object, as text, as a drawing and as a page."""

import json
import math
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

import fairstep
from fairstep.stages.report import Report, html, text
from fairstep.stages.report.dot import witness_as_dot

ROOT = Path(__file__).parents[3]
PHILOSOPHERS, PROGRESS = ROOT / "models/philosophers.prism", "G (hungry -> F eating)"
MARKUP = "<img src=x onerror=document.title=1></td></style><script>document.title=1</script>&amp;"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.ids, self.links = set(), "", [], set()
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.ids += [value for name, value in attributes if name == "id"]
        self.links |= {value for name, value in attributes if name in ("href", "src")}

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def lasso():
    return fairstep.verify(PHILOSOPHERS, PROGRESS, query="all-paths", fair="modules")


@pytest.fixture
def marked_up(tmp_path):
    """Reports with markup in a comment, a file's name, an action and a formula."""
    (program := tmp_path / "<b>&.prism").write_text(
        f"mdp // {MARKUP}\nmodule m\n  x : [0..1];\n  [] x<1 -> (x'=1);\nendmodule\n"
    )
    (table := tmp_path / "m.aut").write_text(f'des (0, 1, 1)\n(0,"{MARKUP}",0)\n')
    formula = f'F G !"{MARKUP}"'
    reports = fairstep.verify(program, "G x<1"), fairstep.verify(table, formula, fair="actions")
    return [report.to_dict() for report in reports]


def test_a_report_has_typed_parts(lasso):
    assert (lasso.holds, lasso.value, lasso.number, lasso.bounds) == (False, None, None, None)
    witness, data = lasso.witness, lasso.to_dict()["witness"]
    assert [step.state for step in witness.steps] == [
        step["state"] for step in data["prefix"] + data["cycle"]
    ]
    assert witness.steps[witness.key_step].atoms == {"hungry": True, "eating": False}
    witness.steps[0].state.clear()
    assert lasso.witness.steps[0].state == {"p1": 0, "p2": 0, "p3": 0}
    held = fairstep.verify(PHILOSOPHERS, PROGRESS, fair="modules")
    assert (held.holds, held.witness, held.warnings) == (True, None, [])


def test_the_truth_of_a_report_warns(lasso):
    with pytest.warns(UserWarning, match="report.holds") as caught:
        assert lasso
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"number": 49 / 128, "bounds": [0.3828, 0.3829], "exact": "49/128"}, "= 0.3828125"),
        ({"number": 1 - 1e-12, "bounds": [0.9999999, 1.0]}, "= 0.999999999999"),
        ({"number": "infinity", "bounds": ["infinity", "infinity"]}, "= infinity"),
        ({"number": None, "bounds": [0.25, 0.5]}, "= from 0.25 to 0.5"),
        ({"number": None}, "= strictly between"),
    ],
)
def test_numbers_are_shown(lasso, keys, said):
    given = {"verdict": "value", "value": "strictly between", "witness": None} | keys
    report = Report(lasso.to_dict() | given)
    assert report.holds is None and str(report).splitlines()[0].endswith(said)
    assert keys.get("exact", "") in str(report)
    assert report.number == (math.inf if "infinity" in said else keys["number"])
    assert (report.bounds is None) == ("bounds" not in keys)


def test_the_text_names_lines_and_prints_rules_whole():
    channel, formula = ROOT / "models/lossy_channel.prism", "G (pending -> F !pending)"
    report = fairstep.verify(channel, formula, {"loss": 0.1}, fair="modules")
    lines = str(report).splitlines()
    assert lines[1].strip() == report.witness.explanation
    rules = [line for line in lines if ": take " in line]
    assert len(rules) == len(report.witness.rules) > 1
    assert all(f"{name}=" in rule for rule in rules for name in ("tries", "full", "got"))
    number = next(n for n, line in enumerate(channel.open(), 1) if "[refuse]" in line)
    assert any(f"receiver#3 (lossy_channel.prism:{number})" in rule for rule in rules)


def test_a_long_run_is_cut_but_keeps_the_step_that_matters(tmp_path):
    (path := tmp_path / "m.prism").write_text(
        "mdp\nmodule m\n  x : [0..900];\n  [] x<900 -> (x'=x+1);\nendmodule\n"
    )
    data = fairstep.verify(path, "G (x=444 -> F x=0)", query="all-paths").to_dict()
    for lines in text.render(data), text.brief(data):
        assert len(lines) < 100 and any(line.text.startswith(">  444  x=444") for line in lines)
    assert "444" in Page(html.page([data])).text


@pytest.mark.parametrize("name", ["job", "lasso", "partial", "scheduler-one", "scheduler-positive"])
def test_released_reports_have_every_form(name):
    data = json.loads((ROOT / f"tests/stored/reports/{name}.json").read_text())
    report = Report(data)
    assert str(report).startswith(data["verdict"])
    assert data["verdict"] in Page(report._repr_html_()).text
    if data["witness"]:
        assert report.witness.kind == data["witness"]["kind"]
        assert "n0 -> n" in witness_as_dot(data)


def test_the_page_is_whole_and_its_links_lead_to_lines(lasso):
    page = Page(html.page([lasso.to_dict()] * 2))
    assert len(set(page.ids)) == len(page.ids) and page.links <= {f"#{name}" for name in page.ids}
    assert "[] p1=THINK      -> (p1'=TOSS);" in page.text and "#r1l25" in page.links
    assert all(stage["name"] in page.text for stage in lasso.to_dict()["stages"])


def test_text_stays_text(marked_up):
    page = Page(html.page(marked_up))
    assert page.tags.isdisjoint({"img", "script", "b"})
    assert f"// {MARKUP}" in page.text and f"action {MARKUP} is taken" in page.text


def test_a_model_that_has_changed_is_not_listed(marked_up):
    Path(marked_up[0]["model"]["path"]).write_text("something else")
    assert "something else" not in html.page(marked_up)


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no Chromium")
def test_the_page_in_a_browser(marked_up, lasso, tmp_path):
    (path := tmp_path / "page.html").write_text(html.page([*marked_up, lasso.to_dict()]), "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    page = Page(dom)
    assert "<title>fairstep: " in dom and page.tags.isdisjoint({"img", "script", "b"})
    assert MARKUP in page.text and "never does from then on" in page.text


def test_a_report_loads_no_solver_library():
    code = "import sys, fairstep.stages.report; print({'dd', 'spot'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_rule_is_printed_once_unless_the_memory_matters():
    report = fairstep.verify(PHILOSOPHERS, "G (p1=TOSS -> F p1=EAT)", query="all-positive")
    rules = [line for line in str(report).splitlines() if ": take " in line]
    assert len(rules) == len({repr(rule.state) for rule in report.witness.rules})
    formula = 'F refund & F "choose(tea)" & F G !refund'
    report = fairstep.verify(ROOT / "models/vending.aut", formula, query="some-almost-sure")
    assert "with memory" in str(report) and "and remember" in str(report)


def test_the_atoms_of_an_automaton_are_shown():
    hoa = ROOT / "tests/stored/models/coin.hoa"
    report = fairstep.verify(ROOT / "models/vending.aut", automaton=hoa, query="some-path")
    assert all(step.atoms == {"coin": step.action == "coin"} for step in report.witness.steps)
