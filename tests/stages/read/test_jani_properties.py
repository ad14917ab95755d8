"""JANI's properties as PRISM texts, its rewards, and its rates."""

from fractions import Fraction

import pytest

import fairstep
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.annotations import find_rewards
from fairstep.model.expressions import evaluate
from fairstep.model.operators import UndefinedError
from fairstep.stages.read import read_model
from support.format_samples import JANI, automaton, bounded, edge, goto, jani, op, var, write

COST = {
    "name": "l",
    "transient-values": [{"ref": "cost", "value": "x"}, {"ref": "top", "value": op("=", "x", 3)}],
}
WALK = automaton(
    "m",
    edge(
        op("<", "x", 3),
        goto(("x", op("+", "x", 1)), ("gain", 8), probability=0.25),
        goto(("F", 1), probability=0.75),
    ),
    locations=[COST],
)
VARIABLES = [
    var("x", bounded(0, 3), 0),
    var("F", bounded(0, 1), 0),
    var("top", "bool", False, transient=True),
    *(var(name, "real", 0, transient=True) for name in ("cost", "gain")),
]
REACH = op("F", "top")


@pytest.fixture
def read(tmp_path):
    return lambda text: read_model(write(tmp_path, {".jani": text}))


@pytest.fixture
def asking(read):
    def model(*expressions, **members):
        named = [{"name": f"p{n}", "expression": each} for n, each in enumerate(expressions)]
        return read(jani(WALK, variables=VARIABLES, properties=named, **members))

    return model


def filtered(values, fun="values", states=None):
    return {"op": "filter", "fun": fun, "values": values, "states": states or {"op": "initial"}}


def within(path, **bounds):
    return op("Pmax", path | {"step-bounds": {k.replace("_", "-"): v for k, v in bounds.items()}})


def expected(reward, *ways, **members):
    return op("Emin", reward) | {"accumulate": list(ways)} | members


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (filtered(op("Pmin", op("U", True, "top"))), 'Pmin=? [ F "top" ]'),
        (filtered(op("Pmax", REACH), "max"), 'filter(max, Pmax=? [ F "top" ], "init")'),
        (filtered(op("∃", REACH), "∀", True), 'filter(forall, E [ F "top" ], true)'),
        (op("∀", op("W", op("<", "x", 0.5), {"op": "deadlock"})), 'A [ (x<0.5) W "deadlock" ]'),
        (op("Pmin", op("G", op("R", "top", REACH))), 'Pmin=? [ G ("top" R (F "top")) ]'),
        (op("≥", op("Pmin", REACH), 1), 'P>=1 [ F "top" ]'),
        (op("=", 0, op("Pmax", REACH)), 'P<=0 [ F "top" ]'),
        (op(">", op("/", 1, 3), op("Pmax", REACH)), 'P<(1/3) [ F "top" ]'),
        (op(">", op("Pmax", REACH), 0.5), '(Pmax=? [ F "top" ]) > 0.5'),
        (op("-", 1, op("min", op("Pmax", REACH), -1)), '1 - min((Pmax=? [ F "top" ]), (-1))'),
        (within(REACH, upper=5, upper_exclusive=True), 'Pmax=? [ F<=4 "top" ]'),
        (within(op("U", "top", "top"), lower=1, upper=2), 'Pmax=? [ "top" U[1,2] "top" ]'),
        (within(op("G", "top"), lower=1, lower_exclusive=True), 'Pmax=? [ G>=2 "top" ]'),
        (within(REACH, upper=0, upper_exclusive=True), "Pmax=? [ false ]"),
        (op("Pmax", op("F", op("=", "F", 1))), "Pmax=? [ F p0_term ]"),
        (expected("gain", "steps", reach="top"), 'R{"gain"}min=? [ F "top" ]'),
        (expected("cost", "steps", "exit", **{"step-instant": 4}), 'R{"cost"}min=? [ C<=4 ]'),
        (expected("cost", **{"step-instant": 4}), 'R{"cost"}min=? [ I=4 ]'),
        (expected("cost", "steps", reach="top"), 'R{"p0"}min=? [ F "top" ]'),
    ],
)
def test_a_property_is_written_as_prism_would(asking, expression, text):
    assert asking(expression).properties[0].text == text


@pytest.mark.parametrize(
    ("expression", "kind", "message"),
    [
        (op("Smax", "top"), UnsupportedError, "long-run"),
        (op("Pmax", REACH | {"time-bounds": {"upper": 1}}), UnsupportedError, "time-bounded"),
        (op("Pmax", REACH | {"reward-bounds": [{}]}), UnsupportedError, "reward-bounded"),
        ({"op": "Multi", "properties": []}, UnsupportedError, "multi-objective"),
        (expected(1, "time", reach="top"), UnsupportedError, "over time"),
        (expected(1, "steps"), UnsupportedError, "total rewards"),
        (op("Pmax", op("F", "tip")), InputError, "did you mean 'top'"),
        (op("Pmax", REACH | {"step-bound": {}}), InputError, "did you mean 'step-bounds'"),
        (filtered(1, "median"), InputError, "unknown filter"),
        (expected("top", "steps", reach="top"), InputError, "must be a number"),
    ],
)
def test_a_property_that_cannot_be_asked_costs_no_other(asking, expression, kind, message):
    bad, good = asking(expression, op("Pmax", REACH)).properties
    assert type(bad.text) is kind and message in str(bad.text) and bad.text.place.line
    assert good.text == 'Pmax=? [ F "top" ]'


def earned(program, name, values):
    rewards, [sync] = find_rewards(program.rewards, name), program.syncs
    commands = [program.modules[module].commands[0] for module, _ in sync.participants]
    return evaluate(rewards.state, values), evaluate(rewards.of_choice(sync, commands), values)


def test_rewards_come_from_locations_and_destinations(asking):
    program = asking(expected(op("+", op("+", "gain", "cost"), 1), "steps", "exit", reach="top"))
    assert earned(program, "cost", {"x": 2}) == (2, 0)
    assert earned(program, "gain", {"x": 2}) == (0, 2)
    assert earned(program, "p0", {"x": 2}) == (3, 3)


def test_a_reward_joins_what_synchronising_automata_assign(read):
    def pair(reward, *assignments):
        coin = [goto(("u", 2), probability=0.5), goto(probability=0.5)]
        left = automaton("left", edge(True, *coin, action="a"))
        right = automaton("right", edge(True, goto(*assignments), action="a"))
        variables = [var(name, "int", 1, transient=True) for name in "uv"]
        asked = [{"name": "r", "expression": expected(op("*", reward, 1), "steps", reach=True)}]
        text = jani(left, right, syncs=[["a", "a"]], variables=variables, properties=asked)
        return earned(read(text), "r", {})[1]

    assert pair(op("*", "u", "v"), ("v", 5)) == Fraction(15, 2)
    assert pair("u", ("u", 7, 1)) == 7
    assert pair("u", ("u", 7, -1)) == Fraction(9, 2)
    with pytest.raises(UndefinedError, match="two values at once"):
        pair("u", ("u", 7))


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_two_senders_clash_only_in_a_reachable_state(tmp_path, engine):
    def talker(name, sends, value):
        send = edge(sends, goto(("wire", value)), action="a")
        return automaton(name, send, edge(op("¬", sends), goto(("x", "wire", 1)), action="a"))

    def verify(second):
        variables = [var("x", bounded(0, 2), 0), var("wire", "int", 0, transient=True)]
        talkers = talker("p", op("≠", "x", 1), 1), talker("q", second, 2)
        text = jani(*talkers, syncs=[["a", "a"]], variables=variables)
        return fairstep.verify(write(tmp_path, {".jani": text}), "G F x=2", engine=engine).verdict

    assert verify(op("=", "x", 1)) == "holds"
    with pytest.raises(InputError, match="two values at once.*x=2"):
        verify(op("≥", "x", 1))


def test_a_ctmc_multiplies_rates_and_probabilities(read):
    split = edge(True, goto(("x", 0), probability=0.25), goto(probability=0.75))
    moving = automaton("m", split | {"rate": {"exp": op("*", "x", 4)}})
    program = read(jani(moving, variables=VARIABLES, type="ctmc"))
    [command] = program.modules[0].commands
    assert (program.type, program.kind) == ("ctmc", "dtmc")
    assert [evaluate(branch.probability, {"x": 2}) for branch in command.branches] == [2, 6]
    assert [evaluate(command.guard, {"x": x}) for x in (0, 2)] == [False, True]
    assert not evaluate(command.sums_wrongly, {"x": 2})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (JANI.replace("¬", "abs").encode("gbk"), "≠ looks in a file that was saved in GBK"),
        (JANI.encode("cp932"), "saved in Shift JIS"),
        (JANI.encode("mac-roman"), "saved in Mac Roman"),
        (JANI.encode("cp1252", "replace"), "was lost in saving"),
        (JANI.encode().decode("cp1252").encode(), "encoded twice"),
        (JANI.replace('"test"', '"表"').encode("cp932"), "not UTF-8"),
    ],
    ids=range(6),
)
def test_a_legacy_encoding_is_named_as_the_cause(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)
