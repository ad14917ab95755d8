"""Aldebaran's format: `des (initial, transitions, states)`, then `(from, label, to)` on each line.

It follows CADP's manual page aut(1). A label is all between a line's first and last comma.
After bcg_min(1), a label that ends in `prob 0.5` or `rate 2` carries a probability or a rate.
"""

from __future__ import annotations

import re

import numpy as np
from msgspec.structs import replace

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.table import NO_ACTION, Table
from fairstep.stages.read.columns import Column, distinct_rows, join, row_keys, stable_order
from fairstep.stages.read.distributions import Choices, Transitions, tabulate, without_idle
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
from fairstep.stages.read.weights import Weights

_HEADER = re.compile(r"des\s*\(" + ",".join([r"\s*([0-9]{1,100})\s*"] * 3) + r"\)", re.IGNORECASE)
_HEADER_FORM = "the header 'des (initial state, transitions, states)'"
_TRANSITION_FORM = "a transition '(from, label, to)'"
_DISTRIBUTION = re.compile(r"[0-9]\s+[0-9]+/[0-9]+\s+[0-9]+\s*[,)]")
# After a semicolon the word is no action, so whatever follows it has to be a number.
_WEIGHTED = re.compile(
    r"(?:([^;]*);)?\s*(prob|rate)\s+((?(1)\S.*?|[-+]?[0-9.][-+0-9./eE]*))\s*", re.IGNORECASE
)
_CLOSING_QUOTES = {'"': '"', "\u201c": "\u201d", "\u201e": "\u201c"}


def read_aut(path: str) -> Table:
    head, blocks = peel(scan(path, b"(,)"))
    if head is None:
        raise InputError("the file is empty", Place(path), f"it should start with {_HEADER_FORM}")
    initial, declared, state_count = _header(head)
    actions = Names()
    labels = Memo(lambda text: actions[_label(text)])
    rows = [_transitions(lines, state_count, labels) for lines in blocks]
    source, action, target, line = join(rows, 4)
    check_count("transitions", declared, len(source), head.place())
    if any(map(_WEIGHTED.fullmatch, actions)):
        table = _weighted(path, state_count, list(actions), source, action, target, line)
        return replace(table, initial=np.array([initial]))
    order = stable_order(source)
    source, action, target = source[order], action[order], target[order]
    kept = distinct_rows(source, action, target)
    source, action, target = (column[kept].astype(np.int64) for column in (source, action, target))
    return Table(
        source=path,
        kind="graph",
        state_count=state_count,
        initial=np.array([initial]),
        choice_state=source,
        choice_action=action,
        successor_start=np.arange(len(target) + 1),
        successors=target,
        actions=tuple(actions),
        action_atoms=True,
    )


def _weighted(
    path: str,
    state_count: int,
    labels: list[str],
    source: Column,
    label: Column,
    target: Column,
    line: Column,
) -> Table:
    """A state's weighted transitions with one action make a choice, as does each plain one."""

    def place(wrong: Column) -> Place:
        return Place(path, int(line[wrong].min()))

    matches = [_WEIGHTED.fullmatch(text) for text in labels]
    is_rate = np.array([bool(match and match[2].lower() == "rate") for match in matches])
    weights, actions, parts = Weights(bool(is_rate.any())), Names(), []
    if weights.rates and not is_rate.all():
        cause = "rates among other transitions (an interactive Markov chain) are not supported"
        raise UnsupportedError(cause, place(is_rate[label]))
    for index, (text, match) in enumerate(zip(labels, matches, strict=True)):
        name = (match[1] or "").strip() if match else text
        try:
            code = weights.code(match[3] if match else "1")
        except InputError as error:
            raise InputError(error.cause, place(label == index)) from None
        parts.append((actions[name] if name or not match else NO_ACTION, code, not match))
    action, codes, plain = np.array(parts, np.int32)[label].T
    keys = row_keys(source, action + 1, plain * (target + 1))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    leader = first[group]
    sums = np.bincount(group, np.array(weights.floats)[codes])[group]
    siblings = np.bincount(source[first], 1 - plain[first], state_count)[source]
    if (split := (siblings > 1) & (weights.rates | (sums < 0.999))).any():
        cause = "transitions whose action is chosen by chance, as CADP allows, are not supported"
        remedy = "draw the next state first, and give the action to the step after"
        raise UnsupportedError(cause, place(split), remedy)
    rows = np.flatnonzero((plain == 0) | (leader == np.arange(len(leader))))
    rows = rows[stable_order(row_keys(source[rows], leader[rows]))]
    heads = leader[rows] == rows
    choices = Choices(source[rows[heads]], action[rows[heads]], line[rows[heads]])
    transitions = Transitions(np.cumsum(heads) - 1, target[rows], codes[rows], weights)
    table = tabulate(path, "dtmc" if weights.rates else "mdp", state_count, choices, transitions)
    return without_idle(replace(table, actions=tuple(actions), action_atoms=True))


def _header(lines: Lines) -> tuple[int, int, int]:
    match = _HEADER.fullmatch(lines.text())
    if not match:
        raise _malformed(lines, 0, _HEADER_FORM)
    initial, transitions, states = map(int, match.groups())
    check_state_count(states, lines.place())
    if initial >= states:
        cause = f"the initial state {initial} is out of range: the states are 0 to {states - 1}"
        raise InputError(cause, lines.place())
    return initial, transitions, states


def _transitions(lines: Lines, state_count: int, labels: Memo[int]) -> tuple[Column, ...]:
    first, last = lines.first, lines.last
    good = lines.width >= 7
    for token, sign in ((first, b"("), (first + 2, b","), (last - 2, b","), (last, b")")):
        good &= lines.begins(np.clip(token, first, last), sign)
    if not good.all():
        raise _malformed(lines, int(good.argmin()), _TRANSITION_FORM)
    return (
        lines.states(first + 1, state_count),
        lines.convert(lines.span(first + 3, last - 3), labels),
        lines.states(last - 1, state_count),
        lines.number.astype(np.uint32),
    )


def _malformed(lines: Lines, line: int, expected: str) -> InputError:
    if _DISTRIBUTION.search(lines.text(line)[-200:]):
        cause = "mCRL2's probabilistic extension of .aut is not supported"
        return UnsupportedError(cause, lines.place(line), "write an MDP as .tra or .drn")
    return unexpected(lines.text(line), expected, lines.place(line))


def _label(text: str) -> str:
    if closing := _CLOSING_QUOTES.get(text[0]):
        if len(text) < 2 or text[-1] != closing:
            raise unexpected(text, "a label that ends with its closing quote")
        return text[1:-1]
    if text.count('"') % 2:
        raise unexpected(text, "a label that starts with its opening quote")
    if "," in text and text.rpartition(",")[2].strip().isdigit():
        raise InputError(
            "the transition has more than three parts",
            remedy="if the comma belongs to the label, put the label in quotes",
        )
    return text
