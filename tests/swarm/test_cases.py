"""The swarms on reservoirs, networks and dispatch."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.networks import branching_week
from bench.random_cases import random_case
from reservopt.swarm.names import SWARMS as PRESETS
from reservopt.water.outflows import with_limits_below
from tests.faults import FAULTS
from tests.network import rivers
from tests.water.small import flat_plant, only, pond

SWARMS = list(PRESETS)
REPAIRS = ["corridor", "assr", "outflow", "target"]


def objectives(case, method, runs=10, **options):
    results = [ro.solve(case, method, seed=seed, **options) for seed in range(runs)]
    assert all(result.feasible for result in results)
    return np.array([result.objective for result in results])


@pytest.mark.parametrize(
    ("method", "mean"),
    [("assr-iwdo", 9920), ("assr-wdo", 9883), ("scpso", 9883), ("assr-pso", 9870), ("pso-ca", 9870), ("css", 9870)],
)
def test_goupitan_at_the_papers_budget(method, mean):
    assert objectives(ro.load_case("goupitan"), method, population=100, iterations=500).mean() >= mean


def test_hongjiadu_at_the_papers_budget():
    assert objectives("hongjiadu-synthetic", "scpso", population=500, iterations=300).mean() >= 19052.43436 * 0.998


def test_the_cascade_at_the_papers_budget():
    assert objectives("cascade-synthetic", "pso-ca", population=25, iterations=500).min() >= 24.40837895 * 0.999


@pytest.mark.parametrize(
    ("name", "best", "mean"),
    [("dispatch-ieee30", 925.641, 925.4137 * 1.003), ("dispatch-15", 32707.85, 32704.4501 * 1.0005)],
)
def test_dispatch_at_the_papers_budget(name, best, mean):
    costs = objectives(ro.load_case(name), "css", runs=50, population=25, iterations=100)
    assert costs.min() <= best
    assert costs.mean() <= mean


@pytest.mark.parametrize(("name", "mean"), [("dez-supply-60", 0.738), ("dez-hydropower-240", 23.455)])
def test_dez_at_the_papers_budget(name, mean, outside):
    assert objectives(outside / f"{name}.toml", "ecss", runs=1, evaluations=400_000).mean() <= mean


@pytest.mark.parametrize("handling", REPAIRS)
@pytest.mark.parametrize("seed", range(30))
def test_every_particle_is_feasible_by_construction(seed, handling):
    case = random_case(seed, steps=61)
    best, found = ro.solve(case), ro.solve(case, "pso", handling=handling, seed=seed, population=19, iterations=6)
    assert found.feasible == best.feasible
    if best.feasible:
        assert (found.history.feasible == 19).all()
        assert found.history.best[-1] == approx(found.objective, rel=1e-8, abs=1e-12)
        assert case.system.sign * (found.objective - best.objective) >= -1e-6 * abs(best.objective)


@pytest.mark.parametrize("handling", ["penalty", *REPAIRS])
@pytest.mark.parametrize("method", ["css", "ecss", "iwdo", "pso", "pso-ca"])
def test_every_rule_and_handling_on_a_network_is_scored_honestly(method, handling):
    for case in (ro.load_case("cascade-synthetic"), branching_week()):
        result = ro.solve(case, method, handling=handling, seed=1, population=10, iterations=12)
        assert result.feasible == np.isfinite(result.history.best[-1])
        assert result.feasible or handling == "penalty"
        if result.feasible:
            assert result.history.best[-1] == approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("handling", ["penalty", *REPAIRS])
def test_an_upstream_schedule_that_starves_a_reservoir_below_ranks_last(handling):
    lower = ro.Reservoir(name="weir", initial_storage=0, max_storage=4, min_outflow=8)
    upper = ro.Reservoir(name="lake", initial_storage=40, max_storage=40, benefit=[1, 1, 1, 9], downstream="weir")
    case = pond(inflow=[0] * 4, demand=1).replace(objective="benefit", reservoirs=[lower, upper])
    result = ro.solve(case, "pso", handling=handling, seed=1)
    assert result.history.feasible[0] < result.settings["population"]
    assert result.feasible
    assert result.objective == approx(24 + 9 * 16, rel=0.02)


def test_assr_moves_odd_and_even_steps_in_turn():
    case, runs = ro.load_case("goupitan"), []
    drawn = ro.PSO(handling="corridor", initial="uniform", population=2)
    start = {"storage": only(ro.solve(case, drawn, seed=5, iterations=0)).storage}
    for iterations in (0, 1):
        method = ro.WDO(handling="assr", gravity_to="centre", gravity=3, population=2)
        runs.append(only(ro.solve(case, method, seed=1, iterations=iterations, start=[start, start])).storage[1:])
    assert runs[1][::2] == approx(runs[0][::2], rel=1e-9)
    assert runs[1][1::2] != approx(runs[0][1::2], rel=1e-3)


def test_the_spill_rule_turns_parcels_towards_less_spill():
    case = pond("energy", inflow=[30, 0] * 10, max_storage=30, **flat_plant(max_flow=15))
    options = {"handling": "corridor", "seed": 1, "population": 30, "iterations": 3, "max_velocity": 0.2}
    guided, early, blind = (
        ro.solve(case, "iwdo", **rule, **options).history.mean
        for rule in ({"spill_until": 1}, {"spill_until": 0.2}, {"spill_rule": False})
    )
    assert guided[-1] > blind[-1]
    assert early[1] == guided[1] != blind[1] and early[2] != guided[2]


@pytest.mark.parametrize("method", SWARMS)
def test_polish_ends_at_the_optimum(method):
    for name in ("goupitan", "hongjiadu-synthetic", "dez-synthetic-supply"):
        options = {"seed": 1, "population": 10, "iterations": 2}
        polished, plain = ro.solve(name, method, polish=True, **options), ro.solve(name, method, **options)
        assert polished.objective == approx(ro.solve(name).objective, rel=1e-7)
        assert polished.objective_before_polish == plain.objective
        assert plain.objective_before_polish is None


@pytest.mark.parametrize("method", SWARMS)
def test_dispatch_runs_or_is_refused(method):
    if method == "scpso" or method.startswith("assr"):
        with pytest.raises(ro.InputError, match="for reservoirs only"):
            ro.solve("dispatch-15", method)
    else:
        result = ro.solve("dispatch-15", method, seed=1, population=20, iterations=20, polish=True)
        assert (result.history.feasible == 20).all()
        assert result.objective_before_polish >= result.objective == approx(32704.4501)


@pytest.mark.parametrize("method", SWARMS)
def test_a_result_says_enough_to_repeat_it(method):
    first = ro.solve("goupitan", method, evaluations=2000)
    again = ro.solve(first.case, first.method, seed=first.seed, **first.settings)
    assert again.reservoirs == first.reservoirs
    assert first.method == method


@pytest.mark.parametrize("kind", [ro.CSS, ro.WDO, ro.PSO, ro.PSOCA])
def test_each_papers_settings_are_one_option_away(kind):
    for paper, settings in kind._PAPERS.items():
        result = ro.solve("goupitan", kind(paper=paper.upper()), seed=1, iterations=2)
        assert result.settings.items() >= settings.items()
        assert kind(paper=paper, population=7).population == 7


@pytest.mark.parametrize("method", SWARMS)
@pytest.mark.parametrize("limit", ["min_outflow", "firm_mw", "max_outflow", "with a brook"])
def test_a_lake_keeps_the_limits_of_the_weir_below(method, limit):
    case = ro.load_case(FAULTS / "lake-above-weir.toml")
    lake, weir = case.reservoirs
    if limit == "firm_mw":
        weir = weir.replace(min_outflow=0, plant=weir.plant.replace(firm_mw=290))
    elif limit == "max_outflow":
        weir = weir.replace(min_outflow=0, max_outflow=470)
    brook = ro.Reservoir(name="brook", initial_storage=0, max_storage=0, inflow=5, downstream="weir")
    reservoirs = [lake, weir, brook] if limit == "with a brook" else [lake, weir]
    assert ro.solve(case.replace(reservoirs=reservoirs), method, seed=1, evaluations=1000).feasible


@pytest.mark.parametrize("seed", range(40))
def test_the_limits_from_below_exclude_no_feasible_schedule(seed):
    case = rivers.random_case(seed, steps=12, tight=True)
    found = ro.solve(case).reservoirs
    outflow = np.array([found[name].outflow for name in case.station_order]) / case.system.steps["to_flow"]
    steps = with_limits_below(case).steps
    assert np.clip(outflow, steps["min_outflow"], steps["max_outflow"]) == approx(outflow, abs=1e-6 * outflow.max())
