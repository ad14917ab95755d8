"""Tells a model's format from how its text begins."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Format
from fairstep.core.text import BLOCK_BYTES, read_start

_COMMENTS = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|/--(?s:.*?)(?:--/|\Z)|(?://|--|#).*")
_NUMBERS = r"[0-9]+[ \t]+[0-9]+"
_SIGNS: Mapping[Format, str] = {
    "jani": r"\A\{",
    "aut": r"(?i)\Ades\s*\(",
    "drn": r"\A@(type|value_type|parameters|reward_models|nr_states)\b",
    "tra": rf"\A([A-Za-z]+\s+{_NUMBERS}|{_NUMBERS}([ \t]+[0-9]+)*[ \t]*(\n|\Z))",
    "smv": r"\AMODULE\s",
    "prism": r"\bmodule\s+\w|\A(mdp|dtmc|ctmc|pta|pomdp|nondeterministic|probabilistic)\b",
}


def sniffed_format(path: str) -> Format | None:
    text = _COMMENTS.sub("", read_start(path)).lstrip()
    if not text and os.path.getsize(path) < BLOCK_BYTES:
        raise InputError("the file holds no model", Place(path))
    return next((name for name, sign in _SIGNS.items() if re.search(sign, text)), None)
