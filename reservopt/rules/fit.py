"""`fit_rule`: split the record, fit on its first years and score on the rest."""

import datetime
from collections.abc import Collection, Mapping
from typing import Any, Unpack

import numpy as np

from reservopt_kernels.compiler.timing import clock

from ..casefile import CaseSource, as_case
from ..core.keywords import RuleKeywords
from ..core.method import Method, resolve
from ..core.options import RunOptions, options_except, takes_options
from ..core.time import Time
from ..errors import InputError, choose, located, suggestion
from ..kinds import kind_of
from ..swarm.method import SwarmMethod
from ..swarm.names import SWARMS
from ..tables.options import checked_options
from ..water.case import Case
from ..water.model import features
from ..water.simulation.limits import breach
from ..water.simulation.policy import run_policy
from ..water.simulation.tracing import Trace
from . import operation, sdp
from .curves import fit_curves
from .forecasts.hindcast import hindcast, read_archive
from .forecasts.trust import check_calibrate
from .horizons import part_of, refuse_horizon_goals, typical_year
from .inflow_model import InflowModel, check_record
from .others import OBSERVED, run_others
from .own import Policy
from .own_fit import fit_policy
from .policy import Operator, local_inflows
from .rule import Rule, as_rule
from .scorecard import scorecard
from .seasons import DAYS, MONTHS, WEEKS, require_calendar, steps_a_year, years_in
from .settings import CurvesSettings, SdpSettings, SearchSettings
from .tables import Climate
from .targets import end_targets

OPTIONS = options_except("threads", "polish", "start", "callback", "keep_points")
DEFAULT_SWARM = "pso-ca"
_POLICY_SETTINGS = ("violation_weight", "synthetic_years")
_TRAINING_SHARE = 2 / 3
_COARSE_LOSS, _ROUNDING = 0.05, 1e-9
"""A table keeps the usual seasons if they lose less than this share of its distance from the standard policy."""
_SWARM_NAMES = [name for name, (_, preset) in SWARMS.items() if "handling" not in preset]


def _first_test_step(time: Time, test_from: Any) -> int:
    """The number of steps if there is none."""
    assert time.edges is not None and time.dates is not None
    if test_from is None or (isinstance(test_from, str) and test_from.strip().lower() == "none"):
        return time.steps
    if isinstance(test_from, str) and test_from == "auto":
        years = round(_TRAINING_SHARE * int(years_in(time)))
        if time.per_year:
            return years * steps_a_year(time)
        first = time.edges[0].astype("datetime64[M]")
        return int(time.edges[:-1].searchsorted(first + MONTHS * years + (time.edges[0] - first)))
    text = test_from.isoformat() if isinstance(test_from, datetime.date) else str(test_from).strip()
    try:
        edges = Time(steps=1, step="day", start=f"{text}-01" if len(text) == 4 else text).edges
    except InputError:
        raise InputError(f'test_from: {text!r} is not a date; write "2000", "2000-01" or none') from None
    assert edges is not None
    step = int(time.edges[:-1].searchsorted(edges[0]))
    if not 0 < step < time.steps:
        span = f"{time.dates[0]} to {time.dates[-1]}"
        raise InputError(f"test_from: {text} is not within the record, {span}; give a date that is, or none")
    return step


def _kind(case: Case, kind: Any, method: Any) -> str | Policy:
    if isinstance(kind, Policy):
        return kind
    if callable(kind):
        raise InputError("kind: got a function; write ro.Policy(function, parameters, bounds)")
    if kind is None:
        alone = len(case.reservoirs) == 1 and features.features(case) <= set(sdp.FEATURES)
        return "sdp" if alone and method is None else "curves"
    if (kind := choose(kind, ("sdp", "curves"), "kind of rule")) == "sdp":
        if len(case.reservoirs) > 1:
            raise InputError(f"{case.name}: sdp is for one reservoir, not {len(case.reservoirs)}; use the kind curves")
        features.require(case, sdp.FEATURES, "sdp", "use the kind curves")
    return kind


def _refuse_unknown(kind: str, settings: dict[str, Any], known: Collection[str]) -> None:
    if unknown := [name for name in settings if name not in known]:
        raise InputError(f"{kind} has no setting {unknown[0]!r}; {suggestion(unknown[0], known)}")


def _cost(case: Case, rows: Trace, price: float) -> float:
    return rows.total_cost + price * breach(case.system, rows)


def _by_sdp(training: Case, shared: dict[str, Any], model: InflowModel, given: dict[str, Any]) -> Rule:
    """`shared` holds the fields that a Rule of either kind has.

    A season's one table serves all its steps, though a lake may fall a long way between the first and the last. Where
    that costs much, and the user has not chosen the seasons, each day of the year gets a table of its own.
    """
    _refuse_unknown("sdp", given, SdpSettings.model_fields)
    settings = SdpSettings(**given)
    usual = settings.season_count(training.time, WEEKS)
    solved = sdp.solve_year(shared["year"], model, shared["knows"], settings)
    climate = Climate(flows=model.flows[0], correlation=model.correlations())

    def with_seasons(count: int) -> Rule:
        used, table = settings.replace(seasons=count).model_dump(), solved.table(count)
        fields = {"climate": climate, "warnings": solved.warnings, "stop_reason": "converged", **shared}
        return Rule(table=table, seasons=count, settings=used, **fields)

    if settings.seasons is not None or training.time.per_year:
        return with_seasons(usual)
    rules, price = [with_seasons(usual), with_seasons(DAYS)], solved.stages.violation_price
    coarse, fine = (_cost(training, operation.run(Operator(training, rule)).rows, price) for rule in rules)
    at_stake = abs(_cost(training, run_policy(training), price) - fine)
    return rules[coarse - fine > _COARSE_LOSS * at_stake + _ROUNDING * max(abs(fine), 1.0)]


def _swarm(
    kind: str, own: Collection[str], method: str | Method, run: RunOptions, given: dict[str, Any]
) -> tuple[str, SwarmMethod]:
    """The settings that are not the rule's `own` are the swarm's."""
    given = given | ({} if run.population is None else {"population": run.population})
    if not isinstance(method, Method) and str(method).strip().lower() not in SWARMS:
        raise InputError(f"unknown swarm {method!r}; {suggestion(method, _SWARM_NAMES)}")
    known = type(resolve(method, {}, SWARMS)[1]).model_fields
    _refuse_unknown(kind, given, [*own, *known])
    name, chosen = resolve(method, {key: value for key, value in given.items() if key in known}, SWARMS)
    if not isinstance(chosen, SwarmMethod) or chosen.handling not in ("auto", "penalty"):
        fix = f"use one of {', '.join(_SWARM_NAMES)}, with its handling on auto"
        raise InputError(f"the method, or its handling, is for a schedule and not for a rule; {fix}")
    if chosen.initial is not None and chosen.paper is None:
        raise InputError("initial: is for a schedule and not for a rule; leave it out")
    chosen = chosen.replace(initial=None)
    return name or next(key for key, (kind, _) in SWARMS.items() if kind is type(chosen)), chosen


def _by_curves(
    training: Case, shared: dict[str, Any], model: InflowModel, method: Any, run: RunOptions, given: dict[str, Any]
) -> Rule:
    name, swarm = _swarm("curves", CurvesSettings.model_fields, method, run, given)
    settings = CurvesSettings(**{key: value for key, value in given.items() if key in CurvesSettings.model_fields})
    settings = settings.replace(seasons=(seasons := settings.season_count(training.time, MONTHS)))
    run = run.seeded()
    found = fit_curves(training, shared["year"], model, shared["knows"], settings, swarm, run)._asdict()
    found["settings"] = settings.model_dump() | found["settings"]
    return Rule(seed=run.seed, method=name, seasons=seasons, **found, **shared)


def _by_policy(
    training: Case, shared: dict[str, Any], model: InflowModel, policy: Policy, method: Any, run: RunOptions, given: Any
) -> Rule:
    (name, swarm), run = _swarm("a policy", _POLICY_SETTINGS, method, run, given), run.seeded()
    settings = SearchSettings(**{key: value for key, value in given.items() if key in _POLICY_SETTINGS})
    found = fit_policy(training, policy, model, settings, swarm, run)
    fields: dict[str, Any] = {"seed": run.seed, "method": name, **shared, **found}
    return Rule(**fields)


def _fitted(
    training: Case, kind: str | Policy, knows: str, method: Any, run: RunOptions, given: dict[str, Any]
) -> Rule:
    """The rule without its scorecard. Nothing but the training years reaches this."""
    started, dates = clock(), training.time.dates
    assert dates is not None
    year, model = typical_year(training), InflowModel.fit(training.time, local_inflows(training))
    shared = {"kind": kind, "knows": knows, "year": year, "case": training.name, "trained_on": (dates[0], dates[-1])}
    unused = list[str]()
    if isinstance(kind, Policy):
        policy, shared["kind"] = kind.replace(knows=knows), "policy"
        rule = _by_policy(training, shared, model, policy, method or DEFAULT_SWARM, run, given)
    elif kind == "sdp":
        rule = _by_sdp(training, shared, model, given)
        unused = [*run.recorded(), *["population"] * (run.population is not None), *["method"] * (method is not None)]
    else:
        rule = _by_curves(training, shared, model, method or DEFAULT_SWARM, run, given)
    warnings = [*rule.warnings, *(f"{name} has no effect on the kind sdp" for name in unused)]
    return rule.replace(seconds=clock() - started, warnings=warnings, fit_sha256=rule.fingerprint())


def _calibrates(kind: str | Policy, forecasts: Any, calibrate: Any) -> bool:
    """Whether to calibrate the forecasts, which are refused where they cannot be used."""
    if forecasts is None and calibrate is not None:
        raise InputError("calibrate: goes with an archive of forecasts; give one, or leave it out")
    if forecasts is not None and kind != "sdp":
        raise InputError(
            "forecasts: only a rule of the kind sdp can follow them, and that is for one plain reservoir; for any "
            "other river, give today's forecast to `reservopt plan`"
        )
    return calibrate is None or check_calibrate(calibrate)


@takes_options(OPTIONS)
def fit_rule(
    case: CaseSource,
    kind: str | Policy | None = None,
    *,
    test_from: Any = "auto",
    knows: str | None = None,
    method: str | Method | None = None,
    against: Any = None,
    forecasts: Any = None,
    calibrate: bool | None = None,
    read: Mapping[str, Any] | None = None,
    **settings: Unpack[RuleKeywords],
) -> Rule:
    """Fit an operating rule, which needs no foresight, to the first years of a record, and score it on the rest.

    Parameters
    ----------
    case : Case, str or path
        A reservoir case with a calendar, and with five years of inflows or more to fit on.
    kind : {"sdp", "curves"} or Policy, optional
        A table of releases from stochastic dynamic programming, or a few zones for each lake. The default is "sdp" for
        one reservoir with nothing but plain limits and priced ones, unless `method` is given; else "curves".
        Given a `Policy`, a swarm searches its parameters within their bounds, with its own as one start. One
        without bounds is only scored.
    test_from : str, date or None, default "auto"
        The date of the first step that the fit does not see. "auto" is after two thirds of the record, in whole years.
        None or "none" fits on everything, for use; the score is then in sample.
    knows : {"previous", "current"}, optional
        The last inflow that the rule knows when it orders: by default the previous, or what a `Policy` says. Knowing
        the step's own flatters it.
    method : str or CSS, WDO, PSO, PSOCA, optional
        The swarm that searches for curves or parameters: by default "pso-ca", with 400 evaluations a variable, up to
        30,000.
    against : path, rule or mapping, or a list of them, optional
        What to score beside the rule, under `test.others`: a rule of any kind or its file; or an observed operation
        over the test years, as a schedule's file or as the keywords of `simulate`, such as ``{"storage": ...}``. A
        mapping from names to those gives them their names.
    forecasts : path or DataFrame, optional
        For "sdp": an archive, with the columns `issued`, a date, and one for each member. The scorecard gets
        `with_forecast`, and the rule keeps in `trust` how far the forecasts could be trusted.
    calibrate : bool, optional
        False takes the forecasts as they are. By default they are trusted as far as those before them have earned.
    read : mapping, optional
        The options of `read_series` for the archive and the observed operations, such as ``{"unit": "cfs"}``.
    {options}
    **settings
        The swarm's, and these. `smallest_cut` (0): a demand is met in full or cut by at least this share.
        `violation_weight` (10): the cost of breaking a limit by a unit of volume, in multiples of the most that one is
        worth. `seasons`: 12; 36 for dekads; or 52 for steps of a week or less, which is then the default for "sdp".
        With steps of one length, "sdp" may also have 365, and does by default where fewer would do worse.
        For "sdp", `storages` (101) and `inflow_classes` (9). For "curves", `zones` (4), `synthetic_years` (up to 1,000)
        and `sweeps` (6), in each of which every variable of the swarm's best rule is tried at other values; and
        `storage_of`, the names of lakes whose zones go by the sum of their storages, several such lists, or "all".
        A `Policy` takes only `violation_weight` and `synthetic_years`, by default 0 unless its function is `@njit`.

    Returns
    -------
    Rule
        With its scorecard in `test`.

    Raises
    ------
    InputError
        If the case has no calendar, its record is too short, or a setting cannot be used.

    Examples
    --------
    >>> import reservopt as ro
    >>> rule = ro.fit_rule("century-synthetic")
    >>> rule.kind, rule.test.beats_simple_policies
    ('sdp', True)
    """
    whole = as_case(case)
    if not isinstance(whole, Case):
        raise InputError(f"{whole.name}: is a dispatch of generators; a rule is for a reservoir case")
    if knows is None:
        knows = kind.knows if isinstance(kind, Policy) else "previous"
    run, own_settings = RunOptions.split(dict(settings), OPTIONS)
    knows = choose(knows, ("previous", "current"), "knows")
    features.refuse_ranking(whole, "the fit of a rule", "")
    with located(whole.name):
        refuse_horizon_goals(whole, "a rule")
    kind = _kind(whole, kind, method)
    calibrate, read = _calibrates(kind, forecasts, calibrate), checked_options(read)
    with located(whole.name), np.errstate(all="ignore"):
        require_calendar(whole.time, "a rule")
        split, steps = _first_test_step(whole.time, test_from), whole.time.steps
        training = part_of(whole, 0, split or steps)
        fix = "give a longer record" + ", or a later test_from" * (0 < split < steps)
        short = check_record(training.time, "fitting a rule", fix)
        tested = training if split == steps else part_of(whole, split, steps)
        with located("the scorecard's perfect foresight"):
            kind_of(tested).check_size(tested)
    with np.errstate(all="ignore"):
        # Every file is read before the fit, so that a fault in one costs no time.
        others = run_others(against, whole, tested, read, as_rule)
        archive = None if forecasts is None else read_archive(whole, forecasts, read, steps - tested.time.steps)
    tables = (archive is not None) + any(other.kind == OBSERVED for other in others.by_name.values())
    if (read and not tables) or (tables > 1 and read.keys() & {"unit", "scale", "column"}):
        fix = "put the units and the names in the files' headers" if tables else "give one, or leave it out"
        raise InputError(f"read: is for an archive or an observed operation{', and not both' * bool(tables)}; {fix}")
    with located(whole.name), np.errstate(all="ignore"):
        rule = _fitted(training, kind, knows, method, run, own_settings)
        run.pass_on_interrupt(rule.stop_reason == "interrupted")
        followed = archive and hindcast(rule, whole, tested, archive, calibrate=calibrate)
        test = scorecard(training, tested, rule, end_targets(whole), others.by_name, followed)
    inputs: list[Any] = [whole, others, *filter(None, [archive])]
    return rule.replace(
        test=test,
        trust=followed and followed.trust,
        warnings=[
            *(text for item in inputs for text in item.warnings),
            *short,
            *rule.warnings,
            *(followed.warnings if followed else ()),
        ],
        about=whole.about,
        assumed_units=[unit for item in inputs for unit in item.assumed_units],
    )
