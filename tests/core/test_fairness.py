"""The spelling of `--fair`."""

import pytest

from fairstep.core.errors import InputError
from fairstep.core.fairness import fair_kinds, fair_text


@pytest.mark.parametrize(
    ("given", "text"),
    [
        (["modules", "actions, modules"], "modules,actions"),
        (["none"], None),
        (["weak-action: put(1, x),module:c*"], "weak-action:put(1, x),module:c*"),
        (['action:"a,b"', "action:module"], 'action:"a,b",action:module'),
    ],
)
def test_kinds_combine_into_a_text_that_reads_back(given, text):
    assert fair_text(given) == text
    assert fair_text([text or "none"]) == text


def test_only_the_star_is_special():
    [kind] = fair_kinds("action:a[?]*")
    assert kind.select(["a[?]1", "a?1", "ab"]) == ["a[?]1"]


@pytest.mark.parametrize("text", ["", "modules,", "action:", "weak-choices", "action:a,b"])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="no kind of fairness"):
        fair_kinds(text)
