"""Replay works out the value of a scheduler's chain by itself."""

import json

import pytest

from fairstep.replay import replay
from support.numbers import GAME, ask


def replayed(report):
    return replay(json.dumps(report).encode())


@pytest.mark.parametrize(
    ("text", "fair", "shown"),
    [
        ('Pmax=? [ F "won" ]', None, "0.5"),
        ('Pmin=? [ F "won" ]', "choices", "0.3333333333"),
        ('Pmax=? [ (F @wait) & (X X X F G "won") ]', "actions", "0.25"),
        ('Pmax=? [ F<=4 "won" ]', None, "0.375"),
        ('P>=0.3 [ F "won" ]', None, "0.25"),
        ('R{"fee"}min=? [ F "over" ]', None, "3"),
        ('Tmax=? [ F "over" ]', None, "infinity"),
    ],
)
def test_a_scheduler_attains_the_number(tmp_path, text, fair, shown):
    outcome = replayed(ask(tmp_path, GAME, text, fair=fair)[0])
    assert outcome.status == "checked" and f" {shown}, " in outcome.message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": [0.26, 0.27], "number": 0.26}, "outside the report's bounds"),
        ({"number": 0.9}, "outside its bounds"),
        ({"exact": "1/5"}, "not the report's fraction"),
        ({"fair": "actions"}, "unfair"),
        ({"assume": ["F G s>2"]}, "unfair"),
        (
            {"measured": {"formula": "F over", "query": "max-probability"}},
            "outside the report's bounds",
        ),
    ],
)
def test_a_changed_report_is_rejected(tmp_path, change, message):
    outcome = replayed(ask(tmp_path, GAME, 'Pmin=? [ F "won" ]')[0] | change)
    assert outcome.status == "rejected" and message in outcome.message


def test_the_scheduler_of_another_question_is_rejected(tmp_path):
    least, greatest = ask(tmp_path, GAME, 'Pmin=? [ F "won" ]', 'Pmax=? [ F "won" ]')
    assert replayed(least | {"witness": greatest["witness"]}).status == "rejected"


@pytest.mark.parametrize("fair", [None, "choices"])
def test_a_scheduler_over_the_limit_is_a_sample(tmp_path, fair):
    (report,) = ask(tmp_path, GAME, 'Pmax=? [ F "won" ]', limit=2, fair=fair)
    assert not report["witness"]["complete"] and report["witness"]["size"] > 2
    assert replayed(report).status == "partial"
