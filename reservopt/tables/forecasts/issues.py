"""The issues of a forecast's table, each laid over the steps that it covers in full.

An archive has thousands of rows and dozens of members, so each column is parsed once, and the members of an issue are
resampled together.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import limits
from ...core.fields import Floats
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError, located
from ..alignment import Alignment, by_date
from ..columns import Indices
from ..numbers import Numbers
from ..options import SeriesOptions
from ..record import Source
from ..resampling import period_values, resample
from ..schedules import Names
from ..series import scenario_record
from ..table import Table
from ..times.numbering import numbered
from ..times.periods import DAY, Ints, iso
from ..units.measures import Measure, Wanted, case_measure, column_measure, even_hours, report_assumed
from .traces import Labels, Traces, find_traces

_LONGEST_ROW = 366 * DAY
_ANY_START = "2001-01-01"


class Issue(NamedTuple):
    """One forecast for one site."""

    issued: int | None
    """When, in seconds since 1970; None unless it is from an archive."""
    first: int
    """The first step that it covers in full."""
    members: list[str]
    flows: Floats
    """(members, steps), in the case's flow unit. There may be no step."""
    span: str = ""
    """What it covers, as a message says it."""

    @property
    def stop(self) -> int:
        """The step after its last."""
        return self.first + self.flows.shape[1]


def _steps_for(source: Source, time: Time, *, extend: bool) -> Time:
    """The horizon, with dates; and with `extend`, long enough for every row."""
    timeline, rows = source.timeline, len(source.table.rows)
    if timeline.yearless:
        raise InputError("its dates have no year; write them as in 2011-01-31")
    if time.edges is None:
        time = time.replace(start=_ANY_START if timeline.stamps is None else iso(timeline.stamps.min()))
    if time.is_uneven or not extend:
        return time
    if timeline.stamps is None:
        return time.replace(steps=rows)
    seconds = int(timeline.stamps.max()) + _LONGEST_ROW - int(time.edges[0].astype(np.int64))
    steps = max(int(seconds / (3600 * time.hours.mean())), 0) + 2
    limits.check_size("the number of steps to its last date", steps, limits.ASSET_STEPS, "check its dates")
    return time.replace(steps=steps)


class _Reader:
    def __init__(self, source: Source, time: Time, units: Units, traces: Sequence[Traces]) -> None:
        self.source, self.table, self.time, self.units = source, source.table, time, units
        self.edges = time.edges.astype(np.int64)
        self.numbers, self.place = list[Numbers](), dict[int, int]()
        for column in dict.fromkeys(column for item in traces for column in item.columns):
            with located(self.table.label(column)):
                found = list[str]()
                self.numbers.append(source.numbers(column, "flow", np.arange(len(self.table.rows)), found))
            self.place[column] = len(self.place)
            source.notes += (f"{self.table.label(column)}: {note}" for note in found)
        self.values = np.array([numbers.values for numbers in self.numbers])
        self.is_written = ~np.isnan(self.values) | np.array([numbers.garbled for numbers in self.numbers])
        self.measures: list[Measure] = []
        self._factors: dict[Measure, Floats] = {}

    def _find_units(self, hours: Floats) -> None:
        options, notes = self.source.options, list[str]()
        wanted = Wanted("flow", self.units, options.unit, options.scale, hours=even_hours(hours))
        for column in self.place:
            with located(self.table.label(column)):
                self.measures.append(column_measure(self.table, column, wanted, notes))
        self.source.notes += notes

    def _stamps(self, rows: Indices) -> Ints:
        timeline = self.source.timeline
        if timeline.stamps is not None:
            return timeline.stamps[rows]
        if timeline.months is not None and timeline.months[rows[0]] - 1 != self.time.months[0]:  # type: ignore[index]
            raise InputError(f"begins with month {timeline.months[rows[0]]}, and has no dates; add a column of dates")
        places = np.arange(len(rows)) if timeline.counter is None else timeline.counter[rows] - timeline.counter.min()
        # Past the horizon, any later moments will do.
        beyond = np.maximum(places - self.time.steps, 0)
        return self.edges[places - beyond] + beyond * (self.edges[-1] - self.edges[-2])

    def _written(self, traces: Traces) -> tuple[Indices, Indices, Ints, str]:
        """The members that have any value, the rows that all of them reach with their dates, and who ends first."""
        stamps = self._stamps(traces.rows)
        order = stamps.argsort(kind="stable")
        rows, stamps = traces.rows[order], stamps[order]
        written = self.is_written[:, rows][[self.place[column] for column in traces.columns]]
        if not len(members := np.flatnonzero(written.any(1))) or written.all():
            return members, rows, stamps, ""
        stops = len(rows) - written[members, ::-1].argmax(1)
        kept = slice(written.any(0).argmax(), stops.min() if self.source.options.fill is None else stops.max())
        early = traces.members[members[stops.argmin()]] if kept.stop < stops.max() else ""
        return members, rows[kept], stamps[kept], early

    def _aligned(self, rows: Indices, stamps: Ints) -> tuple[int, Alignment | None, Time | None]:
        """The first step that some rows cover, and how they lie over those steps, which are None if each is a row."""
        first, stamp = int(self.edges.searchsorted(stamps[0])), self.source.options.stamp
        count = min(len(stamps), self.time.steps - first)
        # The row after the horizon shows that the last one within it is no shorter than its step.
        if stamp != "end" and count > 0 and np.array_equal(stamps[: count + 1], self.edges[first:][: len(stamps)]):
            places = np.arange(len(rows))
            if len(rows) == 1 and self.source.timeline.stamps is not None:
                self.source.notes.append("a forecast of one row was taken to be for its whole step")
            return first, Alignment(places[:count], lambda place: self.time.label(first + place), places), None
        periods, numbers, _ = numbered(stamps, self.time, stamp)
        begins, ends = periods.start(np.array([numbers.min(), numbers.max() + 1]))
        first, stop = int(self.edges.searchsorted(begins)), int(self.edges.searchsorted(ends, "right")) - 1
        if stop <= first:
            return first, None, None
        part = self.time.part(first, stop)
        found = by_date(Table([], [], [self.table.rows[row] for row in rows.tolist()]), stamps, part, stamp)
        self.source.notes += found.notes
        return first, found, part

    def _filled(self, k: int, rows: Indices, alignment: Alignment) -> Floats:
        """One member's values where it has a gap, which is refused unless `fill` is given."""
        numbers, label, notes = self.numbers[k], self.table.label(self.numbers[k].column), list[str]()
        cells = numbers.table.columns[numbers.column]
        own = Table([[]], [[cells[row] for row in rows.tolist()]], [self.table.rows[row] for row in rows.tolist()])
        with located(label):
            part = Numbers(numbers.values[rows], numbers.garbled[rows], own, 0, numbers.decimal)
            values = period_values(part, alignment, self.source.options.fill, notes)
        self.source.notes += (f"{label}: {note}" for note in notes)
        return values

    def _in_steps(self, values: Floats, given: Measure, first: int, alignment: Alignment, part: Time | None) -> Floats:
        wanted = case_measure("flow", self.units)
        if part is not None:
            return resample(values, alignment, part, given, wanted, self.source.notes)
        if given not in self._factors:
            self._factors[given] = resample(np.ones(self.time.steps), alignment, self.time, given, wanted, [])
        return values * self._factors[given][first : first + values.shape[1]]

    def read(self, traces: Traces) -> Issue | None:
        """None if it has no member."""
        members, rows, stamps, early = self._written(traces)
        if not len(members):
            return None
        names, own = [traces.members[k] for k in members], [self.place[traces.columns[k]] for k in members]
        first, alignment, part = self._aligned(rows, stamps)
        span = f"its rows run from {iso(stamps[0])} to {iso(stamps[-1])}"
        span = span if self.source.timeline.stamps is not None else f"it has {len(rows)} rows"
        span += f", where member {early!r} ends" * bool(early)
        if early:
            self.source.notes.append("some members end before the others, and a forecast is used only as far as all go")
        if alignment is None:
            return Issue(traces.issued, first, names, np.zeros((len(names), 0)), span)
        if not self.measures:
            steps = self.time.hours[first : first + len(alignment.picked)]
            self._find_units(steps if alignment.edges is None else np.diff(alignment.edges) / 3600)
        values = np.where(alignment.picked >= 0, self.values[:, rows[alignment.picked]][own], np.nan)
        for k in np.flatnonzero(np.isnan(values).any(1)):
            values[k] = self._filled(own[k], rows, alignment)
        values *= self.source.options.scale or 1.0
        flows = np.empty((len(own), values.shape[1] if part is None else part.steps))
        for given in {self.measures[k] for k in own}:
            alike = [self.measures[k] == given for k in own]
            flows[alike] = self._in_steps(values[alike], given, first, alignment, part)
        return Issue(traces.issued, first, names, flows, span)

    def report_units(self) -> None:
        """Say which columns were taken to be in the case's unit."""
        for column, values, given in zip(self.place, self.values, self.measures):
            if given.assumed and self.table.origin.file and not np.isnan(values).all():
                report_assumed(self.table, column, self.units.flow, values[~np.isnan(values)])


def _joined(parts: list[Issue], notes: list[str]) -> Issue:
    """The members of one issue that stand in rows of their own, over the steps that all of them cover."""
    if len(parts) == 1:
        return parts[0]
    late, early = max(parts, key=lambda part: part.first), min(parts, key=lambda part: part.stop)
    first, stop = late.first, max(early.stop, late.first)
    if any((part.first, part.stop) != (first, stop) for part in parts):
        notes.append("the members cover different steps, and a forecast is used only where all have values")
    flows = np.vstack([part.flows[:, first - part.first : stop - part.first] for part in parts])
    shortest = late if any(part.first < first for part in parts) else early
    names = [name for part in parts for name in part.members]
    return Issue(early.issued, first, names, flows, f"for member {shortest.members[0]!r} {shortest.span}")


def read_issues(
    table: Table, options: SeriesOptions, time: Time, units: Units, names: Names, *, extend: bool, notes: list[str]
) -> dict[str | None, list[Issue]]:
    """By site, or under None if the table names none, its issues from the oldest on.

    Steps are counted from the start of `time`, and with `extend` they go on past its end.
    """
    if table.is_ragged:
        raise InputError("its vectors differ in length; save the forecast as one matrix")
    labels = Labels.of(table)
    if labels.columns or extend:
        source = Source(table, options, time, labels.columns)
    else:
        source = scenario_record(table, options.replace(column=None), time, units)
        source.options = options
    if source.timeline.stamps is None:
        if labels.issued is not None:
            raise InputError("has no dates beside those of issue; add a column named date, for when each flow comes")
        source.notes += ["has no dates, so its rows were taken in order, one a step"] * (time.start is not None)
    steps = _steps_for(source, time, extend=extend)
    traces = find_traces(source, labels, names, int(steps.edges[0].astype(np.int64)))
    reader, found = _Reader(source, steps, units, traces), defaultdict[tuple[str | None, int | None], list[Issue]](list)
    for item in traces:
        if (issue := reader.read(item)) is not None:
            found[item.site, item.issued].append(issue)
    if not found:
        raise InputError("holds no value; give each member a column of flows")
    reader.report_units()
    by_site = defaultdict[str | None, list[Issue]](list)
    for (site, _), parts in found.items():
        by_site[site].append(_joined(parts, source.notes))
    notes += dict.fromkeys(source.notes)
    return dict(by_site)
