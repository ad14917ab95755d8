"""A scheduler that attains a probability or an expected reward."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Generic

import numpy as np

from fairstep.engines.graph import S
from fairstep.engines.weighted import Weighted
from fairstep.model.table import Indices
from fairstep.model.witness import MemberData, RuleData, SchedulerData, StepData
from fairstep.stages.measure.graphs import strong_components
from fairstep.stages.measure.ltl import Measured
from fairstep.stages.product.problem import Problem
from fairstep.stages.solve.queries import Answer
from fairstep.stages.solve.winning import Result
from fairstep.stages.witness.policy import Policy, TooLargeError
from fairstep.stages.witness.route import named

SAMPLE_STEPS = 20


def memoryless(arrays: Weighted[S], policy: Indices, start: int, limit: int) -> SchedulerData:
    """For a question that was answered on the model itself."""

    def describe(position: int) -> MemberData:
        return {"state": arrays.state(position), "automaton": 0}

    writer = _Writer(arrays, describe, policy, start, limit)
    return writer.written(lambda position: [int(policy[position])])


def on_product(
    problem: Problem[S], answer: Answer[S], measured: Measured[S], state: int, limit: int
) -> SchedulerData:
    """It follows the optimal policy until the play is won or lost, and is fair from there on."""
    product, arrays, fairness = problem.product, measured.arrays, problem.fairness
    policy, values = measured.optimum.policy(), measured.optimum.values
    lost = values.low == 1 if problem.reduction.negated else values.high == 0
    won, start = arrays.mask(answer.won.winning & product.states), int(measured.entry[state])

    def describe(position: int) -> MemberData:
        state, memory = product.describe(int(arrays.nodes[position]))
        return {"state": state, "automaton": memory}

    def playing(result: Result[S]) -> Policy[S]:
        cores = product.vertices - product.vertices
        for core in result.cores:
            cores |= core.vertices
        towards = product.compass(cores, result.winning)
        return Policy(product, problem.random, result.cores, towards, limit)

    def until_decided(position: int) -> Sequence[int]:
        return [] if won[position] or lost[position] else [int(policy[position])]

    def options(position: int) -> Sequence[int]:
        every = range(*arrays.choice_start[position : position + 2])
        if (taken := edges.get(int(arrays.nodes[position]))) is not None:
            by_vertex = {_vertex(arrays, choice): choice for choice in reversed(every)}
            return [by_vertex[vertex] for vertex in taken]
        # Without assumptions, taking every choice at random is fair.
        is_owed = lost[position] and (fairness.movers or fairness.choices)
        return every if is_owed else [int(policy[position])]

    writer = _Writer(arrays, describe, policy, start, limit)
    edges: dict[Hashable, list[Hashable]] = {}
    try:
        reached = writer.reached(until_decided)
        for result, region in ((answer.won, won), (answer.fair, lost)):
            if result and (starts := [int(arrays.nodes[p]) for p in reached if region[p]]):
                (player := playing(result)).cover(starts)
                edges |= player.edges
    except TooLargeError:
        return writer.sample()
    return writer.written(options)


def _vertex(arrays: Weighted[S], choice: int) -> Hashable:
    """That which follows the state vertex on `choice`."""
    own = int(arrays.choice_node[choice])
    return own if own >= 0 else int(arrays.nodes[arrays.successors[arrays.successor_start[choice]]])


class _Writer(Generic[S]):
    def __init__(
        self,
        arrays: Weighted[S],
        describe: Callable[[int], MemberData],
        policy: Indices,
        start: int,
        limit: int,
    ) -> None:
        self._arrays, self._describe, self._policy = arrays, describe, policy
        self._start, self._limit = start, limit

    def reached(self, options: Callable[[int], Sequence[int]]) -> dict[int, int]:
        """Each position that the `options` lead to, with its number in the order of finding."""
        found, order = {self._start: 0}, [self._start]
        for position in order:
            for target in (t for choice in options(position) for t in self._targets(choice)):
                if target not in found:
                    found[target] = len(order)
                    order.append(target)
            if len(order) > self._limit:
                raise TooLargeError
        return found

    def written(self, options: Callable[[int], Sequence[int]]) -> SchedulerData:
        try:
            numbers = self.reached(options)
        except TooLargeError:
            return self.sample()
        rules = [
            RuleData(state=member["state"], automaton=member["automaton"], choices=[])
            for member in map(self._describe, numbers)
        ]
        for position, rule in zip(numbers, rules, strict=True):
            for choice in options(position):
                following = [numbers[target] for target in self._targets(choice)]
                move, memory = named(self._arrays.choice(choice)), rules[following[0]]["automaton"]
                rule["choices"].append({**move, "automaton": memory, "leads_to": following})
        return {**_header(True, len(rules)), "component": [], "scheduler": rules, "fallback": []}

    def sample(self) -> SchedulerData:
        """A run of the policy that prefers states it has not seen."""
        arrays, policy, run = self._arrays, self._policy, [self._start]
        while len(run) < SAMPLE_STEPS:
            run.append(min(self._targets(int(policy[run[-1]])), key=run.count))
        moves = (named(arrays.choice(int(policy[position]))) for position in run)
        steps = [
            StepData(
                state=self._describe(position)["state"],
                action=move["action"],
                choice=move["choice"],
            )
            for position, move in zip(run, moves, strict=True)
        ]
        first, last = arrays.successor_start[policy], arrays.successor_start[policy + 1]
        everywhere, root = np.ones(arrays.size, np.bool_), np.array([self._start])
        size = len(strong_components(root, first, last, arrays.successors, everywhere)[0])
        return {**_header(False, max(size, self._limit + 1)), "sample": steps}

    def _targets(self, choice: int) -> list[int]:
        first, end = self._arrays.successor_start[choice : choice + 2]
        targets: list[int] = self._arrays.successors[first:end].tolist()
        return targets


def _header(complete: bool, size: int) -> SchedulerData:
    return {
        "kind": "scheduler",
        "probability": "optimal",
        "complete": complete,
        "size": size,
        "path": [],
    }
