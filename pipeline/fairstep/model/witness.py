"""The JSON form of witnesses. docs/reports.md gives the meaning of each key."""

from typing import Literal, NamedTuple, NotRequired, TypedDict

Valuation = dict[str, int | bool | str]  # a text is a value of an enumeration
StateData = int | Valuation
ChoiceData = int | Valuation | None  # a position, each module's command, or SMV's inputs


class MoveData(TypedDict):
    action: str | None
    choice: ChoiceData
    lines: NotRequired[dict[str, int]]  # by module, where the model's file has its command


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

    constraint: str  # as `--fair` or `--assume` takes it, or as the model states it
    met: Literal["taken", "disabled", "never enabled"]
    step: int | None  # where it is taken or disabled; None unless the witness lists a cycle
    text: str


class _Witness(TypedDict):
    complete: bool
    size: int
    explanation: NotRequired[str]
    key_step: NotRequired[int]  # the step that matters, from 0
    last_step: NotRequired[int]  # nothing after it can change the formula's value
    last_move: NotRequired[bool]  # whether the choice taken at `last_step` matters too
    fairness: NotRequired[list[ConstraintData]]


class LassoData(_Witness):
    kind: Literal["lasso"]
    prefix: list[StepData]
    cycle: NotRequired[list[StepData]]
    sample: NotRequired[list[StepData]]


class SchedulerData(_Witness):
    kind: Literal["scheduler"]
    probability: Literal["positive", "one", "optimal"]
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


class Parts(NamedTuple):
    """The lists of a witness of any kind. Those that it lacks are empty."""

    lead: list[StepData]
    cycle: list[StepData]
    sample: list[StepData]
    rules: list[RuleData]
    fallback: list[RuleData]


def parts_of(witness: WitnessData) -> Parts:
    if witness["kind"] == "lasso":
        return Parts(witness["prefix"], witness.get("cycle", []), witness.get("sample", []), [], [])
    if witness["kind"] == "path":
        return Parts(witness["path"], [], [], [], [])
    rules, fallback = witness.get("scheduler", []), witness.get("fallback", [])
    return Parts(witness["path"], [], witness.get("sample", []), rules, fallback)
