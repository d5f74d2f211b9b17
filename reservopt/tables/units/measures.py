"""The size of a column's unit in the case's units, and what is done if the file states another."""

from typing import NamedTuple

from ..core.units import AREA_KM2, LENGTH_M, RATE_M3S, VOLUME_HM3, Units
from ..errors import InputError, suggestion
from .columns import Indices
from .statements import Statement, stated_units
from .table import Table
from .unit_names import Unit, is_scale, parse_unit, unit_words

QUANTITIES = ("flow", "storage", "level", "area", "depth", "price", "power")

_US_GALLON_HM3 = 3.785411784e-9
_VOLUME_HM3 = VOLUME_HM3 | {"l": 1e-9, "ml": 1e-3, "dam3": 1e-3, "gl": 1.0, "ft3": RATE_M3S["cfs"] * 1e-6}
_VOLUME_HM3 |= {"maf": 1e3 * VOLUME_HM3["taf"], "gal": _US_GALLON_HM3, "mgal": 1e6 * _US_GALLON_HM3}
_SIZES = {
    "flow": _VOLUME_HM3,
    "storage": _VOLUME_HM3,
    "depth": {"mm": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4, "ft": 304.8},
    "level": LENGTH_M | {"cm": 1e-2, "mm": 1e-3},
    "area": AREA_KM2 | {"m2": 1e-6},
    "power": {"kw": 1e-3, "mw": 1.0, "gw": 1e3},
    "price": {},
}
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "day": 24.0, "week": 168.0}
_FLOWS_M3S = RATE_M3S | {"kcfs": 1e3 * RATE_M3S["cfs"]}
_PRICE_SCALES = {"kwh": 1e3, "mwh": 1.0, "gwh": 1e-3}
"""What turns a price for each of these into one for a MWh."""
_USUAL = {
    "flow": ("m3/s", "cfs", "mgd", *VOLUME_HM3, "maf", "hm3/step", "hm3/day", "hm3/month"),
    "depth": (*_SIZES["depth"], "mm/day", "mm/month"),
}


class Measure(NamedTuple):
    """A unit's size in hm3, m, km2, mm or MW; for a rate, in those an hour."""

    size: float
    per: str
    """"hour" for a rate; "row", "step", "month" or "year" for an amount; "end" for a state; "mean" for the rest."""

    def equals(self, other: "Measure") -> bool:
        """Whether a number means the same in both."""
        return abs(self.size / other.size - 1) <= 1e-12 and (self.per == "hour") == (other.per == "hour")


def measure_of(unit: Unit | None, quantity: str) -> Measure | None:
    """The size of a unit, or None if the quantity has no such unit."""
    if unit is None or unit.amount not in _SIZES[quantity]:
        return None
    size = unit.scale * _SIZES[quantity][unit.amount]
    if quantity not in ("flow", "depth"):
        return None if unit.per else Measure(size, "mean" if quantity == "power" else "end")
    # A stored study knows its case by the last bit of every value, so this arithmetic must not be reordered.
    if unit.per == "s" and (rate := _FLOWS_M3S.get(str(unit))):
        return Measure(rate * 3600e-6, "hour")
    if unit.per in _HOURS:
        return Measure(size / _HOURS[unit.per], "hour")
    return Measure(size, unit.per or "row") if unit.per in ("", "step", "month", "year") else None


def case_unit(quantity: str, units: Units) -> str:
    """The unit in which a case holds a quantity."""
    named = {"flow": units.flow, "storage": units.volume, "level": units.length, "area": units.area, "depth": "mm"}
    return "MW" if quantity == "power" else named.get(quantity, "")


def measure(unit: object, quantity: str) -> Measure:
    """The size of a unit that the user gives."""
    if quantity == "price":
        if unit != "":
            raise InputError("a price or a benefit takes no unit; remove it, and for a file give a scale")
        return Measure(1.0, "mean")
    if isinstance(unit, str) and (found := measure_of(parse_unit(unit), quantity)):
        return found
    raise InputError(f"unknown {quantity} unit {unit!r}; {suggestion(unit, _USUAL.get(quantity, _SIZES[quantity]))}")


class Wanted(NamedTuple):
    """What a column is read as, and what the user says about its unit."""

    quantity: str
    units: Units
    unit: str | None = None
    scale: float | None = None
    option: str = "unit"
    """The name of the option that gave `unit`."""

    def fits(self, unit: Unit) -> bool:
        """Whether the quantity has this unit."""
        return unit.amount in _PRICE_SCALES if self.quantity == "price" else bool(measure_of(unit, self.quantity))


def _check_price(statements: list[Statement], wanted: Wanted, notes: list[str]) -> None:
    for said in statements:
        if said.unit is None and wanted.scale is None and any(map(is_scale, unit_words(said.text))):
            notes.append(f"was read as it is, though {said.source} says {said.text!r}; set scale")
        if said.unit and said.sure and wanted.scale is None and (scale := _PRICE_SCALES.get(said.unit.amount, 1)) != 1:
            notes.append(
                f"was read as a price for a MWh, though {said.source} says {said.text!r}; add scale = {scale:g} "
                "to convert it, and any factor for cents; or scale = 1 to take it as it is"
            )


def _unknown(said: Statement, wanted: Wanted, own: str) -> str:
    by_factor = "and a scale that converts to it" if wanted.option == "unit" else f'with any factor, as in "2.5 {own}"'
    what = f"no known unit of {wanted.quantity}"
    return f'{said.source} says {said.text!r}, which is {what}; add {wanted.option} = "{own}", {by_factor}'


def _as_the_case(statements: list[Statement], wanted: Wanted, notes: list[str]) -> Measure:
    """The case's unit, provided that the file states no other."""
    own, option = case_unit(wanted.quantity, wanted.units), wanted.option
    assumed = measure(own, wanted.quantity)
    found = assumed
    for said in statements:
        stated = measure_of(said.unit, wanted.quantity)
        if stated is not None and stated.equals(assumed):
            found = stated if said.sure and found is assumed else found
            continue
        problem = _unknown(said, wanted, own)
        if stated is not None:
            problem = (
                f'{said.source} says {said.unit}, but the case is in {own}; add {option} = "{said.unit}" to convert '
                f'it, or {option} = "{own}" if that is wrong'
            )
        # The MWh of an hour are its MW.
        if said.sure and not (wanted.quantity == "power" and said.unit == Unit("mwh")):
            raise InputError(problem)
        notes.append(f"was read as {own}, though {problem}")
    return found


def column_measure(table: Table, column: int, wanted: Wanted, notes: list[str], rows: Indices | None = None) -> Measure:
    """The unit of a column, of which `rows` are used: the given one, or else the case's."""
    statements = stated_units(table, column, wanted.fits, rows)
    if wanted.quantity == "price":
        _check_price(statements, wanted, notes)
        return measure(wanted.unit or "", "price")
    if wanted.unit is None:
        return _as_the_case(statements, wanted, notes)
    given = measure(wanted.unit, wanted.quantity)
    for said in statements if wanted.scale is None and wanted.option == "unit" else ():
        stated = measure_of(said.unit, wanted.quantity)
        if said.sure and not (stated and stated.equals(given)):
            notes.append(f"was read as {wanted.unit}, though {said.source} says {said.text!r}; if so, set scale = 1")
    return given
