"""An sdp rule run through the forecasts of an archive, each as if at its time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ...core.assumed import AssumedUnit
from ...core.fields import Floats
from ...core.text import counted
from ...errors import InputError, located
from ...tables.forecasts.issues import Issue
from ...water.case import Case
from ..policy import local_inflows
from ..seasons import MONTHS, season_of
from ..tables import Climate, Fit, Trust
from .innovations import Innovations, flows_at, innovations, of_members, scores_of
from .operator import ForecastOperator, unit_doubts
from .sources import gather, hindsight
from .sweep import Sweeper
from .trust import calibrated, regression, running_sums, scales

_LEAST_FLOW = 0.02
"""Below this share of the usual flow, a logarithm goes on as a straight line, so that it takes zero and less."""
_SELDOM = -1.5
"""The score that one flow in fifteen lies below."""
_LEAST_SPREAD = 0.1
"""Of that logarithm within a season. One whose flow never varies would else outweigh all the others."""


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


def _scales(archive: Archive, record: Floats, climate: Climate, seasons: Ints, months: Ints) -> Floats:
    """`scales` over a record, whose steps lie in these seasons and months."""
    least = _LEAST_FLOW * np.abs(np.median(climate.flows, axis=1)).mean() or 1.0

    def logarithm(flows: Floats) -> Floats:
        return np.arcsinh(flows / least)

    sums = np.zeros((2, len(record)))
    for t, flows in zip(archive.steps.tolist(), archive.forecasts):
        sums[0, t : t + flows.shape[1]] += logarithm(flows[:, : len(record) - t]).mean(0)
        sums[1, t : t + flows.shape[1]] += 1
    usual = flows_at(climate, seasons[:, None], np.array([-1.0, 1.0]))
    spread = np.maximum(np.ptp(logarithm(usual), axis=1) / 2, _LEAST_SPREAD)
    errors = sums[0] / np.where(sums[1] > 0, sums[1], np.nan) - logarithm(record)
    # Where a flow is often below zero, too high is not too large, and a factor is no remedy.
    negative = np.isin(np.arange(MONTHS), months[flows_at(climate, seasons, np.array(_SELDOM)) < 0])
    return np.where(negative, 1.0, scales(np.where(negative[months], np.nan, errors), spread**-2, months))


def hindcast(rule: Fit, whole: Case, tested: Case, archive: Archive, *, calibrate: bool) -> Hindcast:
    """`tested` holds the last steps of the `whole` case. An order goes by nothing that was not known in its step."""
    climate, steps, record, count = rule.climate, archive.steps, local_inflows(whole)[0], whole.time.steps
    leads, first = np.arange(max(flows.shape[1] for flows in archive.forecasts)), count - tested.time.steps
    sweeper = Sweeper(rule, time := whole.time.replace(steps=count + len(leads) + 1))
    own, months, ahead = sweeper.seasons[:count], season_of(time, MONTHS), steps[:, None] + leads
    scores = scores_of(climate, own, record)
    seasons, before = sweeper.seasons[ahead], np.append(0.0, scores)[steps]
    came = np.append(innovations(climate, own, scores, np.zeros(1)), np.full(len(leads), np.nan))

    factors = _scales(archive, record, climate, own, months[:count])
    flows = [given * factors[t, months[t : t + given.shape[1]]] for t, given in zip(steps, archive.forecasts)]
    scaled, usual = of_members(climate, seasons, flows, before), float(came[1 : first or count].std()) or 1.0
    sums = running_sums(np.where(leads < scaled.leads[:, None], scaled.mean, np.nan), came[ahead])
    if calibrate:
        # The outcome at a lead is known once the step that it is for has ended.
        so_far = regression(sums[:, steps.searchsorted(steps[:, None] - leads), leads], usual)
        forecast = calibrated(scaled, so_far.intercept, so_far.slope, so_far.spread)
    else:
        forecast = of_members(climate, seasons, archive.forecasts, before)

    used, known = (steps >= first) & (forecast.leads > 0), scores[steps] if rule.knows == "current" else before
    releases = sweeper.releases(steps[used], known[used], Innovations._make(part[used] for part in forecast))
    assert whole.time.dates is not None
    through = whole.time.dates[min(int((steps + scaled.leads).max()), count) - 1]
    figures = regression(sums[:, -1], usual)._asdict() | {"bias": _bias(archive, record, len(leads))}
    return Hindcast(
        ForecastOperator(tested, rule, steps[used] - first, releases),
        Trust(calibrate=calibrate, through=through, scale=factors[-1], **figures),
        int(used.sum()),
        list(unit_doubts(climate, seasons, archive.forecasts, whole.units.flow)),
    )
