"""Quantities such as "17 GPa". pint is loaded only when one is met."""

import functools
import re
from contextlib import suppress
from typing import Any

from phasefield_hf.case import spellings

_QUANTITY = re.compile(r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf\b))\s*(.*)", re.I | re.S)
_WORD = r"[A-Za-zµμ_%°]+"
_POWER = r"(?:\^(?:-?\d(?:\.\d+)?|\(-?\d(?:\.\d+|/[1-9])?\)))"
# pint evaluates arithmetic, so only names with small powers are let through to it.
_UNIT = re.compile(rf"(?:1 ?/)?(?:[A-Za-zµμ_%° */()]|{_POWER})*")
#: Temperatures that do not count from 0 K: what to add, and the kelvins in a degree.
_SCALES = dict.fromkeys(("c", "celsius"), (273.15, 1.0))
_SCALES |= dict.fromkeys(("f", "fahrenheit"), (459.67, 5 / 9))
_SYMBOLS = str.maketrans({"²": "^2", "³": "^3", "½": "^0.5", "·": "*", "⋅": "*", "\u2212": "-"})


class UnitError(ValueError):
    """A quantity that cannot be read. The message says why."""


class DimensionError(UnitError):
    """A good unit, of another kind of quantity."""


def to_si(text: str, unit: str) -> float:
    """The number of `unit`s in `text`. A bare number is in `unit` already."""
    match = _QUANTITY.fullmatch(" ".join(text.translate(_SYMBOLS).split()))
    if match is None:
        raise UnitError(f"{text!r} is not a number, or a number and its unit")
    number, given = match.groups()
    if unit == "K" and (scale := _SCALES.get(re.sub(r"(?i)deg(rees?)?|[° _]", "", given).lower())):
        return (float(number) + scale[0]) * scale[1]
    given = re.sub("^/", "1/", given)
    if re.match(r"[,.']?\d", given) and not re.match("1 ?/ ?[^\\d ]", given):
        raise UnitError(f"{text!r} needs a decimal point, and no thousands separator")
    return float(number) * factor(given, unit) if given else float(number)


def scale_of(given: str, unit: str) -> tuple[float, float]:
    """The factor and the offset that turn numbers of a `given` unit into `unit`s."""
    zero = to_si(f"0 {given}", unit)
    return to_si(f"1 {given}", unit) - zero, zero


@functools.cache
def factor(given: str, unit: str) -> float:
    """How many `unit`s make one `given`."""
    wanted_size, wanted_base = _root(unit)
    # In capitals, as in L/S or M3/H, it would be read as other units altogether.
    if given.isupper() and not re.search(r"\bML\b|MBAR", given):
        with suppress(UnitError):
            if (lower := _root(given.lower()))[1] == wanted_base:
                return float(f"{lower[0] / wanted_size:.15g}")
    if given.isupper() and re.search(r"\bML/(?!D)", given):
        raise UnitError(f"{given!r} is ambiguous: write mL or megaliter")
    size, base = _root(given)
    if base != wanted_base:
        wanted = f"cannot be converted to {unit}" if unit else "is not a pure number"
        raise DimensionError(f"{given!r} {wanted}")
    return float(f"{size / wanted_size:.15g}")


def _root(unit: str) -> tuple[float, Any]:
    text = spellings.plain(unit.translate(_SYMBOLS).replace("**", "^"))
    text = re.sub(rf"(?:sqrt|√) ?(?:\(({_WORD})\)|({_WORD}))", r" \1\2^0.5", text)
    text = re.sub(r"(?<=[A-Za-z])(-?\d(?:\.5)?)", r"^\1", text)
    text = re.sub(r"(?<=[A-Za-z])[.-](?=[A-Za-z])", "*", text)
    unknown = UnitError(f"{unit!r} is not a known unit (letter case counts: MPa, mD, m3/s)")
    if len(text) > 60 or text.count("^") > 4 or "**" in text or not _UNIT.fullmatch(text):
        raise unknown
    if re.search(r"[\d)] *\^.*\^|\^[-\d.]+ *\^", text):
        raise unknown
    if word := next(filter(spellings.AMBIGUOUS.fullmatch, re.findall(_WORD, text)), None):
        raise UnitError(f"{unit!r} is ambiguous: {word} has meant two sizes. Use no prefix")
    text = re.sub(_WORD, lambda word: _spelled_out(word[0]), text)
    registry = _registry()
    try:
        parsed = registry.parse_units(text.strip())
        size, base = registry.get_root_units(parsed)
    except Exception:  # pint's parser raises errors of many kinds
        raise unknown from None
    if re.search(r"(?<!oil_)barrel", str(parsed)):
        raise UnitError(f"{unit!r} is ambiguous: use bbl without a prefix")
    return float(size), base


def _spelled_out(word: str) -> str:
    return spellings.EXACT.get(word) or spellings.ANY_CASE.get(word.lower(), word)


@functools.cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    for definition in spellings.DEFINITIONS:
        registry.define(definition)
    return registry
