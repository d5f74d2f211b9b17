"""Series and scenarios from files."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import limits
from ..core.fields import Floats
from ..core.files import as_path
from ..core.model import parse
from ..core.series import as_series, expand
from ..core.time import Time
from ..core.units import Units
from ..errors import InputError, choose, located
from .alignment import Alignment, by_month
from .cells import is_statistic
from .options import SeriesOptions, as_toml, listed
from .reader import read_table
from .record import Record
from .resampling import resample
from .shapes import Upright, transposed, upright
from .table import Table
from .times.clues import named_as_time
from .units.measures import QUANTITIES, case_measure, measure


def _default_column(record: Record, name: str | None) -> int:
    table, columns = record.table, record.data_columns()
    if name and len(named := table.matches([name])) == 1:
        return named[0]
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError(f"has no column of numbers among {table.listing()}; name one with column, or set delimiter")
    doubtful = [column for column in named_as_time(table) if column in columns]
    if len(rest := [column for column in columns if column not in doubtful]) == 1:
        record.notes.append(
            f"{table.label(rest[0])} was read, and not {table.listing(doubtful)}; set column to settle it"
        )
        return rest[0]
    commas = ', or set decimal = "," if it has one column' if table.delimiter == "," and not any(table.headers) else ""
    example = as_toml(table.as_option(columns[-1]))
    raise InputError(
        f"has several columns of numbers, {table.listing(columns)}; choose one with "
        f"column, as in column = {example}{commas}"
    )


class Arranged(NamedTuple):
    """A table with its series as columns."""

    table: Table
    options: SeriesOptions
    """Those that still apply to it."""
    chosen: Sequence[int] = ()
    """The columns to read, if that is settled."""
    turned: Upright | None = None


def arrange(table: Table, options: SeriesOptions, time: Time | None, name: str | None = None) -> Arranged:
    """Find the columns that the options name; or else, unless one is called `name`, a series along the rows."""
    if options.column is not None:
        return Arranged(table, options, [table.find(column) for column in listed(options.column)])
    if not any(table.headers) and len(table.rows) == 1 and len(table.columns) >= max(time.steps if time else 0, 3):
        return Arranged(transposed(table), options, [0])
    if not (name and table.matches([name])) and (turned := upright(table, options, time)):
        spent = ["where", "date_format", "date_order", *["date_column"] * bool(options.date_column)]
        return Arranged(turned.table, options.model_copy(update=dict.fromkeys(spent)), [1], turned)
    return Arranged(table, options)


def table_series(
    table: Table, options: SeriesOptions, time: Time, units: Units, quantity: str, name: str | None = None
) -> tuple[Floats, Record]:
    """The sum of the columns that the options name; or else the one called `name`, or the only one."""
    table, options, chosen, turned = arrange(table, options, time, name)
    record = Record(table, options, time, units, chosen)
    if turned and turned.guessed:
        record.notes.append(f"its numbered columns were taken as one for each {turned.part}; to read one, set column")
    return record.total(chosen or [_default_column(record, name)], quantity), record


def inline_series(given: Mapping[str, Any], time: Time, units: Units, quantity: str) -> Any:
    """A case file's `{ values = ..., unit = ... }` or `{ monthly = [...], unit = ... }`, in the case's unit."""
    forms = [choose(key, ("values", "monthly", "unit", "file"), "key") for key in given]
    if ("values" in given) == ("monthly" in given) or forms != list(given):
        raise InputError("give either values or monthly, and perhaps a unit, with the keys in lower case")
    series = as_series(given["values"] if "values" in given else {"monthly": given["monthly"]})
    if "unit" not in given:
        return series
    unit, wanted = measure(given["unit"], quantity), case_measure(quantity, units)
    if isinstance(series, dict) and unit.per in ("row", "month") and time.edges is not None:
        # An amount for each month is shared among that month's steps.
        alignment = by_month(np.arange(1, 13), time)
        return resample(series["monthly"][alignment.picked], alignment, time, unit, wanted, [])
    steps = np.arange(time.steps)
    return resample(expand(series, time), Alignment(steps, time.label, steps), time, unit, wanted, [])


def _horizon(time: Any, units: Any) -> tuple[Time, Units]:
    with located("time"):
        time = parse(Time, time)
    with located("units"):
        return time, parse(Units, {} if units is None else units)


def read_series(
    path: str | os.PathLike[str],
    column: str | int | Sequence[str | int] | None = None,
    *,
    time: Time,
    units: Units | None = None,
    quantity: str = "flow",
    notes: list[str] | None = None,
    **options: Any,
) -> Floats:
    """Read a column of a text file, a workbook or a .mat file as one value a step.

    Parameters
    ----------
    path : str or path
        The file.
    column : str, int or list, optional
        A column's name, or its position from 1; or a list of those, to be summed. The default is the only column
        of numbers.
    time : Time
        The horizon. Dated rows are aligned to it, and averaged or summed; others are taken in order.
    units : Units, optional
        The units to return the values in. The default is hm3, m3/s, m and km2.
    quantity : {"flow", "storage", "level", "area", "depth", "power", "price", "benefit"}, default "flow"
        What the column measures. A depth is returned in mm a step, and a power in MW.
    notes : list, optional
        What the reader has to report, such as the gaps that it filled, is appended to this.
    **options
        What the file leaves open: `unit`, `scale`, `fill`, `missing`, `where`, `date_column`, `date_format`,
        `date_order`, `stamp`, `timezone`, `decimal`, `delimiter`, `header_row`, `first_row`, `last_row`, `encoding`
        and `sheet`. The manual's page on data files gives the values and the default of each.

    Returns
    -------
    numpy.ndarray
        One value a step.

    Raises
    ------
    InputError
        If the file cannot be read, has a gap, or does not cover the horizon.

    Examples
    --------
    >>> import reservopt as ro
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "flow.csv")
    ...     _ = path.write_text("date,flow\\n2024-02,40\\n2024-01,25")
    ...     ro.read_series(path, time=ro.Time(steps=2, step="month", start="2024-01"))
    array([25., 40.])
    """
    file = as_path(path)
    with located(file):
        time, units = _horizon(time, units)
        settings = parse(SeriesOptions, options | {"column": column})
        quantity = choose(quantity, QUANTITIES, "quantity")
        values, record = table_series(read_table(file, settings), settings, time, units, quantity)
    if notes is not None:
        notes += (f"{file}: {note}" for note in dict.fromkeys(record.notes))
    return values


def scenario_record(table: Table, options: SeriesOptions, time: Time, units: Units) -> Record:
    """A table with a scenario in each column."""
    record = Record(table, options, time, units, [table.find(column) for column in listed(options.column)])
    unnamed = all(not headers or headers[0].split()[-1].isdecimal() for headers in table.headers)
    if unnamed and not record.timeline.columns and len(table.columns) == time.steps != len(table.rows):
        record = Record(transposed(table), options, time, units)
        record.notes.append("has one column a step, so each row was taken as a scenario")
    return record


def _left_out(record: Record, read: Sequence[int]) -> list[str]:
    """What there is to say about the columns that are no scenario."""
    table, timeline = record.table, record.timeline
    notes = []
    if skipped := sorted(set(range(len(table.columns))) - {*read, *record.labels}):
        notes.append(f"columns without numbers were left out: {table.listing(skipped)}")
    if timeline.columns and not timeline.used:
        notes.append(f"columns named as time were left out: {table.listing(timeline.columns)}")
    if sums := [column for column in read if is_statistic(table.name(column))]:
        notes.append(f"columns {table.listing(sums)} were taken as scenarios; if they sum up the others, remove them")
    return notes


def _scenario_names(record: Record, columns: Sequence[int]) -> list[str]:
    """The members of an ensemble forecast may all have their site's name, and are then numbered."""
    names = list(map(record.table.name, columns))
    if len(set(names)) == 1 < len(names):
        return [f"{name} {number}" for number, name in enumerate(names, 1)]
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"two columns are named {name!r}; give each scenario its own name, and each site a file")
    return names


def read_scenarios(
    path: str | os.PathLike[str], /, *, time: Time, units: Units, **options: Any
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Every data column of a file as an inflow series, by name, and what the reader has to report."""
    file = as_path(path)
    with located(file):
        settings = parse(SeriesOptions, options)
        record = scenario_record(read_table(file, settings), settings, time, units)
        table, scenarios = record.table, dict[str, Floats]()
        if chosen := [table.find(column) for column in listed(settings.column)]:
            scenarios[" + ".join(map(table.name, chosen))] = record.total(chosen, "flow")
        elif not (columns := record.data_columns()):
            raise InputError(f"has no column of numbers among {table.listing()}; give each scenario a column")
        else:
            limits.check_size("scenarios x steps", len(columns) * time.steps, limits.SCENARIO_CELLS, "split the study")
            scenarios = {name: record.read(c, "flow") for name, c in zip(_scenario_names(record, columns), columns)}
            record.notes += _left_out(record, columns)
    if table.origin.guessed_encoding and not "".join(scenarios).isascii():
        record.notes.append("is not UTF-8, so its names were read as Windows-1252; if they look wrong, set encoding")
    return scenarios, tuple(f"{file}: {note}" for note in dict.fromkeys(record.notes))
