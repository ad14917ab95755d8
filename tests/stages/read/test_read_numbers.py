"""Exact weights, rewards and rates, in the PRISM language and in the explicit formats."""

from fractions import Fraction as F

import pytest

import fairstep
from fairstep.core import limits
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.core.text import recording
from fairstep.model.annotations import find_rewards
from fairstep.model.expressions import evaluate
from fairstep.stages.read import fingerprint, model_files, read_model, reward_files
from support.format_samples import DRN, PRISM_TRA, STORM_TRA, choices, write


@pytest.fixture
def read(tmp_path):
    return lambda files, **options: read_model(write(tmp_path, files), **options)


def listed(numbers):
    return [numbers.values[code] for code in numbers.codes.tolist()]


@pytest.mark.parametrize("files", [PRISM_TRA, STORM_TRA, {".drn": DRN}])
def test_weights_follow_the_successors(read, files):
    assert listed(read(files).weights) == [F(1, 4), F(3, 4), 1, 1]


def test_weights_are_exact_and_repeats_add_up(read):
    table = read({".tra": "dtmc\n0 2 0.1\n0 1 1e-400\n0 3 0\n0 0 0.7\n0 2 1/5\n1 1 1"})
    assert choices(table) == [(0, None, [2, 1, 0]), (1, None, [1])]
    assert listed(table.weights) == [F(3, 10), F(1, 10**400), F(7, 10), 1]


CTMC_DRN = """@type: CTMC\n@reward_models\nup\n@nr_states\n3\n@model
state 0 !12.5 [1] init\naction 0 [0]\n1 : 10\n2 : 2.5
state 1 !0 [0]\naction 0 [0]\n1 : 0
state 2 !1 [2] far\naction 0 [3]\n0 : 1"""


@pytest.mark.parametrize(
    "files",
    [
        {".tra": "# Transitions (CTMC)\n3 4\n0 1 10\n0 2 2.5\n1 1 0\n2 0 1"},
        {".tra": "ctmc\n0 1 10\n0 2 2.5\n2 0 1"},
        {".drn": CTMC_DRN},
        {".aut": 'des (0,3,3)\n(0,"rate 10",1)\n(0,"rate 2.5",2)\n(2,"rate 1",0)'},
    ],
)
def test_a_ctmc_keeps_its_rates(read, files):
    table = read(files)
    assert (table.kind, table.type) == ("dtmc", "ctmc")
    assert choices(table) == [(0, None, [1, 2]), (2, None, [0])]
    assert listed(table.weights) == [10, F(5, 2), 1]


def test_drn_rewards(read):
    cost, time = read({".drn": DRN}).rewards
    assert (cost.name, listed(cost.state), listed(cost.choice)) == ("cost", [0, 1, 0], [1, 0, 0])
    assert (time.name, listed(time.state), listed(time.choice)) == ("time", [0, 0.5, 0], [2, 0, 0])
    for line, names in [(" time ", [None, "time"]), ("cost  ", ["cost", None])]:
        assert [r.name for r in read({".drn": DRN.replace("cost time", line)}).rewards] == names
    broken = read({".drn": DRN.replace("try [1, 2]", "try [1, two]")})
    with pytest.raises(InputError, match="drn:19: expected a reward"):
        find_rewards(broken.rewards)


@pytest.mark.parametrize(
    ("states", "transitions", "name"),
    [
        ('# Reward structure "r"\n3 1\n2 1/3', "3 4 3\n1 0 0 4\n1 0 2 8\n1 1 1 5 wait", "r"),
        ("2 1/3", "1 1 1 5\n1 0 2 8\n1 0 0 4", None),
    ],
)
def test_reward_files_of_prism_and_storm(read, states, transitions, name):
    [rewards] = read(PRISM_TRA | {".srew": states, ".trew": transitions}).rewards
    assert (rewards.name, listed(rewards.state)) == (name, [0, 0, F(1, 3)])
    assert listed(rewards.choice) == [7, 5, 0]


def test_prism_numbers_its_reward_files(read):
    more = {"1.srew": "3 0", "1.trew": "3 4 0", "2.trew": '# Reward structure "b"\n3 4 1\n2 0 1 9'}
    table = read(PRISM_TRA | more)
    assert listed(find_rewards(table.rewards).choice) == [0, 0, 0]
    assert find_rewards(table.rewards, "b") is find_rewards(table.rewards, 2)
    assert listed(find_rewards(table.rewards, 2).choice) == [0, 0, 9]
    assert not read(PRISM_TRA | more | {"1.tra": "dtmc\n0 0 1"}).rewards


@pytest.mark.parametrize(
    ("extension", "text", "message"),
    [
        (".srew", "4 1\n0 1", ":1: the file is for 4 states"),
        (".srew", "", ": the file is empty"),
        (".srew", "3 2\n0 1", ":1: the header declares 2 rewards"),
        (".srew", "0 1\n0 2", ":1: another line gives a different reward"),
        (".srew", "0 1\n1 much", ":2: expected a reward"),
        (".trew", "1 0 0 1\n1 0 1 1", ":2: the model has no such transition"),
        (".trew", "1 7 0 1", ":1: the model has no such transition"),
        (".trew", "1 0 0 1\n1 0", ":2: expected 'state choice target reward'"),
    ],
)
def test_a_faulty_reward_file_costs_only_questions_on_rewards(read, extension, text, message):
    table = read(PRISM_TRA | {extension: text})
    with pytest.raises(InputError, match=f"model{extension}{message}"):
        find_rewards(table.rewards)


def test_reward_files_are_no_part_of_the_models_digest(tmp_path):
    path = write(tmp_path, PRISM_TRA)
    before = fingerprint(model_files(path))
    rewards = write(tmp_path, {".srew": "0 1"})
    assert (fingerprint(model_files(path)), reward_files(path)) == (before, [rewards])


def test_a_recording_has_the_digest_of_what_was_parsed(tmp_path):
    path = write(tmp_path, PRISM_TRA | {".sta": "()\n0:()\n1:()\n2:()"})
    before = fingerprint(model_files(path))
    with recording() as digests:
        read_model(path)
        write(tmp_path, {".lab": PRISM_TRA[".lab"] + "1: 2\n", ".sta": "()"})
        assert digests.of(model_files(path)) == before != fingerprint(model_files(path))
        with pytest.raises(InputError, match="lab: the file changed"):
            read_model(path)


def aut(*transitions):
    lines = [f'({source}, "{label}", {target})' for source, label, target in transitions]
    return {".aut": "\n".join([f"des (0, {len(lines)}, 3)", *lines])}


def test_cadps_probabilities_make_an_mdp(read):
    files = aut(
        *[(1, "prob 1", 0), (0, "toss; prob 0.25", 1), (0, "skip", 0), (0, "toss;prob .5", 2)],
        *[(0, "toss; prob 0.25", 1), (0, "skip", 0), (0, "skip", 2), (0, "cheat; prob 1", 2)],
    )
    table = read(files)
    assert (table.kind, table.vocabulary.actions) == ("mdp", ("toss", "skip", "cheat"))
    assert choices(table) == [
        *[(0, "toss", [1, 2]), (0, "skip", [0]), (0, "skip", [2]), (0, "cheat", [2])],
        (1, None, [0]),
    ]
    assert listed(table.weights) == [0.5, 0.5, 1, 1, 1, 1]
    assert read(aut((0, "TOSS; PROB 1", 0))).kind == "mdp"
    assert read(aut((0, "probe 1", 0), (0, "set rate 5", 0))).kind == "graph"


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a; prob 0.5", "b; prob 0.5"], ":2: .*action is chosen by chance"),
        (["a", "a; prob 0.5"], ":3: the probabilities .* sum to 0.5"),
        (["a", "prob 1.5"], ":3: .*not between 0 and 1"),
        (["a", "rate 2"], ":3: .*interactive Markov chain"),
        (["a", "A !1; RATE 2"], ":3: .*interactive Markov chain"),
        (["a; prob p", "a; prob 1-p"], ":2: expected a probability"),
    ],
)
def test_other_cadp_models_are_refused_by_name(read, labels, message):
    with pytest.raises(InputError, match=f"model.aut{message}"):
        read(aut(*[(0, label, target) for target, label in enumerate(labels)]))


def test_a_label_and_a_variable_of_one_name(tmp_path):
    same = write(tmp_path, {".drn": DRN.replace("] up", "] on")})
    assert fairstep.verify(same, "F on", query="some-positive").verdict == "holds"
    other = write(tmp_path, {".drn": DRN.replace("] init", "] init on")})
    assert fairstep.verify(other, '"on" & on=false').verdict == "holds"
    with pytest.raises(InputError, match="both a label and a variable"):
        fairstep.verify(other, "F on")


MODULE = "module m x : [0..3]; [a] x<3 -> (x'=x+1); [] true -> true; endmodule\n"


def test_prism_rewards_add_up(read):
    text = """rewards x>0 : x/2; x=2 : 10; [a] true : 1; [a] x=2 : 2; [] x=0 : 7; endrewards
      rewards "b" endrewards"""
    program = read({".prism": MODULE + text})
    first, second = program.rewards
    assert (first.name, second.name, evaluate(second.state, {})) == (None, "b", 0)
    assert [evaluate(first.state, {"x": x}) for x in range(3)] == [0, 0.5, 11]
    earned = {
        sync.action: [evaluate(first.of_choice(sync, []), {"x": x}) for x in range(3)]
        for sync in program.syncs
    }
    assert earned == {"a": [1, 1, 3], None: [7, 0, 0]}


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        ("", None, "has no rewards"),
        ('rewards "time" endrewards', "tim", "did you mean 'time'"),
        ("rewards endrewards", 2, "from 1 to 1"),
        ("const c; rewards true : c; endrewards", 1, ":2:.* 'c' has no value"),
        ("rewards [b] true : 1; endrewards", 1, ":2:.* no action 'b'"),
        ("rewards x : 1; endrewards", 1, ":2:.* guard must be a Boolean"),
        ('rewards "a" endrewards rewards "a" endrewards', "a", "declared twice"),
    ],
)
def test_faulty_prism_rewards_are_an_error_only_when_asked_for(read, text, key, message):
    program = read({".prism": MODULE + text})
    with pytest.raises(InputError, match=message):
        find_rewards(program.rewards, key)


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_a_prism_ctmc_moves_only_at_rates_above_zero(tmp_path, engine):
    text = """ctmc module m x : [0..3] init 2; [go] true -> 5*x : (x'=x-1) + 0 : (x'=3); endmodule
      module n [go] true -> 0.1 : true; endmodule"""
    report = fairstep.verify(write(tmp_path, {".sm": text}), "F (deadlock & x=0)", engine=engine)
    assert (report.verdict, report.to_dict()["model"]["states"]) == ("holds", 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n : int; [] n<5 -> (n'=n+1); endmodule", (0, 7, None)),
        ("n : int init 3; [] true -> (n'=n*2); endmodule", (3, limits.INTEGER, (3, 3))),
        (
            "n : int; [] true -> (n'=n-1); endmodule init n=2 | n=9 endinit",
            (-limits.INTEGER, 9, (2, 9)),
        ),
        ("n : int; k : int; endmodule init n=k & k=4 endinit", (4, 4, None)),
    ],
)
def test_a_prism_integer_with_no_range(read, text, expected):
    n = read({".prism": "module m " + text}).variables[0]
    assert (n.low, n.high, n.start) == expected and n.unbounded == bool(n.start)


def test_an_integer_with_no_range_needs_initial_values(read):
    with pytest.raises(UnsupportedError, match="give 'n' both bounds"):
        read({".prism": "module m n : int; endmodule init n>0 endinit"})
