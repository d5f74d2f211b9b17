"""The points of a trade-off: by hand, against other solvers, and against what must hold of any front."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.front_model import WARM_STARTS, hypervolume, ipopt_front
from reservopt.studies.fronts.spread import Target, along_curve, thinned
from tests.floods.floods import flood
from tests.floods.small import FLOOD, of_lake, pond
from tests.network.real_rivers import real_river

TWO_USES = ro.load_case("dez-synthetic-two-uses")
STORM = pond([10, 70, 10, 10])
"""A peak of q leaves at least 130 - 2q in the lake on the second day, and never less than 70 - q."""


def values(front):
    return np.array([point.values for point in front.points])


def tallies(front):
    return values(front) * [measure.sign for measure in front.measures]


def gaps(front):
    return np.linalg.norm(np.diff(values(front), axis=0) / np.ptp(values(front), axis=0), axis=1)


def assert_none_is_beaten(front):
    own = tallies(front)
    assert (own[:, None] <= own).all(2).sum() == len(own)


def limited(case, front, point, sought):
    """The case that asks for one measure, with the others held to a point's values."""
    goals = [ro.Goal(measure=item.measure, of=item.of, limit=item.limit) for item in front.measures]
    held = [goal.replace(**{"at_most" if goal.sign > 0 else "at_least": v}) for goal, v in zip(goals, point.values)]
    hard = [goal for goal in case.goals if goal.hard_limit is not None]
    return case.replace(objective=None, goals=[*hard, *held[:sought], *held[sought + 1 :], goals[sought]])


def test_a_front_that_is_worked_by_hand():
    front = ro.tradeoff(STORM, ["peak_outflow", "peak_storage"], 9)
    peak, storage = values(front).T
    assert storage == approx(np.maximum(130 - 2 * peak, 70 - peak), abs=1e-3)
    assert (peak[0], storage[0], peak[-1], storage[-1]) == approx((15, 100, 70, 0), abs=1e-3)
    assert [point.exchange[1] for point in front.points] == approx([0.5 if q < 60 else 1 for q in peak], 1e-4)
    assert all(point.proven for point in front.points) and gaps(front).max() < 1.2 * gaps(front).mean()
    assert "Every point is proven" in front.summary()


def test_a_straight_front_has_inner_points_and_no_bend():
    """A weighted sum would find only its ends."""
    front = ro.tradeoff(pond([0, 0], demand=30), ["end_storage", "shortage"], 6)
    assert values(front) == approx(np.array([[50 - 10 * k, 60 - 10 * k] for k in range(6)]), abs=1e-3)
    text = " ".join(front.summary().split())
    assert front.knee is None and "nearly straight" in text
    assert "each 1 hm³ less of shortage costs 1 hm³ of end storage" in text


def test_the_bend_of_a_curved_front():
    """With S left, the deficit is 2 (10 + S)^2 / 60^2, whose slope is that of its chord at S = 25."""
    front = ro.tradeoff(pond([0, 0], demand=30), ["supply", "end_storage"], 21)
    deficit, left = values(front).T
    assert deficit == approx(2 * (10 + left) ** 2 / 60**2, abs=1e-5)
    assert [point.exchange[1] for point in front.points[1:-1]] == approx((10 + left[1:-1]) / 900, 1e-3)
    assert left[front.knee - 1] == approx(25, abs=1.5) and f"bends at point {front.knee}" in front.summary()


@pytest.mark.parametrize("measures", [["supply", "shortage"], ["supply", "shortage", "outflow_below:lake:30"]])
def test_measures_that_do_not_conflict(measures):
    front = ro.tradeoff(pond([0, 0], demand=30), measures)
    assert len(front.points) == 1 and front.points[0].values[:2] == approx([1 / 18, 10], abs=1e-4)
    assert "do not conflict" in front.summary() and not front.notes


def test_a_third_measure_that_takes_no_part():
    front = ro.tradeoff(STORM, ["outflow_above:lake:500", "peak_outflow", "peak_storage"], 7)
    assert values(front)[[0, -1], 1] == approx([15, 70], abs=1e-3) and len(front.points) == 7
    assert "no conflict with volume of flow above 500 at lake" in " ".join(front.summary().split())


def test_hydropower_against_supply_agrees_with_ipopt():
    case = TWO_USES.window(1, 36)
    front = ro.tradeoff(case, ["energy", "supply"], 8)
    theirs = ipopt_front(case, values(front), [0] * 8, **next(iter(WARM_STARTS.values())), tol=1e-9)()
    assert values(front) == approx(theirs, 1e-4)
    assert not any(point.proven for point in front.points) and "only a local optimum" in front.summary()


def test_dez(outside):
    case = ro.load_case(outside / "goals" / "dez-two-uses.toml")
    front = ro.tradeoff(case, ["energy", "supply"], 60)
    (energy, supply), rates = values(front)[::-1].T, [point.exchange[1] for point in front.points[::-1]]
    assert (energy[0], supply[0], energy[-1]) == approx((72459.6, 4.90957, 84607.60), 1e-5)
    from scipy.interpolate import CubicHermiteSpline

    assert CubicHermiteSpline(supply, energy, rates)([6, 10, 20]) == approx([75944.74, 80034.90, 84221.35], 1e-4)
    assert gaps(front).max() < 1.5 * gaps(front).mean()
    assert_none_is_beaten(front)


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_each_point_of_a_seeded_flood_is_what_solve_finds(seed):
    case, rng = flood(seed, steps=6), np.random.default_rng(seed)
    choices = [*case.total_measures, f"peak_outflow:{case.station_order[-1]}", f"peak_storage:{case.station_order[0]}"]
    front = ro.tradeoff(case, rng.choice(choices, 2 + (seed % 3 == 0), replace=False).tolist(), 6, workers=1)
    assert front.feasible == ro.solve(case).feasible
    if front.feasible:
        assert_none_is_beaten(front)
    for point, result, own in zip(front.points[::2], front.results[::2], tallies(front)[::2] if front.points else ()):
        assert result.feasible and sorted(goal.value for goal in result.goals[-len(own) :]) == approx(
            sorted(point.values)
        )
        sought = int(rng.integers(len(own)))
        if point.proven and (best := ro.solve(limited(case, front, point, sought))).feasible:
            lead = own[sought] - front.measures[sought].sign * best.goals[-1].value
            assert lead <= 1e-5 * max(abs(own[sought]), 1) + 2e-3 * np.ptp(tallies(front)[:, sought])


def test_three_measures_cover_their_surface():
    measures = ["energy", "supply", "firm_output"]
    front = ro.tradeoff(case := TWO_USES.window(1, 36), measures, 15)
    scaled = values(front) / np.ptp(values(front), axis=0)
    nearest = (np.linalg.norm(scaled[:, None] - scaled, axis=2) + 9 * np.eye(15)).min(1)
    assert 0.5 * nearest.mean() < nearest.min() < nearest.max() < 2 * nearest.mean()
    best = [ro.solve(case.replace(objective=None, goals=[{"measure": name}])).objective for name in measures]
    assert tallies(front).min(0) == approx(np.multiply(best, [-1, 1, -1]), 1e-4)
    assert_none_is_beaten(front)


def test_a_rate_on_a_surface_is_given_only_where_it_holds():
    collapsed = ro.tradeoff(pond([10, 70, 10, 10], demand=30), ["peak_outflow", "peak_storage", "end_storage"], 8)
    assert {rate for point in collapsed.points for rate in point.exchange[1:]} == {None}
    front = ro.tradeoff(case := TWO_USES.window(1, 36), ["energy", "supply", "firm_output"], 15)
    inner, steps = [point for point in front.points if None not in point.exchange], 1e-4 * np.ptp(values(front), axis=0)
    assert len(inner) > 2
    for point, k in zip(inner, [1, 2, 1]):
        moved = point.replace(values=list(point.values - front.measures[k].sign * steps * (np.arange(3) == k)))
        lost = point.values[0] - ro.solve(limited(case, front, moved, 0)).objective
        assert lost / steps[k] == approx(point.exchange[k], 0.05, 0.05)


def test_an_end_on_a_river_is_no_worse_than_the_same_goals_in_turn():
    case, measures = real_river(44, "mixed", size=3, steps=8), ["firm_output", "energy"]
    hard = [goal for goal in case.goals if not goal.is_ranked]
    best = ro.solve(case.replace(objective=None, goals=[*hard, *({"measure": name} for name in measures)]))
    assert ro.tradeoff(case, measures, 2).points[0].values == approx([goal.value for goal in best.goals[-2:]], 1e-5)


def test_a_limit_that_does_not_bind_is_tightened():
    """Under a peak of 30 nothing passes above 30, and the last measure may still be bettered for nothing."""
    front = ro.tradeoff(STORM, ["peak_storage", "peak_outflow", "outflow_above:lake:30"], 12)
    storage, peak, above = values(front).T
    assert storage == approx(np.maximum(130 - 2 * peak, 70 - peak), abs=1e-2)
    assert above == approx(np.maximum(70 - storage, 0), abs=1e-2)


def test_hard_goals_stay_and_ranked_ones_go():
    case = STORM.replace(goals=[of_lake("peak_outflow"), {"measure": "end_storage", "at_least": 40}])
    front = ro.tradeoff(case, ["peak_storage", "peak_outflow"], 4)
    assert values(front)[0] == approx([40, 45], abs=1e-3)
    assert all(result.measures["end_storage"] > 40 - 1e-4 for result in front.results)


def test_prices_only_choose_among_equals():
    case = STORM.replace(goals=[of_lake("storage_above", limit=0, price=1000)])
    front, plain = (ro.tradeoff(own, ["peak_outflow", "peak_storage"], 4) for own in (case, STORM))
    assert values(front) == approx(values(plain), abs=1e-3) and "only choose among equal" in front.warnings[0]
    assert front.results[1].reservoirs["lake"].outflow[2] == approx(front.points[1].values[0], abs=1e-3)


def test_a_withdrawal_that_no_measure_counts_is_warned_of():
    case = pond([0, 0], withdrawals=[{"name": "farms", "demand": 40}], top={"objective": "supply", "goals": []})
    front = ro.tradeoff(case, ["end_storage", "peak_outflow"])
    assert not front.feasible and "farms must get all that is demanded" in front.warnings[0]


def test_a_guide_curve_comes_from_the_cases_own_goal():
    curved = FLOOD.replace(goals=[FLOOD.goals[0], FLOOD.goals[1].replace(limit=np.linspace(40, 60, 14), level=None)])
    front = ro.tradeoff(curved, ["outflow_above:town", "storage_above:lake"], 3)
    assert front.points[0].values == approx([goal.value for goal in ro.solve(curved).goals], 1e-4)
    assert [measure.limit for measure in front.measures] == [30, None]


def test_needless_spill_is_kept():
    plant = {"capacity_mw": 1, "efficiency": 0.9, "tailwater": 0}
    front = ro.tradeoff(pond([30, 0, 0], level_curve=100, plant=plant, demand=5), ["energy", "supply"])
    assert front.results[0].spill_volume == approx(0, abs=1e-3)


def test_no_point_is_sought_where_a_run_found_none():
    places, normals = np.array([[0.0, 1.0], [1.0, 0.0]]), np.full((2, 2), 0.5)
    (first,) = along_curve(places, normals, [0, 1], [], 1)
    (second,) = along_curve(places, normals, [0, 1], [Target(first.place, 1, {}, 0.0)], 1)
    assert (first.place, second.place) == (approx([0.5, 0.5]), approx([0.75, 0.25]))


def test_thinning_keeps_the_ends():
    places = np.array([[0, 1], [0.01, 0.99], [0.5, 0.5], [0.98, 0.02], [1, 0]])
    assert thinned(places, 3) == [0, 2, 4]


def test_the_hypervolume_of_the_benchmark():
    ends = np.array([[10.0, 10.0], [0.0, 0.0]])
    assert hypervolume(ends, ends) == approx((1.1 * 0.1 + 1.0 * 0.1) / 1.1**2)
