"""Builds HTML in which every text is escaped."""

from __future__ import annotations

from html import escape

from fairstep.core.console import printable


class Markup(str):
    """Text that is HTML already. `tag` escapes every other text."""


def tag(name: str, *content: object, **attributes: object) -> Markup:
    """An attribute's name loses a trailing "_", and an empty one is left out."""
    given = "".join(f' {k.rstrip("_")}="{_safe(v)}"' for k, v in attributes.items() if v)
    return Markup(f"<{name}{given}>{''.join(map(_safe, content))}</{name}>")


def _safe(content: object) -> str:
    return content if isinstance(content, Markup) else escape(printable(content))


def prose(text: str) -> list[str]:
    return [tag("code", part) if i % 2 else part for i, part in enumerate(text.split("`"))]


def section(title: str, *content: object) -> Markup:
    return tag("section", tag("h2", title), *content)
