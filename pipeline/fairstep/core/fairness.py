"""The kinds of fairness, as `--fair` and `spec.fair` spell them."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from fairstep.core.errors import InputError, suggestion

WHOLE = ("modules", "weak-modules", "actions", "weak-actions", "choices")
_NAMED = re.compile(r"(weak-)?(module|action)s?\s*:\s*(.+)", re.DOTALL)
_ENTRY = re.compile(r'(?:"[^"]*"|\([^()]*(?:\([^()]*\)[^()]*)*\)|[^,])*')


class FairKind(Struct, frozen=True):
    """Fairness for all modules, actions or choices, or for those that match `pattern`."""

    subject: Literal["module", "action", "choice"]
    weak: bool = False
    pattern: str | None = None

    def __str__(self) -> str:
        word = "weak-" * self.weak + self.subject
        if self.pattern is None:
            return f"{word}s"
        is_split = _entries(self.pattern) != [self.pattern]
        return f'{word}:"{self.pattern}"' if is_split else f"{word}:{self.pattern}"

    def select(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that it is about. In a pattern, only `*` is special."""
        names = list(names)
        if self.pattern is None:
            return names
        if self.pattern in names:
            return [self.pattern]
        return fnmatch.filter(names, re.sub(r"[\[?]", r"[\g<0>]", self.pattern))


def fair_kinds(text: str | None) -> tuple[FairKind, ...]:
    """The distinct kinds in a text such as "modules,weak-action:send". "none" adds nothing."""
    entries = _entries(text) if text is not None else []
    return tuple(dict.fromkeys(_kind(entry) for entry in entries if entry != "none"))


def fair_text(texts: Iterable[str]) -> str | None:
    """All the kinds in `texts`, as one text in the spelling of reports."""
    kinds = dict.fromkeys(kind for text in texts for kind in fair_kinds(text))
    return ",".join(map(str, kinds)) or None


def _entries(text: str) -> list[str]:
    """A comma inside quotes or brackets belongs to a name."""
    entries, start = [], 0
    while start <= len(text) and (entry := _ENTRY.match(text, start)):
        entries.append(entry[0].strip())
        start = entry.end() + 1
    return entries


def _kind(entry: str) -> FairKind:
    if entry == "choices":
        return FairKind("choice")
    subject: Literal["module", "action"] = "module" if "module" in entry[:11] else "action"
    if entry in WHOLE:
        return FairKind(subject, entry.startswith("weak-"))
    if named := _NAMED.fullmatch(entry):
        quoted = len(named[3]) > 2 and named[3][0] == named[3][-1] == '"'
        subject = "module" if named[2] == "module" else "action"
        return FairKind(subject, bool(named[1]), named[3][1:-1] if quoted else named[3])
    known = f"give {', '.join(WHOLE)}, or a name as in action:send or weak-module:client*"
    raise InputError(
        f"'{entry[:80]}' is no kind of fairness", remedy=suggestion(entry[:80], WHOLE) or known
    )
