"""A rule beside the standard policy, keeping full and perfect foresight, on the same years."""

import math
from typing import Any

import numpy as np

from reservopt_kernels.water import trace

from ..core.fields import Floats
from ..core.hints import MaybeNone
from ..core.model import Model
from ..core.objectives import passes
from ..core.outcome import Outcome
from ..core.result import Array
from ..core.time import Time
from ..core.units import VOLUME_HM3
from ..kinds import kind_of
from ..water.case import Case
from ..water.simulation.policy import run_policy
from ..water.simulation.systems import demands
from ..water.simulation.tracing import Trace, run_trace
from ..water.simulation.violations import hard_excesses
from .operation import run
from .operators import operator_for
from .seasons import steps_a_year
from .tables import Fit
from .targets import end_shortfalls

INTERVAL = 0.9
_RESAMPLES, _BLOCK_YEARS = 2000, 3
"""Years are resampled in runs of this many, since a drought and the storage that it leaves last longer than one."""
_NOISE = 1e-9
"""Objectives within this share of each other are equal."""
_ROUNDING = 1e-14


class Score(Model):
    """How one policy did."""

    objective: float
    violations: int
    broken_limits: list[str]
    end_storage: dict[str, float]
    end_shortfall: dict[str, float] = {}
    """By reservoir that ends below the case's end target, the volume by which it does."""
    reliability: float | MaybeNone = None
    """The share of the steps in which every demand is met."""
    worst_shortage: float | MaybeNone = None
    """As a share of that demand in that step."""
    storage: Array
    """Of all the lakes together: at the start, then at the end of every step."""
    objective_by_year: Array


class Scorecard(Model):
    """All four start from the case's initial storages, and may end anywhere."""

    time: Time
    in_sample: bool
    rule: Score
    standard_policy: Score
    keep_full: Score
    foresight: Score
    gain: float
    """How much better than the standard policy's the rule's objective is, in its unit."""
    gain_interval: tuple[float, float] | MaybeNone
    gap_closed: float | MaybeNone
    beats_simple_policies: bool


def _supply(case: Case, rows: Trace) -> dict[str, Any]:
    if case.objective != "supply":
        return {}
    wanted, supplied = demands(case.system, rows)
    short = passes(wanted - supplied, wanted)
    shares = np.divide(wanted - supplied, wanted, out=np.zeros(wanted.shape), where=short & (wanted > 0))
    return {"reliability": 1 - short.any(0).mean(), "worst_shortage": shares.max(initial=0.0)}


def _score(case: Case, targets: dict[str, float], rows: Trace) -> Score:
    system, volume = case.system, VOLUME_HM3[case.units.volume]
    broken = [(item.key, int(item.broken.sum())) for item in hard_excesses(case, rows)]
    by_step = system.sign * (rows.cost.sum(0) + rows.load_penalty)
    by_step += np.count_nonzero(system.steps["installed"], axis=0) * bool(system.offset)
    ends = dict(zip(case.station_order, rows.storage[:, -1] / volume))
    return Score(
        objective=system.offset + system.sign * rows.total_cost,
        violations=sum(count for _, count in broken),
        broken_limits=sorted({key for key, count in broken if count}),
        end_storage={item.name: ends[item.name] for item in case.reservoirs},
        end_shortfall=end_shortfalls(targets, ends),
        storage=np.append(system.reservoirs["initial"].sum(), rows.storage.sum(0)) / volume,
        objective_by_year=np.add.reduceat(by_step, np.arange(0, case.time.steps, steps_a_year(case.time))),
        **_supply(case, rows),
    )


def yearly_gains(standard: Score, other: Score, sign: float) -> Floats:
    """How much better than the standard policy another does in each year. Rounding is no gain, and no loss."""
    gains = sign * (standard.objective_by_year - other.objective_by_year)
    return np.where(np.abs(gains) > _ROUNDING * np.maximum(np.abs(standard.objective_by_year), 1.0), gains, 0.0)


def gain_interval(gains: Floats) -> tuple[float, float] | None:
    """Of the sum of yearly gains, by the circular block bootstrap. None if the years are too few to resample."""
    if len(gains) < 2 * _BLOCK_YEARS:
        return None
    firsts = np.random.default_rng(0).integers(len(gains), size=(_RESAMPLES, math.ceil(len(gains) / _BLOCK_YEARS), 1))
    years = (firsts + np.arange(_BLOCK_YEARS)).reshape(_RESAMPLES, -1)[:, : len(gains)] % len(gains)
    low, high = np.quantile(gains[years].sum(1), [(1 - INTERVAL) / 2, (1 + INTERVAL) / 2])
    return float(low), float(high)


def foresight(case: Case) -> tuple[Outcome, Trace]:
    """The exact method's outcome and its simulation. Ctrl-C is passed on, since half a search measures nothing."""
    outcome = kind_of(case).solve(case, math.inf)
    if outcome.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return outcome, run_trace(case.system, trace.FROM_STORAGE, outcome.schedule)


def scorecard(case: Case, rule: Fit, targets: dict[str, float], *, in_sample: bool) -> Scorecard:
    """`case` holds the years to score on, and has a free end. `targets` are those that the whole case had."""
    ours, full = (_score(case, targets, run(operator_for(case, policy)).rows) for policy in (rule, None))
    standard, best = (_score(case, targets, rows) for rows in (run_policy(case), foresight(case)[1]))
    sign = case.scoring.sign
    gain, gap = (sign * (standard.objective - other.objective) + 0.0 for other in (ours, best))
    noise = _NOISE * max(abs(standard.objective), 1.0)
    return Scorecard(
        time=case.time,
        in_sample=in_sample,
        rule=ours,
        standard_policy=standard,
        keep_full=full,
        foresight=best,
        gain=gain,
        gain_interval=gain_interval(yearly_gains(standard, ours, sign)),
        gap_closed=gain / gap if gap > noise else None,
        beats_simple_policies=min(gain, sign * (full.objective - ours.objective)) > noise,
    )
