"""The time of day, where it has a column of its own."""

from collections.abc import Sequence

from ...errors import InputError
from .. import cells as words
from ..cells import shown
from ..columns import Cells
from ..table import Table
from .clues import FIRST_COLUMNS, is_clock, mostly, named, runs, starts_first
from .dates import Dates
from .parts import whole_numbers
from .periods import DAY, Ints
from .spelling import NO_ZONE, UNREADABLE, read_fields

_SLOT_NAMES = words.CLOCK | {"hours", "he", "period", "interval"}
_HOUR_NAMES = {
    form.format(hour, hour + 1): hour
    for hour in range(25)
    for form in ("h{}", "h{:02}", "he{}", "he{:02}", "he {}", "{}h", "{:02}h", "{}h {}h", "{:02}h {:02}h")
}
_DAY_ONE = ("1900-01-01", "1904-01-02")
"""A workbook stores 24:00 as the number 1, which is also this date in each of its date systems."""
_SLOTS = (48, 96, 144, 288)
"""Into how many numbered periods markets cut a day, besides its hours."""


def clock_columns(table: Table, among: Sequence[int], needed: bool) -> list[int]:
    """The column of times or of hours, and then any of minutes. A name such as `run hours` counts only if `needed`."""
    first = among[:FIRST_COLUMNS]
    if clocks := [c for c in first if mostly(is_clock, table.columns[c])]:
        return starts_first(table, clocks, clocks=True)[:1]
    hour = named(table, words.CLOCK)
    if hour is None or hour not in among or words.is_missing(table.columns[hour][0].replace(":", "")):
        slots = (c for c in first if table.words(c) & _SLOT_NAMES and runs(table, c, 0, max(_SLOTS)))
        hour = next(slots, None) if needed else None
    return [] if hour is None else [hour, *[c for c in table.matches(words.MINUTE) if c in among][:1]]


def _counted_seconds(table: Table, columns: Sequence[int], stamp: str | None) -> Ints:
    counts = whole_numbers(table, columns[0], 0, 2400, _HOUR_NAMES)
    if len(columns) > 1:
        return 3600 * whole_numbers(table, columns[0], 0, 24) + 60 * whole_numbers(table, columns[1], 0, 59)
    if counts.min() == 1 and counts.max() in (24, *_SLOTS):
        # The first period of a day begins at midnight.
        return (counts - (stamp != "end")) * (DAY // counts.max())
    if counts.max() >= 100 and (counts % 100 < 60).all():  # 0630 is half past six
        return counts // 100 * 3600 + counts % 100 * 60
    return 3600 * whole_numbers(table, columns[0], 0, 24, _HOUR_NAMES)


def with_time_of_day(dates: Dates, table: Table, columns: Sequence[int], stamp: str | None) -> Dates:
    """Days with the times in the columns that `clock_columns` found."""
    if not columns:
        return dates
    cells = table.columns[columns[0]]
    if not mostly(lambda cell: ":" in cell or is_clock(cell), cells):
        return dates._replace(stamps=dates.stamps + _counted_seconds(table, columns, stamp))
    fields = read_fields(Cells("24:00" if cell in _DAY_ONE else cell for cell in cells), clocks=True)
    if (wrong := fields.doubt == UNREADABLE).any():
        k = int(wrong.argmax())
        raise InputError(
            f"{table.label(columns[0])}: row {table.rows[k]}: {shown(cells[k])} is not a time; write it as 06:00"
        )
    offsets = dates.offsets if (fields.offset == NO_ZONE).any() else fields.offset
    return dates._replace(stamps=dates.stamps + fields.seconds, offsets=offsets)
