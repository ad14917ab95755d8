"""Shortest paths, how fairness is met, and antecedents, against the oracle's models."""

import random
import re
from importlib import import_module

import pytest

import fairstep
from oracle.cases import MODELS, random_case
from support.set_graph import small_cudd


@pytest.fixture(autouse=True)
def small_tables():
    with small_cudd():
        yield


def key(state):
    return state if isinstance(state, int) else tuple(sorted(state.items()))


def distance(model, is_bad):
    ring, seen, steps = set(model.initial), set(), 0
    while ring and not any(map(is_bad, ring)):
        seen |= ring
        ring = {t for s in ring for c in model.choices[s] for t in c.successors} - seen
        steps += 1
    return steps if ring else None


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize("kind", ["tra", "mdp", "dtmc"])
def test_a_safety_violation_is_a_shortest_path(kind, engine, tmp_path):
    lengths = []
    for seed in range(40):
        model = MODELS[kind](rng := random.Random(seed))
        query, fair = rng.choice(["all-paths", "all-almost-sure"]), rng.choice(model.fairness)
        bad = model.labels[rng.choice(sorted(model.choices))]
        cube = " & ".join("!" * (atom not in bad) + f'"{atom}"' for atom in model.atoms)
        path = model.write(tmp_path)
        report = fairstep.verify(path, f"G !({cube})", query=query, fair=fair, engine=engine)
        lengths.append(distance(model, lambda s, m=model, b=bad: m.labels[s] == b))
        assert report.to_dict()["witness"]["last_step"] == lengths[-1]
        rows = re.findall(r"^([> ]) +(\d+)  ", str(report), re.MULTILINE)
        assert rows == [(" >"[n == lengths[-1]], str(n)) for n in range(lengths[-1] + 1)]
    assert max(lengths) >= 2


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize("query", ["all-paths", "all-almost-sure"])
def test_a_nearer_bad_state_with_no_fair_future_is_passed_over(query, engine, tmp_path):
    (path := tmp_path / "m.prism").write_text(
        "mdp\nmodule m\n  x : [0..9];\n  [] x=0 -> (x'=9);\n  [] x=0 -> (x'=4);\n"
        "  [] x<3 | x>3 & x<8 -> (x'=x+1);\n  [] x=3 | x>7 -> true;\nendmodule\n"
    )
    formula = "G !(x=3 | x>7)"
    report = fairstep.verify(path, formula, query=query, assume="GF x<9", engine=engine)
    assert [step.state["x"] for step in report.witness.prefix[:3]] == [0, 1, 2]
    assert report.witness.key_step == 3
    assert fairstep.verify(path, formula, query=query, engine=engine).witness.key_step == 1


@pytest.mark.parametrize("kind", ["aut", "tra", "mdp"])
def test_what_is_said_of_each_constraint_is_so(kind, tmp_path):
    seen = set()
    for seed in range(60):
        case = random_case(kind, seed)
        fair = random.Random(seed).choice([f for f in case.model.fairness if f and f != "choices"])
        path, subject = case.model.write(tmp_path), fair.removeprefix("weak-")
        report = fairstep.verify(path, "true", query="some-path", fair=fair)
        steps, first = report.witness.steps, len(report.witness.prefix)
        for entry in report.to_dict()["witness"].get("fairness", []):
            name = entry["constraint"].partition(":")[2].strip('"')
            choices = [case.model.choices[key(step.state)] for step in steps]
            enabled = [any(name in getattr(c, subject) for c in some) for some in choices]
            seen.add(entry["met"])
            if entry["met"] == "never enabled":
                assert not any(enabled[first:])
                continue
            assert (at := entry["step"]) >= first and f"at step {at}" in entry["text"]
            moved = [steps[at].action] if subject == "actions" else steps[at].choice or ()
            assert name in moved if entry["met"] == "taken" else not enabled[at]
    assert seen >= {"taken", "never enabled"}


def test_assumptions_and_weak_fairness_name_their_steps(tmp_path):
    (path := tmp_path / "m.aut").write_text("des (0, 3, 3)\n(0,a,1)\n(1,b,0)\n(0,quit,2)\n")
    assume = ["GF a -> GF b", "GF quit -> GF a"]
    report = fairstep.verify(path, "F quit", fair="weak-action:quit", assume=assume)
    assert [entry["text"] for entry in report.to_dict()["witness"]["fairness"]] == [
        "action quit is disabled at step 1",
        "G(F(a)) -> G(F(b)): `b` holds at step 1",
        "G(F(quit)) -> G(F(a)): `a` holds at step 0",
    ]


def test_many_constraints_are_summarised(tmp_path):
    edges = [f"({n},a{n},{(n + 1) % 30})" for n in range(30)] + [f"(30,b{n},0)" for n in range(9)]
    (path := tmp_path / "m.aut").write_text("\n".join(["des (0, 39, 31)", *edges, ""]))
    report = fairstep.verify(path, "F G a0", fair="actions")
    assert len(report.to_dict()["witness"]["fairness"]) == 39
    said = str(report).split("Why it is fair\n")[1].split("\n\n")[0].splitlines()
    assert [line.split()[0] for line in said] == ["30", "9"]


@pytest.fixture
def link(tmp_path):
    (path := tmp_path / "link.prism").write_text(
        "mdp\nmodule m\n  s : [0..3];\n  [go] s<2 -> (s'=s+1);\n  [back] s=2 -> (s'=0);\n"
        "  [lost] s=3 -> true;\nendmodule\n"
    )
    return path


@pytest.mark.parametrize(
    ("formula", "warning"),
    [
        ("G (s=3 -> F s=0)", "F(s=0))` holds trivially, as its antecedent `s=3` is never true"),
        ("G (s=1 & s=2 -> F s=0)", "`(s=1) & (s=2)` is never true"),
        ("G (@lost -> F s=0)", "`@lost` is never true"),
        ("G (@go & s=2 -> F s=3)", "is never true"),
        ("GF s=3 -> GF s=1", "is never true"),
        ("G F s=0 & G (s=1 & X s=3 -> false)", "-> false` holds trivially"),
        ("s=1 -> F s=3", "never true in an initial state"),
        ("G (!(s=3) | F s=0)", "its antecedent `s=3` is never true"),
        ("G (F s=0 | s!=3)", "its antecedent `s=3` is never true"),
        ("G (!@lost | s=1 | X s=0)", "`@lost` is never true"),
        ("G (!(s=1) | s!=2 | F s=0)", None),
        ("G (s<3 | s=1)", None),
        ("filter(forall, s=3 => P>=1 [ F s=0 ])", "its antecedent `s=3` is never true"),
        ("filter(forall, s!=3 | P>0.5 [ F s=0 ])", "its antecedent `s=3` is never true"),
        ("A [ G (s=3 => E [ F s=0 ]) ]", "its antecedent `s=3` is never true"),
        ("s=1 => P>=1 [ F s=3 ]", "never true in an initial state"),
        ("filter(forall, s=1 => P>=1 [ F s=0 ])", None),
        ("filter(forall, E [ F s=3 ] => s=0)", None),
        ("P<=0 [ G (s=0 & (s=3 => E [ F s=0 ])) ]", None),
        ("G (s=1 -> F s=0)", None),
        ("s=0 -> F s=1", None),
        ("F s=1 -> F s=2", None),
        ("X (s=1 -> X s=2)", None),
        ("G (s=3 -> F s=0) -> G F s=1", None),  # that it holds does not help here
        ("G (s=3 -> F s=0) & G s=0", None),  # violated
    ],
)
def test_antecedents(link, formula, warning):
    for engine in ("bdd", "explicit"):
        warnings = fairstep.verify(link, formula, engine=engine).warnings
        assert [warning in text for text in warnings] == [True] if warning else not warnings


def test_an_action_of_a_table_that_is_never_reached(tmp_path):
    (path := tmp_path / "m.aut").write_text("des (0, 2, 2)\n(0,a,0)\n(1,b,0)\n")
    assert "`b` is never true" in fairstep.verify(path, "G (b -> F a)").warnings[0]
    assert not fairstep.verify(path, "G (a -> F a)").warnings


@pytest.mark.parametrize(
    ("query", "goals"), [("some-path", 30), ("some-positive", 30), ("some-almost-sure", 8)]
)
def test_a_witness_for_many_goals_takes_them_one_by_one(query, goals, tmp_path):
    (path := tmp_path / "m.prism").write_text(
        "mdp\nmodule m\n  x : [0..30];\n  [] true -> 0.5 : (x'=mod(x+1, 31)) + 0.5 : true;\n"
        "  [] true -> (x'=mod(x+7, 31));\n  [] true -> true;\nendmodule\n"
    )
    formula = " & ".join(f"F x={n + 1}" for n in range(goals))
    report = fairstep.verify(path, formula, query=query, engine="bdd")
    assert fairstep.replay(report).status == "checked"


def test_a_rule_with_too_many_choices_gives_a_partial_witness(tmp_path, monkeypatch):
    module = "module m{0} b{0} : bool; [t] true -> true; [t] true -> true; endmodule\n"
    (path := tmp_path / "m.prism").write_text("dtmc\n" + "".join(map(module.format, range(5))))
    assert fairstep.verify(path, "F b0").witness.complete
    monkeypatch.setattr(import_module("fairstep.stages.witness.scheduler"), "MOST_CHOICES", 31)
    report = fairstep.verify(path, "F b0")
    assert (report.holds, report.witness.complete) == (False, False)
    assert fairstep.replay(report).status == "partial"


def test_a_property_without_a_text_is_named_once(link):
    data = fairstep.verify(link, "G s<3").to_dict() | {"name": "steady", "property": "steady"}
    assert repr(fairstep.Report(data)) == '<Report holds: "steady">'
