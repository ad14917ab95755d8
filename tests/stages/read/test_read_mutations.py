"""A damaged file gives a well-formed model or an `InputError` that names it, and nothing else."""

import bz2
import gzip
import json
import lzma
import random
import re

import numpy as np
import pytest

from fairstep.core.errors import InputError
from fairstep.model.expressions import variables_in
from fairstep.model.table import NO_ACTION, Table
from fairstep.stages.read import read_model
from support.format_samples import AUT, DRN, JANI, PRISM_TRA, STORM_TRA, write

ROUNDS = 400
PIECES = [
    *'(),:"[]{}#@&=-\n\r\t \\',
    *("", "0", "1", "7", "-1", "1e400", "1e-400", "0.5", "1/0", "9" * 19, "9" * 5000, "²", "é"),
    *("\0", "\ufeff", "\xa0", "\u2028", "\x1f", "//[", "state", "action", "init", "true", "lts"),
]
VALUES = [
    *(None, True, 0, -1, 2**70, 10**400, 0.5, "", "x", "t", "l", "int", "real", "bool", "\ud800"),
    *("%", "pow", "log", "abs", "/", "dtmc", [], {}, [[]], [None], {"exp": "x"}),
]


def mutate_text(rng, text):
    parts = rng.choice([re.findall(r"\w+|\W", text), text.splitlines(keepends=True)])
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(parts) + 1)
        piece = rng.choice(rng.choice([PIECES, parts or PIECES]))
        parts[at : at + rng.choice([0, 1, 1, 1, 3, len(parts)])] = [piece]
    return "".join(parts)


def mutate_tree(rng, text):
    model = json.loads(text)
    slots, todo = [], [model]
    while todo:
        node = todo.pop()
        for key in node if isinstance(node, dict) else range(len(node)):
            slots.append((node, key))
            todo += [node[key]] if isinstance(node[key], dict | list) else []
    for node, key in rng.sample(slots, rng.choice([1, 1, 2])):
        alike = [json.dumps(n[k]) for n, k in slots if k == key and (k in n or isinstance(n, list))]
        if isinstance(node, dict) and rng.random() < 0.2:
            del node[key]
        else:
            node[key] = json.loads(rng.choice(rng.choice([alike, list(map(json.dumps, VALUES))])))
    return json.dumps(model)


def check_table(table):
    count, sizes = table.state_count, np.diff(table.successor_start)
    assert len(table.initial) and len(sizes) == len(table.choice_state) == len(table.choice_action)
    assert (sizes > 0).all() and sizes.sum() == len(table.successors)
    assert (np.diff(table.choice_state) >= (table.kind == "dtmc")).all()
    assert table.kind != "graph" or (sizes == 1).all()
    for states in (table.initial, table.choice_state, table.successors):
        assert states.dtype == np.int64 and ((states >= 0) & (states < count)).all()
    assert ((table.choice_action >= NO_ACTION) & (table.choice_action < len(table.actions))).all()
    assert all(len(c) == count for c in (*table.labels.values(), *table.variables.values()))


def check_program(program):
    types = {variable.name: variable.expr.type for variable in program.variables}
    assert len(types) == len(program.variables)
    used = [program.initial, *program.labels.values(), *program.definitions.values()]
    for command in (command for module in program.modules for command in module.commands):
        assert command.guard.type == "bool" and command.branches
        used.append(command.guard)
        for branch in command.branches:
            assert all(types[name] == value.type for name, value in branch.assignments)
            used += [branch.probability, *(value for _, value in branch.assignments)]
    assert set(variables_in(*used)) <= set(types)


def accepted(path):
    try:
        model = read_model(path)
    except InputError as error:
        assert error.place and "model." in error.place.source
        assert "\n" not in str(error) and str(error).encode()
        return False
    (check_table if isinstance(model, Table) else check_program)(model)
    return True


@pytest.mark.parametrize(
    ("files", "mutate"),
    [
        ({".aut": AUT}, mutate_text),
        (PRISM_TRA, mutate_text),
        (STORM_TRA, mutate_text),
        ({".drn": DRN}, mutate_text),
        ({".jani": json.dumps(json.loads(JANI))}, mutate_text),
        ({".jani": JANI}, mutate_tree),
    ],
    ids=["aut", "prism-tra", "storm-tra", "drn", "jani-text", "jani-tree"],
)
def test_mutated_models(tmp_path, files, mutate):
    outcomes = set()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        victim = rng.choice(list(files))
        outcomes.add(accepted(write(tmp_path, files | {victim: mutate(rng, files[victim])})))
    assert outcomes == {True, False}


def test_mutated_bytes(tmp_path):
    plain = AUT.encode()
    stored = [gzip.compress(plain, mtime=0), bz2.compress(plain), lzma.compress(plain, preset=0)]
    stored += [AUT.encode(name) for name in ("utf-16", "utf-32-be", "utf-8-sig", "cp1252")]
    outcomes = set()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        data = bytearray(rng.choice(stored))
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 999])] = rng.randbytes(rng.choice([0, 1, 1, 4]))
        outcomes.add(accepted(write(tmp_path, {".aut": data})))
    assert outcomes == {True, False}
