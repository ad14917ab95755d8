"""Builds reports and witnesses in the format of docs/reports.md."""

import json

from fairstep.stages import read


def write_report(model, formula, witness, constants=None, initial_states=None, **keys):
    query = {None: "some-path", "one": "some-almost-sure", "positive": "some-positive"}
    report = {
        "version": 1,
        "verdict": "holds",
        "query": query.get(witness.get("probability") if witness else None),
        "formula": formula,
        "model": {
            "path": str(model),
            "sha256": read.fingerprint(read.model_files(str(model), None)),
            "constants": constants or {},
            "initial_states": initial_states,
        },
        "witness": witness,
    }
    path = model.with_name("report.json")
    path.write_text(json.dumps(report | keys))
    return str(path)


def lasso(prefix, cycle):
    def steps(rows):
        return [dict(zip(("state", "action", "choice"), row, strict=False)) for row in rows]

    return {"kind": "lasso", "complete": True, "prefix": steps(prefix), "cycle": steps(cycle)}


def rule(state, *choices, memory=0):
    options = [{"action": action, "choice": c, "automaton": memory} for action, c in choices]
    return {"state": state, "automaton": memory, "choices": options}


def scheduler(probability, path, component, rules, fallback=()):
    return {
        "kind": "scheduler",
        "probability": probability,
        "path": [{"state": s, "action": a, "choice": c, "automaton": 0} for s, a, c in path],
        "component": [{"state": state, "automaton": 0} for state in component],
        "scheduler": list(rules),
        "fallback": list(fallback),
    }
