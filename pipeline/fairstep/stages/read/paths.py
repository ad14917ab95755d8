"""What a file's name says: its extension, and the files beside it that belong to it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

# Endings that say how a file is stored, not what it holds.
_WRAPPERS = (".gz", ".gzip", ".bz2", ".bzip2", ".xz", ".txt")
REWARDS = (".srew", ".trew")


def extension(path: str) -> str:
    """In lower case and without wrappers: ".aut" for "x.AUT.gz"."""
    return _split(path)[1].lower()


def stem(path: str) -> str:
    return _split(path)[0]


def companion(path: str, wanted: str) -> str | None:
    """The file that differs from `path` in having the extension `wanted`, however it is stored.

    One that is stored like `path` is preferred, and then a plain one.
    """
    folder, name = os.path.split(path)
    base, _, wrappers = _split(name)
    try:
        names = os.listdir(folder or ".")
    except (OSError, ValueError):
        names = [base + wanted] if os.path.exists(os.path.join(folder, base + wanted)) else []
    found = [n for n in names if n.startswith(base) and n != name and extension(n) == wanted]
    found = [n for n in found if stem(n) == base]
    best = min(found, key=lambda n: (_split(n)[2] != wrappers, len(n), n), default=None)
    return best and os.path.join(folder, best)


def files_beside(path: str, wanted: Sequence[str]) -> list[str]:
    """As `companion` for each extension, or else those that PRISM numbers: x1.srew, x2.srew."""
    base, ending, wrappers = _split(path)
    folder, name = os.path.split(base)
    if plain := [found for each in wanted if (found := companion(path, each))]:
        return plain
    try:
        names = [n for n in os.listdir(folder or ".") if extension(n) in wanted]
    except (OSError, ValueError):
        return []
    pattern = re.compile(re.escape(name) + "([1-9][0-9]?)")
    numbers = sorted({int(match[1]) for n in names if (match := pattern.fullmatch(stem(n)))})
    models = [f"{base}{number}{ending}{wrappers}" for number in numbers]
    if numbers[:1] != [1] or any(map(os.path.exists, models)):  # they belong to other models
        return []
    return [found for model in models for each in wanted if (found := companion(model, each))]


def _split(path: str) -> tuple[str, str, str]:
    """The stem, the extension and the wrappers."""
    wrappers = ""
    stem, ending = os.path.splitext(path)
    while ending.lower() in _WRAPPERS:
        wrappers = ending + wrappers
        stem, ending = os.path.splitext(stem)
    return stem, ending, wrappers
