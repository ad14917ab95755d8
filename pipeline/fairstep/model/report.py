"""The JSON form of reports. docs/reports.md gives the meaning of each key."""

from typing import Any, Literal, NotRequired, TypedDict

from fairstep.model.witness import StateData, WitnessData

Verdict = Literal["holds", "violated", "unknown", "value", "unsupported", "error"]
Number = float | Literal["infinity"]
Constants = dict[str, bool | int | float | str]


class FileData(TypedDict):
    path: str
    sha256: str


class ModelData(TypedDict, total=False):
    """A report on a model that was never built has only `path`, and a null `states`."""

    path: str
    format: str
    sha256: str
    constants: Constants
    type: str
    states: int | None
    initial_states: int
    deadlocks: int


class StageData(TypedDict):
    name: str
    seconds: float
    size: dict[str, int]


class WinningSetData(TypedDict):
    states: int
    digest: str


class DrawData(TypedDict):
    count: int
    of: int
    over: str
    seed: int


class LimitData(TypedDict):
    kind: str
    stage: str


class PrintedData(TypedDict):
    state: StateData
    value: bool | Number


class RewardData(TypedDict):
    structure: str | int | None  # a name, a position from 1, or None for the number of steps
    optimum: Literal["min", "max"]


class MeasuredData(TypedDict):
    """What the one P or R operator of a property asks."""

    formula: str | None  # None for a step bound that is not written out
    query: str | None  # None for a reward


class FairnessAdvice(TypedDict):
    """What `--explain-fairness` finds."""

    text: str
    needed: NotRequired[list[str]]  # a minimal set of constraints that gives the verdict
    sufficient: NotRequired[list[str]]  # the weakest kinds that would change it


class _Optional(TypedDict, total=False):
    property: str
    name: str | None
    kind: Literal["ltl", "ctl", "invar", "psl", "compute"]
    constants: Constants  # the values that this result has of those that are swept
    reason: str
    value: int | float | str
    printed: list[PrintedData]
    measured: MeasuredData
    reward: RewardData
    number: Number | None
    bounds: list[Number] | None
    exact: str
    decided_by: str | None
    failing_conjunct: str
    failing_state: StateData
    satisfying_states: int
    automaton_file: FileData
    rewards_sha256: str
    winning_set: WinningSetData
    random_vertices: DrawData
    explain_fairness: FairnessAdvice
    limit: LimitData


class Findings(_Optional, total=False):
    """The keys that a check adds to a report, or overrides in it."""

    vacuous: bool
    query: str | None
    formula: str | None
    fair: str | None
    assume: list[str]
    engine: str | None
    stages: list[StageData]
    witness: WitnessData | None
    warnings: list[str]


class ReportData(_Optional):
    version: int
    verdict: Verdict
    vacuous: bool
    query: str | None
    formula: str | None
    fair: str | None
    assume: list[str]
    model: ModelData
    engine: str | None
    steps: dict[str, int]
    seconds: dict[str, float]
    stages: list[StageData]
    witness: WitnessData | None
    warnings: list[str]
    settings: dict[str, Any]  # a `Config` as JSON
    versions: dict[str, str]
