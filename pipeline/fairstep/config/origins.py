"""Where a config wrote its formulas, for the errors that are found only when they are checked."""

from __future__ import annotations

import re

from msgspec import Struct

from fairstep.config.layers import Layer
from fairstep.core.errors import InputError, Place

# The source that a stage names for each key, as it knows no file.
SOURCES = {"formula": "spec.formula", "--assume": "spec.assume"}

_PREFIX = re.compile(rf"({'|'.join(SOURCES)})(?::\d+)*: ")


class Origins(Struct, frozen=True):
    places: dict[str, Place]  # by source

    @staticmethod
    def of(settings: Layer) -> Origins:
        given = {source: settings[key] for source, key in SOURCES.items() if key in settings}
        return Origins({source: each.place for source, each in given.items() if each.place})

    def error(self, error: InputError) -> InputError:
        place = error.place and self.places.get(error.place.source)
        return type(error)(error.cause, place, error.remedy) if place else error

    def reason(self, text: str) -> str:
        """The same, for an error that has become a report's `reason`."""
        found = _PREFIX.match(text)
        if found and found[1] in self.places:
            return f"{self.places[found[1]]}: {text[found.end() :]}"
        return text
