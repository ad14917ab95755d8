"""An encoded relation has the edges that its conjuncts spell out."""

from itertools import product

import pytest

import fairstep
from fairstep.engines.bdd import moves, sifting
from fairstep.engines.bdd.build import BddBuilder
from fairstep.engines.protocol import Shape
from fairstep.model.automaton import ONE_STATE
from fairstep.model.expressions import evaluate
from fairstep.stages.read import read_model

CELLS = """
MODULE cell(mine, other)
VAR on : boolean;
ASSIGN init(on) := FALSE; next(on) := mine & !other ? {{TRUE, FALSE}} : on;
MODULE main
{} turn : 0..4;
VAR a : cell(turn = 0, b.on); b : cell(turn = 1, c.on); c : cell(turn = 2, d.on);
  d : cell(turn = 3, a.on); both : boolean;
ASSIGN both := a.on & c.on;
"""
PROCESSES = """
MODULE worker(shared)
VAR at : {idle, busy, gone};
ASSIGN init(at) := idle;
  next(at) := case at = idle : {idle, busy}; at = busy & shared = 2 : gone; TRUE : at; esac;
  next(shared) := at = busy ? (shared + 1) mod 3 : shared;
TRANS next(at) = gone -> next(shared) != 1
MODULE main
IVAR noise : 0..2;
VAR shared : 0..2; p : process worker(shared); q : process worker(shared); free : boolean;
INIT shared = 0
INVAR !(p.at = gone & q.at = gone)
TRANS next(free) -> noise = 2 & p.running
"""
DEAD_END = """
MODULE main
IVAR up : boolean;
VAR x : 0..5; y : 0..2;
INIT x = 0 & y = 0
TRANS next(x) = x + (up ? 2 : 1)
TRANS next(y) != y | up
"""
MODELS = {
    "scheduler": (CELLS.format("VAR"), 5),
    "input scheduler": (CELLS.format("IVAR"), 5),
    "processes": (PROCESSES, 3),
    "dead end": (DEAD_END, 1),
}


def valuations(variables):
    ranges = [(False, True) if v.boolean else range(v.low, v.high + 1) for v in variables]
    return [dict(zip((v.name for v in variables), row, strict=True)) for row in product(*ranges)]


def frozen(values):
    return tuple(values.items()) if values else None


def listed_edges(relation):
    """Each state that is reached, with its (process, inputs, successor)."""

    def holds(conjuncts, values):
        return all(evaluate(conjunct.condition, values) for conjunct in conjuncts)

    states = [s for s in valuations(relation.variables) if holds(relation.invariants, s)]
    pending, edges = [s for s in states if holds(relation.initial, s)], {}
    while pending:
        if (key := frozen(relation.shown(state := pending.pop()))) not in edges:
            edges[key] = set()
            for inputs, after in product(valuations(relation.inputs), states):
                if holds(relation.conjuncts, state | inputs | {f"{n}'": after[n] for n in after}):
                    process, shown = relation.choice(inputs)
                    edges[key].add((process, frozen(shown), frozen(relation.shown(after))))
                    pending.append(after)
    return edges


def encoded_edges(graph, split):
    edges = {}
    for node in graph.nodes(graph.states):
        found = edges[frozen(graph.describe(node)[0])] = set()
        for step in graph.successors(node, graph.vertices):
            assert graph.contains(graph.pre(graph.as_set([step])), node)
            ends = graph.successors(step, graph.vertices) if split else [step]
            for choice, end in product(graph.choices_between(node, step), ends):
                found.add((choice.action, frozen(choice.identity), frozen(graph.describe(end)[0])))
    return edges


@pytest.fixture(params=MODELS, scope="module")
def case(request, tmp_path_factory):
    text, parts = MODELS[request.param]
    (path := tmp_path_factory.mktemp("smv") / "m.smv").write_text(text)
    return (relation := read_model(str(path))), listed_edges(relation), parts


@pytest.mark.parametrize("in_conjuncts", [False, True])
def test_edges_and_choices(case, in_conjuncts, monkeypatch):
    relation, expected, parts = case
    if in_conjuncts:
        monkeypatch.setattr(moves, "JOIN_WORK", 30)
        monkeypatch.setattr(sifting, "LEAST_NODES", 0)
        monkeypatch.setattr(sifting, "PATIENCE", 0)
    space = BddBuilder(relation).space()
    assert len(space.parts) == parts
    assert space.count(space.deadlocks) == sum(not edges for edges in expected.values())
    pairs = {(state, edge[2]) for state, edges in expected.items() for edge in edges}
    assert space.census().transitions == space.census().choices == len(pairs)
    for split, single in ((False, False), (True, False), (True, True)):
        graph = space.product(ONE_STATE, Shape(True, split, single_successors=single))
        assert not graph.random
        assert encoded_edges(graph, split) == expected
    assert graph.count(graph.vertices - graph.states) == sum(map(len, expected.values()))


def test_copied_data_needs_few_nodes(tmp_path):
    (path := tmp_path / "m.smv").write_text(
        "MODULE main VAR a : 0..511; go : boolean; b : 0..511; c : 0..511; INIT a = b & b = c "
        "ASSIGN next(a) := a; next(b) := go ? a : b; next(c) := go ? b : c;"
    )
    space = BddBuilder(read_model(str(path))).space()
    assert space.count(space.states) == 1024 and space.size()["state_nodes"] < 100


def test_a_bad_order_is_mended_and_the_same_way_each_time(tmp_path):
    """Each a is declared far from its b, in one constraint that hides which belong together."""
    declared = " ".join(f"{row}{i} : boolean;" for row in "ab" for i in range(30))
    same = " & ".join(f"a{i} = b{i}" for i in range(30))
    (path := tmp_path / "m.smv").write_text(
        f"MODULE main VAR off : boolean; {declared} INVAR off | {same}"
    )
    orders = []
    for _ in range(2):
        space = BddBuilder(read_model(str(path))).space()
        assert space.count(space.states) == 2**60 + 2**30
        orders.append(sorted(space.bits, key=space.manager.level))
    assert orders[0] == orders[1]


def test_chance_picks_among_all_successors_of_one_input(tmp_path):
    """Fairness on the input gives each of its values a vertex, and each has two successors."""
    (path := tmp_path / "m.smv").write_text(
        "MODULE main IVAR i : boolean; VAR x : boolean; INIT !x TRANS i | !i FAIRNESS i"
    )
    asked = {"query": "all-almost-sure", "engine": "bdd"}
    assert fairstep.verify(path, "G F x", **asked).to_dict()["verdict"] == "violated"
    drawn = fairstep.verify(path, "G F x", random_vertices=1.0, **asked)
    assert drawn.to_dict()["verdict"] == "holds"


def test_images_taken_by_increments_are_the_whole_images(tmp_path, monkeypatch):
    monkeypatch.setattr(moves, "HEAVY_NODES", 0)
    (path := tmp_path / "m.smv").write_text(
        "MODULE main VAR x : 0..255; ASSIGN init(x) := 0; next(x) := (5 * x + 3) mod 256;"
    )
    space = BddBuilder(read_model(str(path))).space()
    m, bits, move = space.manager, space.bits, space.parts[0].move
    values = [37 * i % 256 for i in range(100)]
    for size in (*range(100), 3, 50):
        some = m.any_of(m.code(bits, x) for x in values[:size])
        following = m.any_of(m.code(bits, (5 * x + 3) % 256) for x in values[:size])
        assert (move.post(some), move.pre(following)) == (following, some)
