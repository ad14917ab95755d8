"""A program's reachable part. Probabilities and rewards are worked out only when asked for."""

from __future__ import annotations

import operator
from collections.abc import Iterator

import numpy as np

from fairstep.engines.explicit import exact
from fairstep.engines.explicit.adjacency import Adjacency, grouped, offsets, ranges
from fairstep.engines.explicit.commands import Block, Commands, numbers
from fairstep.engines.explicit.guards import Flags, unpacked
from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.engines.explicit.listing import Family
from fairstep.engines.explicit.search import KeyListing
from fairstep.engines.protocol import Choice
from fairstep.engines.weighted import Coded
from fairstep.model.annotations import RewardStructure
from fairstep.model.circuit import Column, distinct
from fairstep.model.expressions import ONE, ZERO, Expr, variables_in
from fairstep.model.program import Rewards
from fairstep.model.table import Indices, Mask

_CELLS = 2**22  # see `Commands.cells`
_TRANSITIONS = 2**18  # at a time


class ProgramListing(KeyListing):
    """A choice's family is its sync. `flags` has the signatures, and `signatures` each state's."""

    def __init__(
        self,
        commands: Commands,
        layout: Layout,
        keys: Keys,
        initial: int,
        flags: Flags,
        signatures: Column,
        choice_start: Indices,
        syncs: Column,
        branches: Adjacency,
    ) -> None:
        self._commands, self._flags, self._signatures = commands, flags, signatures
        self.layout, self.keys, program = layout, keys, commands.program
        families = [
            Family(sync.action, tuple(program.modules[i].name for i, _ in sync.participants))
            for sync in program.syncs
        ]
        is_initial = np.zeros(keys.shape[1], np.bool_)
        is_initial[:initial] = True
        deadlocks = syncs.take(choice_start[:-1]) == len(families)
        families.append(Family())
        super().__init__(
            program.kind, is_initial, deadlocks, choice_start, syncs, families, branches
        )

    def choice(self, index: int) -> Choice:
        state, sync = self.choice_state[index], int(self.choice_family[index])
        rank = int(np.count_nonzero(self.choice_family[self.choice_start[state] : index] == sync))
        return self._commands.choice(self._flags[:, self._signatures[state]].tolist(), sync, rank)

    def probabilities(self) -> Coded:
        """Computed for one of each group of states that must agree on them."""
        commands, program = self._commands, self._commands.program
        codes: dict[Expr, int] = {ONE: 0}
        weights = (
            branch.probability if program.rates or len(command.branches) > 1 else ONE
            for command in commands.commands
            for branch in command.branches
        )
        which = numbers(codes.setdefault(weight, len(codes)) for weight in (*weights, ONE))
        read = (self._column(name, None) for name in variables_in(*codes))
        samples, group = distinct((self._signatures, *read), self.size)
        pieces = []
        for states, signatures, blocks in self._blocks(samples):
            found = [self._weigh(b, states, signatures, list(codes), which) for b in blocks]
            owners = np.concatenate([owners for owners, _ in found])
            order = grouped(owners, np.arange(len(owners)), len(states))[1]
            pieces.append(exact.taken(exact.joined([part for _, part in found]), order))
        result, counts = exact.joined(pieces), np.diff(self.choice_start)[samples]
        starts = offsets(np.diff(self.branches.starts)[ranges(self.choice_start[samples], counts)])
        totals = (c.total for c in commands.commands if len(c.branches) > 1)
        if not program.rates and any(t.op != "literal" or t.value != 1 for t in totals):
            result = exact.shares(result, starts)
        starts = starts[offsets(counts)]
        if self.kind == "dtmc":
            result = exact.shares(result, starts)
        return exact.taken(result, ranges(starts[group], np.diff(starts)[group]))

    def _weigh(
        self, block: Block, states: Indices, signatures: Mask, exprs: list[Expr], which: Indices
    ) -> tuple[Indices, Coded]:
        """For each joint branch, the position of its state and the product of its weights."""
        commands, owners = self._commands, block.owners
        sole = [(None, row) for row in commands.sole_branch[block.commands]]
        product = exact.constant(1, len(owners))
        for kept, branches in (*sole, *commands.tosses(block, signatures, 2**62)[1]):
            if kept is not None:
                owners, product = owners[kept], exact.taken(product, kept)
            if (own := which[branches]).any():
                factor = self.evaluated(exprs, own, states[owners])
                product = exact.combined(operator.mul, product, factor)
        return owners, product

    def rewards(self, structure: RewardStructure) -> tuple[Coded, Coded]:
        assert isinstance(structure, Rewards)
        codes: dict[Expr, int] = {ZERO: 0}
        samples, group = distinct([self._signatures], self.size)
        pieces = []
        for states, _, blocks in self._blocks(samples):
            earned = np.concatenate([self._earned(block, structure, codes) for block in blocks])
            owners = np.concatenate([block.owners for block in blocks])
            pieces.append(grouped(owners, earned, len(states))[1])
        counts = np.diff(self.choice_start)
        which = np.concatenate(pieces).take(ranges(offsets(counts[samples])[group], counts))
        every, place = np.arange(self.size), structure.place
        return (
            self.evaluated([structure.state], np.zeros_like(every), every, place),
            self.evaluated(list(codes), which, self.choice_state, place),
        )

    def _earned(self, block: Block, rewards: Rewards, codes: dict[Expr, int]) -> Indices:
        """For each choice, the code of the expression that gives its reward."""
        if not len(block.commands):
            return np.zeros_like(block.owners)
        commands, syncs = self._commands.commands, self._commands.program.syncs
        matters = np.array([rewards.depends_on(command) for command in commands])
        picked = np.where(matters[block.commands], block.commands, -1)
        rows, group = distinct((block.syncs, *picked), len(block.syncs))
        exprs = (
            rewards.of_choice(syncs[sync], [commands[c] for c in chosen if c >= 0])
            for sync, chosen in zip(
                block.syncs[rows].tolist(), picked.T[rows].tolist(), strict=True
            )
        )
        return numbers(codes.setdefault(expr, len(codes)) for expr in exprs)[group]

    def _blocks(self, samples: Indices) -> Iterator[tuple[Indices, Mask, list[Block]]]:
        """Some of the states at a time, with their signatures and their choices."""
        first, end = (self.branches.starts[self.choice_start[samples + k]] for k in (0, 1))
        load = np.maximum((end - first) / _TRANSITIONS, self._commands.cells / _CELLS).cumsum()
        for states in np.split(samples, np.flatnonzero(np.diff(load.astype(np.int64))) + 1):
            signatures = unpacked(self._flags[:, self._signatures[states]])
            yield states, signatures, list(self._commands.choices(signatures, 2**62))
