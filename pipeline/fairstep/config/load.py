"""The settings of a single run, from a file and flags."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from msgspec import Struct

from fairstep.config.layers import Layer, config_of, flag_layer, require_complete, stacked
from fairstep.config.origins import Origins
from fairstep.config.ranges import sweep
from fairstep.config.values import CONSTANTS, RANDOM
from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Config
from fairstep.model.report import Constants

_USE_RUN = "run a batch with `fairstep run`"


class Point(Struct, frozen=True):
    """One combination of the constants' values."""

    config: Config
    swept: Constants  # the values of those that were given a range
    origins: Origins


def load_config(
    path: str | None, overrides: Mapping[str, object], spell: Callable[[str], str] = repr
) -> Config:
    """The config in the file at `path`, if any, with `overrides` laid over it.

    Their keys are dotted, as in "solve.algorithm". None and an empty list mean "not given".
    `spell` gives the name under which the user knows such a key, for messages.
    """
    return config_of(_settings(path, overrides, spell))


def load_sweep(
    path: str | None, overrides: Mapping[str, object], spell: Callable[[str], str] = repr
) -> list[Point]:
    """As `load_config`, where the text of the constants may hold ranges: "N=2:2:10,p=0.5"."""
    given = overrides.get(CONSTANTS)
    names, texts = sweep(given) if isinstance(given, str) else ([], [])
    points = []
    for constants in [*texts] if texts else [given]:
        settings = _settings(path, {**overrides, CONSTANTS: constants}, spell)
        swept = {name: settings[f"{CONSTANTS}.{name}"].value for name in names}
        points.append(Point(config_of(settings), swept, Origins.of(settings)))
    return points


def _settings(
    path: str | None, overrides: Mapping[str, object], spell: Callable[[str], str]
) -> Layer:
    try:
        flags = flag_layer(overrides)
    except InputError as error:
        cause = error.cause
        for key in overrides:
            cause = cause.replace(repr(key), spell(key))
        raise type(error)(cause, error.place, error.remedy) from None
    if path is None:
        found: list[Layer] = [stacked([flags])]
        require_complete(found[0], None)
    else:
        from fairstep.config.expand import read_entries  # which loads YAML

        found = [entry.settings for entry in read_entries(path, flags)]
    place = None if path is None else Place(path)
    if any(key.startswith(RANDOM) for settings in found for key in settings):
        raise InputError(f"'{RANDOM}' describes several jobs", place, _USE_RUN)
    if any(config_of(other) != config_of(found[0]) for other in found[1:]):
        raise InputError("the config describes several jobs", place, _USE_RUN)
    return found[0]
