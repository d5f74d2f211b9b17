"""Forecasts: what they are worth to an sdp rule, and `plan` beside general solvers on the whole fan."""

import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import reservopt as ro

from .cases import OUTSIDE, outside
from .fan_model import FanModel
from .flood_forms import forms_of
from .forecast_archives import archive
from .timing import duration, interleaved, print_table

_SKILLS = (("r = 0", 0.0, 1.0), ("r = 0.8", 0.8, 1.0), ("r = 0.8, 30% too wet", 0.8, 1.3), ("perfect", 1.0, 1.0))
_CALIBRATION_MONTHS = 240
"""An archive begins this long before the test years."""
_SAME_OPTIMUM = 1e-6


def _skills(seeds: range) -> Iterator[list[str]]:
    """The time is that of the whole `fit_rule`: reading the archive's file, the fit, the hindcast and the scorecard."""
    records: Any = (
        ("century-synthetic", ro.load_case("century-synthetic"), "1992-01"),
        ("oroville", outside("records/oroville"), "1982-01"),
    )
    for name, case, test_from in (record for record in records if record[1] is not None):
        first, fit = (
            case.time.dates.index(test_from) - _CALIBRATION_MONTHS,
            partial(ro.fit_rule, case, test_from=test_from),
        )
        yield [name, "none", *[f"{fit().test.rule.objective:.3f}"] * 2, ""]
        for label, skill, wetter in _SKILLS:
            scores, times = (list[float](), list[float]()), []
            for seed in seeds:
                with tempfile.TemporaryDirectory() as folder:
                    file = Path(folder) / "archive.csv"
                    archive(case, skill, seed, first=first, wetter=wetter).round(2).to_csv(file, index=False)
                    runs = interleaved([partial(fit, forecasts=file, calibrate=flag) for flag in (False, True)], 1, 0)
                for own, (seconds, rule) in zip(scores, runs):
                    own.append(rule.test.with_forecast.objective)
                    times.append(seconds)
            spreads = (f"{statistics.mean(own):.3f} ({min(own):.3f} to {max(own):.3f})" for own in scores)
            yield [name, label, *spreads, duration(statistics.median(times))]


def _korea() -> Iterator[list[str]]:
    if (case := outside("forecasts/korea")) is None:
        return
    yield ["korea", "none", *[f"{ro.fit_rule(case, test_from='2011').test.rule.objective:.3f}"] * 2, ""]
    for name in ("ecmwf", "esp"):
        fit = partial(ro.fit_rule, case, test_from="2011", forecasts=OUTSIDE / f"forecasts/korea-{name}.csv")
        runs = interleaved([partial(fit, calibrate=flag) for flag in (False, True)], 1, 0)
        yield [
            "korea",
            name.upper(),
            *(f"{rule.test.with_forecast.objective:.3f}" for _, rule in runs),
            duration(runs[1][0]),
        ]


def synthetic_fan(members: int) -> tuple[ro.Case, Any]:
    """A lake before a fortnight of storms, whose sizes and days differ by member."""
    rng, days = np.random.default_rng(1), np.arange(14)
    peaks, heights = rng.uniform(3, 12, (members, 2, 1)), rng.lognormal(4, 0.6, (members, 2, 1))
    flows = 25 + (heights * np.exp(-(((days - peaks) / 1.5) ** 2))).sum(1)
    lake = {"name": "lake", "initial_storage": 500, "min_storage": 200, "max_storage": 1500, "max_outflow": 250}
    lake |= {"previous_outflow": 30, "max_outflow_rise": 35, "max_outflow_fall": 20}
    limits = ("outflow_above", 60, 1.0), ("storage_above", 500, 0.1), ("storage_below", 500, 0.05)
    goals = [ro.Goal(measure=measure, of="lake", limit=limit, price=price) for measure, limit, price in limits]
    time, units = ro.Time(steps=len(days), step="day", start="2030-01-01"), ro.Units(flow="hm3/step")
    return ro.Case(name="storms-synthetic", time=time, units=units, reservoirs=[lake], goals=goals), flows


def _fans(counts: tuple[int, ...]) -> Iterator[tuple[ro.Case, Any]]:
    if (case := outside("forecasts/folsom-flood")) is not None:
        rows = np.genfromtxt(OUTSIDE / "forecasts/folsom-2023-01-05.csv", delimiter=",", skip_header=1)
        yield case, rows[:, 1:].T.copy()
    yield from map(synthetic_fan, counts)


def _plans(counts: tuple[int, ...], rounds: int) -> Iterator[list[str]]:
    """No lake of these can overflow or run dry in the first step, so the peers get a linear model."""
    for case, flows in _fans(counts):
        ours, fastest = partial(ro.plan, case, flows), dict[str, tuple[float, Any]]()
        best, model = ours().objective, FanModel(case, {case.reservoirs[0].name: flows}, last_word=False)
        for name, build in forms_of(model):
            ((seconds, value),), peer = interleaved([call := build()], 1), name.partition(",")[0]
            if abs(value - best) <= _SAME_OPTIMUM * best and seconds < fastest.get(peer, (np.inf,))[0]:
                fastest[peer] = seconds, call
        (own, _), *others = interleaved([ours, *(call for _, call in fastest.values())], rounds, 0.1)
        ratios = {peer: f"{duration(seconds)}, {seconds / own:.2g}x" for peer, (seconds, _) in zip(fastest, others)}
        peers = (ratios.get(peer, "not reached") for peer in ("HiGHS", "PIQP", "Clarabel"))
        yield [case.name, str(len(flows)), f"{best:.5f}", duration(own), duration(own / len(flows)), *peers]


def main(quick: bool) -> None:
    """Print the tables."""
    header = ["Record", "Forecast", "As it is", "Calibrated", "Time"]
    print_table(header, [*_skills(range(1, 2 if quick else 5)), *_korea()])
    header = ["Case", "Members", "Objective", "Ours", "For each member", "HiGHS", "PIQP", "Clarabel"]
    print_table(header, _plans((10,) if quick else (30, 125, 250, 500), 1 if quick else 7))
