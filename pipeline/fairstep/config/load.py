"""The settings of a single run, from a file and flags."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from fairstep.config.layers import Layer, config_of, flag_layer, require_complete, stacked
from fairstep.config.values import RANDOM
from fairstep.core.errors import InputError, Place
from fairstep.core.settings import Config

_USE_RUN = "run a batch with `fairstep run`"


def load_config(
    path: str | None, overrides: Mapping[str, object], spell: Callable[[str], str] = repr
) -> Config:
    """The config in the file at `path`, if any, with `overrides` laid over it.

    Their keys are dotted, as in "solve.algorithm". None and an empty list mean "not given".
    `spell` gives the name under which the user knows such a key, for messages.
    """
    try:
        flags = flag_layer(overrides)
    except InputError as error:
        cause = error.cause
        for key in overrides:
            cause = cause.replace(repr(key), spell(key))
        raise type(error)(cause, error.place, error.remedy) from None
    if path is None:
        settings = stacked([flags])
        require_complete(settings, None)
        return _single(settings, None)
    from fairstep.config.expand import read_entries

    first, *others = (_single(entry.settings, Place(path)) for entry in read_entries(path, flags))
    if any(other != first for other in others):
        raise InputError("the config describes several jobs", Place(path), _USE_RUN)
    return first


def _single(settings: Layer, place: Place | None) -> Config:
    if any(key.startswith(RANDOM) for key in settings):
        raise InputError(f"'{RANDOM}' describes several jobs", place, _USE_RUN)
    return config_of(settings)
