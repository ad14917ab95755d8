"""Transition lists as PRISM and Storm write them, with the .lab and .sta files beside them.

PRISM starts with the counts, `states [choices] transitions`, and Storm with the model's type.
Each further line is `state [choice] target probability [action]`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.table import NO_ACTION, Table
from fairstep.model.vocabulary import Kind
from fairstep.stages.read.columns import Column, join, row_keys, stable_order
from fairstep.stages.read.companions import read_labels, read_variables
from fairstep.stages.read.distributions import (
    Choices,
    Transitions,
    labelled,
    model_kind,
    tabulate,
    without_idle,
)
from fairstep.stages.read.paths import REWARDS, companion, files_beside
from fairstep.stages.read.rewards import read_rewards
from fairstep.stages.read.scan import (
    Lines,
    Memo,
    Names,
    check_count,
    check_state_count,
    peel,
    scan,
    unexpected,
)
from fairstep.stages.read.weights import Lazy, Weights

_STATED_TYPE = re.compile(r"#\s*Transitions\s*\((.*)\)")
_LINE_FORMS = {
    "dtmc": "'state target probability [action]'",
    "mdp": "'state choice target probability [action]'",
    "graph": "'state choice target [action]'",
}


class _Header(Struct, frozen=True):
    kind: Kind
    rates: bool
    place: Place
    states: int | None = None
    choices: int | None = None
    transitions: int | None = None


def read_tra(path: str) -> Table:
    table = _read_transitions(path)
    labels, states = companion(path, ".lab"), companion(path, ".sta")
    warnings = []
    if labels:
        table = labelled(table, read_labels(labels, table.state_count), labels)
    else:
        warnings.append(f"{path} has no .lab file beside it, so state 0 is taken to be initial")
    return replace(
        table,
        variables=read_variables(states, table.state_count, warnings) if states else {},
        companions=tuple(filter(None, (labels, states))),
        warnings=tuple(warnings),
    )


def _read_transitions(path: str) -> Table:
    header, blocks = _header(path)
    actions, weights = Names(), Weights(header.rates)
    rows = [_rows(lines, header, actions, weights) for lines in blocks]
    state, number, target, chance, action, line = join(rows, 6)
    check_count("transitions", header.transitions, len(state), header.place)
    state_count = header.states or 1 + int(max(state.max(initial=-1), target.max(initial=-1)))
    check_state_count(state_count, header.place)
    keys = row_keys(state, number)
    order = stable_order(keys)
    fresh = np.diff(keys[order], prepend=-1) != 0
    first = np.flatnonzero(fresh)
    check_count("choices", header.choices, len(first), header.place)
    line = line[order]
    named = _choice_actions(action[order], first, line, header)
    choices = Choices(state[order][first], named, line[first])
    transitions = Transitions(np.cumsum(fresh) - 1, target[order], chance[order], weights)
    table = tabulate(path, header.kind, state_count, choices, transitions)
    numbers = number[order][first]
    rewards = Lazy(lambda: read_rewards(files_beside(path, REWARDS), table, numbers))
    return without_idle(replace(table, actions=tuple(actions), rewards=rewards))


def _header(path: str) -> tuple[_Header, Iterator[Lines]]:
    """The header and the lines after it, without comments."""
    stated: list[tuple[Kind, bool]] = []

    def uncommented(lines: Lines) -> Lines:
        comments = lines[lines.begins(lines.first, b"#")]
        for line in range(len(comments)):
            if match := _STATED_TYPE.fullmatch(comments.text(line)):
                stated.append(model_kind(match[1], comments.place(line)))
        return lines.without(b"#")

    head, blocks = peel(map(uncommented, scan(path)))
    if head is None:
        raise InputError("the file is empty", Place(path))
    words, place = head.text().split(), head.place()
    if len(words) == 1 and words[0].isalpha():
        return _Header(*model_kind(words[0], place), place), blocks
    if words[:1] == ["STATES"]:
        raise UnsupportedError("MRMC's format is not supported", place, "export PRISM's")
    counts = [int(word) for word in words if re.fullmatch("[0-9]{1,100}", word)]
    if len(words) == len(counts) == 4 and counts[0]:
        cause = "a header of four counts stands for a POMDP, which is not supported"
        raise UnsupportedError(cause, place)
    kind, rates = stated[0] if stated else model_kind("dtmc" if len(counts) == 2 else "mdp", place)
    if not len(words) == len(counts) == 2 + (kind != "dtmc") or counts[0] == 0:
        form = "'states transitions' for a DTMC, 'states choices transitions', 'dtmc' or 'mdp'"
        raise unexpected(head.text(), f"a header: {form}", place)
    check_state_count(counts[0], place)
    choices = None if kind == "dtmc" else counts[1]
    return _Header(kind, rates, place, counts[0], choices, counts[-1]), blocks


def _rows(lines: Lines, header: _Header, actions: Names, weights: Weights) -> tuple[Column, ...]:
    if len(lines) and re.match(r"[0-9]+\s+[0-9.]+:[0-9]", lines.text()):
        cause = "PRISM's row form of .tra is not supported"
        raise UnsupportedError(cause, lines.place(), "export without the option 'rows'")
    if len(lines) and re.match(r"-\s", lines.text()):
        cause = "initial states in a .tra file are not supported"
        raise UnsupportedError(cause, lines.place(), 'label them "init" in the .lab file')
    numbered, weighted = header.kind != "dtmc", header.kind != "graph"
    width = 2 + numbered + weighted
    form = f"a transition {_LINE_FORMS[header.kind]}"
    lines.require((lines.width >= width) & (lines.width <= width + 1), form)
    bound = header.states or limits.TABLE_STATES
    first, final = lines.first, lines.first + width - 1
    names = Memo(lambda text: actions[text] if text else NO_ACTION)
    return (
        lines.states(first, bound),
        lines.naturals(first + 1, "a choice's number") if numbered else np.zeros_like(first),
        lines.states(first + 1 + numbered, bound),
        weights.codes(lines, lines.span(final, final))
        if weighted
        else np.full(len(lines), weights.code("1"), np.int32),
        lines.convert(lines.span(final + 1, lines.last), names),
        lines.number,
    )


def _choice_actions(action: Column, first: Column, line: Column, header: _Header) -> Column:
    """Each choice's action. In a DTMC, one merged from several actions has none."""
    highest = np.maximum.reduceat(action, first)
    if header.kind == "dtmc":
        return np.where(highest == np.minimum.reduceat(action, first), highest, NO_ACTION)
    clash = action != np.repeat(highest, np.diff(first, append=len(action)))
    clash &= action != NO_ACTION
    if clash.any():
        place = Place(header.place.source, int(line[clash.argmax()]))
        raise InputError("the transitions of this choice have different actions", place)
    return np.asarray(highest)
