"""Tables that read well both on a terminal and in the docs."""

from __future__ import annotations

from collections.abc import Sequence


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the head. A column with nothing under its head is left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = []
    for column in columns:
        width = max(2, *map(len, column))
        head, *body = (cell.rjust(width) for cell in column)
        padded.append([head, "-" * (width - 1) + ":", *body])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*padded, strict=True))
