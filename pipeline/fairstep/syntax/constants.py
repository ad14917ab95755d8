"""The values that a user gives to a model's open constants."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError, suggestion
from fairstep.model.operators import Value

_PLACE = Place("constants")
_TOO_LARGE = 10**limits.NUMBER_DIGITS
_DECIMAL = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?")


def parse_constants(given: str | Mapping[str, object] | None) -> dict[str, Value]:
    """The exact values in "N=3,p=0.1,b=true,q=1/3", or in a mapping of values or such texts."""
    if not isinstance(given, str | Mapping | None):
        raise InputError("constants are a mapping, or a text such as 'N=3,p=0.1'", _PLACE)
    constants: dict[str, Value] = {}
    for name, raw in _pairs(given) if isinstance(given, str) else (given or {}).items():
        if not isinstance(name, str):
            raise InputError(f"{name!r} is not a constant's name", _PLACE, "put it in quotes")
        try:
            value = _value(name, raw)
        except InputError as error:
            raise error.at(_PLACE) from None
        earlier = constants.setdefault(name, value)
        if earlier != value or isinstance(earlier, bool) != isinstance(value, bool):
            raise InputError(f"the constant '{name}' is given two values", _PLACE)
    return constants


def parse_number(text: str) -> int | Fraction | None:
    """The exact value of "3", "0.1", "1e-3" or "1/3"; None if `text` is no number."""
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    value = _decimal(match[1])
    if match[2]:
        divisor = _decimal(match[2])
        return value / divisor if divisor else None
    return int(value) if text.lstrip("+-").isdigit() else value


def reject_unknown(given: Collection[str], declared: Collection[str], source: str) -> None:
    """Refuse a value for a constant that the model does not declare."""
    for name in given:
        if name not in declared:
            remedy = suggestion(name, declared) if declared else "it has no constants at all"
            raise InputError(f"the model has no constant '{name}'", Place(source), remedy)


def _decimal(text: str) -> Fraction:
    digits, _, exponent = text.lower().partition("e")
    if len(exponent) > 8 or len(digits) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise UnsupportedError(f"a number has more than {limits.NUMBER_DIGITS:,} digits")
    return Fraction(text)


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    for item in filter(str.strip, text.split(",")):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not name or not equals:
            cause = f"'{item.strip()}' is not of the form NAME=VALUE"
            raise InputError(cause, _PLACE, "write, for example, N=3,p=0.5")
        yield name, value


def _value(name: str, raw: object) -> Value:
    if isinstance(raw, bool):
        return raw
    if isinstance(raw, int | Fraction) and max(abs(raw.numerator), raw.denominator) >= _TOO_LARGE:
        raise UnsupportedError(f"a number has more than {limits.NUMBER_DIGITS:,} digits")
    if isinstance(raw, Fraction):
        return raw
    # A float prints as its shortest decimal, which is what its author wrote.
    text = str(raw).strip().replace("\N{MINUS SIGN}", "-")
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    number = parse_number(text) if isinstance(raw, str | numbers.Real | Decimal) else None
    if number is not None:
        return number
    remedy = "write an integer, a decimal, a fraction such as 1/3, true or false"
    if ":" in text:
        remedy = "for a range of values, use a config's matrix"
    elif "=" in text:
        remedy = "put commas between constants"
    raise InputError(f"'{text[:80]}' is not a value for the constant '{name}'", remedy=remedy)
