"""The units that a table of generators may state. Only a ramp for another time than the step is converted."""

import re
from typing import NamedTuple

from ..core.time import Time
from ..core.unit_names import Unit, unit_words
from ..errors import InputError
from ..tables.table import Table
from ..tables.units.measures import HOURS, even_hours
from ..tables.units.statements import stated_units
from ..tables.units.wording import Statement

_FIX = "give powers in MW, ramps in MW for a step, an hour or a minute, and costs by the hour and the MWh; and say so"
_POWERS = ("w", "kw", "mw", "gw", "pu", "%")


class _Own(NamedTuple):
    """The unit of a key."""

    name: str
    amounts: tuple[str, ...]
    """Its amount, and then the others of that kind."""
    divisors: tuple[str, ...] = ()
    """What the amount may be divided by. A MW for an hour is a MWh, so tables write costs in many ways."""

    def allows(self, unit: Unit) -> bool:
        """Whether a stated unit is this one, or a part of it, as the MWh of `/MWh` is."""
        is_own = unit.amount == self.amounts[0] or (unit.amount in self.divisors and self.amounts[0] != "mw")
        return is_own and unit.scale == 1 and set(filter(None, unit.per.split("/"))) <= set(self.divisors)


_POWER = _Own("MW", ("mw", *_POWERS))
_RAMP = _Own("MW/step", _POWER.amounts, ("step", *HOURS))
_HOURLY_COST = _Own("currency/h", ("$",), ("h",))
_OWN = {
    **dict.fromkeys(("ramp_up_mw", "ramp_down_mw"), _RAMP),
    **dict.fromkeys(("cost.constant", "cost.cost", "valve.amplitude"), _HOURLY_COST),
    "cost.linear": _Own("currency/MWh", ("$",), ("mwh", "mw", "h")),
    "cost.quadratic": _Own("currency/MW2h", ("$",), ("mw2", "mw2h", "mwh2", "mwh", "mw", "h", "h2")),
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


def unit_factor(table: Table, column: int, key: str, time: Time | None, notes: list[str]) -> float | None:
    """What turns a column's numbers into the unit of its key, or None if the file states no unit. Doubts go to `notes`.

    A case with no horizon is one hour long.
    """
    own, factor = _OWN.get(key, _POWER), None
    for said in stated_units(table, column, lambda unit: _is_of_the_kind(unit, own)):
        hours = 1.0 if time is None else even_hours(time.hours)
        per = HOURS.get(said.unit.per) if said.unit and own is _RAMP else None
        if said.unit and own.allows(said.unit) and (per in (None, hours) or (said.sure and hours)):
            factor = hours / per if per else factor or 1.0
        elif said.sure:
            raise InputError(f"is in {_wrong_part(said, own)}, as {said.source} says {said.text!r}; {_FIX}")
        else:
            notes.append(f"was read as {own.name}, though {said.source} says {said.text!r}; {_FIX}")
    return factor
