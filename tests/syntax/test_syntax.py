"""The scanner's actions and irregular names, and the cache of parse tables."""

import pytest

from fairstep.core import limits
from fairstep.core.errors import Place, UnsupportedError
from fairstep.syntax import tables
from fairstep.syntax.tokens import SYMBOLS, IrregularNames, Scanner


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ('@go|@"a b"', [("ACTION", "go"), ("|", "|"), ("ACTION", "a b")]),
        ("a[1].x<a[1]", [("NAME", "a[1].x"), ("<", "<"), ("NAME", "a[1]")]),
        ("ack-out @ack-out", [("NAME", "ack-out"), ("ACTION", "ack-out")]),
        ("ack-outer", [("NAME", "ack"), ("-", "-"), ("NAME", "outer")]),
        ("n#1=a$b", [("NAME", "n#1"), ("=", "="), ("NAME", "a$b")]),
    ],
)
def test_actions_and_irregular_names_are_single_tokens(text, tokens):
    names = IrregularNames(["a[1]", "a[1].x", "ack-out", "ack", "n#1", "a$b"])
    assert [token[:2] for token in Scanner(SYMBOLS).scan(text, Place("t"), names)] == tokens


def test_a_damaged_table_that_still_loads_is_built_again(tmp_path, monkeypatch):
    def terminals():
        table = tables.table_for(("quoted", "boolean", "arithmetic"))
        return {kind for row in table.actions for kind in row}

    monkeypatch.setattr(tables, "cache_from_source", lambda _: str(tmp_path / "tables.pyc"))
    expected = terminals()
    [stored] = tmp_path.glob("*.lalr")
    assert b"<=>" in stored.read_bytes()
    stored.write_bytes(stored.read_bytes().replace(b"<=>", b"<=?"))
    assert terminals() == expected
    written = stored.stat().st_mtime_ns
    assert terminals() == expected and stored.stat().st_mtime_ns == written


def test_the_scanner_refuses_a_formula_that_is_sure_to_be_too_large(monkeypatch):
    monkeypatch.setattr(limits, "FORMULA_NODES", 3)
    long, place = "a | a & a | a => a", Place("t")
    assert Scanner(SYMBOLS).scan(f"{long}; P [ a | a | a ] & P [ a | a | a ]", place)
    with pytest.raises(UnsupportedError, match="t:1:19: the formula has more than 3"):
        Scanner(SYMBOLS).scan(f"P [ {long} ]", place)
    with pytest.raises(UnsupportedError, match="more than 3"):
        Scanner(SYMBOLS, is_formula=True).scan(long, place)
