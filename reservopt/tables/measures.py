"""The unit of a column: how it is spelt, what its header says, and its size in the case's units."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..core.units import AREA_KM2, LENGTH_M, RATE_M3S, VOLUME_HM3, Units
from ..errors import InputError, suggestion

_SPELLINGS = {
    **dict.fromkeys(("cms", "cumec", "cumecs", "m3s", "m3s-1", "m3/sec"), "m3/s"),
    **dict.fromkeys(("ft3/s", "cusec", "cusecs"), "cfs"),
    **dict.fromkeys(("acre-feet", "acre-ft", "ac-ft", "acft", "acrefeet"), "af"),
    **dict.fromkeys(("feet", "foot"), "ft"),
    **dict.fromkeys(("masl", "metres", "meters"), "m"),
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("106m3", "1e6m3", "millionm3", "mm3", "gl"), "hm3"),
    **dict.fromkeys(("109m3", "1e9m3", "billionm3", "bcm"), "km3"),
    **dict.fromkeys(("103m3", "1000m3", "thousandm3", "dam3"), "ml"),
    **dict.fromkeys(("1000af", "thousandaf", "1000acre-ft", "thousandacre-feet"), "taf"),
    "104m3": "1e4m3",
    "108m3": "1e8m3",
    "acres": "acre",
    "kaf": "taf",
}
_PER_HOURS = {"s": 1 / 3600, "h": 1.0, "hour": 1.0, "d": 24.0, "day": 24.0, "week": 168.0}
_VOLUME_HM3 = VOLUME_HM3 | {"ml": 1e-3, "1e4m3": 1e-2, "1e8m3": 1e2}
_DEPTH_MM = {"mm": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4, "ft": 304.8}
_POWER_MW = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

QUANTITIES = ("flow", "storage", "level", "area", "depth", "price", "power")


class Measure(NamedTuple):
    """A unit's size in hm3, m, km2, mm or MW; for a rate, in those an hour."""

    size: float
    per: str
    """"hour" for a rate; "row", "step" or "month" for an amount; "end" for a state; "mean" for a price or power."""


def _rated(amounts: dict[str, float]) -> dict[str, Measure]:
    known = {name: Measure(size, "row") for name, size in amounts.items()}
    for name, size in amounts.items():
        known |= {f"{name}/{per}": Measure(size, per) for per in ("step", "month")}
        known |= {f"{name}/{per}": Measure(size / hours, "hour") for per, hours in _PER_HOURS.items()}
    return known


_KNOWN = {
    "flow": _rated(_VOLUME_HM3 | {"l": 1e-9})
    | {name: Measure(size * 3600e-6, "hour") for name, size in (RATE_M3S | {"kcfs": 1e3 * RATE_M3S["cfs"]}).items()},
    "depth": _rated(_DEPTH_MM),
    "storage": {name: Measure(size, "end") for name, size in _VOLUME_HM3.items()},
    "level": {name: Measure(size, "end") for name, size in LENGTH_M.items()},
    "area": {name: Measure(size, "end") for name, size in (AREA_KM2 | {"m2": 1e-6}).items()},
    "price": {"": Measure(1.0, "mean")},
    "power": {name: Measure(size, "mean") for name, size in _POWER_MW.items()},
}
_USUAL = {
    "flow": ("m3/s", "cfs", *VOLUME_HM3, "hm3/step", "hm3/day", "hm3/month"),
    "depth": (*_DEPTH_MM, "mm/day", "mm/month"),
}


def _plain(unit: str) -> str:
    text = re.sub(r"[\s^()\[\]]", "", unicodedata.normalize("NFKC", unit)).lower()
    amount, slash, per = _SPELLINGS.get(text, text).partition("/")
    return _SPELLINGS.get(amount, amount) + slash + per


def is_unit(text: str) -> bool:
    """Whether some quantity has this unit."""
    unit = _plain(text)
    return bool(unit) and (unit in ("gwh", "mwh") or any(unit in known for known in _KNOWN.values()))


def split_unit(name: str) -> tuple[str, str]:
    """A header's name and unit, as in `inflow (cfs)`, `inflow, cfs` or `INFLOW_CFS`. The unit may be empty."""
    if bracket := _BRACKETS.search(name):
        return name[: bracket.start()] + name[bracket.end() :], bracket[1]
    words = re.split(r"[\s_,]+", name.strip())
    per = "/".join(words[-3::2]) if words[-2:-1] == ["per"] else ""
    for count, unit in ((3, per), (2, "/".join(words[-2:])), (2, "".join(words[-2:]))):
        if len(words) > count and is_unit(unit):
            return " ".join(words[:-count]), unit
    if is_unit(words[-1]) and words[-1].lower() not in ("in", "l"):
        return " ".join(words[:-1]), words[-1]
    return name, ""


def case_unit(quantity: str, units: Units) -> str:
    """The unit in which a case holds a quantity."""
    named = {"flow": units.flow, "storage": units.volume, "level": units.length, "area": units.area, "depth": "mm"}
    return "mw" if quantity == "power" else named.get(quantity, "")


def measure(unit: object, quantity: str) -> Measure:
    """The size of a unit."""
    known = _KNOWN[quantity]
    if isinstance(unit, str) and _plain(unit) in known:
        return known[_plain(unit)]
    if quantity == "price":
        raise InputError("a price or a benefit takes no unit; remove it")
    raise InputError(f"unknown {quantity} unit {unit!r}; {suggestion(unit, _USUAL.get(quantity, known))}")


def column_measure(headers: Sequence[str], unit: str | None, quantity: str, units: Units, option: str) -> Measure:
    """The unit of a column: the given one, or else the case's, provided that its header names no other."""
    if unit is not None:
        return measure(unit, quantity)
    own = case_unit(quantity, units)
    assumed = measure(own, quantity)
    for header in headers:
        named = _plain(split_unit(header)[1])
        if named and (said := _KNOWN[quantity].get(named)):
            if abs(said.size / assumed.size - 1) > 1e-12 or (said.per == "hour") != (assumed.per == "hour"):
                raise InputError(
                    f'its header says {named}, but the case is in {own}; add {option} = "{named}" to convert it, '
                    f'or {option} = "{own}" if the header is wrong'
                )
            return said
    return assumed
