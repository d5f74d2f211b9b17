"""Figures for a reader: rounded to what matters, with their thousands marked and their units as they are printed."""

import math
from collections.abc import Iterable

_DIGITS, _SPREAD_DIGITS, _MOST_DIGITS = 4, 2, 7
"""Significant digits: of the largest of some figures; of their spread, so that they differ; and at most."""
_MOST_DECIMALS = 7
_LARGEST_IN_FULL = 1e15
_PRINTED = {"m3": "m\N{SUPERSCRIPT THREE}", "km2": "km\N{SUPERSCRIPT TWO}"}


def _whole_digits(value: float) -> int:
    return math.floor(math.log10(value)) + 1


def decimals_for(values: Iterable[float | None], digits: int = _DIGITS) -> int:
    """The decimals to which figures that stand together are rounded."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    if not (size := max(map(abs, known), default=0.0)) or all(value == round(value) for value in known):
        return 0
    decimals = digits - _whole_digits(size)
    if (spread := max(known) - min(known)) > size * 10.0 ** (1 - _MOST_DIGITS):
        decimals = min(max(decimals, _SPREAD_DIGITS - _whole_digits(spread)), _MOST_DIGITS - _whole_digits(size))
    return min(max(decimals, 0), _MOST_DECIMALS)


def in_decimals(value: float, decimals: int) -> str:
    """Such as "9,922.0". What rounds to zero has no sign."""
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if abs(value) < _LARGEST_IN_FULL else f"{value:.3g}"


def printed(unit: str) -> str:
    """A unit with its powers raised."""
    for typed, raised in _PRINTED.items():
        unit = unit.replace(typed, raised)
    return unit


def amount(value: float, unit: str = "", beside: Iterable[float] = (), digits: int = _DIGITS) -> str:
    """A figure and its unit, such as "84,608 GWh". `beside` are the figures that it is to be compared with."""
    text = in_decimals(value, decimals_for([value, *beside], digits))
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {printed(unit)}".rstrip()


def from_to(first: float, second: float, unit: str = "", beside: Iterable[float] = ()) -> str:
    """Such as "830 to 3,340 hm³"; one figure if both round alike."""
    others = [first, second, *beside]
    ends = dict.fromkeys(amount(value, beside=others) for value in (first, second))
    return f"{' to '.join(ends)} {printed(unit)}".rstrip()


def share(value: float) -> str:
    """A share in percent. What is not quite none or all is never rounded to that."""
    if 0 < abs(value) < 0.01:
        return f"{amount(100 * value, digits=2)}%" if abs(value) >= 1e-6 else "under 0.0001%"
    return "over 99.9%" if 0.9995 <= value < 1 else f"{100 * value:,.1f}".removesuffix(".0") + "%"


def listed(items: Iterable[str], most: int = 6) -> str:
    """Such as "a, b and c". A long list ends on a count of the rest."""
    names = list(items)
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
