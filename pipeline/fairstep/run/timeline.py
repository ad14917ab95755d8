"""The time and size of each stage."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy

from fairstep.core.errors import LimitError
from fairstep.core.memory import is_exhaustion
from fairstep.model.report import StageData

_ONCE_PER_MODEL = ("read", "encode")


class Timeline:
    def __init__(self, progress: Callable[[str, str], None]) -> None:
        self._progress, self._current, self._reported = progress, "start", 0.0
        self._stages: dict[str, StageData] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[dict[str, int]]:
        """Gives the stage a dictionary to enter its sizes in."""
        self._current, start, size = name, time.perf_counter(), dict[str, int]()
        self._progress(name, "")
        try:
            yield size
        except Exception as error:
            if is_exhaustion(error):
                raise LimitError("memory", name) from None
            raise
        seconds = round(time.perf_counter() - start, 6)
        # Each part of a question passes the stages anew: add up times, and keep the largest sizes.
        stage = self._stages.setdefault(name, {"name": name, "seconds": 0.0, "size": {}})
        stage["seconds"] = round(stage["seconds"] + seconds, 6)
        stage["size"] |= {key: max(n, stage["size"].get(key, 0)) for key, n in size.items()}

    def detail(self, text: str) -> None:
        if (now := time.perf_counter()) > self._reported + 0.1:
            self._reported = now
            self._progress(self._current, text)

    def take(self) -> list[StageData]:
        """The model's stages, and the others since the last call."""
        stages = deepcopy(list(self._stages.values()))
        self._stages = {
            name: self._stages[name] for name in _ONCE_PER_MODEL if name in self._stages
        }
        return stages
