"""A job's settings: one frozen section for each stage."""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from fairstep.core.sizes import parse_size

Query = Literal[
    "all-paths", "some-path", "all-almost-sure", "some-almost-sure", "all-positive", "some-positive"
]
NumericQuery = Literal["min-probability", "max-probability"]
Format = Literal["aut", "prism", "jani", "tra", "drn", "smv"]
Engine = Literal["auto", "bdd", "explicit"]
Acceptance = Literal["auto", "streett", "rabin"]
Algorithm = Literal["improved", "basic"]
SccAlgorithm = Literal["auto", "skeleton", "chain"]
MecAlgorithm = Literal["auto", "basic", "improved", "interleave"]
Threshold = Literal["theory", "log"] | Annotated[float, Meta(ge=0)]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class ModelSection(Section, frozen=True):
    path: str
    constants: dict[str, bool | int | float | str] | str = field(default_factory=dict)
    format: Format | None = None


class SpecSection(Section, frozen=True):
    """One of the first four says what to check. With none, the model's own properties are."""

    formula: str | None = None  # LTL, or one PRISM property
    automaton: str | None = None  # an HOA file
    formulas: str | None = None  # a file of LTL formulas
    props: str | None = None  # a file of PRISM properties
    property: str | None = None  # the name of the only one to check
    query: Query | NumericQuery | None = None
    fair: str | None = None  # as `core.fairness.fair_text` spells it
    assume: tuple[str, ...] = ()
    all_states: bool = False
    expect: Literal["holds", "violated", "infinity"] | float | None = None


class RandomFormulas(Section, frozen=True):
    """A batch's `spec.random`, which stands for `count` jobs with a formula each."""

    count: Annotated[int, Meta(ge=1)] = 10
    seed: Annotated[int, Meta(ge=0, le=2**31 - 1)] = 0
    size: Annotated[int, Meta(ge=1, le=1000)] = 15  # nodes, before Spot simplifies them
    atoms: Annotated[int, Meta(ge=1, le=100)] | tuple[str, ...] = 3  # how many to draw, or which


class TranslateSection(Section, frozen=True):
    acceptance: Acceptance = "auto"


class ProductSection(Section, frozen=True):
    deadlocks: Literal["loop", "error"] = "loop"
    engine: Engine = "auto"


class RandomizeSection(Section, frozen=True):
    fraction: Annotated[float, Meta(ge=0, le=1)] = 0.0
    seed: Annotated[int, Meta(ge=0)] = 0
    over: Literal["product", "model"] = "product"


class SolveSection(Section, frozen=True):
    algorithm: Algorithm = "improved"
    prune: bool = True
    threshold: Threshold = "log"
    sccs: SccAlgorithm = "auto"
    mecs: MecAlgorithm = "auto"


class MeasureSection(Section, frozen=True):
    precision: Annotated[float, Meta(gt=0, lt=1)] = 1e-6  # the relative width of the bounds
    exact: bool = False


class ReportSection(Section, frozen=True):
    witness: bool = True
    witness_limit: Annotated[int, Meta(ge=1)] = 1000  # states in a complete witness
    explain_fairness: bool = False


class LimitsSection(Section, frozen=True):
    timeout: Annotated[float, Meta(gt=0)] | None = None  # seconds
    timeout_each: Annotated[float, Meta(gt=0)] | None = None  # seconds for one property
    memory: str | int | None = None  # "4G", "512M", or bytes

    @property
    def memory_bytes(self) -> int | None:
        return None if self.memory is None else parse_size(self.memory)


class Config(Section, frozen=True, kw_only=True):
    version: Literal[1] = 1
    model: ModelSection
    spec: SpecSection
    translate: TranslateSection = TranslateSection()
    product: ProductSection = ProductSection()
    randomize: RandomizeSection = RandomizeSection()
    solve: SolveSection = SolveSection()
    measure: MeasureSection = MeasureSection()
    report: ReportSection = ReportSection()
    limits: LimitsSection = LimitsSection()
