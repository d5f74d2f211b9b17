"""A rule beside the standard policy, keeping full and perfect foresight, on the same years."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from reservopt_kernels.water import trace

from ..core.fields import Floats
from ..core.hints import MaybeNone
from ..core.model import Model
from ..core.objectives import passes
from ..core.result import Array
from ..core.time import Time
from ..core.units import VOLUME_HM3
from ..water.case import Case
from ..water.simulation.policy import run_policy
from ..water.simulation.systems import demands
from ..water.simulation.tracing import Trace, run_trace
from ..water.simulation.violations import hard_excesses
from .credit import foresight, water_values, with_credit
from .forecasts.hindcast import Hindcast
from .operation import run
from .operators import operator_for
from .others import Other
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
    credited: float | MaybeNone = None
    """The objective, with the change in each lake's storage at the scorecard's `water_value`."""


class _Rival(Score):
    gap_closed: float | MaybeNone
    gap_closed_credited: float | MaybeNone


class OtherScore(_Rival):
    """How a rule or an observed operation did that was set against ours."""

    kind: str


class ForecastScore(_Rival):
    """How the rule did with the forecasts of an archive."""

    steps_used: int
    gain: float
    """Over the rule without them."""
    gain_interval: tuple[float, float] | MaybeNone
    ordered: Array


class Scorecard(Model):
    """All policies start from the case's initial storages, and may end anywhere."""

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
    water_value: dict[str, float] = {}
    gain_credited: float | MaybeNone = None
    gap_closed_credited: float | MaybeNone = None
    beats_simple_policies_credited: bool | MaybeNone = None
    others: dict[str, OtherScore] = {}
    with_forecast: ForecastScore | MaybeNone = None

    def scores(self) -> Iterator[tuple[str, str, Score]]:
        """Each policy's key, name and score, in the order of the summary."""
        yield "rule", "rule", self.rule
        if self.with_forecast is not None:
            yield "with_forecast", "rule with forecasts", self.with_forecast
        yield from (("others", name, score) for name, score in self.others.items())
        yield from (
            (key, key.replace("_", " "), getattr(self, key)) for key in ("standard_policy", "keep_full", "foresight")
        )

    @property
    def wins(self) -> bool:
        """Whether the rule beats the simple policies, with the water that each leaves if that was counted."""
        credited = self.beats_simple_policies_credited
        return self.beats_simple_policies if credited is None else credited


def _supply(case: Case, rows: Trace) -> dict[str, Any]:
    if case.objective != "supply":
        return {}
    wanted, supplied = demands(case.system, rows)
    short = passes(wanted - supplied, wanted)
    shares = np.divide(wanted - supplied, wanted, out=np.zeros(wanted.shape), where=short & (wanted > 0))
    return {"reliability": 1 - short.any(0).mean(), "worst_shortage": shares.max(initial=0.0)}


def _score(case: Case, targets: dict[str, float], values: dict[str, float], rows: Trace) -> Score:
    system, volume = case.system, VOLUME_HM3[case.units.volume]
    broken = [(item.key, int(item.broken.sum())) for item in hard_excesses(case, rows)]
    by_step = system.sign * (rows.cost.sum(0) + rows.load_penalty)
    by_step += np.count_nonzero(system.steps["installed"], axis=0) * bool(system.offset)
    ends = dict(zip(case.station_order, rows.storage[:, -1] / volume))
    objective, starts = system.offset + system.sign * rows.total_cost, system.reservoirs["initial"] / volume
    kept = np.minimum(rows.storage[:, -1], system.steps["max_storage"].max(1)) / volume  # No lake can keep more.
    worth = sum(values.get(name, 0.0) * change for name, change in zip(case.station_order, kept - starts))
    return Score(
        objective=objective,
        credited=objective - system.sign * worth,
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


def _best_with_credit(case: Case, values: dict[str, float], plain: Trace) -> Trace:
    """Foresight that counts the water which it leaves."""
    if not any(values.values()):
        return plain
    schedule = foresight(with_credit(case, values), plain.schedule)[0].schedule
    return run_trace(case.system, trace.FROM_STORAGE, schedule)


def scorecard(
    training: Case,
    case: Case,
    rule: Fit,
    targets: dict[str, float],
    others: dict[str, Other],
    forecasts: Hindcast | None,
) -> Scorecard:
    """`case` holds the years to score on, and has a free end. `targets` are those that the whole case had."""
    solved, sign = foresight(case), case.scoring.sign
    values = water_values(training, case, solved)

    def scored(rows: Trace) -> Score:
        return _score(case, targets, values, rows)

    ours, full = (scored(run(operator_for(case, policy)).rows) for policy in (rule, None))
    standard, best, thrifty = map(scored, (run_policy(case), solved[1], _best_with_credit(case, values, solved[1])))
    if sign * thrifty.credited < sign * best.credited:
        best = best.replace(credited=thrifty.credited)
    noise = _NOISE * max(abs(standard.objective), 1.0)

    def gain(score: Score, key: str) -> float:
        return sign * (getattr(standard, key) - getattr(score, key)) + 0.0

    def closed(score: Score) -> dict[str, Any]:
        gaps = {"gap_closed": "objective", "gap_closed_credited": "credited"}
        return {
            name: gain(score, key) / gain(best, key) if gain(best, key) > noise else None for name, key in gaps.items()
        }

    with_forecast = None
    if forecasts is not None:
        done = run(forecasts.operator)
        score, ordered = scored(done.rows), done.ordered[0] * case.system.steps["to_flow"][0]
        interval = gain_interval(yearly_gains(ours, score, sign))
        fields: dict[str, Any] = {"steps_used": forecasts.used, "gain": sign * (ours.objective - score.objective) + 0.0}
        with_forecast = ForecastScore(**dict(score), **closed(score), **fields, gain_interval=interval, ordered=ordered)
    rivals = {name: (other.kind, scored(other.rows)) for name, other in others.items()}
    return Scorecard(
        time=case.time,
        in_sample=training is case,
        rule=ours,
        standard_policy=standard,
        keep_full=full,
        foresight=best,
        gain=gain(ours, "objective"),
        gain_interval=gain_interval(yearly_gains(standard, ours, sign)),
        beats_simple_policies=min(gain(ours, "objective"), sign * (full.objective - ours.objective)) > noise,
        water_value=values,
        gain_credited=gain(ours, "credited"),
        beats_simple_policies_credited=min(gain(ours, "credited"), sign * (full.credited - ours.credited)) > noise,
        others={name: OtherScore(**dict(score), **closed(score), kind=kind) for name, (kind, score) in rivals.items()},
        with_forecast=with_forecast,
        **closed(ours),
    )
