"""The corpus's published numbers."""

import json
import os

import pytest

from fairstep.core.settings import Config, MeasureSection, ModelSection, SpecSection
from fairstep.replay import replay
from fairstep.run.job import run
from support.numbers import ask

WHOLE = bool(os.environ.get("FAIRSTEP_WHOLE"))


def rows(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_the_benchmark_set(corpus):
    found = rows(corpus / "numbers.jsonl")
    for row in found if WHOLE else [row for row in found if row["states"] < 1_100][::4]:
        sources = [
            (row["model"], None),
            *([(row["prism"], row["props"])] if "prism" in row else []),
        ]
        for model, props in sources:
            config = Config(
                model=ModelSection(str(corpus / model), row["constants"]),
                spec=SpecSection(props=props and str(corpus / props), property=row["property"]),
                measure=MeasureSection(exact=props is None and row["states"] < 10_000),
            )
            report = run(config).to_dict()
            if row["expect"] is True:
                assert report["verdict"] == "holds", row
                continue
            assert report["number"] == pytest.approx(float(row["expect"]), rel=2e-6, abs=0), row
            if config.measure.exact and "exact" in row:
                assert report["exact"] == row["exact"], row


def test_probabilities_under_fairness(corpus, tmp_path):
    for row in rows(corpus / "numbers-fair.jsonl")[:: 1 if WHOLE else 6]:
        fairness = {"fair": row["fair"], "assume": tuple(row["assume"])}
        (report,) = ask(tmp_path, row["text"], row["formula"], **fairness)
        assert report["number"] == pytest.approx(row["expect"], rel=2e-6, abs=1e-12), row
        assert report["vacuous"] or replay(json.dumps(report).encode()).status == "checked", row
