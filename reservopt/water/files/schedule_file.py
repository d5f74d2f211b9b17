"""A user's own schedule, from a file: outflows, storages or levels, with any withdrawals and pumping."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.files import as_path
from ...core.objectives import TOLERANCE
from ...core.unit_names import bare_name
from ...errors import InputError, located
from ...tables.alignment import Alignment, in_order
from ...tables.cells import is_missing, key
from ...tables.options import listed
from ...tables.record import Record
from ...tables.schedules import SCHEDULE_KINDS, Names, ScheduleOptions, read_schedule_table
from ...tables.table import Table
from ..case import Case
from ..model.profile import Transfer
from ..simulation.audit import audit
from ..simulation.schedules import FURTHER, trace_schedule
from .curve_file import NAMES
from .transfer_columns import TransferNames, keyword

_WORDS = {
    "storage": {"storage", "storages", "volume"},
    "level": {"level", "levels", "elevation", "stage", "elev", "ele"},
    "outflow": set(NAMES["outflow"]) - {"flow"},
}
_QUALIFIERS = {"end", "ending", "final", "of", "step", "month", "day", "period", "water", "total", "reservoir", "pool"}

_Columns = dict[str, dict[str, tuple[Record, int]]]
"""By kind and reservoir, where its values are."""
_Transfers = dict[Transfer, tuple[Record, int]]


def _meaning(header: str, names: Names, only: str | None) -> tuple[str, str] | None:
    """The kind and the reservoir that a header such as `a.outflow`, `Level (m)` or `a` stands for."""
    for text in (header, bare_name(header)):
        words = key(text).split()
        for kind in SCHEDULE_KINDS:
            for at in (k for k, word in enumerate(words) if word in _WORDS[kind]):
                rest = words[:at] + words[at + 1 :]
                if only and _QUALIFIERS.issuperset(rest):
                    return kind, only
                cut = text.strip()[: -len(words[at]) - 1] if at == len(words) - 1 else ""
                for spelling in (cut, " ".join(rest), " ".join(word for word in rest if word not in _QUALIFIERS)):
                    if spelling and (name := names.get(spelling)):
                        return kind, name
    return None


def _chosen(table: Table, options: ScheduleOptions, only: str) -> tuple[str, str, int]:
    column = table.find(listed(options.column)[0])
    kinds = [options.kind] if options.kind else [kind for kind in SCHEDULE_KINDS if table.words(column) & _WORDS[kind]]
    if len(kinds) != 1:
        raise InputError(
            f'{table.label(column)} does not say what it holds; set kind = "outflow", "storage" or "level"'
        )
    return kinds[0], only, column


def _filled(record: Record) -> list[int]:
    """The columns that hold anything but the time."""
    columns = enumerate(record.table.columns)
    return [k for k, cells in columns if k not in record.timeline.columns and not all(map(is_missing, cells))]


def _transfer_columns(record: Record, names: TransferNames) -> _Transfers:
    found: _Transfers = {}
    for column in _filled(record):
        if item := next(filter(None, map(names.get, record.table.headers[column])), None):
            if item in found:
                both = record.table.listing([found[item][1], column])
                raise InputError(f"columns {both} both give the flow of {item.name!r} at {item.reservoir!r}; keep one")
            found[item] = record, column
    return found


def _columns(
    record: Record, options: ScheduleOptions, names: Names, only: str | None, transfers: list[int]
) -> list[tuple[str, str, int]]:
    """The kind, reservoir and position of each column that is no transfer's. `only` is the table's one reservoir."""
    table = record.table
    word = key(options.column) if isinstance(options.column, str) else ""
    picked = next((kind for kind in SCHEDULE_KINDS if word in _WORDS[kind]), None)
    if options.column is not None and (picked is None or (only and table.matches([options.column]))):
        if only is None:
            raise InputError('column: for several reservoirs, give "outflow", "storage" or "level"')
        return [_chosen(table, options, only)]
    wanted, found, bare = picked or options.kind, [], []
    for column in (column for column in _filled(record) if column not in transfers):
        headers = table.headers[column]
        if meaning := next(filter(None, (_meaning(header, names, only) for header in headers)), None):
            found.append((*meaning, column))
        elif headers and (name := names.get(headers[0]) or names.get(bare_name(headers[0]))):
            bare.append((wanted or "outflow", name, column))
    data = [column for column in record.data_columns() if column not in transfers]
    if only and not found and not bare and len(data) == 1 and (wanted or not table.headers[data[0]]):
        bare = [(wanted or "outflow", only, data[0])]
    return [entry for entry in found + bare if wanted in (None, entry[0])]


def _with_initial(record: Record, column: int, kind: str) -> Alignment | None:
    """How to read a table with a row more than there are steps, if that row is the initial state."""
    table, time, stamps = record.table, record.time, record.timeline.stamps
    cells = table.columns[column]
    if stamps is None and len(cells) > time.steps + 1:
        raise InputError(f"has {len(cells)} rows of data for {time.steps} steps; give one row a step")
    if len(cells) != time.steps + 1:
        return None
    if stamps is None:
        found = in_order(table.of_length(len(cells)), record.timeline, time, len(cells))
        record.notes += found.notes
    else:
        order = np.argsort(stamps, kind="stable")
        found = Alignment(order, lambda place: f"row {table.rows[order[place]]}", np.argsort(order))
        if time.edges is None:
            edges = stamps[order[0]] + np.rint(np.arange(len(cells)) * time.hours[0] * 3600)
            slack = 0.1 * np.maximum(edges - edges[0], 1) * (time.hours[0] >= 672)
        else:
            edges, slack = time.edges.astype(np.int64), 86_400 * (time.hours[0] > 24)
        late = stamps[order] - edges
        if (np.abs(late) > slack).any() or kind == "outflow":
            return None
    if kind != "outflow":
        return found
    for unused, kept in ((0, slice(1, None)), (-1, slice(-1))):
        if is_missing(cells[found.picked[unused]]):
            return Alignment(found.picked[kept], time.label, found.places - (unused == 0))
    raise InputError(f"{table.label(column)}: has {len(cells)} outflows for {time.steps} steps; give one a step")


def _values(record: Record, column: int, kind: str) -> Floats:
    summed = (
        [record.table.find(name) for name in record.options.column] if len(listed(record.options.column)) > 1 else []
    )
    columns = summed if summed[:1] == [column] else [column]
    return record.total(columns, "flow" if kind == "outflow" else kind, _with_initial(record, column, kind))


def _reservoir_columns(table: Table, case: Case, options: ScheduleOptions, names: Names) -> tuple[_Columns, _Transfers]:
    labels = [c for c in table.matches(["reservoir", "station", "name"]) if names.get(table.columns[c][0])]
    labels = labels or table.matches(["reservoir"])
    parts: dict[str | None, Table] = {names.names[0] if len(case.reservoirs) == 1 else None: table}
    if labels:
        parts = {name: table.take(rows) for name, rows in names.rows(table, labels[0]).items()}
    found: _Columns = {kind: {} for kind in SCHEDULE_KINDS}
    transfers: _Transfers = {}
    for only, part in parts.items():
        record = Record(part, options, case.time, case.units)
        transfers |= (own := _transfer_columns(record, TransferNames(case, names, only)))
        for kind, name, column in _columns(record, options, names, only, [column for _, column in own.values()]):
            if name in found[kind]:
                both = table.listing([found[kind][name][1], column])
                raise InputError(f"columns {both} both give the {kind} of {name!r}; keep one")
            found[kind][name] = record, column
    return found, transfers


def _reservoir_schedule(table: Table, case: Case, options: ScheduleOptions, notes: list[str]) -> dict[str, Any]:
    names, lakes = Names([site.name for site in case.sites], "reservoir"), [item.name for item in case.reservoirs]
    found, transfers = _reservoir_columns(table, case, options, names)
    # A junction passes on what reaches it, so its own columns decide nothing.
    found = {kind: {name: own for name, own in columns.items() if name in lakes} for kind, columns in found.items()}
    best = max(SCHEDULE_KINDS, key=lambda kind: len(found[kind]))
    if not found[best]:
        other = "set column and kind" if len(lakes) == 1 else "add a column named reservoir"
        example = "outflow" if len(lakes) == 1 else f"{names.names[0]}.outflow"
        raise InputError(
            f"has no {options.column or options.kind or 'outflow, storage or level'} values among {table.listing()}; "
            f"name a column as in {example!r}, or {other}"
        )
    fixed = {profile.reservoir.name for profile in case.profiles if not profile.stores and best != "outflow"}
    if absent := [name for name in lakes if name not in found[best] and name not in fixed]:
        raise InputError(f"has no {best} for reservoir {absent[0]!r}; give the same quantity for every reservoir")
    if options.scale is not None and (sum(map(bool, found.values())) > 1 or (transfers and best != "outflow")):
        raise InputError(f'scale cannot serve several quantities; keep one, or choose it, as with column = "{best}"')
    if options.unit is not None and sum(map(bool, found.values())) > 1:
        raise InputError(f'unit cannot serve several quantities; choose one, as with column = "{best}"')
    if options.unit is not None and transfers and best != "outflow":
        raise InputError(f"unit cannot serve both the {best} and flows; put each unit in its header, in brackets")
    read: dict[str, dict[str, Floats]] = defaultdict(dict)
    for kind in SCHEDULE_KINDS:
        for name, (record, column) in found[kind].items():
            read[kind][name] = _values(record, column, kind)
    schedule: dict[str, Any] = {best: read.pop(best)}
    for item, (record, column) in transfers.items():
        flows, values = schedule.setdefault(keyword(item), {}), _values(record, column, "outflow")
        flows[item.reservoir] = values if item.is_pump else flows.get(item.reservoir, {}) | {item.name: values}
    sources = [*(source for columns in found.values() for source in columns.values()), *transfers.values()]
    records = dict.fromkeys(record for record, _ in sources)
    if len({record.begins for record in records} - {None}) > 1:
        raise InputError("the reservoirs' rows begin on different dates; give them all the same dates")
    notes += (note for record in records for note in record.notes)
    return schedule | ({"also": dict(read)} if read else {})


def read_schedule(
    path: str | os.PathLike[str], case: Case, /, *, notes: list[str] | None = None, **options: Any
) -> dict[str, Any]:
    """Keywords of `simulate`: one of `storage`, `level` and `outflow`, and any `taken` and `pumped`; by reservoir.

    Unless `column` or `kind` picks one, the other quantities that the file holds are under "also", to be compared.
    What the reader has to report is appended to `notes`.
    """
    file, found = as_path(path), list[str]()
    with located(file):
        table, settings = read_schedule_table(file, [site.name for site in case.sites], options)
        schedule = _reservoir_schedule(table, case, settings, found)
    if notes is not None:
        notes += (f"{file}: {note}" for note in dict.fromkeys(found))
    return schedule


def agreed_schedule(path: Path, case: Case, schedule: dict[str, Any]) -> dict[str, Any]:
    """What `read_schedule` gave, without its "also". Columns that tell different stories are refused."""
    others = schedule.pop("also", {})
    (main,) = schedule.keys() - FURTHER
    with located(path), np.errstate(all="ignore"):
        simulated = audit(case, trace_schedule(case, schedule))["reservoirs"]
        for kind, columns in others.items():
            for name, given in columns.items():
                if (found := getattr(simulated[name], kind)) is None:
                    continue
                found = found[-len(given) :]
                for t in np.flatnonzero(np.abs(given - found) > TOLERANCE * max(1.0, np.abs(found).max()))[:1]:
                    raise InputError(
                        f"value {t + 1} of {kind} for {name!r} is {given[t]:.7g}, but the {main} "
                        f"column gives {found[t]:.7g}; say which to use, as in --read column={kind}"
                    )
    return schedule
