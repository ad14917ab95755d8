"""Storm's direct encoding: `@` sections, then each `state`, its `action`s and their transitions."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.table import NO_ACTION, Indices, Mask, Table, TableRewards
from fairstep.model.vocabulary import Kind
from fairstep.stages.read.columns import Column, join
from fairstep.stages.read.distributions import (
    Choices,
    Transitions,
    labelled,
    model_kind,
    tabulate,
    without_idle,
)
from fairstep.stages.read.rewards import Brackets
from fairstep.stages.read.scan import (
    Lines,
    Memo,
    Names,
    check_count,
    check_state_count,
    scan,
    unexpected,
)
from fairstep.stages.read.states import Cells, Labels
from fairstep.stages.read.weights import Lazy, Weights

_SECTION = re.compile(
    r"@(type|value_type|parameters|placeholders|reward_models|nr_states|nr_choices|model)\b\s*:?(.*)"
)
_REWARDS = r"\s*(?:\[[^\]]*\])?"
_LABELS = re.compile(_REWARDS + r'((?:\s*+(?:"[^"]+"|[^\s"\[][^\s"]*+))*+)')
_ACTION = re.compile(r"([^\s\[]\S*+)" + _REWARDS)


class _Section(Struct, frozen=True):
    place: Place
    lines: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return " ".join(self.lines).strip()

    def count(self) -> int:
        if not re.fullmatch("[0-9]{1,100}", self.text):
            raise unexpected(self.text, "a count", self.place)
        return int(self.text)


def read_drn(path: str) -> Table:
    sections, blocks = _header(path)
    kind, rates = _kind(sections)
    state_count = sections["nr_states"].count()
    check_state_count(state_count, sections["nr_states"].place)
    body = _Body(path, state_count, Weights(rates, _placeholders(sections.get("placeholders"))))
    for lines in blocks:
        body.add(lines)
    check_count("states", state_count, body.states_seen, sections["nr_states"].place)
    table = body.table(kind, sections.get("reward_models", _Section(Place(path))))
    if declared := sections.get("nr_choices"):
        check_count("choices", declared.count(), len(table.choice_state), declared.place)
    return labelled(without_idle(table), body.labels.masks(), path)


def _header(path: str) -> tuple[dict[str, _Section], Iterator[Lines]]:
    sections: dict[str, _Section] = {}
    current = None
    blocks = scan(path, b":")
    for lines in blocks:
        for line in np.flatnonzero(~lines.begins(lines.first, b"//")).tolist():
            text, place = lines.text(line), lines.place(line)
            if match := _SECTION.fullmatch(text):
                if match[1] in sections:
                    raise InputError(f"@{match[1]} is given twice", place)
                current = sections[match[1]] = _Section(place, [match[2]])
                if match[1] == "model":
                    return sections, chain([lines[line + 1 :]], blocks)
            elif current is None or text.startswith(("@", "state 0")):
                raise unexpected(text, "a section such as @type or @model", place)
            else:
                current.lines.append(lines.whole(line))
    raise InputError("the file has no @model section", Place(path))


def _kind(sections: dict[str, _Section]) -> tuple[Kind, bool]:
    for name in ("type", "nr_states"):
        if name not in sections:
            raise InputError(f"@{name} must come before @model", sections["model"].place)
    kind = model_kind(sections["type"].text, sections["type"].place)
    if (parameters := sections.get("parameters")) and parameters.text:
        remedy = "give the parameters values before exporting"
        raise UnsupportedError("parametric models are not supported", parameters.place, remedy)
    values = sections.get("value_type")
    if values and values.text not in ("double", "rational", "parametric"):
        raise UnsupportedError(f"the value type '{values.text}' is not supported", values.place)
    return kind


def _placeholders(section: _Section | None) -> dict[str, str]:
    parts = (line.partition(":") for line in (section.lines if section else ()))
    return {name.strip(): value.strip() for name, _, value in parts if name}


def _label_names(text: str) -> list[str]:
    match = _LABELS.fullmatch(text)
    if not match:
        raise unexpected(text, "a state's rewards in brackets, and its labels")
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|([^\s"]+)', match[1])]


class _Body:
    """Sorts lines by their kind. Their numbers then tell which belongs to which."""

    def __init__(self, path: str, state_count: int, weights: Weights) -> None:
        self.path, self.state_count, self.weights = path, state_count, weights
        self.state_rewards, self.choice_rewards = Brackets(), Brackets()
        self.states_seen = 0
        self.labels = Labels(_label_names, state_count, path)
        self.actions = Names()
        self.valuations = _Valuations()
        self.state_rows: list[tuple[Column, ...]] = []
        self.choice_rows: list[tuple[Column, ...]] = []
        self.transition_rows: list[tuple[Column, ...]] = []

    def add(self, lines: Lines) -> None:
        self.valuations.add(lines[lines.begins(lines.first, b"//[")])
        lines = lines.without(b"//")
        lines.require(lines.width >= 2, "a state, an action or a transition")
        states, choices = lines.equals(lines.first, b"state"), lines.equals(lines.first, b"action")
        self._add_states(lines[states])
        self._add_choices(lines[choices])
        self._add_transitions(lines[~(states | choices)])

    def _add_states(self, lines: Lines) -> None:
        states = lines.states(lines.first + 1, self.state_count)
        expected = self.states_seen + np.arange(len(lines))
        lines.require(states == expected, "the states in order, from 0 and without gaps")
        self.states_seen += len(lines)
        rest = lines.first + 2
        if self.weights.rates:  # the exit rate, as in !2.5, is the sum of those that follow
            rest = rest + lines.begins(np.minimum(rest, lines.last), b"!")
        self.labels.add(lines, states, lines.span(rest, lines.last))
        self.state_rewards.add(lines, rest)
        self.state_rows.append((lines.number,))

    def _add_choices(self, lines: Lines) -> None:
        actions = lines.convert(lines.span(lines.first + 1, lines.last), Memo(self._action))
        self.choice_rewards.add(lines, lines.first + 2)
        self.choice_rows.append((actions, lines.number))

    def _action(self, text: str) -> int:
        match = _ACTION.fullmatch(text)
        if not match:
            raise unexpected(text, "an action's name, and its rewards in brackets")
        # Where a model has no action names, Storm writes each choice's position.
        return (
            NO_ACTION if match[1] == "__NOLABEL__" or match[1].isdigit() else self.actions[match[1]]
        )

    def _add_transitions(self, lines: Lines) -> None:
        form = "a state, an action or a transition 'target : probability'"
        lines.require(lines.begins(lines.first + 1, b":"), form)
        chances = self.weights.codes(lines, lines.span(lines.first + 2, lines.last))
        targets = lines.states(lines.first, self.state_count)
        self.transition_rows.append((targets, chances, lines.number))

    def table(self, kind: Kind, reward_names: _Section) -> Table:
        [state_line] = join(self.state_rows, 1)
        action, choice_line = join(self.choice_rows, 2)
        target, chance, line = join(self.transition_rows, 3)
        state = np.searchsorted(state_line, choice_line) - 1
        self._forbid(state < 0, choice_line, "this action belongs to no state")
        choice = np.searchsorted(choice_line, line) - 1
        stray = np.append(state, -2)[choice] != np.searchsorted(state_line, line) - 1
        self._forbid(stray, line, "this transition belongs to no action")
        if kind == "dtmc":
            self._forbid(np.diff(state) == 0, choice_line[1:], "a DTMC has one action in a state")
        if kind == "graph":
            self._forbid(np.diff(choice) == 0, line[1:], "an action of an LTS has one target")
        choices = Choices(state, action, choice_line)
        table = tabulate(
            self.path,
            kind,
            self.state_count,
            choices,
            Transitions(choice, target, chance, self.weights),
        )
        variables = self.valuations.variables(state_line)
        warnings = tuple(f"{self.path}: {fault}" for fault in self.valuations.faults)
        rewards = Lazy(partial(self._rewards, reward_names, state_line, choice_line))
        return replace(
            table,
            actions=tuple(self.actions),
            variables=variables,
            warnings=warnings,
            rewards=rewards,
        )

    def _rewards(
        self, section: _Section, state_line: Column, choice_line: Column
    ) -> Iterator[TableRewards]:
        """Storm ends each name with a blank, so one with no name shows as a further blank."""
        names = section.text.split()
        count = max(len(names), self.state_rewards.width, self.choice_rewards.width)
        if len(names) < count:
            names = section.lines[-1].removesuffix(" ").split(" ") if names else [""] * count
        if len(names) != count:
            raise InputError(
                f"the lines have {count} rewards, but not as many names", section.place
            )
        states = self.state_rewards.columns(count, self.path, state_line)
        choices = self.choice_rewards.columns(count, self.path, choice_line)
        for name, state, choice in zip(names, states, choices, strict=True):
            yield TableRewards(name or None, section.place, None, state, choice)

    def _forbid(self, wrong: Mask, lines: Column, cause: str) -> None:
        if wrong.any():
            raise InputError(cause, Place(self.path, int(lines[wrong.argmax()])))


class _Valuations:
    """The comments `//[!up & x=3]` after each state. Being comments, they never cause an error."""

    def __init__(self) -> None:
        self.cells: list[Cells] = []
        self.rows: list[tuple[Column, ...]] = []
        self.faults: list[str] = []

    def add(self, lines: Lines) -> None:
        if self.faults or not len(lines):
            return
        self.cells = self.cells or [Cells() for _ in lines.text().split("&")]
        start, end = lines.span(lines.first, lines.last)
        try:
            lines.require(lines.ends(b"]"), "a closing bracket")
            spans = lines.fields((start + len("//["), end - 1), b"&", len(self.cells))
        except InputError as error:
            line = error.place and error.place.line
            self.faults.append(f"the variables are left out; line {line}: {error.cause}")
            return
        for cells, span in zip(self.cells, spans, strict=True):
            cells.add(lines, span)
        self.rows.append((lines.number,))

    def variables(self, state_line: Column) -> dict[str, Indices | Mask]:
        if self.faults or not self.cells:
            return {}
        owners = np.searchsorted(state_line, join(self.rows, 1)[0]) - 1
        if not np.array_equal(owners, np.arange(len(state_line))):
            self.faults.append("the variables are left out, as not every state has one valuation")
            return {}
        variables: dict[str, Indices | Mask] = {}
        for cells in self.cells:
            entries = [_entry(text) for text in cells.texts]
            names = sorted({name for name, _ in entries if name})
            try:
                if len(names) > 1 or variables.keys() & names:
                    raise InputError("it does not keep to one position")
                if names:
                    variables[names[0]] = cells.column([value for _, value in entries])
            except InputError as error:
                self.faults.append(f"the variable '{names[0]}' is left out, as {error.cause}")
        return variables


def _entry(text: str) -> tuple[str, str]:
    """A name and a value. Storm writes a true Boolean as its name, or as nothing at all."""
    name, equals, value = text.partition("=")
    if equals:
        return name.strip(), value.strip()
    return text.removeprefix("!"), str(not text.startswith("!"))
