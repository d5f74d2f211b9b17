"""The units that a table of generators may state. Only a ramp for another time than the step is converted."""

import functools
import math
import re
from typing import NamedTuple

from ...core.time import Time
from ...core.unit_names import Unit, unit_words
from ...errors import InputError
from ...tables.table import Table
from ...tables.units.measures import HOURS, even_hours
from ...tables.units.statements import stated_units
from ...tables.units.wording import HEADER, Statement, has_scale

_FIX = "give powers in MW, ramps in MW/step or MW/h and costs by the hour and the MWh, and say so in the header"


class _Own(NamedTuple):
    """The unit of a key."""

    name: str
    amounts: tuple[str, ...]
    """The key's own amount, and then the other amounts of that kind."""
    divisors: tuple[str, ...] = ()
    """What the amount may be divided by. A MW for an hour is a MWh, so tables write costs in many ways."""

    def allows(self, unit: Unit) -> bool:
        """Whether a stated unit is this one, or a part of it, as the MWh of `/MWh` is."""
        is_own = unit.amount == self.amounts[0] or (unit.amount in self.divisors and self.amounts[0] != "mw")
        divisors = {divisor.split()[-1] if self is _RAMP else divisor for divisor in unit.per.split("/") if divisor}
        return is_own and unit.scale == 1 and divisors <= set(self.divisors)


_POWER = _Own("MW", ("mw", "w", "kw", "gw", "pu", "%"))
_RAMP = _Own("MW/step", _POWER.amounts, ("step", *HOURS))
_HOURLY_COST = _Own("currency/h", ("$",), ("h",))
_OWN = {
    **dict.fromkeys(("ramp_up_mw", "ramp_down_mw"), _RAMP),
    **dict.fromkeys(("cost.constant", "cost.cost", "valve.amplitude"), _HOURLY_COST),
    "cost.linear": _Own("currency/MWh", ("$",), ("mwh", "mw", "h")),
    "cost.quadratic": _Own("currency/MW2h", ("$",), ("mw2", "mw2h", "mw2hr", "mwh2", "mwh", "mw", "h", "h2")),
    "valve.frequency": _Own("rad/MW", ("rad", "deg"), ("mw",)),
}
"""Any other key is a power."""


def own_unit(key: str) -> str:
    """The unit in which a generator holds a key."""
    return _OWN.get(key, _POWER).name


def _is_of_the_kind(unit: Unit, own: _Own) -> bool:
    """Whether a unit, which may stand in a note above the whole table, is meant for such a column."""
    if unit.amount not in own.amounts:
        return False
    if own.amounts[0] == "mw":
        return bool(unit.per) == (own is _RAMP)
    return not unit.per or ("w" in unit.per, "2" in unit.per) == ("W" in own.name, "2" in own.name)


def _wrong_part(said: Statement, own: _Own) -> str:
    """The first part of a unit that its key does not have, as the kWh of `$/kWh`."""
    parts = re.split(r"\s*(?:/|\bper\b)\s*", said.text.removeprefix("x").strip())
    allowed = {own.amounts[0], *own.divisors, "1"}
    return next((part for part in parts if not allowed.issuperset(unit_words(part))), said.text)


def _ramp_hours(unit: Unit) -> float | None:
    """The time that a ramp is for, as in `MW/15 min`; or None if that is the step."""
    *count, period = unit.per.split() or [""]
    return HOURS[period] * float(count[0] if count else 1) if period in HOURS else None


def unit_factor(table: Table, column: int, key: str, time: Time | None, notes: list[str]) -> float | None:
    """What turns a column's numbers into the unit of its key, or None if the file states no unit. Doubts go to `notes`.

    A case with no horizon is one hour long.
    """
    own, factor, hours = _OWN.get(key, _POWER), None, 1.0 if time is None else even_hours(time.hours)
    fits = functools.partial(_is_of_the_kind, own=own)
    for said in stated_units(table, column, fits, by_row=False):
        unit, is_near = said.unit, said.sure and said.source == HEADER
        if unit and own.allows(unit):
            per = _ramp_hours(unit) if own is _RAMP else None
            # A note may speak of the source or of the load, so it converts nothing.
            if per is None or math.isclose(per, hours) or (is_near and hours):
                factor = hours / per if per and not math.isclose(per, hours) else factor or 1.0
                continue
        elif unit and not is_near and any(other.allows(unit) for other in (_POWER, *_OWN.values())):
            continue  # it is meant for another column
        if said.sure and (is_near or own is not _RAMP) and (unit or has_scale(said.text)):
            raise InputError(f"is in {_wrong_part(said, own)}, as {said.source} says {said.text!r}; {_FIX}")
        notes.append(f"was read as {own.name}, though {said.source} says {said.text!r}; {_FIX}")
    return factor
