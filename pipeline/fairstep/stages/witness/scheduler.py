"""A scheduler that wins with probability 1, or with probability above 0."""

from __future__ import annotations

from typing import Literal

from fairstep.engines.graph import S
from fairstep.engines.protocol import Product
from fairstep.model.witness import OptionData, RuleData, SchedulerData
from fairstep.stages.product.problem import Problem
from fairstep.stages.solve.queries import Answer
from fairstep.stages.solve.winning import Result
from fairstep.stages.witness.levels import Levels
from fairstep.stages.witness.policy import Policy, TooLargeError
from fairstep.stages.witness.route import Node, Route, named, sample_run, steps

MOST_CHOICES = 10_000  # in one rule, which for a DTMC lists every way that commands can combine


def scheduler(problem: Problem[S], answer: Answer[S], route: Route[S], limit: int) -> SchedulerData:
    product, certain = problem.product, problem.reduction.almost_sure
    try:
        return _complete(problem, answer, route, limit)
    except TooLargeError:
        region = route.component.vertices
        if certain and problem.automaton.monitors:
            region = (
                answer.won.winning
            )  # to find what is reached could take longer than the verdict
        elif certain:
            region = product.forward(product.as_set(route.path[:1]), answer.won.winning)
        run = sample_run(product, route.path[-1], route.component.vertices)
        return {
            "kind": "scheduler",
            "probability": _probability(problem),
            "complete": False,
            "size": product.count(region & product.states),
            "path": steps(product, route.path, memory=True),
            "sample": steps(product, run, memory=True),
        }


def _probability(problem: Problem[S]) -> Literal["one", "positive"]:
    return "one" if problem.reduction.almost_sure else "positive"


def _complete(problem: Problem[S], answer: Answer[S], route: Route[S], limit: int) -> SchedulerData:
    product, certain, path = problem.product, problem.reduction.almost_sure, route.path
    component_size = product.count(route.component.vertices & product.states)
    if route.component.search.is_exhaustive and component_size > limit:
        raise TooLargeError
    cores = [route.component, *answer.won.cores]
    policy = Policy(product, problem.random, cores, route.towards_cores, limit, Levels(problem))
    policy.anchor(path[-1])
    policy.cover(path[-1:])
    component = [path[-1], *(node for node in policy.edges if node != path[-1])]
    fallback = []
    if certain:
        policy.add_path(path)
        policy.cover(path[:1])
    elif answer.fair:
        fallback = _fallback(problem, answer.fair, path, limit)
    chosen = rules(product, problem.random, policy.edges)
    members = [
        product.describe(node) for node in component if product.contains(product.states, node)
    ]
    return {
        "kind": "scheduler",
        "probability": _probability(problem),
        "complete": True,
        "size": len(chosen) + len(fallback),
        "path": steps(product, path, memory=True),
        "component": [{"state": state, "automaton": q} for state, q in members],
        "scheduler": chosen,
        "fallback": fallback,
    }


def _fallback(problem: Problem[S], fair: Result[S], path: list[Node], limit: int) -> list[RuleData]:
    product, random = problem.product, problem.random
    if product.count(product.post(product.as_set(path[:-1]) & random)) > limit + len(path):
        raise TooLargeError
    starts = [
        stray
        for node, successor in zip(path, path[1:], strict=False)
        if product.contains(random, node)
        for stray in product.successors(node, product.vertices)
        if stray != successor
    ]
    target = product.vertices - product.vertices
    for core in fair.cores:
        target |= core.vertices
    levels = Levels(problem)
    policy = Policy(
        product, random, fair.cores, levels.compass(target, fair.winning), limit, levels
    )
    policy.cover(starts)
    return rules(product, random, policy.edges)


def rules(product: Product[S, Node], random: S, edges: dict[Node, list[Node]]) -> list[RuleData]:
    states = product.states
    position = {v: i for i, v in enumerate(v for v in edges if product.contains(states, v))}
    places = [product.describe(node) for node in position]
    found: list[RuleData] = []
    for node, (state, q) in zip(position, places, strict=True):
        choices: dict[str, OptionData] = {}
        for successor in edges[node]:
            arrivals = [
                position[v] for v in ([successor] if successor in position else edges[successor])
            ]
            for choice in product.choices_between(node, successor):
                memory = places[arrivals[0]][1]
                entry: OptionData = {**named(choice), "automaton": memory, "leads_to": []}
                choices.setdefault(repr(choice), entry)["leads_to"] += arrivals
                if not product.contains(random, node):
                    break
                if len(choices) > MOST_CHOICES:
                    raise TooLargeError
        found.append({"state": state, "automaton": q, "choices": list(choices.values())})
    return found
