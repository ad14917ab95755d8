"""The command line and `fairstep.verify`, as a user calls them."""

import json
import subprocess
from pathlib import Path

import pytest

import fairstep
from fairstep.cli.command import EXAMPLES
from support.batches import ENDLESS, FAIRSTEP, MODEL

ROOT = Path(__file__).parents[2]
PHILOSOPHERS, PROGRESS = "models/philosophers.prism", "G (hungry -> F eating)"


def run(*arguments, **options):
    command = [*FAIRSTEP, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, text=True, capture_output=True, timeout=300, **options)


def without_times(report):
    return {key: value for key, value in report.items() if key not in ("seconds", "stages")}


def test_a_counterexample_is_shown_drawn_and_replayed(tmp_path):
    shown = run("verify", PHILOSOPHERS, PROGRESS, "--query=all-paths", "--dot", tmp_path / "w.dot")
    assert shown.returncode == 1 and shown.stdout.startswith("violated: G(hungry -> F(eating))")
    assert "loop starts here" in shown.stdout and not shown.stderr
    assert (tmp_path / "w.dot").read_text().startswith("digraph")
    report = run("verify", PHILOSOPHERS, PROGRESS, "--json").stdout
    replayed = run("replay", "-", input=report)
    assert replayed.returncode == 0 and replayed.stdout.startswith("checked")


def test_json_is_what_the_api_returns():
    path = ROOT / PHILOSOPHERS
    done = run("verify", path, PROGRESS, "--fair", "modules", "--all-states", "--json")
    report = fairstep.verify(path, PROGRESS, fair="modules", all_states=True)
    assert (done.returncode, report.verdict) == (0, "holds")
    assert without_times(json.loads(done.stdout)) == without_times(report.to_dict())


def test_flags_and_a_formula_override_the_config():
    config = ("verify", "--config", "configs/philosophers.yaml")
    assert run(*config).returncode == 0
    assert run(*config, "--fair", "none").returncode == 1
    assert run(*config, "G !eating").returncode == 1


def test_vacuity_is_loud():
    done = run("verify", PHILOSOPHERS, PROGRESS, "--assume", "GF (p1=EAT & p2=EAT)")
    assert done.returncode == 0 and done.stdout.startswith("holds (VACUOUS)")
    assert "cannot be met" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["models/philosopher.prism", "true"], "philosophers.prism"),
        ([PHILOSOPHERS, "F eatin"], "did you mean 'eating'"),
        ([PHILOSOPHERS, "G", "F", "eating"], "quote the formula: 'G F eating'"),
        ([PHILOSOPHERS, "true", "--fair", "module"], "is no kind of fairness"),
        ([PHILOSOPHERS, "true", "--random-vertices", "0.5"], "already probabilistic"),
        (["models/lossy_channel.prism", "true"], "loss"),
        ([PHILOSOPHERS, "G eating", "--assume", "GF mod(1,p1)=0"], "--assume: mod by 0"),
    ],
)
def test_bad_input_gets_one_line(arguments, message):
    done = run("verify", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and done.stderr.count("\n") == 1


def test_a_limit_names_its_stage(tmp_path):
    (model := tmp_path / "m.aut").write_text(MODEL)
    done = run("verify", model, ENDLESS, "--memory", "100M", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["verdict"]) == (3, "unknown")
    assert report["limit"] == {"kind": "memory", "stage": "translate"}


def test_info_decompose_and_translate():
    info = json.loads(run("info", "models/lossy_channel.prism", "--const=loss=0", "--json").stdout)
    assert info["choices"] == info["transitions"] and "pending" in info["atoms"]["labels"]
    parts = json.loads(run("decompose", PHILOSOPHERS, "--into", "mecs", "--json").stdout)
    assert (parts["count"], parts["sizes"]) == (1, [270])
    assert "acc-name: Streett 1" in run("translate", "GF a -> GF b").stdout


def test_a_closed_pipe_keeps_the_exit_status():
    command = [*FAIRSTEP, "verify", PHILOSOPHERS, PROGRESS, "--fair", "modules"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait(300) == 0


@pytest.mark.parametrize("closing", ["<&- 2>&-", "<&- >&-", ">&- 2>&-", "<&- >&- 2>&-"])
def test_closed_streams_keep_the_exit_status(closing):
    command = ["sh", "-c", f'"$@" {closing}', "sh", *FAIRSTEP, "verify", PHILOSOPHERS, PROGRESS]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, timeout=300).returncode == 1


def test_the_examples_meet_their_expectations(tmp_path):
    assert run("run", "configs/examples.yaml", "--out", tmp_path).returncode == 0
    rows = map(json.loads, (tmp_path / "results.jsonl").read_text().splitlines())
    assert {"holds", "violated"} <= {row["verdict"] for row in rows}


def test_kinds_of_fairness_add_up_and_other_repeats_warn():
    channel = ("verify", "models/lossy_channel.prism", "GF !pending", "--const", "loss=0.1")
    both = run(*channel, "--fair", "action:read", "--fair", "action:accept,modules", "--json")
    assert json.loads(both.stdout)["fair"] == "action:read,action:accept,modules"
    assert (both.returncode, both.stderr) == (0, "")
    last = run(*channel, "--fair=action:accept", "--query=some-path", "--query=all-almost-sure")
    assert last.returncode == 1 and "--query is given 2 times" in last.stderr


def test_a_property_file_stands_where_prism_takes_it(tmp_path):
    (lines := tmp_path / "f.ltl").write_text(f"{PROGRESS}\nG true\n")
    for file, flag in (("models/philosophers.props", "--props"), (lines, "--formulas")):
        bare, flagged = run("verify", PHILOSOPHERS, file), run("verify", PHILOSOPHERS, flag, file)
        assert (bare.returncode, bare.stdout) == (1, flagged.stdout)


def test_a_sweep_gives_a_result_for_each_value():
    sweep = ("models/lossy_channel.prism", "Pmax=? [ X full ]", "--const", "loss=0:0.25:0.5")
    results = json.loads(run("verify", *sweep, "--json").stdout)["results"]
    assert [(r["constants"]["loss"], r["number"]) for r in results] == [
        (0, 1),
        (0.25, pytest.approx(0.75)),
        (0.5, pytest.approx(0.5)),
    ]


def test_decompose_lists_states():
    parts = json.loads(run("decompose", "models/vending.aut", "--states", "--json").stdout)
    assert parts["components"] == [[0, 1, 2, 3, 4]]


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_ends_with_examples(command):
    assert run(command, "--help").stdout.splitlines()[-1].startswith(f"  fairstep {command} ")


def test_a_missing_argument_is_bad_input():
    done = run("info")
    assert done.returncode == 2 and "MODEL" in done.stderr
