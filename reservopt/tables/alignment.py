"""Which rows of a table fall in which steps. This is worked out once, and serves every column."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..core import limits
from ..core.time import Time
from ..errors import InputError
from .options import as_toml
from .stacks import names_several_series, stack_advice
from .table import Table
from .times.numbering import numbered, out_of_step
from .times.periods import Ints, Periods, month_of, month_start
from .times.timeline import Timeline
from .times.zones import clock_change_advice


@dataclass(eq=False)
class Alignment:
    """The periods that the horizon needs, and the row that holds each."""

    picked: Ints
    """For each period its row's index, or -1 in a gap."""
    label: Callable[[int], str]
    """The name of a period, by its place in `picked`."""
    places: Ints
    """For each row of the table, the place that it has or would have in `picked`."""
    edges: Ints | None = None
    """The periods' starts and last end; None if each is one step."""
    step_edges: Ints | None = None
    begins: int | None = None
    """Where a dated record was entered, if the case has no start."""
    notes: list[str] = field(default_factory=list)
    advice: Callable[[int], str] = lambda _: ""
    """What else may explain a gap, by its place."""

    @property
    def used(self) -> Ints:
        """The indices of the rows that the horizon needs."""
        return self.picked[self.picked >= 0]


def _pick(found: Alignment, count: int, table: Table) -> Alignment:
    """Fill in the row for each of `count` places."""
    limits.check_size("the number of rows that the horizon needs", count, limits.FILE_BYTES // 4, "check the dates")
    places = found.places
    inside = np.flatnonzero((places >= 0) & (places < count))
    picked = found.picked = np.full(count, -1)
    picked[places[inside]] = inside
    if (lost := inside[picked[places[inside]] != inside]).size:
        place = int(places[lost[0]])
        fix = stack_advice(table, places) or f"keep one row for each{found.advice(place)}"
        raise InputError(
            f"{table.place(picked[place])}: {found.label(place)} is a duplicate of {table.place(lost[0])}; {fix}"
        )
    return found


def _taken_in_order(table: Table, timeline: Timeline, time: Time, count: int, rows: int) -> list[str]:
    """What there is to say about rows that no dates have placed."""
    if time.start is None and rows <= count and not timeline.unread:
        return []
    note = f"the first {count} of its {rows} rows were" if rows > count else "its rows were"
    note += " taken in order, not by date"
    if time.start is not None:
        note += f", the first for the case's start, {time.start}"
    if timeline.unread:
        names = [table.as_option(column) for column in timeline.unread]
        example = as_toml(names[0] if len(names) == 1 else names[:3])
        note += f"; {table.listing(timeline.unread)} may say when, so to use that set date_column = {example}"
        return [f"{note}, and if need be date_format"]
    return [f"{note}; first_row and last_row choose other rows" if rows > count else note]


def in_order(table: Table, timeline: Timeline, time: Time, count: int) -> Alignment:
    """The first `count` rows, by their numbers if they have any."""
    counter, rows = timeline.counter, len(table.rows)
    first = 1 if counter is None else int(counter.min())
    places = np.arange(rows) if counter is None else counter - first
    if places.max() + 1 < count:
        raise InputError(f"has {rows} rows of data for {count} steps; add rows, or lower steps")
    found = _pick(Alignment(places, lambda place: f"step {place + first}", places), count, table)
    skipped = [row for row in table.empty_rows[:1] if counter is None and rows > count and row < table.rows[count - 1]]
    found.notes += (
        f"row {row} holds no data and was skipped; if a value is missing there, write NA" for row in skipped
    )
    if rows > count and timeline.counted not in (None, _step_name(time)):
        found.notes.append(f"its rows count {timeline.counted}s but have no dates, so each was taken as one step")
    if first > 1:
        found.notes.append(f"its rows are numbered from {first}, which was taken as the first step")
    found.notes += _taken_in_order(table, timeline, time, count, rows)
    return found


def _step_name(time: Time) -> str:
    return time.step if time.is_uneven else {1: "hour", 24: "day", 168: "week"}.get(time.hours[0], time.step)


def _step_edges(time: Time, begins: int) -> Ints:
    if time.edges is not None:
        return time.edges.astype(np.int64)
    return begins + np.rint(np.arange(time.steps + 1) * time.hours[0] * 3600).astype(np.int64)


def _counts_as_step(periods: Periods, time: Time) -> bool:
    """Whether fixed steps such as 720 h stand for the record's months, or 8760 h for its years."""
    hours = time.hours[0]
    if time.per_year or time.is_uneven or not (periods.months or periods.days):
        return False
    low, high = (672, 744) if periods.months <= 1 else (720, 736)
    return bool(low <= hours / (periods.months or 1 / len(periods.days)) <= high)


def _uncovered(periods: Periods, numbers: Ints, first: int, last: int) -> InputError:
    low, high = int(numbers.min()), int(numbers.max())
    hint = '; if each date is the end of its period, set stamp = "end"' if low == first + 1 and high > last else ""
    return InputError(
        f"does not cover the horizon: it runs from {periods.label(low)} to {periods.label(high)}, but "
        f"{periods.label(first)} to {periods.label(last)} is needed; extend it, or change start or steps{hint}"
    )


def by_date(table: Table, stamps: Ints, time: Time, stamp: str | None) -> Alignment:
    """Lay a dated record over the horizon. Without a start, the horizon begins with the record."""
    if time.is_uneven and np.array_equal(stamps, _step_edges(time, 0)[slice(1, None) if stamp == "end" else slice(-1)]):
        # A row for each step, whose dates follow no period.
        return Alignment(np.arange(time.steps), time.label, np.arange(time.steps))
    periods, numbers, odd = numbered(stamps, time, stamp)
    begins = int(periods.start(numbers.min()))
    steps = _step_edges(time, begins)
    first, last = (int(number) for number in periods.number(np.array([steps[0], steps[-1] - 1])))
    exact = len(stamps) == time.steps and stamp != "end" and np.array_equal(stamps, steps[:-1])
    if exact and (time.steps > 2 or not periods.months):
        return Alignment(np.arange(time.steps), time.label, np.arange(time.steps), begins=begins)
    if one_each := _counts_as_step(periods, time):
        last = first + time.steps - 1
    if numbers.min() > first or numbers.max() < last:
        raise _uncovered(periods, numbers, first, last)
    for k in odd[(numbers[odd] >= first) & (numbers[odd] <= last)][:1]:
        raise InputError(out_of_step(table.rows[k], stamps[k], periods))

    def label(place: int) -> str:
        return periods.label(first + place)

    def advice(place: int) -> str:
        hourly = 0 < periods.seconds <= 3600
        return clock_change_advice(int(periods.start(np.int64(first + place)))) if hourly else ""

    found = _pick(Alignment(numbers, label, numbers - first, begins=begins, advice=advice), last - first + 1, table)
    edges = periods.start(np.arange(first, last + 2))
    if not one_each and not np.array_equal(edges, steps):
        found.edges, found.step_edges = edges, steps
    if one_each and time.start is not None and not np.array_equal(edges, steps):
        found.notes.append(f"each row from {label(0)} was taken as one step of {time.step}, whatever its true length")
    if time.start is None and numbers.max() > last:
        found.notes.append(f"the case has no start, so the record was used from its beginning, {label(0)}")
    return found


def by_month(months: Ints, time: Time) -> Alignment:
    """Twelve rows, one for each month of every year."""
    assert time.edges is not None
    steps = time.edges.astype(np.int64)
    one_each = time.step == "month" or _counts_as_step(Periods(months=1), time)
    first = int(month_of(steps[0]))
    needed = first + np.arange(time.steps if one_each else int(month_of(steps[-1] - 1)) - first + 1)
    found = Alignment(np.argsort(months)[needed % 12], lambda place: f"month {needed[place] % 12 + 1}", np.arange(12))
    found.places = (months - 1 - first) % 12
    if not one_each:
        found.edges, found.step_edges = month_start(np.append(needed, needed[-1] + 1)), steps
    return found


def align(table: Table, timeline: Timeline, time: Time, stamp: str | None) -> Alignment:
    """Lay a table over the horizon."""
    if timeline.stamps is not None:
        found = by_date(table, timeline.stamps, time, stamp)
        found.begins = found.begins if time.start is None else None
        return found
    months = timeline.months
    if months is None:
        return in_order(table, timeline, time, time.steps)
    if names_several_series(table) and (advice := stack_advice(table, months)):
        raise InputError(f"its months repeat; {advice}")
    # Months 1 to 12 may only count the steps, as long as there are no more steps than that.
    counts = timeline.counter is not None and time.steps <= 12
    if time.start is not None and not counts and sorted(months) == list(range(1, 13)):
        return by_month(months, time)
    if (skips := np.flatnonzero(~np.isin(np.diff(months[: time.steps]) % 12, (1, int(time.hours[0] >= 672))))).size:
        k = skips[0] + 1
        raise InputError(
            f"row {table.rows[k]}: month {months[k]} follows month {months[k - 1]}; give every month in order, "
            "or set date_column = false to take the rows as they are"
        )
    found = in_order(table, timeline, time, time.steps)
    if time.start is not None and months[0] != int(time.start[5:7]):
        found.notes.insert(
            0, f"its rows were taken in order from month {months[0]}, though the case starts {time.start}"
        )
    return found
