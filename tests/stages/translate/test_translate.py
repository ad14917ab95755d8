"""Automata, lifted fairness, zones and HOA. Spot's own translation of the text is the judge."""

import random
from itertools import combinations

import pytest
import spot

import fairstep
import oracle
from fairstep.core.errors import InputError, UnsupportedError
from fairstep.engines.protocol import letters
from fairstep.stages.parse.ltl import parse_ltl
from fairstep.stages.translate import translate
from fairstep.stages.translate.hoa import formula_as_hoa
from fairstep.stages.translate.lift import assumption_pairs
from fairstep.stages.translate.patterns import by_pattern
from fairstep.stages.translate.zones import zones
from oracle.models import aut_model
from oracle.queries import parity

ATOMS = ("a", "b", "c")
ALPHABET = [frozenset(letter) for size in range(4) for letter in combinations(ATOMS, size)]


def parse(text):
    return parse_ltl(text, None)


def holds(condition, letter):
    return bool(letters(condition, lambda atom: {atom.text.strip('"') in letter} & {True}, {True}))


def recurring(start, step, prefix, cycle):
    """What `step`, which gives (next state, output), puts out infinitely often on a lasso."""
    state, laps = start, {}
    for letter in prefix:
        state = step(state, letter)[0]
    while state not in laps:
        lap = laps[state] = []
        for letter in cycle:
            state, output = step(state, letter)
            lap.append(output)
    return [output for lap in list(laps.values())[list(laps).index(state) :] for output in lap]


def run(automaton, prefix, cycle):
    """The (source, edge, letter, all marks) that recur. Unpacking checks that one edge fits."""

    def step(state, letter):
        taken = []
        for edges, local in zip(factors, state, strict=True):
            [edge] = (edge for edge in edges[local] if holds(edge.guard, letter))
            taken.append(edge)
        marks = frozenset().union(*(edge.marks for edge in taken))
        return tuple(edge.target for edge in taken), (state[0], taken[0], letter, marks)

    factors = (automaton.edges, *automaton.monitors)
    return recurring((0,) * len(factors), step, prefix, cycle)


def meets(pairs, steps):
    def happens(event):
        return any(
            marks & event.marks or (event.condition and holds(event.condition, letter))
            for _, _, letter, marks in steps
        )

    return all(happens(pair.grant) or not happens(pair.request) for pair in pairs)


def satisfies(text, prefix, cycle):
    judge = parity(text)
    return min(recurring(judge.start, judge.step, prefix, cycle)) % 2 == 0


def lassos(rng, count=12):
    for _ in range(count):
        yield rng.choices(ALPHABET, k=rng.randint(0, 3)), rng.choices(ALPHABET, k=rng.randint(1, 3))


@pytest.mark.parametrize("acceptance", ["auto", "streett", "rabin"])
@pytest.mark.parametrize("make", [oracle.random_formula, oracle.random_limit_formula])
def test_an_automaton_and_its_zones_accept_the_words_of_the_formula(make, acceptance):
    outcomes = set()
    for seed in range(40):
        rng = random.Random(f"{acceptance} {seed}")
        text, state_based = make(rng, ATOMS), seed % 2 == 0
        automaton = translate(parse(text), acceptance, state_based=state_based)
        if state_based:
            assert all(len({edge.marks for edge in row}) == 1 for row in automaton.edges)
        parts = [zone for pairs in automaton.acceptance for zone in zones(automaton, pairs)]
        for lasso in lassos(rng):
            steps = run(automaton, *lasso)
            outcomes.add(expected := satisfies(text, *lasso))
            assert any(meets(pairs, steps) for pairs in automaton.acceptance) == expected, text
            inside = [zone for zone in parts if {step[:2] for step in steps} <= set(zone.arrows)]
            assert any(meets(zone.pairs, steps) for zone in inside) == expected, text
    assert outcomes == {True, False}


@pytest.mark.parametrize("acceptance", ["auto", "streett", "rabin"])
def test_hoa_is_equivalent_and_has_the_acceptance_it_names(acceptance):
    texts = [oracle.random_formula(random.Random(seed), ATOMS) for seed in range(50)]
    for text in ["true", "false", "GF a & GF b", "FG a | FG b", "GF a <-> GF b", *texts]:
        hoa = formula_as_hoa(parse(text), acceptance)
        automaton = spot.automaton(hoa + "\n", trust_hoa=False)
        assert spot.are_equivalent(automaton, spot.formula(text)), text
        assert spot.is_deterministic(automaton) and spot.is_complete(automaton)
        kind, pairs = hoa.partition("acc-name: ")[2].split()[:2]
        assert acceptance in ("auto", kind.lower())
        assert automaton.get_acceptance() == spot.acc_code(f"{kind} {pairs}")


def test_hoa_keeps_names_that_spot_would_misread():
    automaton = spot.automaton(formula_as_hoa(parse('"Grant" U "put(1, x)"'), "auto") + "\n")
    assert {atom.ap_name() for atom in automaton.ap()} == {"Grant", "put(1, x)"}


def test_assumptions_mean_what_they_say():
    rng = random.Random(0)
    texts = [text for _ in range(20) for text in oracle.random_assumptions(rng, ATOMS)]
    anything = translate(parse("true"))
    for text in ["!FG a", "GFG a", "FGF (a xor b)", "GF a | GF b", "GF a <-> GF b", *texts]:
        pairs = assumption_pairs(parse(text))
        for lasso in lassos(rng):
            assert meets(pairs, run(anything, *lasso)) == satisfies(text, *lasso), text


@pytest.mark.parametrize(
    "text", ["a", "G a", "G (a -> F b)", "GF X a", "FG a | FG b", "GF a -> FG b", "GF a & F b"]
)
def test_other_formulas_are_no_assumptions(text):
    with pytest.raises(InputError, match="no fairness assumption"):
        assumption_pairs(parse(text))


def requests(directory, count):
    """After any a_i the system may start over, or do b_i and then c."""
    edges = [(1, "c", 0)]
    for i in range(count):
        edges += [(0, f"a{i}", 2 + i), (2 + i, f"b{i}", 1), (2 + i, "i", 0)]
    conjuncts = [f"(GF a{i} -> GF b{i})" for i in range(count)]
    return aut_model(0, count + 2, edges).write(directory), conjuncts


SETTINGS = [{}, {"engine": "bdd"}, {"prune": False}, {"prune": False, "algorithm": "basic"}]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_forty_fairness_conjuncts_in_a_formula(settings, tmp_path):
    path, conjuncts = requests(tmp_path, 40)
    for premise, verdict in ((conjuncts, "holds"), (conjuncts[:17] + conjuncts[18:], "violated")):
        for goal in ("GF c", "G (a17 -> F c)"):
            formula = f"{' & '.join(premise)} -> {goal}"
            assert fairstep.verify(path, formula, **settings).verdict == verdict
        # Here the premise stands negated, as forty Streett conditions.
        formula = f"{' & '.join(premise)} -> GF c"
        assert fairstep.verify(path, formula, query="all-positive", **settings).verdict == verdict
        refuted = fairstep.verify(path, f"({formula}) & FG !c", query="some-path", **settings)
        assert refuted.verdict == "holds"


def test_lifted_fairness_costs_no_automaton_state():
    premise = " & ".join(f"(GF a{i} -> GF b{i})" for i in range(40))
    automaton = translate(parse(f"!({premise} -> GF c)"))
    assert (len(automaton.edges), list(map(len, automaton.acceptance))) == (1, [41])
    assert len(translate(parse(f"{premise} -> GF c")).acceptance) == 40


@pytest.mark.parametrize("settings", SETTINGS[:3], ids=str)
def test_hundreds_of_assumptions(settings, tmp_path):
    path, conjuncts = requests(tmp_path, 200)
    report = fairstep.verify(path, "GF c", assume=conjuncts, **settings).to_dict()
    assert (report["verdict"], report["vacuous"]) == ("holds", False)
    del conjuncts[150]
    report = fairstep.verify(path, "GF c", assume=conjuncts, **settings).to_dict()
    assert report["verdict"] == "violated"
    assert "a150" in {step["action"] for step in report["witness"]["cycle"]}


def odd_of(count):
    return "(" * (count - 1) + "GF a0" + "".join(f" xor GF a{i})" for i in range(1, count))


def test_nested_equivalences_at_most_double_the_cases():
    automaton = translate(parse(odd_of(8)))
    assert len(automaton.acceptance) <= 2**7
    for count in range(9):
        steps = run(automaton, [], [{f"a{i}"} for i in range(count)] or [set()])
        assert any(meets(pairs, steps) for pairs in automaton.acceptance) == count % 2


def test_too_many_cases_are_refused():
    with pytest.raises(UnsupportedError, match="more than 10,000 cases"):
        translate(parse(odd_of(60)))


def test_a_conjunction_of_rabin_terms_is_one_streett_condition():
    automaton = translate(parse(" & ".join(f"(FG a{i} | FG b{i})" for i in range(14))))
    [pairs] = automaton.acceptance
    letter = {f"a{i}" for i in range(14)}
    assert meets(pairs, run(automaton, [], [letter]))
    assert not meets(pairs, run(automaton, [], [letter, letter - {"a3"} | {"b3"}]))


@pytest.mark.parametrize("sign", ["", "!"])
@pytest.mark.parametrize(
    "shape",
    [
        *("G a", "F (a xor b)", "!G !(a & c)", "G F (a | b)", "F G !a", "F G F a", "a U b"),
        *("(a -> c) W !b", "G (a -> F b)", "G (F b | !a | c)", "F (a & G (b | c))"),
        *("G !(a & G b)", "G (!G a | b)", "G ((G a) -> b)"),
    ],
)
def test_a_common_shape_gets_a_minimal_automaton_without_spot(shape, sign):
    text = f"{sign}({shape})"
    automaton = by_pattern(parse(text))
    assert automaton == translate(parse(text), eager=True)
    assert len(automaton.edges) == len(translate(parse(text)).edges)
    for prefix, cycle in lassos(random.Random(text), 200):
        steps = run(automaton, prefix, cycle)
        accepts = any(meets(pairs, steps) for pairs in automaton.acceptance)
        assert accepts == satisfies(text, prefix, cycle)


@pytest.mark.parametrize(
    "text",
    [
        *("a", "X a", "G true", "G (a -> F a)", "G (a -> G b)", "G (a -> X F b)", "F (a | G b)"),
        *("G (F a | F b)", "G (a & F b)", "G (a <-> F b)", "a U X b", "G (a -> F G b)", "a R b"),
    ],
)
def test_a_shape_that_is_only_near_to_a_common_one_is_left_to_spot(text):
    assert by_pattern(parse(text)) is None and by_pattern(parse(f"!({text})")) is None
