"""The units a case may use, and their size in the kernels' hm3, m and km2."""

import functools
from typing import Annotated, Any

from pydantic import BeforeValidator

from ..errors import choose
from .fields import Floats
from .model import TOP_LEVEL, Model
from .quick import filled
from .unit_names import Unit, parse_unit

_FOOT = 0.3048
_ACRE_KM2 = 43_560 * _FOOT**2 / 1e6

VOLUME_HM3 = {
    "hm3": 1.0,
    "mcm": 1.0,
    "m3": 1e-6,
    "km3": 1e3,
    "af": _ACRE_KM2 * _FOOT,
    "taf": 1e3 * _ACRE_KM2 * _FOOT,
}
RATE_M3S = {"m3/s": 1.0, "cfs": _FOOT**3}
LENGTH_M = {"m": 1.0, "ft": _FOOT}
AREA_KM2 = {"km2": 1.0, "ha": 0.01, "acre": _ACRE_KM2}
FLOWS = (*RATE_M3S, *(f"{volume}/step" for volume in VOLUME_HM3))

_SCALED = {(1e6, "m3"): "hm3", (1e9, "m3"): "km3", (1e3, "af"): "taf"}
_PLAIN = str.maketrans({"³": "3", "²": "2", "^": None, " ": None})


def unit_name(given: Any, known: Any, what: str) -> str:
    """The known unit that `given` spells, in any way that a data file may spell it."""
    if isinstance(given, str) and given not in known:
        given, unit = given.translate(_PLAIN), parse_unit(given)
        if unit and given.lower() not in known:
            same = _SCALED.get((unit.scale, unit.amount))
            name = str(Unit(same, unit.per) if same else unit)
            given = name if name in known else given
    return choose(given, known, f"{what} unit")


def flow_hm3(unit: str, hours: Floats) -> Floats:
    """The hm3 that one `unit` of flow brings in steps of these lengths."""
    if unit in RATE_M3S:
        return RATE_M3S[unit] * 3600e-6 * hours
    return filled(len(hours), VOLUME_HM3[unit.removesuffix("/step")])


def _unit(known: Any, what: str) -> BeforeValidator:
    return BeforeValidator(functools.partial(unit_name, known=known, what=what))


class Units(Model):
    """The units of a reservoir case's numbers, and of its results. Power is always in MW and energy in GWh.

    Parameters
    ----------
    volume : {"hm3", "mcm", "m3", "km3", "af", "taf"}, default "hm3"
        Of storages. A hm3, or mcm, is a million m3; af is an acre-foot, and taf a thousand.
    flow : str, default "m3/s"
        "m3/s", "cfs", or a volume a step such as "taf/step".
    length : {"m", "ft"}, default "m"
        Of levels and heads.
    area : {"km2", "ha", "acre"}, default "km2"
        Of a lake's surface.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Units(volume="TAF", flow="cfs").volume
    'taf'
    """

    MISPLACED = TOP_LEVEL

    volume: Annotated[str, _unit(VOLUME_HM3, "volume")] = "hm3"
    flow: Annotated[str, _unit(FLOWS, "flow")] = "m3/s"
    length: Annotated[str, _unit(LENGTH_M, "length")] = "m"
    area: Annotated[str, _unit(AREA_KM2, "area")] = "km2"


new_units: Any = Units
"""The default factory of a field of the type `OrTable[Units]`, for which a checker would refuse the class itself."""
