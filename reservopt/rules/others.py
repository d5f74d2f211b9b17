"""The other rules and the observed operations that a scorecard sets beside ours."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.assumed import AssumedUnit, gathering_assumed_units
from ..core.files import as_path
from ..core.functions import name_of
from ..core.result import BaseResult
from ..core.text import figure
from ..core.units import VOLUME_HM3
from ..errors import InputError, located, suggestion
from ..water.case import Case
from ..water.files.schedule_file import read_schedule
from ..water.simulation.schedules import FURTHER, KEYWORDS, trace_schedule
from ..water.simulation.tracing import Trace
from .operation import paired, run, warnings_of
from .operators import AnyRule, operator_for
from .own import Policy
from .tables import Fit
from .written.lakes import Written

OBSERVED = "observed"
_NOTABLE = 0.1
"""An observed storage gets a warning if it lies this share of the lake from the case's start, or beyond its limits."""


class Other(NamedTuple):
    """What one of them does over the test years."""

    kind: str
    rows: Trace


class Others(NamedTuple):
    """All of them."""

    by_name: dict[str, Other]
    warnings: list[str]
    assumed_units: list[AssumedUnit]


def is_rule_file(source: Any) -> bool:
    """Whether a file or a folder holds a rule, and not a schedule."""
    return os.path.isdir(path := as_path(source)) or path.suffix.lower() in (".toml", ".json")


def named_sources(given: Any) -> dict[str, Any]:
    """What a user sets against ours, each under a name of its own."""
    if given is None:
        return {}
    if isinstance(given, Mapping) and not given.keys() & set(KEYWORDS):
        return {str(name): source for name, source in given.items()}
    found: dict[str, Any] = {}
    for source in given if isinstance(given, list | tuple) else [given]:
        if isinstance(source, str | os.PathLike):
            name = str(source) if as_path(source).stem in (*found, "rule", "result", "") else as_path(source).stem
        elif isinstance(source, BaseResult):
            name = source.method
        else:
            name = name_of(source.function) if isinstance(source, Policy) else getattr(source, "kind", OBSERVED)
        found[next(key for key in (name, *(f"{name} {k + 2}" for k in range(len(found)))) if key not in found)] = source
    return found


def _observed(source: Any, tested: Case, read: Mapping[str, Any], notes: list[str], *, scored: bool) -> Trace:
    if isinstance(source, Mapping):
        for key in source.keys() - {*KEYWORDS, *FURTHER}:
            raise InputError(f"unknown key {key!r}; {suggestion(key, [*KEYWORDS, *FURTHER])}")
        if len(source.keys() & set(KEYWORDS)) != 1:
            raise InputError(f"should have one of {', '.join(KEYWORDS)}")
        schedule = dict(source)
    else:
        try:
            schedule = read_schedule(source, tested, notes=notes, **read)
        except InputError as error:
            fix = "give the steps that are scored, or change test_from" if scored else "give every step of the case"
            raise InputError(str(error).replace("extend it, or change start or steps", fix)) from None
        # Gauges never quite agree with each other, so the best of the quantities is used and the rest left alone.
        if others := schedule.pop("also", None):
            notes.append(f"{source}: its {next(iter(schedule))} was used, and not its {' or '.join(others)}")
    rows = trace_schedule(tested, schedule, own := list[str]())
    notes += (f"{OBSERVED if isinstance(source, Mapping) else source}: {note}" for note in own)
    for profile, storage in zip(tested.profiles, rows.storage / VOLUME_HM3[tested.units.volume]):
        (low, high), first = profile.storage_range, storage[0]
        furthest = storage[np.abs(storage - (low + high) / 2).argmax()]
        if "outflow" in schedule and max(furthest - high, low - furthest) > _NOTABLE * (high - low) > 0:
            notes.append(
                f"the observed outflows of {profile.reservoir.name} do not balance with the case's inflows: they take "
                f"its storage to {figure(furthest, 4)}, so their score means little; give the observed storages"
            )
        if "outflow" not in schedule and abs(first - profile.initial) > _NOTABLE * (high - low) > 0:
            notes.append(
                f"{profile.reservoir.name} starts {'the test years ' * scored}at the case's "
                f"{figure(profile.initial, 4)}, and is "
                f"observed at {figure(first, 4)} a step later; if it really started elsewhere, set its initial_storage"
            )
    return rows


def _by_rule(name: str, rule: AnyRule, whole: Case, tested: Case, notes: list[str]) -> Other:
    rule, free = paired(rule, whole)
    notes += (f"{name}: {note}" for note in warnings_of(rule))
    dates, kind = tested.time.dates, "policy" if isinstance(rule, Policy) else rule.kind
    if isinstance(rule, Fit) and dates and rule.trained_on[0] <= dates[-1] and rule.trained_on[1] >= dates[0]:
        notes.append(f"{name}: has seen some of the years that are scored, which flatters it")
    return Other(
        "edited" if isinstance(rule, Fit) and rule.edited else kind,
        run(operator_for(free if tested is whole else tested, rule)).rows,
    )


def run_others(
    given: Any,
    whole: Case,
    tested: Case,
    read: Mapping[str, Any],
    load: Callable[[Any], AnyRule],
    *,
    scored: bool = True,
) -> Others:
    """`load` reads a rule's file. `scored` says that `tested` is a scorecard's years, and not a whole case."""
    with gathering_assumed_units() as assumed:
        found = Others({}, [], assumed)
        for name, source in named_sources(given).items():
            is_path = isinstance(source, str | os.PathLike)
            with located("against"):
                if isinstance(source, Fit | Written | Policy) or (is_path and is_rule_file(source)):
                    found.by_name[name] = _by_rule(name, load(source), whole, tested, found.warnings)
                elif is_path or isinstance(source, Mapping):
                    found.by_name[name] = Other(
                        OBSERVED, _observed(source, tested, read, found.warnings, scored=scored)
                    )
                else:
                    fix = "give a rule, a file, or a mapping such as {'outflow': ...}"
                    raise InputError(f"cannot score a {type(source).__name__}; {fix}")
    return found
