"""Builds LALR parsers, and keeps their tables in the package's own `__pycache__`.

Building one takes longer than checking a small model does. Where the folder cannot be written,
each process builds its own.
"""

from __future__ import annotations

import fcntl
from collections.abc import Sequence
from hashlib import sha256
from importlib.util import cache_from_source
from pathlib import Path

import lark


def build_parser(names: Sequence[str], builder: object) -> lark.Lark:
    """The parser for the files `names` of grammars/, which make one grammar together."""
    folder = Path(__file__).with_name("grammars")
    grammar = "".join((folder / f"{name}.lark").read_text("utf-8") for name in names)

    def parser(cache: str | bool) -> lark.Lark:
        return lark.Lark(grammar, parser="lalr", lexer="basic", transformer=builder, cache=cache)

    # Lark rebuilds a table from another grammar or release, but trusts one that merely loads.
    stored = Path(cache_from_source(__file__)).with_suffix(f".{'-'.join(names)}.lalr")
    checksum = stored.with_suffix(".sha256")
    try:
        stored.parent.mkdir(parents=True, exist_ok=True)
        with open(__file__, "rb") as lock:
            # Jobs start in parallel, and two must not write one table.
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if stored.exists() and _digest(stored) != _content(checksum):
                stored.unlink()
            built = parser(str(stored))
            if stored.exists() and (digest := _digest(stored)) != _content(checksum):
                checksum.write_bytes(digest)
            return built
    except OSError:
        return parser(False)


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def _digest(path: Path) -> bytes:
    return sha256(path.read_bytes()).digest()
