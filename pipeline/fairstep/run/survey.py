"""What can be said of a model without solving a formula."""

from __future__ import annotations

from typing import NotRequired, TypedDict

from msgspec.structs import replace

from fairstep.core.errors import UnsupportedError
from fairstep.core.settings import Config
from fairstep.core.supervise import Progress
from fairstep.core.version import VERSION
from fairstep.engines.protocol import Shape, State
from fairstep.model.automaton import ONE_STATE
from fairstep.model.program import Program
from fairstep.model.relation import Relation
from fairstep.run.checker import Checker
from fairstep.stages.solve.method import Method
from fairstep.stages.solve.steps import Counted, Ledger

MOST_STATES = 1_000_000  # that `components` lists


class Info(TypedDict):
    version: int
    type: str
    states: int
    choices: int
    transitions: int
    deadlocks: int
    initial_states: int
    modules: list[str]
    atoms: dict[str, list[str]]
    rewards: list[str]
    properties: list[str]
    warnings: list[str]
    product: NotRequired[dict[str, int]]


class Components(TypedDict):
    version: int
    into: str
    algorithm: str
    engine: str
    states: int
    count: int
    sizes: list[int]
    steps: dict[str, int]
    seconds: float
    warnings: list[str]
    components: NotRequired[list[list[State]]]


def describe(checker: Checker) -> Info:
    """With a formula in the config, also the size of the reachable product."""
    model, space, vocabulary = checker.model, checker.space, checker.vocabulary
    names = {name: expr for name, expr in vocabulary.names.items() if expr.op != "literal"}
    census = space.census()
    if isinstance(model, Relation):
        modules, rewards = [process.name for process in model.processes], []
        properties = [each.name for each in model.specifications if each.name]
    else:
        modules = [module.name for module in model.modules] if isinstance(model, Program) else []
        rewards = [each.name or str(number) for number, each in enumerate(model.rewards, 1)]
        properties = [each.name for each in model.properties]
    info = Info(
        version=VERSION,
        type="graph" if isinstance(model, Relation) else model.type,
        states=census.states,
        choices=census.choices,
        transitions=census.transitions,
        deadlocks=census.deadlocks,
        initial_states=space.count(space.initial),
        modules=modules,
        atoms={
            "labels": list(vocabulary.labels),
            "booleans": [name for name, expr in names.items() if expr.type == "bool"],
            "numbers": [
                name
                for name, expr in names.items()
                if expr.type != "bool" and name not in vocabulary.symbolic
            ],
            "enumerations": [name for name in names if name in vocabulary.symbolic],
            "constants": [name for name in vocabulary.names if name not in names],
            "actions": list(vocabulary.all_actions),
        },
        rewards=rewards,
        properties=properties,
        warnings=list(model.warnings),
    )
    if (text := checker.config.spec.formula) is not None:
        problem = checker.problem(checker.parse(text), checker.query)
        size, fairness = problem.size(pruned=False), problem.fairness
        pairs = sum(map(len, problem.automaton.acceptance))
        info["product"] = {
            "states": size["states"],
            "transitions": size["transitions"],
            "automaton_states": len(problem.automaton.edges),
            "pairs": pairs + len(fairness.assumed) + len(fairness.movers),
        }
    return info


def components(config: Config, into: str, listed: bool, progress: Progress) -> Components:
    """The SCCs or MECs of the reachable states, largest first. Sizes count states, not choices."""
    checker = Checker(replace(config, solve=replace(config.solve, prune=False)), progress)
    space = checker.space
    if listed and space.count(space.states) > MOST_STATES:
        cause = f"--states lists at most {MOST_STATES:,} states"
        raise UnsupportedError(cause, remedy="leave it out, or use a smaller model")
    graph = space.product(ONE_STATE, Shape(chance=into == "mecs", single_steps=True))
    progress("decompose", "")
    ledger = Ledger(lambda detail: progress("decompose", detail))
    method, sizes, members = Method(Counted(graph, ledger), config.solve), [], []
    for part in method.components(into):
        sizes.append(graph.count(states := part & graph.states))
        if listed:
            members.append([graph.describe(node)[0] for node in graph.nodes(states)])
    result = Components(
        version=VERSION,
        into=into,
        algorithm=method.scc_name if into == "sccs" else method.mec_name,
        engine=space.name,
        states=space.count(space.states),
        count=len(sizes),
        sizes=sorted(sizes, reverse=True),
        steps=ledger.summary(),
        seconds=round(ledger.seconds["decomposition"], 3),
        warnings=list(checker.model.warnings),
    )
    if listed:
        result["components"] = sorted(members, key=len, reverse=True)
    return result
