"""`fairstep.verify`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

from fairstep.config.load import load_config
from fairstep.core.errors import LimitError
from fairstep.core.supervise import supervise
from fairstep.run import job
from fairstep.stages.report import Report, unknown

Path = str | os.PathLike[str]


def verify(
    path: Path,
    formula: str | None = None,
    constants: str | Mapping[str, object] | None = None,
    query: str | None = None,
    fair: str | None = None,
    assume: Iterable[str] | str = (),
    algorithm: str = "improved",
    prune: bool = True,
    all_states: bool = False,
    random_vertices: float = 0.0,
    seed: int = 0,
    *,
    over: str = "product",
    automaton: Path | None = None,
    format: str | None = None,
    deadlocks: str = "loop",
    engine: str = "auto",
    acceptance: str = "auto",
    threshold: str | float = "log",
    witness: bool = True,
    witness_limit: int | None = None,
    timeout: float | None = None,
    memory: str | int | None = None,
) -> Report:
    """Check `formula`, or the HOA file `automaton`, on the model in the file at `path`.

    The arguments mean what the flags of `fairstep verify` do. Bad input raises `InputError`. With
    `timeout` or `memory` the check runs in a child process, and may end as "unknown".
    """
    config = load_config(
        None,
        {
            "model.path": os.fspath(path),
            "model.constants": dict(constants) if isinstance(constants, Mapping) else constants,
            "model.format": format,
            "spec.formula": formula,
            "spec.automaton": automaton and os.fspath(automaton),
            "spec.query": query,
            "spec.fair": fair,
            "spec.assume": [assume] if isinstance(assume, str) else list(assume or ()),
            "spec.all_states": all_states,
            "translate.acceptance": acceptance,
            "product.deadlocks": deadlocks,
            "product.engine": engine,
            "randomize.fraction": random_vertices,
            "randomize.seed": seed,
            "randomize.over": over,
            "solve.algorithm": algorithm,
            "solve.prune": prune,
            "solve.threshold": threshold,
            "report.witness": witness,
            "report.witness_limit": witness_limit,
            "limits.timeout": timeout,
            "limits.memory": memory,
        },
        lambda key: "random_vertices" if key == "randomize.fraction" else key.partition(".")[2],
    )
    try:
        if timeout is None and memory is None:
            return job.run(config)
        [report] = supervise(lambda progress: [job.run(config, progress)], config.limits)
    except LimitError as limit:
        return unknown(config, limit)
    return report
