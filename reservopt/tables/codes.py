"""Numbers that stand for a missing value: the usual codes, those that a file declares, and outliers."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.fields import Floats
from .table import Note
from .units.measures import PRICES

_CODES = (-999.0, -999.9, -999.99, -999.999, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0, -9999999.0, -32768.0)
_LONE_CODES = (-99.0, -99.9, -99.99, -888.0, -8888.0, -998.0, -9998.0, -901.0, -902.0)
"""Codes only in a column that has no other negative value."""
_SMALL_CODES = (-1.0, -9.0)
"""Codes too, but so like a net inflow that they only get a warning, and only among numbers with decimals."""
_HIGH_CODES = (9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 9999999.0, 1e20)
"""Codes only where they are ten times every other value."""
_FILL_VALUES = 9e36
"""Beyond this lie NetCDF's fill value and the limits of single precision."""

_DECLARATION = re.compile(
    r"(?:missing|no.?data|gaps?\b|inval|fill.?value|fehl|lücke|manquant|lacune|sin dato|falha|缺测)"
    r"(?:[^\d\n]{0,40}?(?:[^\w\n-]|value|code))??(-?\d+(?:[.,]\d+)?)",
    re.IGNORECASE,
)
_TYPED = re.compile(r"(\d)\1{2,}|99+[78]?|999+0+|(?:(\d)\2){3,}|32767|65535|2147483647")
"""The digits of a number that someone chose for its looks: 777, 998877, or the greatest that a logger can store."""
_VARIED = 4
"""With fewer different values than this, a column is a limit or a pattern, and only its digits betray a code."""
_LEAST_HIGH_CODE = 7000
"""A smaller number, even 1111 or one that repeats, may well be a flood."""
_MOST_CODES = 3
"""As many as a file may have at either end of its values, say for a gap, for ice and for a dry bed."""


def usual_codes(values: Floats, given: Sequence[float]) -> NDArray[np.bool_]:
    """Which values are well-known codes, or the ones `given`."""
    coded = np.isin(values, (*_CODES, *given)) | (np.isfinite(values) & (np.abs(values) > _FILL_VALUES))
    lone, high = np.isin(values, _LONE_CODES), np.isin(values, _HIGH_CODES)
    rest = values[~(coded | lone | high) & np.isfinite(values)]
    if not (rest < 0).any():
        coded |= lone
    if rest.any():
        coded |= high & (values / 10 > np.abs(rest).max())
    return coded


def declared_codes(notes: Iterable[Note]) -> list[float]:
    """The codes in notes such as `missing values are -777`. A small positive number there counts the gaps."""
    numbers = (float(found.replace(",", ".")) for note in notes for found in _DECLARATION.findall(note.text))
    return [number for number in numbers if number < 0 or (_looks_typed(number) and number > 900)]


def _digits(value: float) -> str:
    return f"{abs(value):.12g}".partition("e")[0].replace(".", "")


def _looks_typed(value: float) -> bool:
    return abs(value) > 9 and _TYPED.fullmatch(_digits(value)) is not None


def _is_round(value: float) -> bool:
    return abs(value) >= 100 and len(_digits(value).rstrip("0")) == 1


def _low_verdict(value: float, repeated: bool, rest: Floats) -> str:
    """For a negative value in a column whose `rest` has none. A net inflow may be one, so its digits have to tell."""
    size = -value / max(rest.max(), 1e-300)
    chosen = (_looks_typed(value) and value < -77) or _is_round(value)
    by_hand = _is_round(value) and size <= 10 and not (rest % 5).any()  # among round numbers, -100 is one more
    if not by_hand and ((chosen and (repeated or size > 2)) or (repeated and size > 10)):
        return "code"
    flag = value in _SMALL_CODES and (rest % 1).any()
    return "doubt" if chosen or repeated or flag or size > 10 else ""


def _far_verdict(value: float, repeated: bool, rest: Floats) -> str:
    """For a value far beyond the `rest`. A flood may be one, and 1e6 or 99999999 may mean no limit."""
    size = abs(value) / max(np.abs(rest).max(), 1e-300)
    typed = _looks_typed(value) and not -77 <= value <= 900
    may_be_real = value > 0 and (value < _LEAST_HIGH_CODE or _is_round(value) or set(_digits(value)) <= set("90"))
    if not may_be_real and ((typed and size > 10) or (repeated and size > 100)):
        return "code"
    return "doubt" if size > (10 if repeated or typed else 100) else ""


def suspects(values: Floats, quantity: str) -> dict[float, str]:
    """The values that stand apart from all others, each as a "code" or a "doubt"."""
    found, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(found) < 2:
        return {}
    # In a pattern that returns every year, all values repeat.
    repeated = counts > max(1, 1.5 * np.median(counts))
    verdicts: dict[float, str] = {}
    negatives = int((found < 0).sum())
    if 0 < negatives <= min(_MOST_CODES, len(found) - _VARIED) and quantity not in PRICES:
        low = {found[k]: _low_verdict(found[k], repeated[k], found[negatives:]) for k in range(negatives)}
        verdicts = low if all(low.values()) else {}
    if quantity == "level" and found[0] == 0 and len(found) > _VARIED and found[1] > np.ptp(found[1:]):
        verdicts[0.0] = "doubt"  # a river may run dry, but a lake does not drop to its datum
    kept = np.flatnonzero(~np.isin(found, list(verdicts)))
    kept = kept[np.argsort(np.abs(found[kept]))]
    for count in range(1, min(_MOST_CODES, len(kept) - 1) + 1):
        rest = found[kept[:-count]]
        far = {found[k]: _far_verdict(found[k], repeated[k], rest) for k in kept[-count:]}
        if all(far.values()) and rest.any() and (len(rest) >= _VARIED or all(map(_looks_typed, far))):
            verdicts |= far
    if quantity in PRICES:  # prices do spike, and stop at a market's cap
        return {value: "doubt" for value, verdict in verdicts.items() if verdict == "code"}
    return verdicts
