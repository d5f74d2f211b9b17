"""A MATPOWER case as the content of a dispatch case file. The columns follow MATPOWER's formats 1 and 2."""

import contextlib
import math
from pathlib import Path
from typing import Any

from ....core.model import parse
from ....core.text import counted, figure
from ....errors import InputError, located
from ....tables.formats.decoding import decode, read_bytes
from ...model.costs import Cost
from ...model.generator import Generator
from .m_file import read_m_file
from .mat_file import holds_a_case, read_mat_file
from .matrices import Matrices, Row

_CODE, _BINARY = SUFFIXES = (".m", ".mat")

_BUS_NUMBER, _BUS_TYPE, _LOAD_MW, _SHUNT_MW, _ISOLATED = 0, 1, 2, 4, 4
_AT_BUS, _STATUS, _MAX_MW, _MIN_MW = 0, 7, 8, 9
_MODEL, _COUNT, _FIRST_TERM, _PIECEWISE, _POLYNOMIAL = 0, 3, 4, 1, 2
_LEAST_COLUMNS = {"bus": _LOAD_MW + 1, "gen": _MIN_MW + 1, "gencost": _FIRST_TERM}


def is_matpower(path: Path) -> bool:
    """Whether a file is a MATPOWER case. A MAT-file may instead be a table, whose own reader says what is wrong."""
    if path.suffix.lower() == _BINARY:
        with contextlib.suppress(InputError):
            return holds_a_case(read_bytes(path))
    return path.suffix.lower() == _CODE


def _matrices(path: Path) -> Matrices:
    data = read_bytes(path)
    found = read_mat_file(data) if path.suffix.lower() == _BINARY else read_m_file(decode(data)[0])
    for name, least in _LEAST_COLUMNS.items():
        if not (rows := found.get(name)):
            fix = "add the generators' costs" if name == "gencost" else "give a MATPOWER case"
            raise InputError(f"has no rows of mpc.{name}; {fix}")
        for row in rows:
            # Each cost says how long it is, and some writers do not pad the shorter ones.
            needed = max(len((row if name == "gencost" else rows[0]).values), least)
            if len(row.values) != needed:
                raise InputError(f"{row.place}: has {len(row.values)} values, not {needed}; correct it")
    return found


def _terms(values: list[float]) -> list[float]:
    """The values of a row of gencost that its n counts. MATPOWER ignores the rest, which pad the matrix."""
    model, count = values[_MODEL], values[_COUNT]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"the cost model is {model:g}; write 1 for piecewise linear, or 2 for a polynomial")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and count >= 0 and _FIRST_TERM + needed <= len(values)):
        raise InputError(f"n is {count:g}, but {len(values) - _FIRST_TERM} values follow it; correct it")
    return values[_FIRST_TERM : _FIRST_TERM + int(needed)]


def _cost(model: float, terms: list[float]) -> dict[str, Any]:
    if model == _POLYNOMIAL:
        if any(terms[:-3]):
            raise InputError("the cost has terms above the quadratic; give it as piecewise linear")
        return dict(zip(("constant", "linear", "quadratic"), reversed(terms)))
    points = list(dict.fromkeys(zip(terms[::2], terms[1::2])))
    return (
        {"constant": points[0][1]}
        if len(points) == 1
        else {"mw": [p[0] for p in points], "cost": [p[1] for p in points]}
    )


def _finite(row: Row, column: int, what: str) -> float:
    if not math.isfinite(row.values[column]):
        raise InputError(f"{row.place}: {what} is {row.values[column]}; give a number")
    return row.values[column]


def _generators(found: Matrices, notes: list[str]) -> list[Generator]:
    units, costs, isolated = found["gen"], found["gencost"], _isolated(found)
    # A second set of rows holds the costs of reactive power.
    if len(costs) not in (len(units), 2 * len(units)):
        raise InputError(
            f"{costs[-1].place}: is the last of {len(costs)} costs for {len(units)} generators; give one for each"
        )
    generators, overlong = [], []
    for number, (unit, cost) in enumerate(zip(units, costs), 1):
        if _finite(unit, _STATUS, "the status") > 0 and unit.values[_AT_BUS] not in isolated:
            limits = {"min_mw": _finite(unit, _MIN_MW, "Pmin"), "max_mw": _finite(unit, _MAX_MW, "Pmax")}
            with located(cost.place):
                checked = parse(Cost, _cost(cost.values[_MODEL], terms := _terms(cost.values)))
            if any(cost.values[_FIRST_TERM + len(terms) :]):
                overlong.append(cost.place)
            with located(unit.place):
                generators.append(parse(Generator, {"name": f"g{number}", "cost": checked, **limits}))
    if not generators:
        raise InputError("has no generator in service; set a status to 1")
    if overlong:
        others = f" and {counted(len(overlong) - 1, 'other')}" * (len(overlong) > 1)
        notes.append(f"{overlong[0]}{others}: more values follow than n counts; they are ignored, as MATPOWER does")
    return generators


def _isolated(found: Matrices) -> set[float]:
    return {bus.values[_BUS_NUMBER] for bus in found["bus"] if bus.values[_BUS_TYPE] == _ISOLATED}


def matpower_generators(path: Path, notes: list[str]) -> list[Generator]:
    """A MATPOWER case's generators in service, named after their rows. Remarks are added to `notes`."""
    notes.append("only its generators were read; its loads, ramp rates and network are ignored")
    return _generators(_matrices(path), notes)


def read_matpower(path: Path) -> tuple[dict[str, Any], list[str]]:
    """A MATPOWER case's generators in service and the sum of its loads; and what there is to report."""
    found = _matrices(path)
    isolated, notes = (
        _isolated(found),
        ["the network is ignored: no line has a limit or a loss, and there is no reactive power"],
    )
    buses = [bus for bus in found["bus"] if bus.values[_BUS_NUMBER] not in isolated]
    load = math.fsum(_finite(bus, _LOAD_MW, "the load") for bus in buses)
    # Gs is the MW that a bus's shunt draws at 1 p.u., which is the voltage that MATPOWER's DC model assumes too.
    if shunts := math.fsum(_finite(bus, _SHUNT_MW, "Gs") for bus in buses if len(bus.values) > _SHUNT_MW):
        notes.append(f"the demand includes {figure(shunts)} MW that the shunts (Gs) draw at 1 p.u.")
    content = {"demand_mw": load + shunts, "generator": _generators(found, notes)}
    return content, [f"{path}: {note}" for note in notes]
