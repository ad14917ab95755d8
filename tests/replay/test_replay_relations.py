"""Witnesses on SMV models that are written out here, so that no solver takes part."""

import json

import pytest

from fairstep.core import limits
from fairstep.replay.relations import judge_relation
from support.smv import relation

MODEL = """
    MODULE mover(x, go) ASSIGN next(x) := go ? case x = a : b; x = b : {a, c}; TRUE : c; esac : x;
    FAIRNESS running
    MODULE main IVAR go : boolean; VAR x : {a, b, c}; p : process mover(x, go);
    ASSIGN init(x) := a;
    LTLSPEC F x = c
    INVARSPEC x != c
    SPEC AG EF x = a
    SPEC AG EF x = c
    SPEC AG (x = b -> AF x = a)"""


def step(x, action="p", go=True):
    return {"state": {"x": x}, "action": action, "choice": {"go": go}}


def lasso(prefix, cycle):
    return {"kind": "lasso", "prefix": prefix, "cycle": cycle}


def path(*states):
    return {"kind": "path", "path": [*map(step, states[:-1]), {"state": {"x": states[-1]}}]}


def judged(tmp_path, index, witness, **keys):
    model = relation(tmp_path, MODEL)
    own = model.specifications[index]
    report = {"verdict": "violated", "kind": own.kind, "property": own.text, "witness": witness}
    return judge_relation(model, json.dumps(report | keys), "report.json")


@pytest.mark.parametrize(
    ("index", "witness"),
    [
        (0, lasso([], [step("a"), step("b")])),
        (0, lasso([step("a", "main")], [step("a", go=False)])),
        (1, path("a", "b", "c")),
        (2, path("a", "b", "c")),
        (4, lasso([step("a"), step("b")], [step("c")])),
    ],
)
def test_true_witnesses_are_checked(tmp_path, index, witness):
    assert judged(tmp_path, index, witness)[0] == "checked"


@pytest.mark.parametrize(
    ("index", "witness", "keys", "cause"),
    [
        (0, lasso([], [step("b"), step("a")]), {}, "not an initial state"),
        (0, lasso([], [step("a")]), {}, "cannot lead to the next state"),
        (0, lasso([], [step("a", "main"), step("b")]), {}, "main does not assign it"),
        (0, lasso([], [step("a", "main")]), {}, "breaks FAIRNESS running IN p"),
        (0, lasso([], [step("d")]), {}, "'x' cannot be 'd'"),
        (0, lasso([], [step("a", go=0)]), {}, "'go' cannot be 0"),
        (0, lasso([], []), {}, "cycle is empty"),
        (0, lasso([step("a"), step("b")], [step("c")]), {}, "satisfies the formula"),
        (0, path("a", "b"), {}, "needs a lasso"),
        (0, lasso([], [step("a", go=False)]), {"assume": ["G F go"]}, "breaks the assumption"),
        (0, lasso([], [step("a", go=False)]), {"fair": "weak-modules"}, "main is enabled"),
        (0, lasso([], [step("a"), step("b")]), {"fair": "choices"}, "without all its choices"),
        (1, path("a", "b"), {}, "invariant is true"),
        (1, path("a", "b", "c"), {"verdict": "holds"}, "has none"),
        (1, path("a", "b", "c"), {"property": "x = a"}, "no invar specification"),
        (2, path("a", "b"), {}, "does not show"),
        (3, path("a", "b", "c"), {}, "does not show"),
        (4, lasso([], [step("a"), step("b")]), {}, "does not show"),
        (4, path("a", "b", "c"), {}, "does not show"),
    ],
)
def test_wrong_witnesses_are_rejected(tmp_path, index, witness, keys, cause):
    status, message = judged(tmp_path, index, witness, **keys)
    assert status == "rejected"
    assert cause in message


def test_a_claim_about_too_many_states_is_not_called_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "REPLAY_EVALUATIONS", 3)
    assert judged(tmp_path, 2, path("a", "b", "c"))[0] == "partial"
