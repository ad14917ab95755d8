"""The JSON form of witnesses. docs/reports.md gives the meaning of each key."""

from typing import Literal, NotRequired, TypedDict

Valuation = dict[str, int | bool | str]  # a text is a value of an enumeration
StateData = int | Valuation
ChoiceData = int | dict[str, int] | None


class CommandData(TypedDict):
    module: str
    file: str
    line: int | None


class MoveData(TypedDict):
    action: str | None
    choice: ChoiceData
    inputs: NotRequired[Valuation]
    commands: NotRequired[list[CommandData]]


class StepData(MoveData):
    state: StateData
    automaton: NotRequired[int]
    atoms: NotRequired[dict[str, bool]]


class MemberData(TypedDict):
    state: StateData
    automaton: int


class OptionData(MoveData):
    automaton: int
    leads_to: list[int]


class RuleData(MemberData):
    choices: list[OptionData]
    atoms: NotRequired[dict[str, bool]]


class ConstraintData(TypedDict):
    """How a witness meets one fairness constraint."""

    kind: str  # "module", "weak-action", "choices", "assumption", "JUSTICE" and so on
    name: str
    met: Literal["taken", "disabled", "never enabled"]
    step: int | None  # where it is taken or disabled; None in a scheduler's component
    text: str


class _Witness(TypedDict):
    complete: bool
    size: int
    explanation: NotRequired[str]
    key_step: NotRequired[int]  # the step that matters, from 0
    last_step: NotRequired[int]  # nothing after it can change the formula's value
    fairness: NotRequired[list[ConstraintData]]


class LassoData(_Witness):
    kind: Literal["lasso"]
    prefix: list[StepData]
    cycle: NotRequired[list[StepData]]
    sample: NotRequired[list[StepData]]


class SchedulerData(_Witness):
    kind: Literal["scheduler"]
    probability: Literal["positive", "one"]
    path: list[StepData]
    component: NotRequired[list[MemberData]]
    scheduler: NotRequired[list[RuleData]]
    fallback: NotRequired[list[RuleData]]
    sample: NotRequired[list[StepData]]


class PathData(_Witness):
    """A finite run. Its last step is only a state: it has a null `action` and `choice`."""

    kind: Literal["path"]
    path: list[StepData]


WitnessData = LassoData | SchedulerData | PathData
