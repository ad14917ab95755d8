"""PRISM's `rewards … endrewards`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from fairstep.core.errors import InputError, suggestion
from fairstep.model.expressions import ZERO, Expr, apply
from fairstep.model.program import Module, Rewards, Sync
from fairstep.stages.read.prism import syntax
from fairstep.stages.read.prism.names import Names
from fairstep.syntax.declarations import require_distinct


def read_rewards(
    blocks: Sequence[syntax.Rewards], names: Names, modules: Sequence[Module], syncs: Sequence[Sync]
) -> Iterator[Rewards]:
    actions = {c.action for module in modules for c in module.commands} | {s.action for s in syncs}
    for block in blocks:
        try:
            namesakes = [(b.name, b.place) for b in blocks if b.name and b.name == block.name]
            require_distinct(namesakes, "reward structure")
            yield _structure(block, names, {action for action in actions if action})
        except InputError as error:
            yield Rewards(block.name, block.place, error.at(block.place))


def _structure(block: syntax.Rewards, names: Names, actions: Collection[str]) -> Rewards:
    """All the items that apply are added up."""
    on_states: list[Expr] = []
    on_actions: dict[str | None, list[Expr]] = {}
    for item in block.items:
        guard = names.typed(item.guard, "bool", "a reward's guard")
        term = apply("ite", guard, names.typed(item.value, "real", "a reward"), ZERO)
        if item.action is None:
            on_states.append(term)
            continue
        action, place = item.action
        if action is not None and action not in actions:
            raise InputError(f"there is no action '{action}'", place, suggestion(action, actions))
        on_actions.setdefault(action, []).append(term)
    return Rewards(
        block.name,
        block.place,
        state=apply("+", *on_states) if on_states else ZERO,
        actions={action: apply("+", *terms) for action, terms in on_actions.items()},
    )
