import pytest

from fairstep.replay import replay
from support.replay_samples import (
    COIN,
)
from support.written_witnesses import write_report


@pytest.fixture
def check(tmp_path):
    """Replays a report on the given model text. Keywords replace the report's keys."""

    def run(text, formula, witness, *, constants=None, **keys):
        model = tmp_path / ("model.aut" if text.startswith("des") else "model.prism")
        model.write_text(text)
        return replay(write_report(model, formula, witness, constants, **keys))

    return run


@pytest.fixture
def coin(check):
    return lambda *given, bias="1/3", **keys: check(COIN, *given, constants={"bias": bias}, **keys)
