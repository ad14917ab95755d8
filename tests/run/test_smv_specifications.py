"""The specifications of SMV files, from the file to the replayed counterexample."""

import json
import os
import random
from pathlib import Path

import pytest

import fairstep
from fairstep.core.errors import InputError
from fairstep.run.specifications import lookahead
from support.smv import plain_verdicts, relation, saved

BRIDGE = Path(__file__).parents[2] / "models" / "bridge.smv"
WAYS = [{"engine": "bdd"}, {"engine": "explicit"}, {"engine": "bdd", "prune": False}]
# 0 -> 1 -> 2 -> 1, and 1 -> 3 -> 3
FORK = """VAR x : 0..3;
    ASSIGN init(x) := 0; next(x) := case x = 1 : {2, 3}; x = 3 : 3; TRUE : 1; esac; """


def checked(path, engine="auto", **options):
    """The reports as dictionaries, once their witnesses have been replayed."""
    reports = [r.to_dict() for r in fairstep.load(path, engine=engine).verify_all(**options)]
    for report in reports:
        assert bool(report["witness"]) == (report["verdict"] == "violated")
        if report["witness"]:
            outcome = fairstep.replay(report)
            assert outcome.status == "checked", (report["property"], outcome.message)
    return reports


def verdicts(reports, kind=None):
    decided = (r for r in reports if kind in (None, r["kind"]))
    return [{"holds": True, "violated": False}[r["verdict"]] for r in decided]


def values(witness, name="x"):
    parts = ("path",) if witness["kind"] == "path" else ("prefix", "cycle")
    return [[step["state"][name] for step in witness[part]] for part in parts]


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_the_bridge(way):
    reports = checked(BRIDGE, **way)
    assert [(r["kind"], r["name"], r["verdict"]) for r in reports] == [
        ("invar", "no_collision", "holds"),
        ("ltl", "north_crosses", "holds"),
        ("ltl", "south_crosses", "violated"),
        ("ctl", "south_can_cross", "holds"),
    ]
    assert reports[0]["model"]["states"] == 66
    assert set(values(reports[2]["witness"], "south.at")[1]) == {"queue"}
    assert any("NuSMV's CTL ignores COMPASSION" in text for text in reports[3]["warnings"])


def test_formulas_and_assumptions_use_the_models_names():
    gaps = "G F !(north1.crossing | north2.crossing)"
    assert fairstep.verify(BRIDGE, property="south_crosses", assume=gaps).verdict == "holds"
    assert (
        fairstep.verify(BRIDGE, "G (north2.at = queue -> F north2.at = bridge)").verdict == "holds"
    )
    report = fairstep.verify(BRIDGE, "G F south.at = away")
    assert (report.verdict, fairstep.replay(report).status) == ("violated", "checked")


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Only the invariant sees the dead end at 3.
        (
            FORK + "TRANS x != 3 LTLSPEC G x != 3 SPEC AG x != 3 SPEC EF x = 3 INVARSPEC x != 3",
            [True, True, False, False],
        ),
        # The initial state 1 has no fair path.
        (
            "FROZENVAR x : 0..1; JUSTICE x = 0 LTLSPEC x = 0 SPEC EG x = 0 INVARSPEC x = 0",
            [True, True, False],
        ),
        (
            FORK + "COMPASSION (x = 2, x = 0) LTLSPEC F x = 3 SPEC AF x = 3 SPEC EF x = 2",
            [True] * 3,
        ),
        (
            "IVAR i : boolean; VAR x : boolean; FAIRNESS i FAIRNESS !i COMPASSION (x, x) "
            "LTLSPEC FALSE LTLSPEC G F i SPEC AF x",
            [False, True, False],
        ),
        (
            "IVAR i : 0..2; VAR x : 0..2; ASSIGN next(x) := i; TRANS i != 1 "
            "INVARSPEC i != 1 INVARSPEC next(x) = i INVARSPEC next(x) >= x LTLSPEC G next(x) != 1",
            [True, True, False, True],
        ),
        (
            FORK + "SPEC ABF 1..2 x = 1 SPEC ABG 1..2 x = 1 SPEC E [x < 3 BU 4..4 x = 3]",
            [True, False, True],
        ),
    ],
)
def test_meanings(tmp_path, way, text, expected):
    assert verdicts(checked(saved(tmp_path, text), **way)) == expected


@pytest.mark.parametrize("cause", ["JUSTICE x = 0", "TRANS x = 0", "INIT FALSE"])
def test_with_no_fair_path_everything_holds_loudly(tmp_path, cause):
    for report in checked(saved(tmp_path, f"{FORK} {cause} LTLSPEC FALSE SPEC EX FALSE")):
        assert (report["verdict"], report["vacuous"]) == ("holds", True)
        assert any(text.startswith("VACUOUS") for text in report["warnings"])


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize(
    ("specification", "expected"),
    [
        ("INVARSPEC x != 3", [[0, 1, 3]]),
        ("SPEC AG x != 2", [[0, 1, 2]]),
        ("SPEC AX AX x = 2", [[0, 1, 3]]),
        ("SPEC A [x < 2 U x = 2]", [[0, 1, 3]]),
        ("SPEC AG EF x = 1", [[0, 1, 3]]),
        ("SPEC EX x = 2", [[0]]),
        ("SPEC AF x = 1 & AG (x = 2 -> AX x = 0)", [[0, 1, 2, 1]]),
        ("SPEC AG (x = 1 -> AF x = 2)", [[0, 1], [3]]),
        ("SPEC AG AF x = 1", [[0, 1], [3]]),
        ("SPEC AF x = 3", [[0], [1, 2]]),
        ("JUSTICE x = 3 SPEC AG x != 2", [[0, 1, 2, 1], [3]]),
    ],
)
def test_counterexamples(tmp_path, engine, specification, expected):
    (report,) = checked(saved(tmp_path, FORK + specification), engine)
    assert values(report["witness"]) == expected


@pytest.mark.parametrize("seed", range(12))
def test_random_ctl_agrees_with_plain_evaluation(tmp_path, seed):
    draw = random.Random(seed)

    def some():
        return f"x in {{{', '.join(map(str, draw.sample(range(8), draw.randint(1, 5))))}}}"

    def formula(depth):
        if not depth:
            return some()
        shapes = ["AG %", "AF %", "AX %", "EG %", "EF %", "EX %", "A [% U %]", "E [% U %]"]
        shape = draw.choice([*shapes, "% & %", "% -> %", "!%", "% xor %"])
        return "".join(f"({formula(depth - 1)})" if c == "%" else c for c in shape)

    moves = "".join(f"x = {k} : {{{draw.randrange(8)}, (i + {k}) mod 8}}; " for k in range(8))
    text = f"IVAR i : 0..1; VAR x : 0..7; INIT {some()} TRANS next(x) in case {moves}esac "
    text += f"TRANS x != {draw.randrange(12)} "
    text += draw.choice(["", "JUSTICE i = 1 ", f"JUSTICE {some()} COMPASSION ({some()}, x = 2) "])
    text += "".join(f"SPEC {formula(draw.randint(1, 3))} " for _ in range(10))
    expected = plain_verdicts(relation(tmp_path, text))["ctl"]
    assert verdicts(checked(saved(tmp_path, text), **WAYS[seed % 3])) == expected


def test_the_fairness_that_ctl_needs_is_explained(tmp_path):
    text = FORK + "JUSTICE x > 0 JUSTICE x = 3 SPEC AG AF x = 3 SPEC EF x = 3"
    universal, existential = checked(saved(tmp_path, text), explain_fairness=True)
    assert universal["explain_fairness"]["needed"] == ["JUSTICE x = 3"]
    assert "--explain-fairness" in existential["warnings"][0]


def test_a_refusal_or_fault_in_one_specification_leaves_the_others(tmp_path):
    text = FORK + "LTLSPEC H x = 0 COMPUTE MIN [x = 0, x = 3] INVARSPEC 3 / x > 0 SPEC EF x = 3"
    reports = checked(saved(tmp_path, text))
    assert [r["verdict"] for r in reports] == ["unsupported", "unsupported", "error", "holds"]
    assert "division by zero in the reachable state x=0" in reports[2]["reason"]


@pytest.mark.parametrize("engine", ["auto", "bdd", "explicit"])
@pytest.mark.parametrize(
    "assigned",
    ["next(y) := x + 1", "y := x + 1", "init(y) := 3 / x", "next(y) := case x < 3 : 0; esac"],
)
def test_only_reachable_faults_are_errors(tmp_path, engine, assigned):
    rest = f"VAR y : 0..3; wide : 0..65535; ASSIGN wide := 0; {assigned}; INVARSPEC x < 9"
    with pytest.raises(InputError, match="(reachable|initial) state"):
        checked(saved(tmp_path, FORK + rest), engine)
    tame = "VAR x : 0..3; ASSIGN init(x) := 1; next(x) := x; "
    assert verdicts(checked(saved(tmp_path, tame + rest), engine)) == [True]


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_an_invariant_that_mentions_a_step_ignores_dead_ends(tmp_path, engine):
    text = """IVAR i : 0..2; one : {a}; FROZENVAR f : boolean; VAR q : boolean;
        INIT q TRANS q & !next(q) DEFINE d := next(q) | TRUE;
        INVARSPEC q & d INVARSPEC q & i != 7 INVARSPEC FALSE & next(q)
        INVARSPEC q INVARSPEC q & one = a INVARSPEC q & next(f) = f"""
    assert verdicts(checked(saved(tmp_path, text), engine)) == [True] * 2 + [False] * 4


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_sums_and_products_wrap_at_32_bits(tmp_path, engine):
    text = FORK + "INVARSPEC x * 1073741824 >= 0 <-> x < 2 INVARSPEC 2147483646 + x > 0"
    assert verdicts(checked(saved(tmp_path, text), engine)) == [True, False]


def test_ltl_that_looks_far_ahead(tmp_path):
    text = """IVAR i : boolean; VAR x : 0..30; r : boolean; JUSTICE r & x = 0
        ASSIGN init(x) := 0; next(x) := (x + 1) mod 31; next(r) := i;
        LTLSPEC G (r -> F [10, 40] x = 0) LTLSPEC G (r -> F [10, 39] x = 0)
        LTLSPEC G (i -> F [1, 20] r) LTLSPEC G (i -> F [2, 20] r)
        LTLSPEC G F [0, 12] (x > 0 U x = 0) LTLSPEC F G [0, 12] (x = 20 V x > 0)
        LTLSPEC F G [0, 12] G x > 0"""
    reports = checked(saved(tmp_path, text))
    assert verdicts(reports) == [True, False, True, False, True, True, False]
    assert {(r["model"]["states"], r["model"]["deadlocks"]) for r in reports} == {(62, 0)}
    assert not any(r["warnings"] for r in reports)
    witness = reports[1]["witness"]
    assert set(witness["cycle"][0]["state"]) == {"x", "r"}
    assert [met["constraint"] for met in witness["fairness"]] == ["JUSTICE r & x = 0"]


@pytest.mark.parametrize("seed", range(4))
def test_guessing_agrees_with_automata(tmp_path, monkeypatch, seed):
    draw = random.Random(seed)

    def formula(depth):
        if not depth:
            return draw.choice(["x = 1", "x = 2", "x > 1", "i", "next(x) = 3"])
        if draw.random() < 0.5:
            return f"({draw.choice(['X', 'F', 'G', '!'])} ({formula(depth - 1)}))"
        op = draw.choice(["U", "V", "&", "|", "->", "xor"])
        return f"({formula(depth - 1)} {op} {formula(depth - 1)})"

    text = FORK + "IVAR i : boolean; " + ["", "TRANS x != 3 ", "COMPASSION (x = 1, i) "][seed % 3]
    path = saved(tmp_path, text + "".join(f"LTLSPEC {formula(3)} " for _ in range(10)))
    expected = verdicts(checked(path, "explicit"))
    monkeypatch.setattr(lookahead, "LEAST_DEPTH", 0)
    assert verdicts(checked(path)) == expected


def test_a_cone_keeps_the_counts_and_whole_witnesses(tmp_path):
    text = f"""{FORK} IVAR skip : boolean; VAR n : 0..2; double : 0..4; wide : 0..1023;
        ASSIGN init(n) := 1; next(n) := skip ? n : n < 2 ? n + 1 : 0; double := 2 * n;
        LTLSPEC F x = 3 SPEC AG (x = 1 -> AF x = 2) INVARSPEC x < 3"""
    reports, whole = checked(saved(tmp_path, text)), checked(saved(tmp_path, text), "bdd")
    assert verdicts(reports) == [False] * 3
    assert reports[0]["model"] == whole[0]["model"]
    assert len(reports[0]["witness"]["cycle"]) == 6
    assert [s["size"]["states"] for s in reports[0]["stages"] if s["name"] == "encode"] == [4]


def test_a_cone_spares_what_could_not_be_explored(tmp_path):
    text = f"""{FORK} VAR slow : 0..1999999999;
        ASSIGN init(slow) := 0; next(slow) := (slow + 1) mod 2000000000;
        SPEC AG EF x = 3 INVARSPEC x < 3"""
    reports = checked(saved(tmp_path, text))
    assert verdicts(reports) == [True, False]
    assert values(reports[1]["witness"], "slow") == [[0, 1, 2]]
    assert reports[0]["model"]["states"] is None


@pytest.mark.parametrize("name", ["smv", "smv-random", "smv-compassion"])
def test_the_corpus(corpus, tmp_path, name):
    rows = [json.loads(line) for line in (corpus / f"{name}.jsonl").read_text().splitlines()]
    if not os.environ.get("FAIRSTEP_WHOLE"):
        rows = rows[::10] if name == "smv-random" else rows
        rows = [row for row in rows if row.get("nusmv_seconds", 0) in (0, 0.01, 0.02, 0.04, 0.05)]
    for row in rows:
        path = saved(tmp_path, row["text"]) if "text" in row else corpus / row["model"]
        reports = [report.to_dict() for report in fairstep.load(path).verify_all()]
        for kind, expected in (row["verdicts"] or {"ltl": [True, False]}).items():
            assert verdicts(reports, kind) == expected, row
        assert row["states"] in (None, reports[0]["model"]["states"]), row
        for report in reports:
            assert not report["witness"] or fairstep.replay(report).status != "rejected", row
