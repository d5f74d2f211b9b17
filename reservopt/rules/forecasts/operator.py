"""An sdp rule that follows forecasts: today's, or those of an archive in their turn."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.rules.orders import Policy

from ...core.assumed import AssumedUnit
from ...core.fields import Floats
from ...core.text import counted, figure
from ...errors import InputError, located
from ...tables.forecasts.issues import Issue
from ...water.case import Case
from ..policy import Operator, local_inflows
from ..seasons import MONTHS, season_between, season_of
from ..tables import Climate, Fit, Trust
from .innovations import Innovations, innovations, of_members, scores_of
from .sources import gather, hindsight
from .sweep import Sweeper
from .trust import Regression, calibrated, regressions, significant

_WRONG_UNIT = 0.5
"""A forecast with more than this share of its flows beyond any that the rule thinks possible gets a warning."""


class ForecastOperator(Operator):
    """In some `steps` it orders by their own row of `releases`, as a `Sweeper` gives them; in others, by its table."""

    def __init__(self, case: Case, rule: Fit, steps: Ints, releases: Floats) -> None:
        super().__init__(case, rule)
        usual, rows = self.table.releases, np.pad(releases[:, :-1], [(0, 0), (0, 1)], "edge")
        rows = np.broadcast_to(rows[:, None], (len(rows), *usual.shape[1:]))
        demands = np.append(self.table.demands, releases[:, -1])
        self.table = self.table._replace(releases=np.concatenate([usual, rows]), demands=demands)
        self._rows = self.seasons.copy()
        self._rows[steps] = len(usual) + np.arange(len(steps))

    def policy(self, inflows: Floats, earlier: Floats | None = None) -> Policy:
        return super().policy(inflows, earlier)._replace(seasons=self._rows)


def _unit_doubts(climate: Climate, seasons: Ints, forecasts: list[Floats], unit: str) -> Iterator[str]:
    ranges = (climate.flows[own[: flows.shape[1]]] for own, flows in zip(seasons, forecasts))
    beyond = np.concatenate(
        [((flows < own[:, 0]) | (flows > own[:, -1])).ravel() for own, flows in zip(ranges, forecasts)]
    )
    if beyond.mean() > _WRONG_UNIT:
        mean, usual = np.mean([flows.mean() for flows in forecasts]), np.median(climate.flows, axis=1)[seasons].mean()
        yield (
            f"the forecast's mean is {figure(mean, 4)} {unit}, where {figure(usual, 4)} is typical, and most of it "
            "lies beyond any inflow that the rule knows; check its unit"
        )


def todays_releases(
    rule: Fit, case: Case, flows: Floats, inflow: float, trust: Trust | None, warnings: list[str]
) -> Any:
    """The row of a `Sweeper` for the first step of a case, or None if the forecast has no skill to go by.

    `flows` are the members, and `inflow` is the last that the rule knows, or NaN.
    """
    time, first = case.time.replace(steps=flows.shape[1] + 1), np.zeros(1, np.int64)
    sweeper, (start, end) = Sweeper(rule, time), time.edges[:2, None]
    seasons, back = sweeper.seasons[None, :-1], (end - start) * (rule.knows == "previous")
    season = season_between(start - back, end - back, len(rule.climate.flows))
    known = np.zeros(1) if np.isnan(inflow) else scores_of(rule.climate, season, np.array([inflow]))
    warnings += _unit_doubts(rule.climate, seasons, [flows], case.units.flow)
    forecast = of_members(rule.climate, seasons, [flows], known)
    if trust is not None:
        leads = np.arange(flows.shape[1])
        own, known_lead = np.minimum(leads, len(trust.slope) - 1), leads < len(trust.slope)
        intercept = trust.intercept[own, season_of(time, MONTHS)[leads]]
        forecast = calibrated(forecast, intercept, trust.slope[own] * known_lead, trust.spread[own])
    return sweeper.releases(first, known, forecast) if forecast.leads[0] else None


class Archive(NamedTuple):
    """The forecasts that were in force over a record."""

    steps: Ints
    """Those that had one."""
    forecasts: list[Floats]
    """For each of them, (members, leads) from that step on."""
    warnings: list[str]
    assumed_units: list[AssumedUnit]


def read_archive(case: Case, given: Any, read: Mapping[str, Any] | None, first_scored: int) -> Archive:
    """In each step, the latest forecast that was issued by its end and covers it. The case has one lake."""
    found = gather(case, given, case.time, read, extend=True)
    ((name, issues),), time, in_force = found.by_site.items(), case.time, dict[int, Issue]()
    assert time.dates is not None
    with located(found.places[name]):
        if issues[0].issued is None:
            raise InputError("is one forecast, and no archive; add a column named issued, with the date of each")
        known = time.edges.astype(np.int64).searchsorted([issue.issued for issue in issues], "right") - 1
        for issue, since in zip(issues, known.tolist()):
            in_force |= dict.fromkeys(range(max(issue.first, since), min(issue.stop, time.steps)), issue)
        steps = np.array(sorted(in_force), np.int64)
        if not (scored := steps[steps >= first_scored]).size:
            raise InputError(
                f"covers none of the steps that are scored, {time.dates[first_scored]} to {time.dates[-1]}, in time: "
                f"of its last issue, {issues[-1].span}; give forecasts for those steps, or change test_from"
            )
    if lacking := time.steps - first_scored - len(scored):
        found.warnings.append(
            f"{found.places[name]}: covers {time.dates[scored[0]]} to {time.dates[scored[-1]]}, and leaves "
            f"{counted(lacking, 'scored step')} with no forecast; the plain rule decides in those"
        )
    late = hindsight([in_force[t] for t in scored.tolist()], scored.tolist(), time)
    found.warnings.extend(f"{found.places[name]}: {text}" for text in late)
    forecasts = [in_force[t].flows[:, t - in_force[t].first :] for t in steps.tolist()]
    return Archive(steps, forecasts, found.warnings, found.assumed_units)


class Hindcast(NamedTuple):
    """A rule with the forecasts of an archive."""

    operator: ForecastOperator
    trust: Trust
    used: int
    """The scored steps in which a forecast changed what the rule expected."""
    warnings: list[str]


def _bias(archive: Archive, record: Floats, leads: int) -> Floats:
    sums = np.zeros((2, leads))
    for t, flows in zip(archive.steps.tolist(), archive.forecasts):
        came = record[t : t + flows.shape[1]]
        sums[:, : len(came)] += flows[:, : len(came)].mean(0), came
    return np.divide(sums[0] - sums[1], np.abs(sums[1]), out=np.zeros(leads), where=sums[1] != 0)


def _regressions(
    raw: Innovations, came: Floats, steps: Ints, months: Ints, usual: float
) -> tuple[Regression, Regression]:
    """By forecast and lead, as they stood in its step and with the intercept of its month; and by lead, at the end."""
    so_far, at_the_end = [], []
    for lead, (mean, outcome, month) in enumerate(zip(raw.mean.T, came.T, months.T)):
        # The outcome at a lead is known once the step that it is for has ended.
        counts = np.append(steps.searchsorted(steps - lead), len(steps))
        found = regressions(np.where(lead < raw.leads, mean, np.nan), outcome, month, counts, usual)
        at_the_end.append([values[-1] for values in found])
        found = found._replace(intercept=found.intercept[np.arange(len(counts)), np.append(month, 0)])
        so_far.append([values[:-1] for values in found])
    by_step = Regression._make(np.transpose(values) for values in zip(*so_far))
    return significant(by_step), significant(Regression._make(map(np.array, zip(*at_the_end))))


def hindcast(rule: Fit, whole: Case, tested: Case, archive: Archive, *, calibrate: bool) -> Hindcast:
    """`tested` holds the last steps of the `whole` case. An order goes by nothing that was not known in its step."""
    climate, steps, record, count = rule.climate, archive.steps, local_inflows(whole)[0], whole.time.steps
    leads = np.arange(max(flows.shape[1] for flows in archive.forecasts))
    sweeper = Sweeper(rule, time := whole.time.replace(steps=count + len(leads) + 1))
    scores = scores_of(climate, sweeper.seasons[:count], record)
    seasons, before = sweeper.seasons[steps[:, None] + leads], np.append(0.0, scores)[steps]
    raw = of_members(climate, seasons, archive.forecasts, before)
    came = np.append(innovations(climate, sweeper.seasons[:count], scores, np.zeros(1)), np.full(len(leads), np.nan))
    first, ahead = count - tested.time.steps, steps[:, None] + leads
    months, usual = season_of(time, MONTHS)[ahead], float(came[1 : first or count].std()) or 1.0
    so_far, at_the_end = _regressions(raw, came[ahead], steps, months, usual)
    forecast = calibrated(raw, so_far.intercept, so_far.slope, so_far.spread) if calibrate else raw
    used = (steps >= first) & (forecast.leads > 0)
    known = scores[steps] if rule.knows == "current" else before
    releases = sweeper.releases(steps[used], known[used], Innovations._make(part[used] for part in forecast))
    assert whole.time.dates is not None
    through = whole.time.dates[min(int((steps + raw.leads).max()), count) - 1]
    figures = at_the_end._asdict() | {"bias": _bias(archive, record, len(leads))}
    del figures["evidence"]
    return Hindcast(
        ForecastOperator(tested, rule, steps[used] - first, releases),
        Trust(calibrate=calibrate, through=through, **figures),
        int(used.sum()),
        list(_unit_doubts(climate, seasons, archive.forecasts, whole.units.flow)),
    )
