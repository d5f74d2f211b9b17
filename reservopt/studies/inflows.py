"""Inflow scenarios, from a file, an array, a DataFrame or a mapping."""

import hashlib
import os
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core import limits
from ..core.assumed import AssumedUnit, gathering_assumed_units
from ..core.case import check_unique
from ..core.dated import axis_dates
from ..core.fields import Floats, as_array
from ..core.files import as_path
from ..errors import InputError, located, suggestion
from ..rules.synthetic import saved_unit
from ..tables.dated import align_series
from ..tables.options import checked_options
from ..tables.series import read_scenarios
from ..water.case import Case

_RUN_BYTES = 1500
"""The least that the record of one scenario takes, however short it is."""


class Inflows(NamedTuple):
    """Checked scenarios."""

    names: list[str]
    series: dict[str, list[Floats]]
    """By reservoir, one series for each name."""
    notes: list[str]
    assumed_units: list[AssumedUnit]

    def digest(self) -> str:
        """A fingerprint of the names and the values."""
        found = hashlib.sha256(ascii((self.names, sorted(self.series))).encode())
        for reservoir in sorted(self.series):
            for values in self.series[reservoir]:
                found.update(values.astype("<f8").tobytes())
        return found.hexdigest()


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "items")


def _holds_scenarios(source: Any) -> bool:
    """Whether this is several series, and not one."""
    if _is_path(source) or _is_frame(source) or isinstance(source, Mapping):
        return True
    try:
        return np.ndim(source) > 1
    except ValueError:
        return True


def _time_last(source: Any) -> Any:
    """An xarray table with its dates along the rows; anything else as it is."""
    dated = [name for name in getattr(source, "dims", ()) if axis_dates(source, name) is not None]
    return source.transpose(..., dated[0]) if len(dated) == 1 else source


def _check_size(scenarios: int, case: Case) -> None:
    size = scenarios * case.time.steps * len(case.sites)
    limits.check_size("scenarios x steps x reservoirs", size, limits.SCENARIO_CELLS, "split the study")
    limits.check_size("the number of scenarios", scenarios, limits.SCENARIOS, "split the study", _RUN_BYTES)


def _read(source: Any, case: Case, read: Mapping[str, Any], notes: list[str]) -> tuple[list[str] | None, list[Floats]]:
    """The names, if the source has any, and the series of one reservoir."""
    if _is_path(source):
        options = {"unit": saved_unit(as_path(source)), **read}
        source, remarks = read_scenarios(source, time=case.time, units=case.units, **options)
        notes += remarks
    names = None
    if _is_frame(source) or isinstance(source, Mapping):
        names, rows = [str(name) for name, _ in source.items()], [values for _, values in source.items()]
        check_unique(names, "scenario")
    elif _holds_scenarios(source):
        rows = _time_last(source)
    else:
        raise InputError(
            f"should be a file, or an array with a row for each scenario, not {reprlib.repr(source)}; "
            "put a single series in a list"
        )
    if not len(rows):
        raise InputError("holds no scenario; give at least one")
    _check_size(len(rows), case)
    series, dating = [], list[str]()
    for k, row in enumerate(rows):
        with located(f"scenario {names[k]!r}" if names else f"scenario {k + 1}"):
            series.append(as_array(align_series(row, case.time, case.units, "flow", dating)))
            if (length := len(series[-1])) != case.time.steps:
                fix = "transpose the table" if len(rows) == case.time.steps else "give one value a step"
                raise InputError(f"has {length} values for {case.time.steps} steps; {fix}")
    notes += (f"inflows: {note}" for note in dict.fromkeys(dating))
    return names, series


def _by_reservoir(case: Case, inflows: Any, reservoir: str | None) -> Mapping[str, Any]:
    known = [item.name for item in case.sites]
    if isinstance(inflows, Mapping) and any(key in known or _holds_scenarios(inflows[key]) for key in inflows):
        if reservoir is not None:
            raise InputError("got reservoir, and inflows that are keyed by reservoir; give one of them")
    elif reservoir is not None or len(known) == 1:
        inflows = {known[0] if reservoir is None else reservoir: inflows}
    else:
        raise InputError(
            f"{case.name} has {len(known)} reservoirs{' and junctions' * bool(case.junctions)}; say which these "
            f"inflows are for, with --reservoir (in Python, reservoir=) and one of {', '.join(known)}"
        )
    for name in inflows:
        if name not in known:
            raise InputError(f"no reservoir is named {name!r}; {suggestion(name, known)}")
    return inflows


def gather(case: Case, inflows: Any, reservoir: str | None, read: Mapping[str, Any] | None) -> Inflows:
    """The scenarios of one or several reservoirs, paired by name, or by position where they have none."""
    sources = _by_reservoir(case, inflows, reservoir)
    read = checked_options(read)
    if read and not any(map(_is_path, sources.values())):
        raise InputError("read: is for inflows in a file; leave it out, and give arrays in the case's flow unit")
    notes: list[str] = []
    tables = {}
    with gathering_assumed_units() as assumed:
        for name, source in sources.items():
            with located(f"inflows of {name!r}" if len(sources) > 1 else "inflows"):
                tables[name] = _read(source, case, read, notes)
    total = len(next(iter(tables.values()))[1])
    names = next((found for found, _ in tables.values() if found), [str(k + 1) for k in range(total)])
    series = {}
    for name, (own, values) in tables.items():
        if len(values) != len(names):
            raise InputError(
                f"inflows of {name!r}: has {len(values)} scenarios, not {len(names)}; give each reservoir all"
            )
        named = dict(zip(own or names, values))
        if missing := [scenario for scenario in names if scenario not in named]:
            raise InputError(
                f"inflows of {name!r}: has no scenario {missing[0]!r}; use the same names for each reservoir"
            )
        series[name] = [named[scenario] for scenario in names]
    return Inflows(names, series, notes, assumed)
