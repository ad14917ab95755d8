"""LALR tables, which Lark builds, and which are kept in the package's own `__pycache__`.

To build one, or just to import Lark, takes longer than checking a small model does. Where the
folder cannot be written, each process builds its own.
"""

from __future__ import annotations

import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path

from msgspec import Struct, msgpack

END = "$END"  # the kind of the token after the last


class Production(Struct, frozen=True, array_like=True):
    """It replaces the last `size` values by one. `kept` has the positions of the children."""

    symbol: str
    rule: str | None  # what builds the value; with None it is a list, spliced into its parent
    size: int
    kept: list[tuple[int, bool]]  # each with whether it is such a list
    is_transparent: bool  # whether a single child is the value itself


class Table(Struct, frozen=True, array_like=True):
    actions: list[dict[str, int]]  # by state and kind of token: the next state, or ~production
    gotos: list[dict[str, int]]  # by state and symbol
    productions: list[Production]
    start: int
    end: int


def table_for(names: Sequence[str]) -> Table:
    """For the files `names` of grammars/, which make one grammar together."""
    folder = Path(__file__).with_name("grammars")
    grammar = b"".join((folder / f"{name}.lark").read_bytes() for name in names)
    origin = zlib.crc32(Path(__file__).read_bytes() + grammar)

    def signed(content: bytes) -> bytes:
        return zlib.crc32(content, origin).to_bytes(4) + content

    stored = Path(cache_from_source(__file__)).with_suffix(f".{'-'.join(names)}.lalr")
    with suppress(OSError):
        if (data := stored.read_bytes()) == signed(data[4:]):
            return msgpack.decode(data[4:], type=Table)
    table = _build(grammar.decode())
    with suppress(OSError):
        stored.parent.mkdir(parents=True, exist_ok=True)
        own = stored.with_suffix(f".{os.getpid()}")  # jobs start in parallel
        own.write_bytes(signed(msgpack.encode(table)))
        own.replace(stored)
    return table


def _build(grammar: str) -> Table:
    from lark import Lark

    lark = Lark(grammar, parser="lalr", lexer="basic", maybe_placeholders=False)
    kinds = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    numbers, productions = {rule: ~i for i, rule in enumerate(lark.rules)}, []
    for rule in lark.rules:
        symbol, options = str(rule.origin.name), rule.options
        kept = [
            (i, not part.is_term and part.name.startswith("_"))
            for i, part in enumerate(rule.expansion)
            if options.keep_all_tokens or not getattr(part, "filter_out", False)
        ]
        name = None if symbol.startswith("_") else str(rule.alias or symbol)
        is_transparent = options.expand1 and not rule.alias
        productions.append(Production(symbol, name, len(rule.expansion), kept, is_transparent))
    found = lark.parse_interactive("").parser_state.parse_conf
    table = Table([], [], productions, found.start_state, found.end_state)
    for state in range(len(found.states)):
        row = {str(name): numbers.get(to, to) for name, (_, to) in found.states[state].items()}
        table.actions.append({kinds.get(name, name): row[name] for name in row if name.isupper()})
        table.gotos.append({name: row[name] for name in row if not name.isupper()})
    return table
