"""The units that the header of a table of generators may state. None is converted."""

import re
from collections.abc import Sequence

from ..core.time import Time
from ..errors import InputError
from ..tables.unit_names import brackets

_FIX = "give powers in MW, ramps in MW for one step and costs by the hour and the MWh, and say so"
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(?:[kg]?wh?|p\.?u\b\.?|deg\w*|cents?|[km][$€£])(?![a-z])|btu|gj|[%°¢]|\de[-+]?\d+|10\^-?\d+|1,?000"
    r"|(?:/|\bper[ _]|_per_) ?(?:s|sec|min|minute|d|day|week|month|yr|year)\b",
    re.IGNORECASE,
)
_HOURLY = re.compile(r"(?:/|per[ _]|mw_) ?(?:h|hr|hour)\b", re.IGNORECASE)
_OWN_UNIT = re.compile(r"(?i:mw[eh]?|h|hrs?|hour|step|per|rad|radians?|currency)|[A-Z]{3}|R|US|Rs")
"""A word of the units that we work in. Three capitals are a currency."""


def check_unit(headers: Sequence[str], key: str, time: Time | None) -> list[str]:
    """Refuse a column whose headers state another unit than its key has. Returns a doubt for an unknown one."""
    if not headers or key in ("name", "in_service"):
        return []
    text = " ".join(headers)
    if unit := _OTHER_UNIT.search(text):
        raise InputError(f"is in {unit[0]}; {_FIX}")
    if key.startswith("ramp") and _HOURLY.search(text) and time is not None and (time.hours != 1).any():
        raise InputError(f"is for an hour, but the case's step is {time.step!r}; {_FIX}")
    stated = [*brackets(headers[0])[1], *headers[1:]]
    unknown = [unit for unit in stated if not all(map(_OWN_UNIT.fullmatch, re.findall(r"[A-Za-z]+", unit)))]
    return [f"was read as it is, though its header says {unit!r}; {_FIX}" for unit in unknown]
