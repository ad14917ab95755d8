"""Formulas of many terms, actions as atoms, and several kinds of fairness at once."""

import random
from dataclasses import replace

import pytest

import fairstep
import oracle
from fairstep.stages import translate
from fairstep.stages.translate import parts, spot_bridge
from oracle.cases import MODELS, random_case
from run.test_against_oracle import SEEDS, compare, replayed, showing
from support.set_graph import small_cudd

CLIENTS = range(50)
RESPONSES = " & ".join(f"G (s={2 * i + 1} -> F s={2 * i + 2})" for i in CLIENTS)
NO_RESPONSE = " | ".join(f"F (s={2 * i + 1} & G s!={2 * i + 2})" for i in CLIENTS)


@pytest.fixture
def always_apart(monkeypatch):
    monkeypatch.setattr(parts, "HEAVY", 2)
    monkeypatch.setattr(translate, "FEW_TERMS", 2)
    monkeypatch.setattr(translate, "MANY_TERMS", 2)
    monkeypatch.setattr(spot_bridge, "_LISTED", 0)
    monkeypatch.setattr(spot_bridge, "_PLAIN_ATOMS", 1)
    with small_cudd():
        yield


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("engine", ["explicit", "bdd"])
def test_junctions_match_the_oracle(kind, engine, always_apart, tmp_path):
    for seed in SEEDS[: len(SEEDS) // 2]:
        case = random_case(kind, seed)
        formula = oracle.random_junction(random.Random(seed), case.model.atoms)
        case = replace(case, formula=formula, settings=case.settings | {"engine": engine})
        with showing(case):
            compare(case, tmp_path)


@pytest.mark.parametrize("kind", ["mdp", "tra"])
def test_action_atoms_and_named_fairness_match_the_oracle(kind, tmp_path):
    for seed in SEEDS[: len(SEEDS) // 2]:
        case, rng = random_case(kind, seed), random.Random(seed)
        choices = [choice for some in case.model.choices.values() for choice in some]
        actions = sorted({action for choice in choices for action in choice.actions})
        modules = sorted({module for choice in choices for module in choice.modules})
        named = [f"action:{name}" for name in actions] + [f"module:{name}" for name in modules]
        kinds = [*named, *(f"weak-{each}" for each in named), "weak-actions", "choices"]
        model = replace(case.model, atoms=(*case.model.atoms[:2], *actions), action_atoms=True)
        formula, fair = oracle.random_formula(rng, model.atoms), ",".join(rng.sample(kinds, 2))
        assume = oracle.random_assumptions(rng, model.atoms) if case.assume else ()
        case = replace(case, model=model, formula=formula, fair=fair, assume=assume)
        with showing(case), small_cudd():
            compare(case, tmp_path)


def server(directory, lossy):
    """Client i asks in state 2i+1 and is served in 2i+2. A lossy server may drop the request."""
    lines = ["mdp", "module server", "s : [0..100];", "[] s>0 & mod(s,2)=0 -> (s'=0);"]
    for i in CLIENTS:
        lines += [f"[] s=0 -> (s'={2 * i + 1});", f"[serve{i}] s={2 * i + 1} -> (s'=s+1);"]
        lines += [f"[] s={2 * i + 1} -> (s'=0);"] * (i in lossy)
    (path := directory / "server.prism").write_text("\n".join([*lines, "endmodule"]))
    return path


@pytest.mark.parametrize("query", oracle.QUERIES)
@pytest.mark.parametrize(
    ("lossy", "fair"), [((), None), ((7,), None), (CLIENTS, None), (CLIENTS, "actions")]
)
def test_fifty_responses(query, lossy, fair, tmp_path):
    path = server(tmp_path, lossy)
    report = fairstep.verify(path, RESPONSES, query=query, fair=fair).to_dict()
    # Even a fair server can drop a client's last request.
    violated = bool(lossy) and query.startswith("all")
    assert report["verdict"] == ("violated" if violated else "holds")
    if violated:
        ask = 2 * lossy[0] + 1
        assert report["failing_conjunct"] == f"G((s={ask}) -> F(s={ask + 1}))"
    if violated or query.startswith("some"):
        assert replayed(report, tmp_path).status == "checked"


@pytest.mark.parametrize("query", oracle.QUERIES)
def test_fifty_disjuncts(query, tmp_path):
    report = fairstep.verify(server(tmp_path, CLIENTS), NO_RESPONSE, query=query).to_dict()
    assert report["verdict"] == ("violated" if query.startswith("all") else "holds")
    assert replayed(report, tmp_path).status == "checked"


def test_initial_states_may_need_different_disjuncts(tmp_path):
    (path := tmp_path / "m.prism").write_text(
        "mdp module m x : [0..2]; [] true -> true; endmodule init x<2 endinit"
    )
    assert fairstep.verify(path, "G x=0 | G x=1", query="some-path").verdict == "holds"
    assert fairstep.verify(path, "G x=0 | G x=2", query="some-path").verdict == "violated"


def test_the_conjunct_that_fails_first_is_shown(tmp_path):
    (path := tmp_path / "m.prism").write_text(
        "mdp module m x : [0..9]; [] x<9 -> (x'=x+1); endmodule"
    )
    report = fairstep.verify(path, "G x!=7 & G x!=2 & G x!=4").to_dict()
    assert (report["failing_conjunct"], report["witness"]["last_step"]) == ("G(x!=2)", 2)


def test_joint_states_that_have_lost_are_one(tmp_path):
    in_order = " & ".join(f"(s!={2 * i + 3} W s={2 * i + 1})" for i in CLIENTS[:-1])
    report = fairstep.verify(server(tmp_path, ()), in_order, query="some-path").to_dict()
    assert (report["verdict"], report["engine"]) == ("holds", "explicit")
