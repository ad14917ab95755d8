"""One model gives the same counts and answers in every format that it comes in."""

import csv
import random

import pytest
import stormpy
import stormpy.io

import fairstep
from fairstep.core.errors import InputError
from oracle.programs import random_prism
from support.format_samples import (
    DRN,
    JANI,
    PRISM_TRA,
    STORM_TRA,
    automaton,
    edge,
    goto,
    jani,
    op,
    var,
    write,
)

QUERIES = ["all-paths", "some-almost-sure", "all-almost-sure", "some-positive"]
PRISM = """mdp
module sender
  x : [-1..1] init 0;
  [try] x=0 -> 0.25 : (x'=-1) + 0.75 : (x'=1);
  [wait] x=0 -> true;
  [] x=1 -> (x'=0);
endmodule
label "up" = x=1;
"""
# A PRISM model, its constants, two of its atoms, and its copies.
COPIES = [
    (
        "consensus/coin2.nm",
        "K=2",
        "agree",
        "counter>6",
        ["consensus.2.jani", "coin2.tra", "coin2.drn"],
    ),
    ("leader_async/leader3.nm", "", "elected", "s1=3", ["leader3.tra", "leader3.drn"]),
    ("herman/herman5.pm", "", "stable", "x1=x2", ["herman5.tra", "herman5.drn"]),
    ("herman/herman7.pm", "", "stable", "x1=x2", ["herman.7.jani"]),
    ("csma/csma2_2.nm", "", "all_delivered", "s1=4", ["csma.2-2.jani"]),
    ("brp/brp.pm", "N=16,MAX=2", "recv", "s=5", ["brp.jani"]),
    ("zeroconf/zeroconf.nm", "N=20,K=2,reset=true", "l=4", "ip=1", ["zeroconf.jani"]),
]


def answer(path, formula, **options):
    report = fairstep.verify(
        str(path), formula, all_states=True, witness=False, **options
    ).to_dict()
    counts = [report["model"][key] for key in ("states", "initial_states", "deadlocks")]
    return report["verdict"], report["satisfying_states"], *counts


@pytest.mark.parametrize(
    "files",
    [{".prism": PRISM}, {".jani": JANI}, PRISM_TRA, STORM_TRA, {".drn": DRN}],
    ids=["prism", "jani", "prism-tra", "storm-tra", "drn"],
)
def test_the_sample(tmp_path, files):
    path = write(tmp_path, files)
    assert answer(path, "F deadlock") == ("violated", 1, 3, 1, 1)
    assert answer(path, "F deadlock", fair="actions") == ("holds", 3, 3, 1, 1)
    assert answer(path, "init & X up", query="some-positive") == ("holds", 1, 3, 1, 1)
    with pytest.raises(InputError, match="deadlock"):
        answer(path, "true", deadlocks="error")


def test_an_unbounded_integer_that_overflows_is_an_error(tmp_path):
    def counter(guard):
        doubling = automaton("m", edge(guard, goto(("n", op("*", "n", 2)))))
        return write(tmp_path, {".jani": jani(doubling, variables=[var("n", "int", 1)])})

    assert answer(counter(op("≠", "n", 1024)), "F n=1024") == ("holds", 11, 11, 1, 1)
    with pytest.raises(InputError, match="n overflows"):
        answer(counter(True), "G n>0")


@pytest.mark.parametrize("seed", range(12))
def test_storms_translations_of_random_programs(tmp_path, seed):
    rng = random.Random(seed)
    source = random_prism(rng, rng.choice(["mdp", "dtmc"])).write(tmp_path)
    program = stormpy.parse_prism_program(source)
    copies = [str(tmp_path / name) for name in ("copy.jani", "copy.drn")]
    stormpy.io.export_jani_to_file(copies[0], program.to_jani([], seed % 2 == 0)[0])
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_state_valuations()
    built = stormpy.build_model(program, options=options)
    stormpy.io.export_to_drn(built, copies[1])
    # A label that no state has does not appear in a .drn file.
    p, q = (name if any(built.labeling.get_states(name)) else "init" for name in "pq")
    for formula in (f"G F {p}", f"{p} U ({q} | deadlock)"):
        query = rng.choice(QUERIES)
        expected = answer(source, formula, query=query)
        assert [answer(copy, formula, query=query) for copy in copies] == [expected] * 2


def test_state_counts_of_the_corpus(corpus):
    with open(corpus / "states.csv") as file:
        rows = [
            row for row in csv.DictReader(file) if row["model"].startswith(("jani", "explicit"))
        ]
    assert rows
    for row in rows:
        report = fairstep.verify(str(corpus / row["model"]), "true", constants=row["constants"])
        assert report.to_dict()["model"]["states"] == int(row["states"]), row


@pytest.mark.parametrize(("original", "constants", "p", "q", "copies"), COPIES)
def test_copies_in_the_corpus(corpus, original, constants, p, q, copies):
    formulas = [f"F G {p}", f"!({q}) U {p}", f"G F ({q} | deadlock)", f"X X {q} xor F {p}"]
    fairness = [None, None, "choices", None]
    for formula, query, fair in zip(formulas, QUERIES, fairness, strict=True):
        options = {"query": query, "fair": fair}
        expected = answer(corpus / "prism" / original, formula, constants=constants, **options)
        for copy in copies:
            folder, given = ("jani", constants) if copy.endswith(".jani") else ("explicit", "")
            assert answer(corpus / folder / copy, formula, constants=given, **options) == expected


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_a_value_passed_by_assignment_indices(tmp_path, engine):
    offers = [edge(True, goto(("wire", value)), action="a") for value in (1, 2)]
    receiver = automaton(
        "receiver",
        edge(True, goto(("got", "wire", 1)), action="a"),
        variables=[var("got", "int", 0)],
    )
    wire = var("wire", "int", 0, transient=True)
    text = jani(automaton("sender", *offers), receiver, syncs=[["a", "a"]], variables=[wire])
    path = write(tmp_path, {".jani": text})
    assert answer(path, "X G got>0", engine=engine) == ("holds", 3, 3, 1, 0)
    report = fairstep.verify(path, "F got=2", query="all-paths", fair="modules", engine=engine)
    [step] = report.to_dict()["witness"]["cycle"]
    assert (step["state"], step["action"]) == ({"got": 1}, "a")
    assert set(step["choice"]) == {"sender", "receiver"}
