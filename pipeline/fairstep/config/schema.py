"""The JSON Schema of a config file, from the sections' definitions.

`python -m fairstep.config.schema` prints it, and schema.json holds a copy for editors.
"""

from __future__ import annotations

import json
import textwrap
from typing import Any

import msgspec

from fairstep.config.values import CONSTANTS, RANDOM, key_types
from fairstep.core.settings import Config, RandomFormulas

Schema = dict[str, Any]

DESCRIPTIONS = {
    "model.path": "The model's file, or a glob. Relative to the config file.",
    "model.constants": "Values for the model's open constants.",
    "model.format": "The format, if the extension does not say it.",
    "spec.formula": "An LTL formula, or one PRISM property.",
    "spec.automaton": "An HOA file, in place of a formula.",
    "spec.formulas": "A file with one LTL formula a line.",
    "spec.props": "A file of PRISM properties.",
    "spec.property": "The name of the only property to check.",
    "spec.query": "The question. By default all-paths for a graph, else all-almost-sure.",
    "spec.fair": "A kind of fairness, such as modules or action:send, or a list of them.",
    "spec.assume": "Fairness assumptions, such as 'GF p -> GF q'.",
    "spec.all_states": "Count the reachable states that satisfy the query.",
    "spec.expect": "The verdict or number without which `fairstep run` fails.",
    "spec.random.count": "How many random formulas, each a job.",
    "spec.random.seed": "The seed of the formulas.",
    "spec.random.size": "Nodes in a formula, before Spot simplifies it.",
    "spec.random.atoms": "How many of the model's atoms a formula draws, or a list of atoms.",
    "translate.acceptance": "The automaton's acceptance condition.",
    "product.deadlocks": "Give a state with no choice a self-loop, or refuse the model.",
    "product.engine": "Whether sets of states are BDDs or arrays.",
    "randomize.fraction": "The share of a graph's vertices that become random.",
    "randomize.seed": "The seed of that draw.",
    "randomize.over": "Draw from the product's vertices, or from the model's states.",
    "solve.algorithm": "The paper's improved algorithm, or the basic one.",
    "solve.prune": "Shrink the candidates first. False gives the paper's algorithm alone.",
    "solve.threshold": "The number of start vertices at which lock-step search is given up.",
    "solve.sccs": "The SCC algorithm.",
    "solve.mecs": "The MEC algorithm.",
    "measure.precision": "The greatest relative width of a number's bounds.",
    "measure.exact": "Give numbers as exact fractions.",
    "report.witness": "Build a witness.",
    "report.witness_limit": "The most states in a complete witness.",
    "report.explain_fairness": "Find the fairness that the formula needs.",
    "limits.timeout": "Seconds for each job.",
    "limits.timeout_each": "Seconds for each property.",
    "limits.memory": "Memory for each job, such as 512M or 4G.",
}


def schema() -> Schema:
    """Nothing is required, as a job may take any key from the defaults, a matrix or a flag."""
    definitions = _settings()
    keys = {key: _reference(key) for key in definitions}
    lists = {key: {"type": "array", "minItems": 1, "items": item} for key, item in keys.items()}
    constant = "^" + f"{CONSTANTS}.".replace(".", r"\.")
    value = {"type": ["boolean", "number", "string", "null"]}
    # A section in a matrix is a list of sections, or a mapping of lists.
    nested = {key for key in keys if key not in key_types() or key == CONSTANTS}
    axes = lists | {
        key: {"anyOf": [lists[key], {"type": "object"}]} for key in keys if key in nested
    }
    values = {"type": ["array", "string"], "items": value}  # a text is a range, as in 2:2:10
    matrix = _object(axes) | {"patternProperties": {constant: values}}
    job = {"name": {"type": "string"}, **keys, "matrix": _reference("matrix")}
    patterns = {"patternProperties": {constant: value}}
    jobs = {"type": "array", "minItems": 1, "items": _object(job) | patterns}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "fairstep config",
        **_object({"version": {"const": 1}, **job, "jobs": jobs}),
        **patterns,
        "$defs": definitions | {"matrix": matrix},
    }


def _settings() -> dict[str, Schema]:
    """The schema of each section and each dotted key."""
    sections = {f.name: f.type for f in msgspec.structs.fields(Config) if f.name != "version"}
    definitions = {}
    for name, section in (sections | {RANDOM: RandomFormulas}).items():
        fields = msgspec.json.schema(section)["$defs"][section.__name__]["properties"]
        for field, found in fields.items():
            definitions[f"{name}.{field}"] = _leaf(f"{name}.{field}", found)
        inside = [*fields, *(["random"] if name == "spec" else [])]
        members = _object({field: _reference(f"{name}.{field}") for field in inside})
        definitions[name] = members | {"type": ["object", "null"]}
    return definitions


def _leaf(key: str, found: Schema) -> Schema:
    """Any key may be null, and one text may stand for a list of one."""
    default = {"default": found.pop("default")} if "default" in found else {}
    options = [option for option in found.get("anyOf", [found]) if option != {"type": "null"}]
    if key == "spec.fair":
        options = [{"type": "array", "items": {"type": "string"}}]
    if key == "spec.expect":
        options.append({"type": "string", "pattern": "^-?[0-9]+/[0-9]+$"})
    if any(option.get("type") == "array" for option in options):
        options.append({"type": "string"})
    return {"description": DESCRIPTIONS[key], "anyOf": [*options, {"type": "null"}], **default}


def _reference(key: str) -> Schema:
    return {"$ref": f"#/$defs/{key}"}


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _text(value: object, depth: int) -> str:
    """JSON that is indented only `depth` levels deep, so that each key takes one line."""
    if not (depth and isinstance(value, dict)):
        return json.dumps(value)
    lines = ",\n".join(f"{json.dumps(k)}: {_text(v, depth - 1)}" for k, v in value.items())
    return "{\n" + textwrap.indent(lines, "  ") + "\n}"


if __name__ == "__main__":
    print(_text(schema(), 2))
