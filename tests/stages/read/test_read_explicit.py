import random

import numpy as np
import pytest

from fairstep.core import limits, text
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.stages.read import read_model
from fairstep.stages.read.columns import distinct_rows, stable_order
from support.format_samples import AUT, DRN, PRISM_TRA, STORM_TRA, choices, write

SAMPLES = {"prism": PRISM_TRA, "storm": STORM_TRA, "drn": {".drn": DRN}, "aut": {".aut": AUT}}


@pytest.fixture
def read(tmp_path):
    return lambda files: read_model(write(tmp_path, files))


def edited(sample, extension, old, new):
    files = SAMPLES[sample]
    assert old in files[extension]
    return files | {extension: files[extension].replace(old, new, 1)}


def columns(mapping):
    return {name: column.tolist() for name, column in mapping.items()}


def test_aut_keeps_the_order_of_each_states_choices(read):
    table = read({".aut": AUT})
    assert (table.kind, table.state_count, table.initial.tolist()) == ("graph", 4, [1])
    assert table.vocabulary.actions == ("send(a, b)", "i", "café !+1")
    assert choices(table) == [
        (0, "i", [1]),
        (0, "café !+1", [2]),
        (1, "send(a, b)", [0]),
        (1, "send(a, b)", [2]),
        (3, "i", [3]),
    ]


@pytest.mark.parametrize(
    ("written", "label"),
    [
        ("a", "a"),
        ('"a"', "a"),
        ("“a”", "a"),
        ('" a  b "', " a  b "),
        ("G !1 !f(x, 2)", "G !1 !f(x, 2)"),
        ('"a, 1), (2, b"', "a, 1), (2, b"),
        ('"say "hi", 3"', 'say "hi", 3'),
        ('PUT !"x"', 'PUT !"x"'),
        ('"[1, {2}]\\"', "[1, {2}]\\"),
        ("12", "12"),
        ('""', ""),
    ],
)
def test_aut_labels(read, written, label):
    assert choices(read({".aut": f"des(0,1,1)\n(0,{written},0)"})) == [(0, label, [0])]


def test_aut_without_transitions(read):
    assert choices(read({".aut": "des (0, 0, 1)"})) == []


@pytest.mark.parametrize("block", [64, 4096, 2**20])
def test_a_large_untidy_aut(read, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    rng = random.Random(block)
    labels = ["".join(rng.choices("ab,( é", k=rng.randint(0, 20))) for _ in range(300)]
    edges = [(rng.randrange(40), rng.choice(labels), rng.randrange(120)) for _ in range(1000)]
    edges += rng.sample(edges, 200)
    lines = [f"des (3, {len(edges)}, 120)"]
    for source, label, target in edges:
        parts = ["", "(", source, ",", f'"{label}"', ",", target, ")", rng.choice(["", "\n"])]
        lines.append("".join(f"{part}{rng.choice(['', ' ', chr(9), '  '])}" for part in parts))
    expected = sorted(dict.fromkeys(edges), key=lambda edge: edge[0])
    whole = "\r\n".join(lines)
    assert choices(read({".aut": whole})) == [(s, label, [t]) for s, label, t in expected]
    with pytest.raises(InputError, match=f"aut:{whole.count(chr(10)) + 2}: .*closing quote"):
        read({".aut": whole + '\n(0, "a, 1)'})


def test_sorting_and_thinning_numbers_too_large_to_pack():
    big = np.array([2**61, 5, 2**61, 5])
    assert stable_order(big).tolist() == [1, 3, 0, 2]
    assert distinct_rows(big, np.array([2**40, 1, 2**40, 2])).tolist() == [0, 1, 3]
    assert distinct_rows(np.array([0, 2**59, 0, 9]), big).tolist() == [0, 1, 3]


@pytest.mark.parametrize("block", [16, 2**20])
@pytest.mark.parametrize("untidy", [False, True])
@pytest.mark.parametrize("sample", ["prism", "storm", "drn"])
def test_each_dialect_gives_the_same_table(read, monkeypatch, sample, untidy, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    files = SAMPLES[sample]
    if untidy:
        files = {
            extension: f"\n{content}".replace(" ", " \t").replace("\n", " \r\n\r\n ").rstrip()
            for extension, content in files.items()
        }
    table = read(files)
    assert (table.kind, table.state_count, table.initial.tolist()) == ("mdp", 3, [1])
    assert choices(table) == [(1, "try", [0, 2]), (1, "wait", [1]), (2, None, [1])]
    assert columns(table.labels) == {"up": [False, False, True]}
    if sample != "storm":
        assert columns(table.variables) == {"x": [-1, 0, 1], "on": [False, False, True]}
        assert table.variables["on"].dtype == bool
    assert not table.warnings


def test_only_probability_zero_is_no_edge(read):
    lines = ["dtmc", "0 1 0.0", "0 2 1e-999", "0 3 0.5", "0 3 0.499999", "0 4 0/7"]
    assert choices(read({".tra": "\n".join(lines)})) == [(0, None, [2, 3])]


def test_transitions_in_any_order(read):
    table = read({".tra": "mdp\n1 1 0 .5\n0 0 1 1\n1 0 1 1 b\n1 1 1 .5 a"})
    assert choices(table) == [(0, None, [1]), (1, "b", [1]), (1, "a", [0, 1])]
    assert "state 0 is taken to be initial" in table.warnings[0]


def test_a_dtmc_has_one_choice_in_a_state(read):
    table = read({".tra": "2 4\n0 1 0.5 a\n0 1 0.5 b\n1 0 0.5 a\n1 1 0.5 a"})
    assert (table.kind, choices(table)) == ("dtmc", [(0, None, [1]), (1, "a", [0, 1])])


def test_prisms_lts_is_a_graph(read):
    table = read({".tra": "# a note\n# Transitions (LTS)\n2 2 2\n0 0 1 a\n0 1 0"})
    assert (table.kind, choices(table)) == ("graph", [(0, "a", [1]), (0, None, [0])])


def test_a_deadlock_label_on_a_state_that_moves_is_kept(read):
    table = read(edited("storm", ".lab", "2 up", "2 up deadlock"))
    assert table.labels["deadlock"].tolist() == [True, False, True]
    assert choices(table)[-1] == (2, None, [1])


def test_an_unlabelled_self_loop_is_no_deadlock(read):
    assert choices(read(edited("storm", ".lab", "0 deadlock\n", "")))[0] == (0, None, [0])


def test_drn_details(read):
    true_left_blank = read(edited("drn", ".drn", "//[on", "//["))
    assert true_left_blank.variables["on"].tolist() == [False, False, True]
    assert "very up" in read(edited("drn", ".drn", "] up", '] "very up" up')).labels
    numbered = DRN.replace("try", "0").replace("wait", "1").replace("__NOLABEL__", "0")
    assert choices(read({".drn": numbered})) == [(1, None, [0, 2]), (1, None, [1]), (2, None, [1])]
    held = DRN.replace("0.25", "$0").replace("@model", "@placeholders\n$0 : 1/4\n@model")
    assert choices(read({".drn": held}))[0] == (1, "try", [0, 2])


@pytest.mark.parametrize(
    ("sample", "extension", "old", "new", "left"),
    [
        ("prism", ".sta", "(-1,", "(0.5,", ["on"]),
        ("drn", ".drn", "x=-1", "x=1/2", ["on"]),
        ("drn", ".drn", "x=-1", "y=-1", ["on"]),
        ("drn", ".drn", "//[on\t& x=1]\n", "", []),
        ("drn", ".drn", "//[on\t& x=1]", "//[a remark]", []),
    ],
)
def test_unusable_variables_are_left_out_aloud(read, sample, extension, old, new, left):
    table = read(edited(sample, extension, old, new))
    assert list(table.variables) == left
    assert "left out" in table.warnings[0]


@pytest.mark.parametrize(
    ("sample", "extension", "old", "new", "message"),
    [
        ("aut", ".aut", AUT, " \n", ": the file is empty"),
        ("aut", ".aut", "des (1, 5, 4)\n", "", ":1: expected the header"),
        ("aut", ".aut", "1, 5, 4", "1, 6, 4", ":1: the header declares 6 transitions.* has 5"),
        ("aut", ".aut", "1, 5, 4", "1, 4, 4", ":1: the header declares 4 transitions.* has 5"),
        ("aut", ".aut", "1, 5, 4", "1, 5, 3", ":6: state 3 is out of range"),
        ("aut", ".aut", "1, 5, 4", "4, 5, 4", ":1: the initial state 4"),
        ("aut", ".aut", "1, 5, 4", "0, 5, 0", ":1: the model has no states"),
        ("aut", ".aut", "1, 5, 4", f"1, 5, {10**30}", ":1: more than the limit"),
        ("aut", ".aut", "(0, i, 1)", "(0, i, -1)", ":3: expected a state's number"),
        ("aut", ".aut", "(0, i, 1)", f"(0, i, {2**64 + 1})", ":3: expected a state's number"),
        ("aut", ".aut", "(0, i, 1)", "(0, i, 1", ":3: expected a transition"),
        ("aut", ".aut", "(0, i, 1)", "(0, , 1)", ":3: expected a transition"),
        ("aut", ".aut", "(0, i, 1)", "(0 1, i, 1)", ":3: expected a transition"),
        ("aut", ".aut", "(0, i, 1)", '(0, i", 1)', ":3: .*opening quote"),
        ("aut", ".aut", "(0, i, 1)", "(0, i, 1, 2)", ":3: .*more than three parts"),
        ("aut", ".aut", "(0, i, 1)", "(0, i, 1 1/2 2)", ":3: mCRL2's probabilistic"),
        ("prism", ".tra", "MDP", "IMDP", ":1: the model type 'IMDP'"),
        ("prism", ".tra", "MDP", "DTMC", ":2: expected a header"),
        ("prism", ".tra", "3 4 5", "3 4 6", ":2: the header declares 6 transitions"),
        ("prism", ".tra", "3 4 5", "3 5 5", ":2: the header declares 5 choices"),
        ("prism", ".tra", "3 4 5", "3 4 5 2", ":2: .*POMDP"),
        ("prism", ".tra", "0 0 0 1", "0 1:0", ":3: PRISM's row form"),
        ("prism", ".tra", "0 0 0 1", "- - 0 -", ":3: initial states in a .tra"),
        ("prism", ".tra", "0.75", "0.7", ":4: .* of state 1 sum to 0.95"),
        ("prism", ".tra", "0.75", "0,75", ":5: expected a probability"),
        ("prism", ".tra", "0.75", "nan", ":5: expected a probability"),
        ("prism", ".tra", "0.75", "-0.75", ":5: .*not between 0 and 1"),
        ("prism", ".tra", "0.75", "20", ":5: .*CTMC"),
        ("prism", ".tra", "0.75", "[0.7,0.8]", ":5: intervals"),
        ("prism", ".tra", "0.75 try", "0.75 wait", ":4: .*different actions"),
        ("prism", ".tra", "2 0 1 1", "2 0 3 1", ":7: state 3 is out of range"),
        ("prism", ".tra", "2 0 1 1", "2 1 1", ":7: expected a transition"),
        ("prism", ".lab", "1: 0\n", "", ": no state is initial"),
        ("prism", ".lab", "2: 2", "2: 3", ":5: the label '3' is not declared"),
        ("prism", ".lab", "2: 2", "3: 2", ":5: state 3 is out of range"),
        ("prism", ".lab", '2="up"', "2=up", ":2: expected declarations"),
        ("prism", ".lab", '2="up"', '1="up"', ":2: .*declared twice"),
        ("prism", ".lab", '2="up"', '2="init"', ":2: .*declared twice"),
        ("prism", ".sta", "(0,false)", "(0)", ":4: expected the values of 2 variables"),
        ("prism", ".sta", "1:(0", "0:(0", ":4: state 0 is listed twice"),
        ("prism", ".sta", "1:(0,false)\n", "", ": the file lists 2 states"),
        ("prism", ".sta", "(x,on)", "(x,x)", ":2: .*named twice"),
        ("prism", ".sta", "(x,on)\n", "", ":2: expected the variables' names"),
        ("storm", ".tra", "mdp", "ma", ":1: the model type 'ma'"),
        ("storm", ".tra", "mdp", "STATES 3", ":1: MRMC"),
        ("storm", ".tra", "mdp\n", "", ":1: expected a header"),
        ("storm", ".lab", "#END\n", "", ":1: .*no line #END"),
        ("storm", ".lab", "2 up", "2 upp", ":7: .*did you mean 'up'"),
        ("drn", ".drn", "MDP", "Markov Automaton", ":2: the model type 'Markov Automaton'"),
        ("drn", ".drn", "MDP", "DTMC", ":22: a DTMC has one action"),
        ("drn", ".drn", "double", "double-interval", ":3: the value type"),
        ("drn", ".drn", "@parameters\n", "@parameters\np q", ":4: parametric"),
        ("drn", ".drn", "@nr_states\n3", "@nr_states\n4", ":8: the header declares 4 states"),
        ("drn", ".drn", "@nr_choices\n4", "@nr_choices\n5", ":10: the header declares 5 choices"),
        ("drn", ".drn", "@nr_states\n3\n", "", ":10: @nr_states must come before"),
        ("drn", ".drn", "@model\n", "", ":12: expected a section"),
        ("drn", ".drn", "state 1", "state 2", ":17: expected the states in order"),
        ("drn", ".drn", "\taction try [1, 2]\n", "", ":19: this transition belongs to no action"),
        ("drn", ".drn", "\t\t1 : 1\n", "", ":22: .*sum to 0"),
        ("drn", ".drn", "2 : 0.75", "2 0.75", ":21: expected a state, an action or a transition"),
        ("drn", ".drn", "[1, 0.5] init", "[1, 0.5 init", ":17: expected a state's rewards"),
        ("drn", ".drn", " init", "", ": no state is initial"),
    ],
)
def test_faults_are_named_with_their_line(read, sample, extension, old, new, message):
    with pytest.raises(InputError, match=f"model{extension}{message}"):
        read(edited(sample, extension, old, new))


def test_the_limit_on_labels(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 8)
    with pytest.raises(UnsupportedError, match="states times labels"):
        read(PRISM_TRA)
