"""A scorecard as lines of text."""

from collections.abc import Iterator

from ..core.text import counted, figure, objective_figure, table, without_noise
from .forecasts.trust import FEWEST_FORECASTS
from .needs import stores_for_others
from .scorecard import INTERVAL, ForecastScore, Score, Scorecard
from .tables import KNOWS_AHEAD, Fit, Trust
from .targets import shortfall_warning

_SHOWN_LEADS, _SHOWN_VALUES = 12, 4
_SAME = 1e-3
"""Scores within the model's tolerance of this share of their size are the same."""


def _score_row(fit: Fit, name: str, score: Score) -> list[str]:
    figures = [
        objective_figure(value, fit.year.scoring.unit)
        for value in (score.credited, score.objective)
        if value is not None
    ]
    row = [name, *figures, f"{score.violations:,}"]
    if score.reliability is not None:
        row += [f"{score.reliability:.1%}", f"{score.worst_shortage:.1%}"]
    return [*row, figure(without_noise(sum(score.end_storage.values()), score.storage.max()), 4)]


def _gain(fit: Fit, gain: float, interval: tuple[float, float] | None = None) -> str:
    unit = fit.year.scoring.unit
    text = f"{objective_figure(gain, unit, 4)} {unit}".rstrip()
    if interval is None:
        return text
    return f"{text} ({INTERVAL:.0%} interval, by resampled years: {figure(interval[0], 3)} to {figure(interval[1], 3)})"


def _closes(gain: float, share: float | None) -> str:
    return f", which closes {share:.0%} of the gap to perfect foresight" if share is not None and gain > 0 else ""


def gain_lines(fit: Fit, test: Scorecard) -> Iterator[str]:
    """A scorecard that was stored before version 0.9 has no credit."""
    plain = f"{_gain(fit, test.gain, test.gain_interval)}{_closes(test.gain, test.gap_closed)}."
    if test.gain_credited is None:
        yield f"Gain on the standard policy: {plain}"
        return
    gain = _gain(fit, test.gain_credited) + _closes(test.gain_credited, test.gap_closed_credited)
    yield f"Credited gain on the standard policy: {gain}."
    yield f"Without the credit: {plain}"
    values = [f"{name} {objective_figure(value, fit.year.scoring.unit, 3)}" for name, value in test.water_value.items()]
    listed = ", ".join(values[:_SHOWN_VALUES]) + " and so on" * (len(values) > _SHOWN_VALUES)
    yield f"Water left is credited at its mean worth under foresight; per {fit.year.units.volume}: {listed}."


def verdict_lines(fit: Fit, test: Scorecard) -> Iterator[str]:
    sign, key = fit.year.scoring.sign, "objective" if test.rule.credited is None else "credited"
    if not test.wins:
        simple = (item for item in test.scores() if item[0] in ("standard_policy", "keep_full"))
        _, name, best = min(simple, key=lambda item: sign * getattr(item[2], key))
        theirs, ours = best.violations, test.rule.violations
        but = f", though with {counted(theirs, 'violation')} to the rule's {ours:,}" * (theirs > ours)
        yield f"The rule does NOT beat the simple policies here: {name} does as well or better{but}."
    elif test.gain_interval is None or test.gain_interval[0] <= 0:
        yield "These years are too few, or too kind, to tell the gain from luck."
    for name, other in test.others.items():
        lead = sign * (other.credited - test.rule.credited)
        words = f"better than {name} by {_gain(fit, lead)}" if lead > 0 else f"WORSE than {name} by {_gain(fit, -lead)}"
        words = words if without_noise(lead, _SAME * max(abs(other.credited), 1.0)) else f"the same as {name}"
        broken = f"; {name} breaks {', '.join(other.broken_limits)}" * bool(other.violations)
        yield f"The rule does {words}{broken}."
    hedges = (test.rule.reliability or 0.0) < (test.standard_policy.reliability or 0.0)
    if hedges and not fit.own_settings.smallest_cut and fit.policy is None:
        yield "The rule makes many small cuts to avoid deep ones; a smallest_cut, such as 0.1, makes them fewer."
    if fit.year.objective == "supply" and stores_for_others(fit.year):
        yield "The standard policy releases nothing for the demands below a lake, so here it is easy to beat."
    if test.rule.violations:
        yield f"The rule breaks {', '.join(test.rule.broken_limits)}; a higher violation_weight makes that rarer."
    if missed := [name for _, name, score in test.scores() if score.end_shortfall]:
        yield f"No policy aims at the case's end target, and these end below it: {', '.join(missed)}."
    if test.rule.end_shortfall:
        yield shortfall_warning(test.rule.end_shortfall, fit.year.units.volume)
    if test.foresight.violations:
        yield "Even foresight breaks a limit in these years, so its figure is that of the least violation."
    if test.in_sample:
        yield "The score is in sample: the rule was fitted on these years, and will do worse on others."


def _forecast_lines(fit: Fit, test: Scorecard, score: ForecastScore, trust: Trust) -> Iterator[str]:
    how = "calibrated as the years went by" if trust.calibrate else "taken as they are"
    yield f"The forecasts, {how}, were used in {score.steps_used:,} of the {test.time.steps:,} steps."
    yield f"Their gain on the plain rule: {_gain(fit, score.gain, score.gain_interval)}."
    yield f"Their skill up to {trust.through}, beyond what the last inflow tells, by the steps ahead:"
    shown = slice(_SHOWN_LEADS)
    rows = [
        ["lead", *map(str, range(len(trust.forecasts))[shown])],
        ["forecasts", *(f"{count:,.0f}" for count in trust.forecasts[shown])],
        ["correlation", *(f"{value:.2f}" for value in trust.correlation[shown])],
        ["too wet by", *(f"{value:.0%}" for value in trust.bias[shown])],
        ["significant", *("yes" if slope > 0 else "no" for slope in trust.slope[shown])],
    ]
    yield from (f"  {line}" for line in table(rows))
    if trust.calibrate and trust.forecasts.max() < FEWEST_FORECASTS:
        yield f"Skill is not counted on before {FEWEST_FORECASTS} forecasts have come due."


def scorecard_lines(fit: Fit, test: Scorecard) -> Iterator[str]:
    """The policies, and what to make of them."""
    goal, dates = fit.year.scoring, test.time.dates
    assert dates is not None
    better = "lower" if goal.sense == "min" else "higher"
    yield f"Scored on {dates[0]} to {dates[-1]}, {counted(test.time.steps, 'step')}; {better} is better:"
    header = ["", *["credited"] * (test.rule.credited is not None)]
    header += [f"{fit.year.objective_name.replace('_', ' ')} {goal.unit}".rstrip(), "violations"]
    header += ["reliability", "worst shortage"] * (test.rule.reliability is not None)
    rows = [_score_row(fit, name, score) for _, name, score in test.scores()]
    yield from (f"  {line}" for line in table([[*header, f"end storage {fit.year.units.volume}"], *rows]))
    yield from gain_lines(fit, test)
    yield from verdict_lines(fit, test)
    if fit.knows == "current":
        yield KNOWS_AHEAD
    if test.with_forecast is not None and fit.trust is not None:
        yield from ["", *_forecast_lines(fit, test, test.with_forecast, fit.trust)]
