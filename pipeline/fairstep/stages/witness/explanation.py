"""Adds to a witness what explains it: atoms, lines, a sentence, and how it is fair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fairstep.engines.graph import S
from fairstep.model.formula import Atom, Formula, atoms_in, reads_actions
from fairstep.model.graphs import strongly_connected
from fairstep.model.witness import MoveData, Parts, RuleData, WitnessData, parts_of
from fairstep.stages.product.fairness import Fairness
from fairstep.stages.witness import reading
from fairstep.stages.witness.fair import Listed, constraints
from fairstep.stages.witness.goals import goal_of
from fairstep.stages.witness.reasons import Fact, reasons
from fairstep.stages.witness.region import Region
from fairstep.stages.witness.sentence import sentence
from fairstep.stages.witness.truth import Letter, Runs

if TYPE_CHECKING:
    from fairstep.model.models import Model


def annotate(
    witness: WitnessData,
    model: Model,
    atoms: Sequence[Atom] = (),
    fairness: Fairness | None = None,
    region: Region[S] | None = None,
) -> None:
    """Adds the values of `atoms`, the lines of commands, and how `fairness` is met.

    For the last, a partial witness needs the `region` that it stays in.
    """
    parts = parts_of(witness)
    recurring = region or _listed(parts, model)
    if fairness and recurring and (met := list(constraints(fairness, recurring))):
        witness["fairness"] = met
    steps, rules = parts.lead + parts.cycle + parts.sample, parts.rules + parts.fallback
    moves: list[MoveData] = [*steps, *(option for rule in rules for option in rule["choices"])]
    for move in moves:
        if lines := reading.lines(model, move):
            move["lines"] = lines
    if not atoms:
        return
    for step in steps:
        is_end = witness["kind"] == "path" and step is steps[-1]
        is_idle = is_end and step["action"] is None and step["choice"] is None
        step["atoms"] = reading.letter(model, atoms, step["state"], None if is_idle else step)
    for rule in rules:
        rule["atoms"] = reading.shared(_letters(model, atoms, rule))


def explain(
    witness: WitnessData,
    model: Model,
    formula: Formula | None,
    value: bool,
    fairness: Fairness,
    region: Region[S] | None = None,
) -> None:
    """Adds every explaining key to a witness on whose runs `formula` has `value`.

    `formula` is None for an automaton.
    """
    atoms, parts = atoms_in(formula) if formula else [], parts_of(witness)
    annotate(witness, model, atoms, fairness, region)
    last, facts = witness.get("last_step"), None
    if formula is not None:
        goal = goal_of(formula, value)
        if last is not None:
            runs = Runs(_beginning(parts, last + 1))
        else:
            runs = _runs(parts, region, model, atoms)
        # A scheduler's runs have the value even where `Runs` cannot tell.
        if runs.first(goal, 0) == 0 or (last is None and witness["kind"] != "path"):
            facts = reasons(runs, goal)
    if facts and all(fact.is_finite for fact in facts):
        end = max(fact.last or 0 for fact in facts)
        if parts.cycle or end < len(parts.lead) + bool(parts.rules or parts.sample):
            last = witness["last_step"] = end
    if last is not None:
        witness["last_move"] = formula is None or reads_actions(formula)
    _conclude(witness, facts, formula, value)


def _conclude(
    witness: WitnessData, facts: list[Fact] | None, formula: Formula | None, value: bool
) -> None:
    parts, last = parts_of(witness), witness.get("last_step")
    key = last
    if facts:
        text = sentence(facts)
        steps = [f.first for f in facts if f.first is not None and not f.recurs]
        steps = steps or [f.first for f in facts if f.first is not None][:1]
        if last is None and parts.cycle:
            key = max(steps)
            if max(key, *(f.last or 0 for f in facts)) >= len(parts.lead) + len(parts.cycle):
                text += ", counting on round the loop"
        elif last is None:
            key = min(max(steps, default=len(parts.lead)), len(parts.lead))
        if witness["kind"] == "scheduler" and witness["probability"] == "one" and parts.lead:
            text = "Along the path shown, " + text[0].lower() + text[1:]
    else:
        text = "The formula is " + ("true" if value else "false") + " on"
        if formula is None:
            text = "The automaton " + ("accepts" if value else "rejects")
        if facts is not None:
            text += " every run"
        elif last is not None:
            text += f" every run that is like this one up to step {last}"
        else:
            text += " almost all these runs" if witness["kind"] == "scheduler" else " this run"
    witness["explanation"] = text + "."
    if key is not None:
        witness["key_step"] = key


def _letters(model: Model, atoms: Sequence[Atom], rule: RuleData) -> list[dict[str, bool]]:
    """One for each choice, or one for all if no atom tells them apart."""
    options = rule["choices"] if any(map(reads_actions, atoms)) else rule["choices"][:1]
    return [reading.letter(model, atoms, rule["state"], option) for option in options]


def _beginning(parts: Parts, length: int) -> list[Letter]:
    letters: list[Letter] = [step.get("atoms", {}) for step in parts.lead]
    while parts.cycle and len(letters) < length:
        letters += [step.get("atoms", {}) for step in parts.cycle]
    letters += [entry.get("atoms", {}) for entry in (*parts.rules[:1], *parts.sample[:1])]
    return letters[:length]


def _component(rules: list[RuleData]) -> list[RuleData]:
    """The first rules, if they are an end component that holds the very first."""
    edges: dict[int, list[int]] = {}
    pending = [0] if rules else []
    for index in pending:
        if index not in edges:
            edges[index] = [i for option in rules[index]["choices"] for i in option["leads_to"]]
            pending += edges[index]
    is_one = len(list(strongly_connected(edges))) == 1 and max(edges) == len(edges) - 1
    return rules[: len(edges)] if is_one else []


def _listed(parts: Parts, model: Model) -> Listed | None:
    if parts.cycle:
        return Listed(model, [(step["state"], step) for step in parts.cycle], len(parts.lead))
    moves = [(r["state"], option) for r in _component(parts.rules) for option in r["choices"]]
    return Listed(model, moves, None) if moves else None


def _runs(parts: Parts, region: Region[S] | None, model: Model, atoms: Sequence[Atom]) -> Runs:
    lead = [step.get("atoms", {}) for step in parts.lead]
    if parts.cycle:
        return Runs(lead, [step.get("atoms", {}) for step in parts.cycle], is_cycle=True)
    if region:
        entry = reading.letter(model, atoms, parts.sample[0]["state"], None)
        letters = region.letters(atoms)
        fitting = [i for i, other in enumerate(letters) if other.items() <= entry.items()]
        return Runs(lead, letters, entries=fitting)
    if not (component := _component(parts.rules)):
        return Runs(lead)
    # A vertex for each rule and each letter that its choices spell.
    letters, targets, vertices = [], list[set[int]](), list[list[int]]()
    for rule in component:
        own: dict[tuple[tuple[str, bool], ...], int] = {}
        spelt = _letters(model, atoms, rule)
        for index, option in enumerate(rule["choices"]):
            letter = spelt[index % len(spelt)]
            if (vertex := own.setdefault(tuple(letter.items()), len(letters))) == len(letters):
                letters.append(letter)
                targets.append(set())
            targets[vertex].update(option["leads_to"])
        vertices.append(list(own.values()))
    edges = [[v for rule in rules for v in vertices[rule]] for rules in targets]
    return Runs(lead, letters, edges, vertices[0])
