"""The rule of the kind "curves": a swarm searches for the zones that do best over the record and synthetic years.

The record alone holds too few droughts, and curves that are fitted to it learn their dates.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.rules.curves import CurvesProblem, score_steps
from reservopt_kernels.rules.lakes import COST
from reservopt_kernels.rules.operate import operate
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.state import new_swarm

from ..core import limits
from ..core.cancel import check_cancelled
from ..core.fields import Floats
from ..core.options import RunOptions
from ..core.units import VOLUME_HM3
from ..swarm.method import SwarmMethod
from ..water.case import Case
from ..water.simulation.tracing import work_shape
from .inflow_model import InflowModel
from .needs import violation_price
from .policy import channels, laid_over_records, local_inflows, new_lakes, packed_zones
from .seasons import season_of, steps_a_year, years_in
from .settings import MOST_SYNTHETIC_YEARS, CurvesSettings, SearchSettings
from .tables import LakeZones
from .zone_space import ZoneSpace

_SYNTHETIC_YEARS, _SYNTHETIC_NODES = 1000, 24_000
"""By default there are this many years, unless that would be more than this many steps of all the lakes together.
The steps of a river that is not plain take longer, and count twice."""
_EVALUATIONS_EACH, _MOST_EVALUATIONS = 400, 30_000
_GRADED = ((0.95, 0.6), (0.9, 0.3), (0.7, 0.5), (0.5, 0.7))
"""The shapes of the rules that the search starts from. From random ones alone it often settles on keeping full."""
_NEARBY = np.linspace(-0.08, 0.08, WIDTH)
"""Every second sweep moves a variable by these, which fill the gaps between the values that the others try."""
_VALUED_STARTS, _VALUED_YEARS = 60, 10
"""The value of water is a mean over this many starts in each season, of what it saves over the years that follow."""
_VALUED_SPAN_YEARS = 2000
"""Those starts lie in this many years at the beginning of the simulation."""
_SEARCH_SHARE = 0.95
"""The search gets this share of what is left of a time limit. The rest is for the value of water."""
_NO_TIME = 1e-6


class Curves(NamedTuple):
    """A fit."""

    zones: dict[str, LakeZones]
    serves_below: bool
    junction_limits: str | None
    settings: dict[str, object]
    stop_reason: str


def synthetic_records(case: Case, settings: SearchSettings) -> int:
    """How many synthetic records as long as the case's follow it."""
    years = settings.synthetic_years
    if years is None:
        slowness = 1 if case.system.plain else 2
        years = min(_SYNTHETIC_YEARS, _SYNTHETIC_NODES // (steps_a_year(case.time) * len(case.profiles) * slowness))
    records = int(np.ceil(years / years_in(case.time)))
    size = (records + 1) * case.time.steps * (len(case.profiles) + len(case.transfers))
    limits.check_size("the simulated steps x reservoirs", size, limits.FITTED_STEPS, "lower synthetic_years")
    return records


def with_default_budget(method: SwarmMethod, run: RunOptions, variables: int) -> tuple[SwarmMethod, RunOptions]:
    """`with_budget` for the search of a rule, each of whose evaluations is a long simulation."""
    if run.iterations is None and run.evaluations is None and run.time_limit is None:
        run = run.replace(evaluations=max(min(_EVALUATIONS_EACH * variables, _MOST_EVALUATIONS), method.population))
    return method.with_budget(run, variables)


def searched_settings(case: Case, method: SwarmMethod, run: RunOptions, records: int) -> dict[str, object]:
    """What a rule's settings say of the swarm that found it, on so many synthetic records."""
    used = method.model_dump(exclude={"handling", "write_back"}, exclude_none=True) | run.recorded()
    return used | {"synthetic_years": min(round(records * years_in(case.time)), MOST_SYNTHETIC_YEARS)}


def new_problem(
    case: Case, space: ZoneSpace, inflows: Floats, knows: str, weight: float, junction_limits: str | None = None
) -> CurvesProblem:
    """One long simulation: the case, run again and again on `inflows` (reservoirs, records, steps)."""
    system, policy = laid_over_records(case, inflows, knows, space.seasons, space.new_zones(), junction_limits)
    lakes = new_lakes(system, space.calls, 0 if system.plain else WIDTH, 0)
    work = aligned_zeros(*work_shape(system), WIDTH)
    return CurvesProblem(system, policy, lakes, space.layout, work, violation_price(case, weight))


def _with_junction_limits(
    problem_for: Callable[[str | None], CurvesProblem], case: Case, starts: list[Floats]
) -> tuple[CurvesProblem, str | None]:
    """Orders are cut for a junction's hard limits, and for its soft ones too if the best start gains by that."""
    hard, every = (channels(case.system, which) for which in ("hard", "all"))
    choices = ["hard" if len(hard) else None, *["all"] * (not np.array_equal(hard, every))]
    problems, costs = [problem_for(which) for which in choices], [0.0] * len(choices)
    for k, problem in enumerate(problems if len(problems) > 1 else ()):
        trials = new_swarm(len(starts[0]), len(starts), hinted=False)
        trials.x[:, : len(starts)] = np.transpose(starts)
        score(scorer_of(problem), trials, 0, len(starts))
        costs[k] = trials.cost[: len(starts)].min()
    return problems[best := int(np.argmin(costs))], choices[best]


def _swept(
    problem: CurvesProblem, point: Floats, cost: float, sweeps: int, seed: int, deadline: float
) -> tuple[Floats, bool]:
    """Try WIDTH values of each variable in turn, and keep any gain. Also says whether the deadline cut that short.

    A zone that the lake never reaches is a plateau on which a swarm drifts. This crosses it in one move.
    """
    trials, rng = new_swarm(len(point), WIDTH, hinted=False), np.random.default_rng(seed)
    scorer = scorer_of(problem)
    for sweep, k in np.ndindex(sweeps, len(point)):
        check_cancelled()
        if clock() >= deadline:
            return point, True
        trials.x[:] = point[:, None]
        trials.x[k, :WIDTH] = (
            np.clip(point[k] + _NEARBY, 0, 1) if sweep % 2 else (np.arange(WIDTH) + rng.random()) / WIDTH
        )
        score(scorer, trials, 0, WIDTH)
        if trials.cost[best := trials.cost[:WIDTH].argmin()] < cost:
            point, cost = trials.x[:, best].copy(), trials.cost[best]
    return point, False


def _water_values(
    problem: CurvesProblem, r: int, before: tuple[Floats, Floats], year: int, deadline: float
) -> tuple[Floats, Floats]:
    """Some storages of reservoir r, and by season what one more hm3 there saves. Each lane starts from one of them.

    `before` holds each reservoir's storage and flow at the start of each step, for the other lakes to start from. The
    seasons take their starts in turn, so that at the deadline each has at least one, and about as many as the others.
    """
    lakes, seasons = problem.lakes, problem.policy.seasons[: before[0].shape[1]]
    steps, length = problem.system.steps[r, : len(seasons)], min(_VALUED_YEARS * year, len(seasons) // 2)
    storages = np.linspace(steps["min_storage"].min(), steps["max_storage"].max(), WIDTH)
    starts = [np.flatnonzero(seasons[:-length] == season) for season in range(len(problem.layout.basis))]
    costs, counts = np.zeros((len(starts), WIDTH)), np.zeros((len(starts), 1))
    for turn in itertools.zip_longest(*(own[:: max(len(own) // _VALUED_STARTS, 1)].tolist() for own in starts)):
        for first in (first for first in turn if first is not None):
            lakes.storage[:], lakes.last_flow[:] = (values[:, first, None] for values in before)
            lakes.storage[r], lakes.arrivals[:] = storages, 0.0
            score_steps(problem, first, first + length)
            costs[seasons[first]] += lakes.score[COST]
            counts[seasons[first]] += 1
        if clock() >= deadline:
            break
    return (storages[1:] + storages[:-1]) / 2, -np.diff(costs / np.maximum(counts, 1)) / np.diff(storages)


def _valued(
    case: Case, problem: CurvesProblem, space: ZoneSpace, zones: dict[str, LakeZones], deadline: float
) -> dict[str, LakeZones]:
    """The zones, each lake's with the value of its water under them."""
    system, volume, year = problem.system, VOLUME_HM3[case.units.volume], steps_a_year(case.time)
    policy = problem.policy._replace(zones=packed_zones(case, zones, space.seasons, space.zones))
    usual, span = new_lakes(system, space.calls, 1, 0), min(system.steps.shape[1], _VALUED_SPAN_YEARS * year)
    operate(system, policy, usual, 0, span, 1)
    storage, outflow = (np.roll(values.reshape(system.steps.shape)[:, :span], 1, axis=1) for values in usual.paths[:2])
    before, valued = (storage, outflow * system.steps["to_flow"][:, :span]), dict(zones)
    lakes = [(r, name) for r, name in enumerate(case.station_order) if zones[name].curves is not None]
    for done, (r, name) in enumerate(lakes):
        until = clock() + (deadline - clock()) / (len(lakes) - done)
        storages, values = _water_values(problem._replace(policy=policy), r, before, year, until)
        valued[name] = zones[name].replace(storage=storages / volume, water_value=values * volume)
    return valued


def fit_curves(
    case: Case,
    year: Case,
    model: InflowModel,
    knows: str,
    settings: CurvesSettings,
    method: SwarmMethod,
    run: RunOptions,
) -> Curves:
    """`case` holds the training years, and `year` their typical one. A time limit covers all of this."""
    assert settings.seasons is not None and run.seed is not None
    deadline = run.deadline()
    record, records, seed = local_inflows(case), synthetic_records(case, settings), run.seed
    space = ZoneSpace(year, record, season_of(case.time, settings.seasons), settings, knows)
    method.check_size(space.variables)
    inflows = np.concatenate([record[:, None], model.sample(case.time, records, seed)], axis=1)
    method, run = with_default_budget(method, run, space.variables)
    swarm = new_swarm(space.variables, method.population, hinted=False)
    # With the standard policy among the particles, the rule is no worse than that on the years that it is fitted on.
    starts = [space.standard_policy(), *(space.graded(*shape) for shape in _GRADED)]
    problem_for = partial(new_problem, case, space, inflows, knows, settings.violation_weight)
    problem, junction_limits = _with_junction_limits(problem_for, case, starts)
    # However late it is, the first population is scored, so there is a rule to return.
    left = max(_SEARCH_SHARE * (deadline - clock()), _NO_TIME)
    search_ends, timed = clock() + left, run if run.time_limit is None else run.replace(time_limit=left)
    reason, _ = method.search(problem, swarm, starts[: method.population], timed, lambda cost: cost)
    sweeps = 0 if reason in ("time_limit", "interrupted") else settings.sweeps
    best, cut_short = _swept(problem, swarm.best, swarm.state["best_cost"][0], sweeps, seed, search_ends)
    used = searched_settings(case, method, run, records)
    zones = _valued(case, problem, space, space.tables(best), deadline)
    return Curves(zones, bool(space.calls.on_call.any()), junction_limits, used, "time_limit" if cut_short else reason)
