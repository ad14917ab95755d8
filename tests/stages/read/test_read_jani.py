import json
import random
import unicodedata
from fractions import Fraction
from functools import reduce

import pytest

from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.expressions import evaluate
from fairstep.stages.read import read_model
from support.format_samples import (
    JANI,
    automaton,
    bounded,
    call,
    edge,
    explore,
    function,
    goto,
    jani,
    op,
    var,
    write,
)

X, Y = var("x", bounded(0, 9), 0), var("y", bounded(0, 9), 0)
IDLE = automaton("idle")


@pytest.fixture
def read(tmp_path):
    return lambda text, constants=None: read_model(write(tmp_path, {".jani": text}), constants)


def first_step(program, **start):
    """The choices of one state, with each successor as a mapping."""
    names = [variable.name for variable in program.variables]
    found = next(iter(explore(program, start).values()))
    return [(a, [dict(zip(names, t, strict=True)) for t in sorted(ts)]) for a, ts in found]


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_the_sample(read, form):
    program = read(unicodedata.normalize(form, JANI))
    assert [(v.name, v.low, v.high) for v in program.variables] == [
        ("sender_location", 0, 1),
        ("x", -1, 1),
    ]
    assert explore(program, {"sender_location": 0, "x": 0}) == {
        (0, 0): [("try", {(0, -1), (1, 1)}), ("wait", {(0, 0)})],
        (0, -1): [],
        (1, 1): [(None, {(0, 0)})],
    }
    there = {"sender_location": 1, "x": 1}
    labels = {name: evaluate(expr, there) for name, expr in program.labels.items()}
    assert labels == {"up": True, "sender_l": False, "sender_up": True}
    assert {n: e.value for n, e in program.definitions.items()} == {"p": Fraction(1, 4), "t": 7}
    assert not program.warnings


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (op("%", "x", 3), 2),
        (op("%", "x", -3), 2),
        (op("%", op("pow", 2, op("abs", "x")), 5), 3),
        (op("/", "x", 2), Fraction(-7, 2)),
        (op("trc", op("/", "x", 2)), -3),
        (op("trc", op("/", "x", -2)), 3),
        (op("floor", op("/", "x", 2)), -4),
        (op("ceil", op("/", "x", 2)), -3),
        (op("pow", 2, "x"), Fraction(1, 128)),
        (op("pow", "x", 2), 49),
        (op("log", 1000, 10), 3),
        (op("abs", "x"), 7),
        (op("-", "x"), 7),
        (op("sgn", "x"), -1),
        (op("sgn", 0), 0),
        (op("sgn", 0.1), 1),
        (op("max", "x", op("min", -9, 0.5)), -7),
        (op("-", op("-", 1, 0.7), 0.3), 0),
        (op("ite", op("⇒", op("≥", "x", 0), False), 1, 2), 1),
        (op("ite", op("∨", op(">", "x", -7), op("≤", "x", -8)), 1, 2), 2),
        (op("floor", op("*", 100, op("+", {"constant": "π"}, {"constant": "e"}))), 585),
        (call("factorial", 5), 120),
    ],
)
def test_operators(read, expression, value):
    smaller = call("factorial", op("-", "x", 1))
    factorial = op("ite", op("<", "x", 2), 1, op("*", "x", smaller))
    functions = [
        function("f", "real", expression),
        function("factorial", "int", factorial, x="int"),
    ]
    program = read(jani(IDLE, variables=[var("x", bounded(-9, 9))], functions=functions))
    assert evaluate(program.definitions["f"], {"x": -7}) == value


def test_a_power_of_integers_serves_as_an_integer(read):
    shift = automaton("m", edge(op("=", "x", 0), goto(("x", op("-", op("pow", 2, "y"), 1.0)))))
    program = read(jani(shift, variables=[X, Y]))
    assert program.modules[0].commands[0].branches[0].assignments[0][1].type == "int"
    assert first_step(program, x=0, y=3) == [(None, [{"x": 7, "y": 3}])]


def test_long_chains_of_one_operator_are_not_deep(read):
    chain = reduce(
        lambda left, n: f'{{"op":"∨","left":{left},"right":{n}}}', ["false"] * 1200, "true"
    )
    text = jani(automaton("m", edge("GUARD", goto()))).replace('"GUARD"', chain)
    assert first_step(read(text)) == [(None, [{}])]


def test_names_that_clash_or_are_no_identifiers(read):
    counter = automaton("P", variables=[X, var("only", "bool")])
    other = automaton("Q", variables=[var("own", "bool"), var("P_1_x", "bool"), Y])
    elements = [{"automaton": name} for name in "PPQ"]
    variables = [Y, var("on-table[1]", "bool")]
    program = read(jani(counter, other, system={"elements": elements}, variables=variables))
    assert [module.name for module in program.modules] == ["P_1", "P_2", "Q"]
    assert [variable.name for variable in program.variables] == [
        *("y", "on_table_1_", "P_1_x_2", "P_1_only", "P_2_x", "P_2_only", "own", "P_1_x", "Q_y")
    ]


def test_initial_states(read):
    free = automaton("m", locations="lkj", variables=[var("b", "bool"), var("c", "bool", True)])
    free |= {"initial-locations": ["l", "j"], "restrict-initial": {"exp": op("¬", "b")}}
    restriction = {"restrict-initial": {"exp": op(">", "x", 0)}}
    program = read(jani(free, variables=[var("x", bounded(0, 2))], **restriction))
    names = ("m_location", "x", "b", "c")
    every = [(m, x, b, c) for m in range(3) for x in range(3) for b in (0, 1) for c in (0, 1)]
    initial = [s for s in every if evaluate(program.initial, dict(zip(names, s, strict=True)))]
    assert initial == [(0, 1, 0, 1), (0, 2, 0, 1), (2, 1, 0, 1), (2, 2, 0, 1)]


def test_an_action_needs_a_vector_unless_there_is_no_composition(read):
    mover = automaton("m", edge(True, goto(), action="a"))
    alone = read(jani(mover, system={"elements": [{"automaton": "m"}]}, type="lts"))
    assert (alone.kind, first_step(alone)) == ("graph", [("a", [{}])])
    blocked = read(jani(mover, IDLE))
    assert first_step(blocked) == []
    assert "'m' take its edges with the actions a" in blocked.warnings[0]


def test_vectors_rename_and_hide_and_inputs_are_enabled(read):
    sender = automaton("s", edge(True, goto(("x", 1)), action="a"))
    receiver = automaton("r", edge(op("=", "y", 0), goto(("y", 1)), action="b"))
    system = {
        "elements": [{"automaton": "s"}, {"automaton": "r", "input-enable": ["b"]}],
        "syncs": [
            {"synchronise": ["a", "b"], "result": "try"},
            *[{"synchronise": ["a", None]}] * 2,
        ],
    }
    program = read(jani(sender, receiver, system=system, variables=[X, Y]))
    assert first_step(program, x=0, y=0) == [
        ("try", [{"x": 1, "y": 1}]),
        (None, [{"x": 1, "y": 0}]),
    ]
    assert first_step(program, x=0, y=5)[0] == ("try", [{"x": 1, "y": 5}])


def test_a_transient_has_its_locations_value_in_a_guard_and_its_initial_one_in_an_update(read):
    place = {"name": "l", "transient-values": [{"ref": "t", "value": op("+", "x", 5)}]}
    reader = automaton("m", edge(op("=", "t", 5), goto(("x", "t"))), locations=[place])
    program = read(jani(reader, variables=[X, var("t", "int", 2, transient=True)]))
    assert explore(program, {"x": 0}) == {(0,): [(None, {(2,)})], (2,): []}


def test_transients_that_several_automata_set(read):
    def model(values, guard=True):
        places = [{"name": "k", "transient-values": [{"ref": "t", "value": v}]} for v in values]
        automata = [
            automaton(name, edge(guard, goto()), locations=["l", place])
            for name, place in zip("mn", places, strict=True)
        ]
        return read(jani(*automata, variables=[var("t", "int", 0, transient=True)]))

    agreed = model([1, 1]).definitions["t"]
    assert [evaluate(agreed, {"m_location": 0, "n_location": n}) for n in (0, 1)] == [0, 1]
    assert "t" not in model([1, 2]).definitions
    assert "'t' is left out" in model([1, 2]).warnings[0]
    with pytest.raises(UnsupportedError, match="different values to the transient variable 't'"):
        model([1, 2], op("=", "t", 1))


@pytest.mark.parametrize("seed", range(60))
def test_assignment_indices_across_automata(read, seed):
    """Against a direct run of the assignments, index by index."""
    rng = random.Random(seed)
    start = {"x": 1, "y": 2, "z": 3, "t": 4}
    slots = [(name, index) for name in start for index in (-1, 0, 2)]
    rng.shuffle(slots)

    def destination(own):
        return [(name, rng.choice(list(start)), index) for name, index in rng.sample(own, 2)]

    left, right = (
        [[destination(own) for _ in "12"] for _ in "12"] for own in (slots[:6], slots[6:])
    )

    def run(assignments):
        values = dict(start)
        for level in (-1, 0, 2):
            values |= {n: (values[read] + 1) % 10 for n, read, i in assignments if i == level}
        return values["x"], values["y"], values["z"]

    def written(destinations):
        updates = [[(n, op("%", op("+", r, 1), 10), i) for n, r, i in d] for d in destinations]
        return edge(op("=", "x", 1), *(goto(*u, probability=0.5) for u in updates), action="a")

    variables = [var(n, bounded(0, 9), v, transient=n == "t") for n, v in start.items()]
    automata = automaton("m", *map(written, left)), automaton("n", *map(written, right))
    steps = first_step(read(jani(*automata, syncs=[["a", "a"]], variables=variables)), **start)
    found = [(action, {(t["x"], t["y"], t["z"]) for t in targets}) for action, targets in steps]
    assert found == [("a", {run(a + b) for a in one for b in two}) for one in left for two in right]


@pytest.mark.parametrize(
    ("guard", "value", "expected"),
    [
        (op("<", "n", 5), op("+", "n", 1), (0, 7)),
        (op("¬", op("≥", -3, "n")), op("-", "n", 1), (-3, 0)),
        (True, op("%", op("+", "n", 1), 4), (0, 3)),
        (True, op("*", op("+", "x", 9), -3), (-31, 0)),
        (True, op("+", "n", 1), (0, limits.INTEGER)),
        (op("<", "n", 10**6), op("+", "n", 1), (0, 2**20 - 1)),
    ],
)
def test_an_unbounded_integer_gets_a_range_that_fits(read, guard, value, expected):
    counter = automaton("m", edge(guard, goto(("n", value))))
    found = read(jani(counter, variables=[X, var("n", "int", 0)])).variables[-1]
    assert (found.name, (found.low, found.high)) == ("n", expected)


def test_an_unbounded_integer_keeps_all_its_initial_values(read):
    half = var("n", {"kind": "bounded", "base": "int", "lower-bound": -2})
    restriction = {"restrict-initial": {"exp": op("<", "n", 10**6)}}
    [found] = read(jani(IDLE, variables=[half], **restriction)).variables
    assert (found.low, found.high) == (-2, 10**6 - 1)
    with pytest.raises(UnsupportedError, match="give 'n' both bounds"):
        read(jani(IDLE, variables=[half]))


def test_a_variable_that_is_never_written_has_one_value(read):
    program = read(jani(IDLE, variables=[var("x", bounded(0, 9), 4), var("y", bounded(0, 9))]))
    assert [(v.low, v.high) for v in program.variables] == [(4, 4), (0, 9)]


def test_constants(read):
    constants = [
        {"name": "N", "type": bounded(1, 5)},
        {"name": "M", "type": "int", "value": op("*", "N", 2)},
        {"name": "unused", "type": "real"},
    ]
    text = jani(IDLE, constants=constants, variables=[var("x", bounded(0, "M"))])
    assert read(text, "N=3").variables[0].high == 6
    assert read(text, "N=3,unused=1").definitions["unused"].type == "real"
    for given, message in {
        "": "'N' has no value; give --const N=...,unused=...",
        "N=6": "above its upper bound",
        "N=1.5": "must be int, but is real",
        "N=true": "must be int, but is bool",
        "N=1,M=2": "'M' already has a value",
        "n=1": "no constant 'n'; did you mean 'N'",
    }.items():
        with pytest.raises(InputError, match=message):
            read(text, given)


def changed(path, value):
    """The sample with one member set. The object that holds it gets a line of its own."""
    model = node = json.loads(JANI)
    *parents, key = [int(part) if part.isdigit() else part for part in path.split()]
    for part in parents:
        node = node[part]
    node[key] = value
    return json.dumps(model, indent=1)


EDGE = "automata 0 edges 0 "
GUARD = EDGE + "guard exp"
UPDATE = EDGE + "destinations 0 assignments "


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("type", "ma", "'ma' are not supported"),
        ("type", "lts", "one destination"),
        ("jani-version", 2, "versions of JANI"),
        ("features", ["teleportation"], "feature 'teleportation'"),
        ("datatypes", [], "datatypes are not supported"),
        ("variables 0 type", "clock", "clock variables"),
        ("variables 0 type", "real", "real variables"),
        ("variables 0 type", {"kind": "array", "base": "int"}, "'array' are not supported"),
        ("variables 0 type", bounded(1, 0), "range of 'x' is empty"),
        ("variables 0 type", bounded(0, 2**70), "beyond 2\\^62"),
        ("variables 0 initial-value", 2, "above its upper bound"),
        ("variables 0 initial-value", op("%", 1, 0), "has no value"),
        ("variables 1 name", "x", "'x' is declared twice"),
        ("variables 1 name", "p", "already a constant"),
        ("variables 2 initial-value", "x", "must not depend on a variable"),
        ("restrict-initial", {"exp": "up"}, "must not read the transient 'up'"),
        ("functions 0 body", call("next", op("+", "n", 1)), "recursive functions"),
        ("functions 0 body", True, "the body of 'next' must be int"),
        (EDGE + "gaurd", {"exp": False}, "unknown member 'gaurd'; did you mean 'guard'"),
        (EDGE + "priority", {"exp": 1}, "edge priorities"),
        (EDGE + "rate", {"exp": 1}, "rates in a model of this type are not"),
        (EDGE + "action", "tri", "'tri' is not declared; did you mean 'try'"),
        (EDGE + "location", "upp", "unknown location 'upp'"),
        (EDGE + "destinations", [], "must not be empty"),
        (GUARD, 1, "'guard' must be bool"),
        (GUARD, "xx", "unknown name 'xx'"),
        (GUARD, None, "found null"),
        (GUARD, op("∧", 1, True), "type error"),
        (GUARD, op("sin", 1), "the operator 'sin'"),
        (GUARD, {"op": "aa", "exp": "x", "index": 0}, "arrays are not supported"),
        (GUARD, {"distribution": "Uniform", "args": [0, 1]}, "distributions"),
        (GUARD, call("next"), "takes 1 arguments, not 0"),
        (UPDATE + "0 value", 0.5, "must be int, but is real"),
        (UPDATE + "0 ref", "p", "only a variable"),
        (UPDATE, [{"ref": "x", "value": 0}] * 2, "two values at once"),
        ("automata 0 locations 1 transient-values 0", {"ref": "x", "value": 0}, "not a transient"),
        ("automata 0 locations 1 transient-values 0 value", "up", "must not read the transient"),
        ("automata 0 locations 0 time-progress", {"exp": True}, "time progress"),
        ("automata 0 initial-locations", [], "no initial location"),
        ("system elements 0 automaton", "sendr", "did you mean 'sender'"),
        ("system syncs 0 synchronise", ["try"], "has 1 entries"),
        ("system syncs 0 synchronise", [None, None], "names no action"),
    ],
)
def test_faults_are_named(read, path, value, message):
    with pytest.raises(InputError, match=rf"model.jani:\d+:\d+: .*{message}"):
        read(changed(path, value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": "{\\"",\n "b": }', ":2:7: not valid JSON"),
        ('{"a": "{\\"",\n "b": {"c": 1, "c": {}}}', ":2:7: the member 'c' is given twice"),
        ('{"a": {},\n "b": {"c": NaN}}', ":2:7: NaN is not a number"),
        ('{"a": 1e99999999999}', ":1:1: a number has more than"),
        (" \n", ": the file is empty"),
        ("[]", ":1: a JANI model is a JSON object"),
        ("{}", ":1:1: this is no JANI model"),
        ("[" * 100_000, ": the JSON is nested"),
        (JANI.replace('"p"\n', '{"op":"abs","exp":' * 600 + '"x"' + "}" * 600, 1), ".*nested"),
    ],
    ids=range(9),
)
def test_faults_of_the_document(read, text, message):
    with pytest.raises(InputError, match=f"model.jani{message}"):
        read(text)


def test_a_fault_is_placed_at_its_object(read):
    text = changed(GUARD, op("sinh", 1))
    with pytest.raises(InputError) as caught:
        read(text)
    assert '"sinh"' in text.split("\n")[caught.value.place.line]


@pytest.mark.parametrize("second", ["n", op("+", "n", 1)], ids=["equal", "distinct"])
def test_calls_that_multiply_are_refused_early_unless_they_repeat(read, second):
    functions = [function("f0", "int", "n", n="int")]
    for k in range(30):
        body = op("min", call(f"f{k}", op("*", "n", 1)), call(f"f{k}", op("*", second, 1)))
        functions.append(function(f"f{k + 1}", "int", body, n="int"))
    walker = automaton("m", edge(True, goto(("x", call("f30", "x")))))
    text = jani(walker, variables=[X], functions=functions)
    if second == "n":
        assert first_step(read(text), x=3) == [(None, [{"x": 3}])]
    else:
        with pytest.raises(UnsupportedError, match="set to need more than 200,000 function calls"):
            read(text)


def test_expansion_is_limited(read, monkeypatch):
    monkeypatch.setattr(limits, "JANI_EXPANSIONS", 3)
    calls = reduce(lambda inner, _: call("next", inner), range(5), "x")
    with pytest.raises(UnsupportedError, match="function calls"):
        read(changed(UPDATE + "0 value", calls))
    writer = automaton("m", *[edge(True, goto(("x", 1)), action="a")] * 2)
    reader = automaton("n", *[edge(True, goto(("y", "x", 1)), action="a")] * 2)
    with pytest.raises(UnsupportedError, match="join more than 3 destinations"):
        read(jani(writer, reader, syncs=[["a", "a"]], variables=[X, Y]))
