"""A user's own schedule, checked and put in the kernels' order and units."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water import trace

from ...core.case import by_name
from ...core.dated import dated
from ...core.fields import Floats, as_array, as_number
from ...core.objectives import passes_anywhere
from ...core.units import VOLUME_HM3
from ...errors import InputError, located, suggestion
from ...tables.dated import IGNORED, align_series
from ..case import Case
from ..model.profile import Profile, Transfer, storage_at
from .tracing import Trace, run_trace

KEYWORDS = ("outflow", "storage", "level")
"""The keywords of `simulate` that a reservoir case takes one of."""
FURTHER = ("taken", "pumped")
"""Those that may come with it."""


def _in_order(case: Case, kind: str, given: Any, notes: list[str]) -> Any:
    """A pandas or xarray series by its dates; anything else as it is."""
    series, time, quantity = dated(given), case.time, "flow" if kind == "outflow" else kind
    if series is None or series.dates is None or kind == "outflow" or len(series) != time.steps + 1:
        return align_series(given, time, case.units, quantity, notes)
    # One state more than there are steps: as in a file, the first is the initial one if they lie on the steps' edges.
    order, slack = series.dates.order, 86_400 * (time.hours[0] > 24)
    if time.edges is None or (np.abs(series.dates.clock[order] - time.edges.astype(np.int64)) <= slack).all():
        return series[order]
    try:
        return align_series(series, time, case.units, quantity, notes)
    except InputError as error:
        notes.append(IGNORED.format(cause=str(error).partition("; ")[0]))
        return series


def _series(kind: str, given: Any, profile: Profile, steps: int) -> Floats:
    values = as_array(given) if hasattr(given, "__len__") else np.full(steps, as_number(given))
    if kind == "level":
        values = storage_at(profile.reservoir.level_curve, values)
    if kind != "outflow" and len(values) == steps + 1:
        low, high = profile.storage_range
        if abs(values[0] - profile.initial) > 1e-3 * (high - low) + 1e-6 * abs(high):
            raise InputError(
                f"starts at a storage of {values[0]:g}, but the case starts at {profile.initial:g}; "
                f"correct it, or give only the {steps} values at the ends of the steps"
            )
        values = values[1:]
    if len(values) != steps:
        raise InputError(f"has {len(values)} values for {steps} steps; give one value a step")
    return values


def _is_row(item: Any) -> bool:
    """An item of an xarray series has `__len__` too, though it is one number."""
    return hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0


def _has_rows(given: Any) -> bool:
    return hasattr(given, "__len__") and any(map(_is_row, list(given)[:1]))


def _rows(case: Case, kind: str, given: Any, warnings: list[str]) -> Floats:
    """Outflows, storages or levels: by name, or as rows in the order of the case. Those of junctions are not needed."""
    names, junctions = ([site.name for site in sites] for sites in (case.reservoirs, case.junctions))
    if junctions and _is_mapping(given):
        given = {name: values for name, values in given.items() if name not in junctions}
    # Nor is the storage of a lake that cannot change it.
    fixed = [profile.reservoir.name for profile in case.profiles if not profile.stores and kind != "outflow"]
    left_out = set(fixed) - set(given.keys()) if _is_mapping(given) else ()
    named = by_name(given, [name for name in names if name not in left_out], "reservoir")
    if named is None:
        rows = list(given) if _has_rows(given) and not isinstance(given, str) else [given]
        if len(rows) not in (len(names), len(case.sites)):
            raise InputError(f"has {len(rows)} rows for {len(names)} reservoirs; give a row or a name for each")
        named = dict(zip(names, rows))
    values = np.zeros(case.system.steps.shape)
    for r, profile in enumerate(case.profiles):
        if profile.reservoir.name in named:
            place, notes = profile.reservoir.place, list[str]()
            with located(place):
                series = _in_order(case, kind, named[profile.reservoir.name], notes)
                values[r] = _series(kind, series, profile, case.time.steps)
            warnings += (f"{kind}: {place}: {note}" for note in notes)
        elif profile.reservoir.name in left_out:
            values[r] = profile.max_storage
    return values / case.system.steps["to_flow"] if kind == "outflow" else values * VOLUME_HM3[case.units.volume]


def _is_mapping(given: Any) -> bool:
    return isinstance(given, Mapping) or hasattr(given, "columns")


def _only(name: Any, candidates: Mapping[str, list[Transfer]], what: str) -> Transfer:
    if name not in candidates:
        raise InputError(f"there is no {what} {name!r}; {suggestion(name, candidates)}")
    if len(candidates[name]) > 1:
        example = {candidates[name][0].reservoir: {name: "..."}}
        raise InputError(f"several withdrawals are named {name!r}; name the reservoir too, as in {example}")
    return candidates[name][0]


def _withdrawals(items: list[Transfer], given: Any) -> Iterator[tuple[Transfer, Any]]:
    for name, values in given.items():
        if _is_mapping(values):
            if not (own := [item for item in items if item.reservoir == name]):
                owners = (item.reservoir for item in items)
                raise InputError(f"there is no withdrawal at {name!r}; {suggestion(name, owners)}")
            yield from _withdrawals(own, values)
        else:
            named = {item.name: [other for other in items if other.name == item.name] for item in items}
            yield _only(name, named, "withdrawal named"), values


def _given_transfers(case: Case, keyword: str, given: Any) -> list[tuple[Transfer, Any]]:
    what = "pump" if keyword == "pumped" else "withdrawal"
    if not (items := [item for item in case.transfers if item.is_pump == (what == "pump")]):
        raise InputError(f"the case has no {what}; leave it out")
    if not _is_mapping(given):
        if len(items) > 1:
            raise InputError(f"the case has {len(items)} {what}s; give a mapping from names to flows")
        return [(items[0], given)]
    if what == "withdrawal":
        return list(_withdrawals(items, given))
    pumps = {item.reservoir: [item] for item in items}
    return [(_only(name, pumps, "pump at"), values) for name, values in given.items()]


def _moved(case: Case, given: Mapping[str, Any], warnings: list[str]) -> Floats:
    """The volume of each transfer."""
    system, found = case.system, dict[Transfer, tuple[str, Any]]()
    for keyword in given.keys() & FURTHER:
        with located(keyword):
            for item, values in _given_transfers(case, keyword, given[keyword]):
                if item in found:
                    raise InputError(f"{item.name!r} of {item.reservoir!r} is given twice; keep one")
                found[item] = keyword, values
    moved = np.zeros(system.transfer_steps.shape)
    for k, (item, r) in enumerate(zip(case.transfers, system.transfers["reservoir"])):
        place = f"{case.profiles[r].reservoir.place}: " + ("pump" if item.is_pump else f"withdrawal {item.name!r}")
        if item in found:
            (keyword, values), notes = found[item], list[str]()
            with located(f"{keyword}: {place}"):
                flow = _series("outflow", _in_order(case, "outflow", values, notes), case.profiles[r], case.time.steps)
            warnings += (f"{keyword}: {place}: {note}" for note in notes)
            moved[k] = flow / system.steps[r]["to_flow"]
        elif item.is_pump:
            warnings.append(f"{place}: the schedule has no pumped flow for it, so it stands still")
        else:
            moved[k] = system.transfer_steps[k]["most"]
            warnings.append(f"{place}: the schedule has no taken flow for it, so it takes its whole demand")
    return moved


def _overruled(case: Case, given: Any, rows: Trace) -> Iterator[str]:
    """A warning for each junction whose given outflows are not what the schedule brings there."""
    if not _is_mapping(given):
        given = dict(zip((site.name for site in case.sites), given)) if _has_rows(given) else {}
    for junction in (item for item in case.junctions if item.name in given):
        r = case.station_order.index(junction.name)
        with located(f"outflow: {junction.place}"):
            values = _in_order(case, "outflow", given[junction.name], [])
            flows = _series("outflow", values, case.profiles[r], case.time.steps)
        if passes_anywhere(np.abs(rows.outflow[r] / case.flow_hm3 - flows), flows):
            yield f"outflow: {junction.place}: passes on what reaches it, so the other flows given for it were not used"


def trace_schedule(case: Case, given: Mapping[str, Any], warnings: list[str] | None = None) -> Trace:
    """Simulate the keywords of `simulate`. What there is to say about them is added to `warnings`."""
    (kind,), warnings = given.keys() - FURTHER, [] if warnings is None else warnings
    with located(kind):
        rows = _rows(case, kind, given[kind], warnings)
    mode = trace.FROM_OUTFLOW if kind == "outflow" else trace.FROM_STORAGE
    found = run_trace(case.system, mode, np.concatenate([rows, _moved(case, given, warnings)]))
    if kind == "outflow" and case.junctions:
        warnings += _overruled(case, given[kind], found)
    return found
