"""A user's outputs, as a schedule by step and unit."""

from typing import Any

import numpy as np

from ...core.case import by_name
from ...core.fields import Floats, as_array
from ...core.series import as_series, expand
from ...core.units import Units
from ...errors import InputError, located
from ...tables.dated import on_horizon
from ..case import DispatchCase


def _of_running(case: DispatchCase, given: Any) -> Any:
    """The values of the generators in service, in their order, from values by name or in the order of the case.

    A unit that is out of service may be there too, if it makes nothing.
    """
    idle = [generator.name for generator in case.generators if not generator.in_service]
    if idle and not hasattr(given, "keys") and hasattr(given, "__len__") and len(given) == len(case.generators):
        given = {generator.name: values for generator, values in zip(case.generators, given)}
    if idle and hasattr(given, "keys"):
        for name in idle:
            if name in given and np.any(given[name]):
                raise InputError(f"{name!r} is out of service; give it 0, or leave it out")
        given = {name: values for name, values in given.items() if name not in idle}
    named = by_name(given, case.names, "generator")
    return given if named is None else [named[name] for name in case.names]


def ordered_outputs(case: DispatchCase, given: Any, warnings: list[str]) -> Floats:
    """The schedule of each generator's MW, given by name or in the order of the case; with a `time`, as a series."""
    size, columns = len(case.running), []
    with located("output_mw"):
        rows = _of_running(case, given)
        if case.time is None:
            if len(values := as_array(rows)) != size:
                raise InputError(f"has {len(values)} values for {size} generators; give one for each")
            return values[None]
        if hasattr(rows, "keys") or not hasattr(rows, "__len__") or len(rows) != size:
            raise InputError(f"give a mapping from each generator's name to its outputs, or a row for each of {size}")
        for name, row in zip(case.names, rows):
            notes: list[str] = []
            with located(f"generator {name!r}"):
                columns.append(expand(on_horizon(as_series(row), case.time, Units(), "power", notes), case.time))
            warnings += (f"output_mw: generator {name!r}: {note}" for note in notes)
    return np.column_stack(columns)
