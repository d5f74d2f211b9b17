"""Synthetic inflows, and the check of their statistics against the record's."""

import contextlib
import itertools
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..casefile import CaseSource, as_case
from ..core import limits
from ..core.assumed import assumed_lines
from ..core.fields import FORMAT, Count, Floats, Whole, finite_or_none
from ..core.files import csv_text, read_json, write_folder
from ..core.model import Model
from ..core.text import counted, figure, plain, table
from ..core.time import Time
from ..core.units import FLOWS, unit_name
from ..errors import InputError, located
from ..water.case import Case
from .horizons import over_horizon
from .inflow_model import InflowModel, anomalies, check_record
from .policy import local_inflows
from .seasons import YEAR_HOURS, finest_seasons, season_of, steps_a_year

_CHECK_RECORDS, _CHECK_VALUES = 200, 2_000_000
"""The check draws this many records of its own, as long as the real one; fewer if they would hold more values."""
_LIKELY = (0.01, 0.99)
_DRY_SPELL_YEARS = 3
INDEX = "inflows.json"


class Statistic(NamedTuple):
    """One figure of the record, and the range in which 98% of synthetic records of its length have theirs."""

    site: str
    name: str
    record: float
    synthetic: float
    low: float
    high: float

    @property
    def agrees(self) -> bool:
        slack = 1e-9 * max(abs(self.record), 1.0)
        return self.low - slack <= self.record <= self.high + slack


def _correlation(a: Floats, b: Floats) -> Floats:
    a, b = a - a.mean(-1, keepdims=True), b - b.mean(-1, keepdims=True)
    return (a * b).mean(-1) / np.maximum(a.std(-1) * b.std(-1), 1e-300)


def _statistics(time: Time, names: list[str], flows: Floats) -> Iterator[tuple[str, str, Floats]]:
    """For flows by site, record and step: each site, the name of a statistic, and its value in each record."""
    year, unusual = steps_a_year(time), anomalies(flows, season_of(time, finest_seasons(time)))
    for name, own, anomaly in zip(names, flows, unusual):
        years = own[:, : time.steps // year * year].reshape(len(own), -1, year).mean(-1)
        spells = np.lib.stride_tricks.sliding_window_view(years, _DRY_SPELL_YEARS, axis=-1).mean(-1)
        yield name, "mean", own.mean(-1)
        yield name, "standard deviation", own.std(-1)
        yield name, "share of steps with no inflow", (own <= 0).mean(-1)
        yield name, "correlation with the last step", _correlation(anomaly[:, 1:], anomaly[:, :-1])
        yield name, "standard deviation of the years", years.std(-1)
        yield name, "correlation with the last year", _correlation(years[:, 1:], years[:, :-1])
        yield name, f"mean of the driest {_DRY_SPELL_YEARS} years running", spells.min(-1)
    for a, b in itertools.pairwise(range(len(names))):
        yield names[b], f"correlation with {names[a]}", _correlation(unusual[a], unusual[b])


def _check(model: InflowModel, names: list[str], record: Floats) -> list[Statistic]:
    count = max(min(_CHECK_RECORDS, _CHECK_VALUES // record.size), 20)
    flows = np.concatenate([record[:, None], model.sample(model.time, count, 0)], axis=1)
    found = (
        Statistic(site, name, *map(float, (values[0], values[1:].mean(), *np.quantile(values[1:], _LIKELY))))
        for site, name, values in _statistics(model.time, names, flows)
    )
    return sorted(found, key=lambda item: names.index(item.site))


def saved_unit(file: Path) -> str | None:
    """The flow unit of a file that `SyntheticInflows.save` wrote, from the JSON beside it; None for any other file."""
    with contextlib.suppress(InputError):
        index = read_json(file.parent / INDEX, "")
        if isinstance(files := index.get("files"), dict) and file.name in files.values():
            return unit_name(index.get("flow_unit"), FLOWS, "flow")
    return None


class SyntheticInflows(Mapping[str, Floats]):
    """What `synthetic_inflows` returns: by reservoir, an array with a row for each record. `scenarios` takes it.

    Parameters
    ----------
    case : Case
        The case that the records are for. Its `time` is theirs, and its flow unit.
    flows : dict
        The arrays, by reservoir. One whose inflow is always zero has none.
    seed : int
        Repeats them.
    statistics : list
        The check: `site`, `name`, the `record`'s figure, the `synthetic` mean of it, the range `low` to `high` that
        holds 98% of synthetic records of the real one's length, and whether the record `agrees` with that.
    warnings : list of str
        Remarks on the record.

    Examples
    --------
    >>> import reservopt as ro
    >>> inflows = ro.synthetic_inflows("century-synthetic", 5, seed=1)
    >>> inflows["lake"].shape, all(item.agrees for item in inflows.statistics)
    ((5, 1200), True)
    """

    def __init__(
        self, case: Case, flows: dict[str, Floats], seed: int, statistics: list[Statistic], warnings: list[str]
    ) -> None:
        self.case, self.flows, self.seed, self.statistics, self.warnings = case, flows, seed, statistics, warnings

    def __getitem__(self, name: str) -> Floats:
        return self.flows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.flows)

    def __len__(self) -> int:
        return len(self.flows)

    def __eq__(self, other: object) -> bool:
        same_names = isinstance(other, Mapping) and other.keys() == self.keys()
        return same_names and all(np.array_equal(rows, other[name]) for name, rows in self.items())  # type: ignore[index]

    def _size(self) -> str:
        count, steps = next(iter(self.values())).shape
        return f"{counted(count, 'synthetic record')} of {counted(steps, 'step')}, seed {self.seed}"

    def __repr__(self) -> str:
        return f"<{self._size()}, for {', '.join(self)}>"

    def summary(self) -> str:
        """The check, as the command prints it."""
        rows = [["", f"flows in {self.case.units.flow}", "record", "synthetic", "98% of records", ""]]
        for item in self.statistics:
            ours, theirs, low, high = (figure(value, 3) for value in item[2:])
            rows.append([item.site, item.name, ours, theirs, f"{low} to {high}", "" if item.agrees else "DIFFERS"])
        lines = [f"{self.case.name}: {self._size()}", *(f"  {line}" for line in table(rows, (0, 1, 5)))]
        return "\n".join(map(plain, [*lines, *assumed_lines(self.case.assumed_units)]))

    def file_names(self) -> list[str]:
        """Of the files that `save` writes: one for each reservoir, and then the JSON."""
        stems = [re.sub(r"[^\w-]+", "_", name) for name in self]
        unique = len({stem.casefold() for stem in stems}) == len(stems)
        stems = stems if unique else [f"{k}-{stem}" for k, stem in enumerate(stems, 1)]
        return [*(f"inflows-{stem}.csv" for stem in stems), INDEX]

    def to_json(self) -> str:
        """The seed, the check, and the names and the flow unit of the files, as strict JSON."""
        checks = [
            {key: value if isinstance(value, str) else finite_or_none(value) for key, value in item._asdict().items()}
            | {"agrees": item.agrees}
            for item in self.statistics
        ]
        content = {"format": FORMAT, "case": self.case.name, "seed": self.seed, "warnings": self.warnings}
        content["flow_unit"] = self.case.units.flow
        return json.dumps(content | {"files": dict(zip(self, self.file_names())), "statistics": checks})

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write inflows.json, and for each reservoir inflows-NAME.csv with a column for each record.

        Parameters
        ----------
        folder : str or path
            Where to write them. It is made if need be.
        """
        write_folder(folder, zip(self.file_names(), self._file_contents()))

    def _file_contents(self) -> Iterator[str]:
        for rows in self.values():
            columns = {f"synthetic {k}": row.tolist() for k, row in enumerate(rows, 1)}
            yield csv_text({"date": self.case.time.dates or []} | columns)
        yield self.to_json() + "\n"


class _Request(Model):
    count: Count
    years: Count | None
    seed: Whole | None


def synthetic_inflows(
    case: CaseSource, count: int = 100, *, years: int | None = None, seed: int | None = None
) -> SyntheticInflows:
    """Draw inflow records with the seasons, the spread and the persistence of a case's own, at all its sites together.

    Parameters
    ----------
    case : Case, str or path
        A reservoir case with a calendar, and with five years of inflows or more.
    count : int, default 100
        How many records.
    years : int, optional
        The length of each, from the case's start. The default is the case's own horizon. Over any other, `scenarios`
        takes the case's other series at their means for the time of year, and leaves its end free.
    seed : int, optional
        Repeats them. Without it, one is drawn and reported.

    Returns
    -------
    SyntheticInflows
        In the case's flow unit, with a check of their statistics against the record's.

    Examples
    --------
    >>> import reservopt as ro
    >>> inflows = ro.synthetic_inflows("century-synthetic", 20, years=30, seed=1)
    >>> len(ro.scenarios("century-synthetic", inflows, ro.fit_rule("century-synthetic")).runs)
    20
    """
    loaded, wanted = as_case(case), _Request(count=count, years=years, seed=seed)
    if not isinstance(loaded, Case):
        raise InputError(f"{loaded.name}: has no inflow; synthetic inflows are for reservoir cases")
    with located(loaded.name):
        warnings = [*loaded.warnings, *check_record(loaded.time, "drawing inflows", "give a longer record")]
        record, time = dict(zip(loaded.station_order, local_inflows(loaded))), loaded.time
        if not (names := [item.name for item in loaded.sites if record[item.name].any()]):
            raise InputError("every inflow is zero; give a reservoir its record")
        if wanted.years is not None:
            steps = wanted.years * (time.per_year or YEAR_HOURS / time.hours[0])
            time = time.replace(steps=round(steps))
        size = wanted.count * time.steps * len(names)
        limits.check_size("records x steps x reservoirs", size, limits.SCENARIO_CELLS, "draw fewer, or fewer years")
        lasting = over_horizon(loaded, time)
        flows, seed = np.array([record[name] for name in names]), secrets.randbits(32) if seed is None else wanted.seed
        model = InflowModel.fit(loaded.time, flows)
        statistics = _check(model, names, flows)
        if differ := [f"{item.site}'s {item.name}" for item in statistics if not item.agrees]:
            warnings.append(f"the synthetic records differ from the real one in {', '.join(differ)}")
        assert seed is not None
        drawn: dict[str, Any] = dict(zip(names, model.sample(time, wanted.count, seed)))
        return SyntheticInflows(lasting, drawn, seed, statistics, warnings)
