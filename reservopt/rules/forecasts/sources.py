"""A forecast or an archive of them, from files, DataFrames, arrays or mappings, on the steps of a case."""

import os
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import limits
from ...core.assumed import AssumedUnit, gathering_assumed_units
from ...core.dated import axis_dates
from ...core.fields import Floats, as_array
from ...core.files import as_path
from ...core.model import parse
from ...core.text import counted
from ...core.time import Time
from ...errors import InputError, located, suggestion
from ...tables.forecasts.issues import Issue, read_issues
from ...tables.options import SeriesOptions, checked_options
from ...tables.reader import read_table
from ...tables.schedules import Names
from ...tables.table import Table
from ...tables.times.periods import iso
from ...water.case import Case
from ..synthetic import saved_unit

_LATE = 0.25
"""An issue that comes after this share of its step has seen a good part of it."""


class Issues(NamedTuple):
    """All that some sources hold."""

    by_site: dict[str, list[Issue]]
    places: dict[str, str]
    """By site, its source as messages name it."""
    warnings: list[str]
    assumed_units: list[AssumedUnit]


class Forecast(NamedTuple):
    """The members of one forecast, from the first step of `time` on."""

    time: Time
    members: list[str]
    flows: dict[str, Floats]
    """By site, (members, steps), in the case's flow unit."""
    issued: str | None
    warnings: list[str]
    assumed_units: list[AssumedUnit]

    def inflows(self, case: Case, otherwise: Floats) -> Floats:
        """(members, packed reservoirs, steps). A site with no forecast has its row of `otherwise` in every member."""
        found = np.tile(otherwise, (len(self.members), 1, 1))
        for name, flows in self.flows.items():
            found[:, case.station_order.index(name)] = flows[:, : found.shape[2]]
        return found


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _as_frame(source: Any) -> Any:
    """A pandas or xarray object, or a mapping of pandas series, as a DataFrame; else None."""
    if hasattr(source, "dims") and (dated := [name for name in source.dims if axis_dates(source, name) is not None]):
        source = source.transpose(dated[0], ...).to_pandas() if len(source.dims) <= 2 else source.to_series()
    if isinstance(source, Mapping) and source and all(hasattr(item, "iloc") for item in source.values()):
        import pandas

        return pandas.DataFrame(dict(source))
    if hasattr(source, "iloc"):
        return source if hasattr(source, "columns") else source.to_frame(source.name or "forecast")
    return None


def _frame_table(frame: Any) -> Table:
    """A DataFrame as the table of a file, so that both are understood in the same way."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    labels = [(level.name or "date", level) for level in levels if level.name or level.dtype.kind not in "iuf"]
    columns = [*labels, *frame.items()]
    # Of the names of a site and a member, the reader looks for the member's first.
    headers = [[str(part) for part in (name[::-1] if isinstance(name, tuple) else [name])] for name, _ in columns]
    cells = [["" if gap else str(cell) for cell, gap in zip(own.tolist(), own.isna())] for _, own in columns]
    if not len(frame) or not len(frame.columns):
        raise InputError("is empty; give it a row for each date, and a column for each member")
    return Table(headers, list(cells), range(1, len(frame) + 1))


def _from_arrays(source: Any) -> Issue:
    names = list(map(str, source)) if isinstance(source, Mapping) else None
    rows = list(source.values()) if isinstance(source, Mapping) else source
    if (
        not hasattr(rows, "__len__")
        or not hasattr(rows, "__getitem__")
        or not getattr(rows, "ndim", 1)
        or not len(rows)
    ):
        fix = "give a file, a DataFrame, or an array with a row for each member"
        raise InputError(f"holds no member, but is {reprlib.repr(source)}; {fix}")
    flows = as_array(rows, 2) if hasattr(rows[0], "__len__") and np.ndim(rows[0]) else as_array(rows)[None]
    span = f"it has {counted(len(flows), 'row')}, one for each member, of {counted(flows.shape[1], 'step')}"
    return Issue(None, 0, names or [str(k + 1) for k in range(len(flows))], flows, span)


def _read(
    source: Any, case: Case, time: Time, read: Mapping[str, Any], notes: list[str], *, extend: bool
) -> dict[str | None, list[Issue]]:
    names = Names([site.name for site in case.sites], "reservoir")
    if _is_path(source):
        options = parse(SeriesOptions, {"unit": saved_unit(as_path(source)), **read})
        table = read_table(as_path(source), options, names.names)
    elif (frame := _as_frame(source)) is not None:
        options, table = parse(SeriesOptions, dict(read)), _frame_table(frame)
    elif read:
        raise InputError("read: is for a file or a DataFrame; leave it out, and give arrays in the case's flow unit")
    else:
        return {None: [_from_arrays(source)]}
    return read_issues(table, options, time, case.units, names, extend=extend, notes=notes)


def _sources(case: Case, given: Any) -> Iterator[tuple[str | None, Any]]:
    """Each source, after the site that the caller says it is for."""
    known = [site.name for site in case.sites]

    def holds_members(source: Any) -> bool:
        return _is_path(source) or isinstance(source, Mapping) or getattr(source, "ndim", 1) > 1

    if isinstance(given, Mapping) and any(name in known or holds_members(given[name]) for name in given):
        for name in (name for name in given if name not in known):
            raise InputError(f"forecast: no reservoir is named {name!r}; {suggestion(name, known)}")
        yield from given.items()
    elif isinstance(given, list | tuple) and given and all(map(_is_path, given)):
        yield from ((None, source) for source in given)
    else:
        yield None, given


def _for_sites(case: Case, site: str | None, found: dict[Any, list[Issue]]) -> dict[str, list[Issue]]:
    if site is not None:
        if (own := found.get(site, found.get(None))) is None:
            raise InputError(f"is given for {site!r}, but is for {next(iter(found))!r}; give the right one")
        return {site: own}
    if None not in found:
        return found
    if len(case.reservoirs) > 1:
        names = ", ".join(item.name for item in case.sites)
        raise InputError(
            f"does not say which of {names} it is for; give it as {case.reservoirs[0].name}=FILE (in Python, in a "
            f"mapping by name), or head its columns as in {case.reservoirs[0].name}.1"
        )
    return {case.reservoirs[0].name: found[None]}


def gather(case: Case, given: Any, time: Time, read: Mapping[str, Any] | None, *, extend: bool) -> Issues:
    """Read the sources. Steps are counted from the start of `time`, and with `extend` they go on past its end."""
    read = checked_options(read)
    with gathering_assumed_units() as assumed:
        found = Issues({}, {}, [], assumed)
        for site, source in _sources(case, given):
            place, notes = str(source) if _is_path(source) else f"forecast{f' of {site!r}' * bool(site)}", list[str]()
            with located(place):
                own = _for_sites(case, site, _read(source, case, time, read, notes, extend=extend))
                for name in own.keys() & found.by_site.keys():
                    raise InputError(f"is for {name!r}, and so is {found.places[name]}; give one forecast for each")
            found.by_site.update(own)
            found.places.update(dict.fromkeys(own, place))
            found.warnings.extend(f"{place}: {note}" for note in notes)
    return found


def hindsight(issues: Sequence[Issue], steps: Sequence[int], time: Time) -> list[str]:
    """The warning for issues that were made well into the steps in which they are used."""
    edges = None if time.edges is None else time.edges.astype(np.int64)
    dated = ((issue.issued, t) for issue, t in zip(issues, steps) if issue.issued is not None and edges is not None)
    if not (late := [when for when, t in dated if when - edges[t] > _LATE * 3600 * time.hours[t]]):  # type: ignore[index]
        return []
    others = f", like {counted(len(late) - 1, 'other')}," * (len(late) > 1)
    return [
        f"the issue of {iso(late[0])}{others} is taken as known from the start of its step, though it came well into "
        "it; if it came too late for that step's order, remove its rows for that step"
    ]


def _in_force(issues: list[Issue], time: Time) -> Issue:
    """The latest issue that is known in the first step, and covers it."""
    if issues[0].issued is not None and time.edges is None:
        raise InputError("is an archive, so the case needs a calendar; add start to [time]")
    known = [item for item in issues if item.issued is None or item.issued < time.edges[1].astype(np.int64)]
    if not known:
        raise InputError(
            f"was issued on {iso(issues[0].issued)} at the earliest, after {time.label(0)}; give an older one"
        )
    if covering := [item for item in known if item.first == 0 < item.stop]:
        return covering[-1]
    last = known[-1]
    which = "" if last.issued is None else f"the issue of {iso(last.issued)} "
    raise InputError(
        f"{which}{'starts too late for' if last.first else 'ends before the end of'} {time.label(0)}: {last.span}; "
        "give a forecast that covers the whole of that step, or change the date"
    )


def _in_order_of(first: Issue, other: Issue, notes: list[str]) -> Floats:
    """Another site's members, paired with the first site's by name, or else by position."""
    if len(other.members) != len(first.members):
        raise InputError(f"has {len(other.members)} members, not {len(first.members)}; give each site all of them")
    if other.members == first.members:
        return other.flows
    if set(other.members) == set(first.members):
        places = {name: k for k, name in enumerate(other.members)}
        return other.flows[[places[name] for name in first.members]]
    if shared := set(other.members) & set(first.members):
        lacking = next(name for name in first.members if name not in shared)
        raise InputError(f"has no member {lacking!r}; use the same names for each site")
    notes.append("the sites' members have different names, so they were paired in their order")
    return other.flows


def current_forecast(case: Case, given: Any, time: Time, read: Mapping[str, Any] | None, *, extend: bool) -> Forecast:
    """The forecast in force at the start of `time`. It must cover all of that, unless it is to `extend`."""
    found, issues, flows = gather(case, given, time, read, extend=extend), dict[str, Issue](), {}
    for name, own in found.by_site.items():
        with located(found.places[name]):
            issues[name] = issue = _in_force(own, time)
            if issue.stop < time.steps and not extend:
                raise InputError(
                    f"ends too early: it covers {issue.stop} of the case's {time.steps} steps, as {issue.span}; "
                    f"give a longer forecast, or set steps = {issue.stop} in [time]"
                )
            flows[name] = _in_order_of(next(iter(issues.values())), issue, found.warnings)
    first, stops = next(iter(issues.values())), {name: issue.stop for name, issue in issues.items()}
    if extend:
        time = time.replace(steps=min(stops.values()))
        if time.steps < max(stops.values()):
            found.warnings.append(
                f"the forecast of {min(stops, key=stops.__getitem__)} ends first, and all end with it"
            )
    size = len(first.members) * time.steps * len(case.sites)
    limits.check_size("members x steps x reservoirs", size, limits.SCENARIO_CELLS, "give a smaller forecast")
    dates = sorted({iso(issue.issued) for issue in issues.values() if issue.issued is not None})
    found.warnings.extend(
        [f"the sites' forecasts were issued on different dates, {', '.join(dates)}"] * (len(dates) > 1)
    )
    found.warnings.extend(hindsight([first], [0], time))
    flows = {name: values[:, : time.steps] for name, values in flows.items()}
    return Forecast(time, first.members, flows, dates[-1] if dates else None, found.warnings, found.assumed_units)
