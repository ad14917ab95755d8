"""A scheduler that wins with probability 1, or with probability above 0."""

from __future__ import annotations

from typing import Any

from fairstep.engines.graph import S
from fairstep.engines.protocol import Product
from fairstep.stages.solve.queries import Answer, Problem
from fairstep.stages.solve.winning import Result
from fairstep.stages.witness.policy import Policy, TooLargeError
from fairstep.stages.witness.route import Node, Route, named, sample_run, steps


def scheduler(
    problem: Problem[S], answer: Answer[S], route: Route[S], limit: int
) -> dict[str, Any]:
    product, certain = problem.product, problem.reduction.almost_sure
    header = {"kind": "scheduler", "probability": "one" if certain else "positive"}
    try:
        return header | _complete(problem, answer, route, limit)
    except TooLargeError:
        region = route.component.vertices
        if certain:
            region = product.forward(product.as_set(route.path[:1]), answer.won.winning)
        run = sample_run(product, route.path[-1], route.component.vertices)
        return header | {
            "complete": False,
            "size": product.count(region & product.states),
            "path": steps(product, route.path, memory=True),
            "sample": steps(product, run, memory=True),
        }


def _complete(
    problem: Problem[S], answer: Answer[S], route: Route[S], limit: int
) -> dict[str, Any]:
    product, certain, path = problem.product, problem.reduction.almost_sure, route.path
    component_size = product.count(route.component.vertices & product.states)
    if route.component.search.is_exhaustive and component_size > limit:
        raise TooLargeError
    cores = [route.component, *answer.won.cores]
    policy = Policy(product, problem.graph.random, cores, route.towards_cores, limit)
    policy.anchor(path[-1])
    policy.cover(path[-1:])
    component = [path[-1], *(node for node in policy.edges if node != path[-1])]
    fallback = []
    if certain:
        policy.add_path(path)
        policy.cover(path[:1])
    elif answer.fair:
        fallback = _fallback(problem, answer.fair, path, limit)
    rules = _rules(product, problem.graph.random, policy.edges)
    members = [
        product.describe(node) for node in component if product.contains(product.states, node)
    ]
    return {
        "complete": True,
        "size": len(rules) + len(fallback),
        "path": steps(product, path, memory=True),
        "component": [{"state": state, "automaton": q} for state, q in members],
        "scheduler": rules,
        "fallback": fallback,
    }


def _fallback(
    problem: Problem[S], fair: Result[S], path: list[Node], limit: int
) -> list[dict[str, Any]]:
    product, random = problem.product, problem.graph.random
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
    policy = Policy(product, random, fair.cores, product.compass(target, fair.winning), limit)
    policy.cover(starts)
    return _rules(product, random, policy.edges)


def _rules(
    product: Product[S, Node], random: S, edges: dict[Node, list[Node]]
) -> list[dict[str, Any]]:
    states = product.states
    position = {v: i for i, v in enumerate(v for v in edges if product.contains(states, v))}
    places = [product.describe(node) for node in position]
    rules = []
    for node, (state, q) in zip(position, places, strict=True):
        choices: dict[str, dict[str, Any]] = {}
        for successor in edges[node]:
            arrivals = [
                position[v] for v in ([successor] if successor in position else edges[successor])
            ]
            for choice in product.choices_between(node, successor):
                entry = named(choice) | {"automaton": places[arrivals[0]][1], "leads_to": []}
                choices.setdefault(repr(choice), entry)["leads_to"] += arrivals
                if not product.contains(random, node):
                    break
        rules.append({"state": state, "automaton": q, "choices": list(choices.values())})
    return rules
