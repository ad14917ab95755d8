"""The six queries under fairness, on the product with one parity automaton per formula."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import spot
from spot import buddy

from oracle.graphs import Arena
from oracle.models import Choice

QUERIES = (
    "all-paths",
    "some-path",
    "all-almost-sure",
    "some-almost-sure",
    "all-positive",
    "some-positive",
)
FAIRNESS = (None, "modules", "weak-modules", "actions", "weak-actions", "choices")
DUAL = {
    "all-paths": "some-path",
    "all-almost-sure": "some-positive",
    "all-positive": "some-almost-sure",
}


@dataclass(frozen=True)
class Answer:
    satisfying: frozenset  # of reachable states
    verdict: str
    vacuous: bool


class Parity:
    """A run accepts when the least colour that it sees infinitely often is even."""

    def __init__(self, formula):
        self.spot = spot.translate(
            formula, "parity min even", "deterministic", "complete", "colored", "low"
        )
        assert spot.is_deterministic(self.spot) and spot.is_complete(self.spot)
        self.start = self.spot.get_init_state_number()
        self.atoms = {atom.ap_name(): self.spot.register_ap(atom) for atom in self.spot.ap()}
        self.steps = {}
        # With few colours Spot's parity kinds coincide, so check the reading, not the name.
        colours = range(self.spot.num_sets())
        assert all(self._accepts(colours[least:]) == (least % 2 == 0) for least in colours)

    def _accepts(self, colours):
        return self.spot.acc().accepting(spot.mark_t(list(colours)))

    def step(self, state, letter):
        """(next state, colour)"""
        if (state, letter) not in self.steps:
            cube = buddy.bddtrue
            for name, number in self.atoms.items():
                cube &= buddy.bdd_ithvar(number) if name in letter else buddy.bdd_nithvar(number)
            for edge in self.spot.out(state):
                if edge.cond & cube != buddy.bddfalse:
                    (colour,) = edge.acc.sets()
                    self.steps[state, letter] = edge.dst, colour
        return self.steps[state, letter]


parity = lru_cache(maxsize=256)(Parity)


class Product:
    """Vertices are numbers: one for each product state, and one for each of its choices."""

    def __init__(self, model, formulas):
        automata = [parity(formula) for formula in formulas]
        todo = [(state, tuple(a.start for a in automata)) for state in model.choices]
        numbers = {node: number for number, node in enumerate(todo)}
        self.starts = {state: numbers[state, memory] for state, memory in todo}
        self.edges = []
        self.moves = {}  # by choice vertex: (state, the choice's index, each automaton's colour)
        while todo:
            state, memory = node = todo.pop()
            for index, choice in enumerate(model.choices[state] or [Choice(frozenset({state}))]):
                letter = model.letter(state, choice)
                steps = [a.step(q, letter) for a, q in zip(automata, memory, strict=True)]
                after, colours = zip(*steps, strict=True)
                move = -1 - len(self.moves)
                self.moves[move] = state, index, colours
                self.edges.append((numbers[node], move))
                for successor in choice.successors:
                    if (successor, after) not in numbers:
                        numbers[successor, after] = len(numbers)
                        todo.append((successor, after))
                    self.edges.append((move, numbers[successor, after]))

    def parity_pairs(self, automaton, negated=False):
        """Each rejecting colour requests a smaller one."""
        colour = {move: colours[automaton] for move, (_, _, colours) in self.moves.items()}
        return [
            ({m for m in colour if colour[m] == bad}, {m for m in colour if colour[m] < bad})
            for bad in set(colour.values())
            if bad % 2 != negated
        ]

    def fairness_pairs(self, model, fair):
        if fair is None:
            return []
        if "," in fair:
            return [pair for kind in fair.split(",") for pair in self.fairness_pairs(model, kind)]
        fair, named, name = fair.partition(":")
        fair += "s" * bool(named)
        enabled, moving = defaultdict(set), defaultdict(set)
        for move, (state, taken, _) in self.moves.items():
            for index, choice in enumerate(model.choices[state]):
                kind = fair.removeprefix("weak-")
                for party in [(state, index)] if kind == "choices" else getattr(choice, kind):
                    enabled[party].add(move)
                    if index == taken:
                        moving[party].add(move)
        if named:
            enabled = {name: enabled[name]}
        if fair.startswith("weak-"):
            every = set(self.moves)
            return [(every, (every - enabled[party]) | moving[party]) for party in enabled]
        return [(enabled[party], moving[party]) for party in enabled]


def answer(model, formula, query, fair=None, assume=()):
    product = Product(model, [formula, *assume])
    fairness = product.fairness_pairs(model, fair)
    for number in range(len(assume)):
        fairness += product.parity_pairs(1 + number)
    existential = DUAL.get(query, query)
    arena = Arena((), product.edges, () if existential == "some-path" else product.moves)
    can_be_fair = arena.almost_surely_reaching(arena.good(fairness))
    good = arena.good(fairness + product.parity_pairs(0, negated=query in DUAL))
    if existential == "some-almost-sure":
        won = arena.almost_surely_reaching(good)
    else:
        won = arena.reaching(good, can_be_fair)
    satisfying = frozenset(s for s, v in product.starts.items() if (v in won) != (query in DUAL))
    return Answer(
        satisfying,
        verdict="holds" if model.initial <= satisfying else "violated",
        vacuous=any(product.starts[state] not in can_be_fair for state in model.initial),
    )
