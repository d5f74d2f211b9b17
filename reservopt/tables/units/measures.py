"""The size of a column's unit in the case's units, and what is done if the file states another."""

from collections.abc import Sequence
from typing import NamedTuple

from ...core.assumed import AssumedUnit, assume
from ...core.fields import Floats
from ...core.unit_names import Unit, parse_unit
from ...core.units import AREA_KM2, LENGTH_M, RATE_M3S, VOLUME_HM3, Units
from ...errors import InputError, suggestion
from ..cells import words_of
from ..columns import Indices
from ..table import Table
from .statements import stated_units
from .wording import Statement, in_codes, in_headers

PRICES = ("price", "benefit")
QUANTITIES = ("flow", "storage", "level", "area", "depth", "power", *PRICES)

_US_GALLON_HM3 = 3.785411784e-9
_VOLUME_HM3 = VOLUME_HM3 | {"l": 1e-9, "ml": 1e-3, "dam3": 1e-3, "gl": 1.0, "ft3": RATE_M3S["cfs"] * 1e-6}
_VOLUME_HM3 |= {"maf": 1e3 * VOLUME_HM3["taf"], "gal": _US_GALLON_HM3, "mgal": 1e6 * _US_GALLON_HM3}
_VOLUME_HM3["yd3"] = 27 * _VOLUME_HM3["ft3"]
_LEVEL_M = LENGTH_M | {"cm": 1e-2, "mm": 1e-3}
_SIZES = {
    "flow": _VOLUME_HM3,
    "storage": _VOLUME_HM3,
    "depth": {"mm": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4, "ft": 304.8},
    "level": _LEVEL_M,
    "level change": _LEVEL_M | {"in": 0.0254},
    "area": AREA_KM2 | {"m2": 1e-6, "ft2": AREA_KM2["acre"] / 43_560, "mi2": 640 * AREA_KM2["acre"]},
    "power": {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3},
}
HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "day": 24.0, "week": 168.0}
_FLOWS_M3S = RATE_M3S | {"kcfs": 1e3 * RATE_M3S["cfs"]}
_PRICE_SCALES = {"kwh": 1e3, "mwh": 1.0, "gwh": 1e-3}
"""What turns a price for each of these into one for a MWh."""
_USUAL = {
    "flow": ("m3/s", "cfs", "mgd", *VOLUME_HM3, "maf", "hm3/step", "hm3/day", "hm3/month"),
    "depth": (*_SIZES["depth"], "mm/day", "mm/month"),
    "level change": ("m/day", "ft/day", "cm/day", "in/day", "cm/h", "m/week", "m/step"),
}


class Measure(NamedTuple):
    """A unit's size in hm3, m, km2, mm or MW; for a rate, in those an hour."""

    size: float
    per: str
    """"hour" for a rate; "row", "step", "month" or "year" for an amount; "end" for a state; "mean" for the rest."""
    assumed: bool = False
    """Whether neither the file nor the user has said so."""

    def equals(self, other: "Measure", hours: float = 0.0) -> bool:
        """Whether a number means the same in both, in rows of these `hours`: for days, mm/day is mm."""
        if (self.per == "hour") == (other.per == "hour"):
            return abs(self.size / other.size - 1) <= 1e-12
        return self.per == "hour" and abs(self.size * hours / other.size - 1) <= 1e-12


def measure_of(unit: Unit | None, quantity: str) -> Measure | None:
    """The size of a unit, or None if the quantity has no such unit."""
    if unit is None or unit.amount not in _SIZES.get(quantity, ()):
        return None
    size = unit.scale * _SIZES[quantity][unit.amount]
    if quantity == "level change" and not unit.per:
        return None  # A bare length could be meant for a day or for a row.
    if quantity not in ("flow", "depth", "level change"):
        return None if unit.per else Measure(size, "mean" if quantity == "power" else "end")
    # A stored study knows its case by the last bit of every value, so this arithmetic must not be reordered.
    if unit.per == "s" and (rate := _FLOWS_M3S.get(str(unit))):
        return Measure(rate * 3600e-6, "hour")
    if unit.per in HOURS:
        return Measure(size / HOURS[unit.per], "hour")
    return Measure(size, unit.per or "row") if unit.per in ("", "step", "month", "year") else None


def case_unit(quantity: str, units: Units) -> str:
    """The unit in which a case holds a quantity."""
    named = {"flow": units.flow, "storage": units.volume, "level": units.length, "area": units.area, "depth": "mm"}
    named["level change"] = f"{units.length}/day"
    return (named | {"power": "MW", "price": "currency/MWh", "benefit": f"currency/{units.volume}"})[quantity]


def case_measure(quantity: str, units: Units) -> Measure:
    """The size of that unit."""
    return Measure(1.0, "mean") if quantity in PRICES else measure(case_unit(quantity, units), quantity)


def measure(unit: object, quantity: str) -> Measure:
    """The size of a unit that the user gives."""
    if quantity in PRICES:
        if unit != "":
            raise InputError("a price or a benefit takes no unit; remove it, and for a file give a scale")
        return Measure(1.0, "mean")
    if isinstance(unit, str) and (found := measure_of(parse_unit(unit), quantity)):
        return found
    raise InputError(f"unknown {quantity} unit {unit!r}; {suggestion(unit, _USUAL.get(quantity, _SIZES[quantity]))}")


def even_hours(hours: Floats) -> float:
    """The length that all rows have, or else 0."""
    return float(hours[0]) if len(hours) and (hours == hours[0]).all() else 0.0


class Wanted(NamedTuple):
    """What a column is read as, and what the user says about its unit."""

    quantity: str
    units: Units
    unit: str | None = None
    scale: float | None = None
    option: str = "unit"
    """The name of the option that gave `unit`."""
    hours: float = 0.0
    """The length of the rows, if all have the same."""

    def _price_scale(self, unit: Unit | None) -> float | None:
        """What turns a price in this unit into one for a MWh, or for the case's volume."""
        if unit is None or unit.amount != "$":
            return _PRICE_SCALES.get(unit.amount) if unit and not unit.per and unit.scale == 1 else None
        volumes = {name: VOLUME_HM3[self.units.volume] / size for name, size in _VOLUME_HM3.items()}
        scale = (_PRICE_SCALES | volumes | {"": 1.0}).get(unit.per)
        return scale and scale * unit.scale

    def fits(self, unit: Unit) -> bool:
        """Whether the quantity has this unit."""
        return bool(self._price_scale(unit) if self.quantity in PRICES else measure_of(unit, self.quantity))

    def is_own(self, said: Statement) -> bool:
        """Whether a statement gives the case's unit."""
        if self.quantity in PRICES:
            return abs((self._price_scale(said.unit) or 0.0) - 1) <= 1e-12
        stated = measure_of(said.unit, self.quantity)
        return stated is not None and stated.equals(case_measure(self.quantity, self.units), self.hours)

    def objection(self, said: Statement) -> str:
        """What is wrong with a statement of another unit, and the option that settles it."""
        own, option = case_unit(self.quantity, self.units), self.option
        if self.quantity in PRICES:
            scale = self._price_scale(said.unit)
            fix = f"add scale = {scale:.10g} to convert it" if scale else "add a scale that converts it"
            return f"{said.source} says {said.text!r}; {fix}, or scale = 1 to take it as it is"
        if said.is_of(self.fits):
            fix = f'add {option} = "{said.unit}" to convert it, or {option} = "{own}" if that is wrong'
            return f"{said.source} says {said.unit}, but the case is in {own}; {fix}"
        fix = "and a scale that converts to it" if option == "unit" else f'with any factor, as in "2.5 {own}"'
        what = f"no known unit of {self.quantity}"
        return f'{said.source} says {said.text!r}, which is {what}; add {option} = "{own}", {fix}'


def _as_the_case(statements: list[Statement], wanted: Wanted, notes: list[str]) -> Measure:
    """The case's unit, provided that the file states no other."""
    own = case_measure(wanted.quantity, wanted.units)
    for said in statements:
        if wanted.is_own(said) or (wanted.quantity in PRICES and wanted.scale is not None):
            continue
        # A price has no `unit` to settle it with, and the MWh of an hour are its MW.
        if said.sure and wanted.quantity not in PRICES and (wanted.quantity, said.unit) != ("power", Unit("mwh")):
            raise InputError(wanted.objection(said))
        notes.append(f"was read as {case_unit(wanted.quantity, wanted.units)}, though {wanted.objection(said)}")
    if not (sure := [said for said in statements if said.sure]):
        return own._replace(assumed=wanted.scale is None)
    stated = measure_of(sure[0].unit, wanted.quantity)
    return stated if stated and stated.equals(own) else own


def column_measure(table: Table, column: int, wanted: Wanted, notes: list[str], rows: Indices | None = None) -> Measure:
    """The unit of a column, of which `rows` are used: the given one, or else the case's."""
    statements = stated_units(table, column, wanted.fits, rows)
    if wanted.unit is None:
        return _as_the_case(statements, wanted, notes)
    given = measure(wanted.unit, wanted.quantity)
    for said in statements if wanted.scale is None and wanted.option == "unit" else ():
        stated = measure_of(said.unit, wanted.quantity)
        if said.sure and not (stated and stated.equals(given, wanted.hours)):
            notes.append(f"was read as {wanted.unit}, though {said.source} says {said.text!r}; if so, set scale = 1")
    return given


def report_assumed(table: Table, column: int, unit: str, values: Floats) -> None:
    """Have the summary say that a column, which gave these values, was taken to be in this unit."""
    assume(AssumedUnit(file=table.origin.file, column=table.label(column), unit=unit, mean=float(values.mean())))


def array_doubts(header: Sequence[str], wanted: Wanted) -> list[str]:
    """Warnings for a pandas or xarray series whose name or `units` are not the case's unit.

    Arithmetic keeps both, so the values may have been converted already. Neither converting nor refusing is safe.
    """
    own, (name, *units) = case_unit(wanted.quantity, wanted.units), header
    found = in_headers(units or [name], wanted.fits) or in_codes(words_of(name))
    source, fix = ("its units are", f'set its attrs["units"] = "{own}"') if units else ("its name says", "rename it")
    others = dict.fromkeys(said.text for said in found if not wanted.is_own(said))
    return [f"was taken as {own}, though {source} {text!r}; convert it if need be, and {fix}" for text in others]
