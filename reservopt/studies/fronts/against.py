"""The standard policy and other operations, scored on the measures of a trade-off."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water import trace

from ...core.assumed import AssumedUnit
from ...core.files import read_json
from ...errors import InputError, located
from ...result import FILES, Result, load_result
from ...rules.others import is_rule_file, named_sources, run_others
from ...rules.rule import as_rule, rule_files
from ...water.case import Case
from ...water.simulation.policy import run_policy
from ...water.simulation.tracing import Trace, run_trace
from ...water.simulation.violations import hard_excesses
from ..folder import STUDY
from .measures import Traded
from .records import ALIKE, Mark, Point

STANDARD_POLICY = "standard policy"
_NOTABLE = 5e-3
"""A point must win by this share of the front's range. An end gains nearly that much from its slack alone."""


class Marks(NamedTuple):
    """They are scored before the front is sought, so that a file that cannot be read costs no time."""

    marks: list[Mark]
    warnings: list[str]
    assumed_units: list[AssumedUnit]


def stored_result(source: Any) -> str | None:
    """The file of the result that a path names, if it names one and not a rule or a schedule."""
    if not isinstance(source, str | os.PathLike):
        return None
    file = os.path.join(source, FILES[0]) if os.path.isdir(source) else os.fspath(source)
    if not (file.lower().endswith(".json") and os.path.isfile(file)):
        return None
    return file if "feasible" in read_json(Path(file), "name a result, a rule or a schedule") else None


def files_of(path: Path) -> list[Path]:
    """The files that are read for one of the operations."""
    return [Path(file)] if (file := stored_result(path)) else rule_files(path)


def _as_schedule(source: Any, case: Case) -> Any:
    """A result as the keywords of `simulate`; anything else as it is."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(os.path.join(source, STUDY)):
        raise InputError(f"{source}: holds a study; name one result, such as points/001 of a trade-off")
    result = load_result(file) if (file := stored_result(source)) else source
    if not isinstance(result, Result):
        return source
    if not result.reservoirs:
        raise InputError(f"the result of {result.case!r} has no reservoir; give one of this river")
    assert result.time is not None and result.units is not None
    own, given = ((item.time.dates, item.time.hours.tolist(), item.units) for item in (case, result) if item.time)
    if own != given:
        raise InputError(f"the result of {result.case!r} has other steps or units than this case; solve it on these")
    items = result.reservoirs.items()
    taken = {
        name: {user: own.taken for user, own in item.withdrawals.items()} for name, item in items if item.withdrawals
    }
    further = {"taken": taken, "pumped": {name: item.pumped for name, item in items if item.pumped is not None}}
    storage = {name: item.storage for name, item in items if not item.is_junction}
    return {"storage": storage} | {key: values for key, values in further.items() if values}


def _mark(traded: Traded, name: str, rows: Trace) -> Mark:
    case = traded.case
    rows = run_trace(case.system, trace.FROM_STORAGE, rows.schedule)
    broken = sorted({item.key for item in hard_excesses(case, rows) if item.is_broken})
    values = traded.signs * rows.tallies[traded.numbers] + 0.0
    if not np.isfinite(values).all():
        raise InputError(f"against: {name}: the simulation overflows; check that it is in the case's units")
    return Mark(name=name, values=values.tolist(), feasible=not broken, broken_limits=broken, beaten_by=[])


def score_others(original: Case, traded: Traded, given: Any, read: Mapping[str, Any] | None) -> Marks:
    """The standard policy and any rule go by the objective of the `original` case."""
    with located("against"):
        sources = {name: _as_schedule(source, original) for name, source in named_sources(given).items()}
    if read and not any(isinstance(own, str | os.PathLike) and not is_rule_file(own) for own in sources.values()):
        raise InputError("read: is for a schedule's file in against; give one, or leave it out")
    others = run_others(sources, original, original, read or {}, as_rule, scored=False)
    marks = [_mark(traded, STANDARD_POLICY, run_policy(original))]
    marks += (_mark(traded, name, other.rows) for name, other in others.by_name.items())
    return Marks(marks, others.warnings, others.assumed_units)


def beside(marks: list[Mark], points: list[Point], signs: Any) -> Iterator[Mark]:
    """Each mark, with the points that beat it."""
    tallies = np.array([point.values for point in points]).reshape(-1, len(signs)) * signs
    notable = _NOTABLE * np.ptp(tallies, axis=0) if points else 0.0
    for mark in marks:
        own = signs * mark.values
        noise = ALIKE * np.maximum(np.abs(own), 1.0)
        beats = (tallies <= own + noise).all(1) & (tallies < own - np.maximum(noise, notable)).any(1)
        yield mark.replace(beaten_by=(np.flatnonzero(beats) + 1).tolist())
