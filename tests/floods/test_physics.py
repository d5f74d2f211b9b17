"""Ratings, reaches, plants' tables and uneven steps, against arithmetic done here."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt_kernels import water_balance
from tests.floods.floods import flood
from tests.floods.small import FLOOD, LAKE, dam, of_lake, pond

WAVE = np.array([0, 10, 40, 90, 60, 30, 10, 5, 0, 0, 0, 0.0])


def reach(routing, flows=WAVE, time=None, **keys):
    """The result of a flow that enters a reach at one junction, and is gauged at the next."""
    top = {"name": "top", "inflow": flows, "downstream": "gauge", "routing": routing} | keys
    fields = {"junctions": [top, {"name": "gauge"}], "units": ro.Units()} | ({"time": time} if time else {})
    return ro.simulate(pond(0 * flows, top=fields)).reservoirs


@pytest.mark.parametrize("run", [ro.simulate, ro.solve, lambda case: ro.solve(case, "pso", seed=1, iterations=3)])
def test_an_ungated_lake_is_level_pool_routing(run):
    # Over the crest q = (mean storage - 50) / 2, and so q = (S - 50 + inflow / 2) / 2.5.
    spillway = {"storage": [50, 150], "outflow": [0, 50]}
    result = run(pond([10, 30, 0, 0], outlet=0, spillway=spillway))
    lake = result.reservoirs["lake"]
    assert result.feasible
    assert lake.outflow == approx([2, 9.2, 11.52, 6.912], abs=1e-5)
    assert lake.storage == approx([50, 58, 78.8, 67.28, 60.368], abs=1e-5)
    assert lake.spillway_flow == approx(lake.outflow, abs=1e-5)


@pytest.mark.parametrize(
    "level_curve", [{"polynomial": [0, 0.1, -2e-4]}, {"storage": [0, 60, 100], "level": [0, 5, 8]}]
)
@pytest.mark.parametrize("run", [ro.simulate, ro.solve])
def test_a_rating_by_level_is_read_at_the_level_of_the_mean_storage(level_curve, run):
    levels, flows = [4.5, 5.5, 6, 9], [0, 3, 12, 40]
    case = pond([10, 30, 5, 0, 0], outlet=0, spillway={"level": levels, "outflow": flows}, level_curve=level_curve)
    result = run(case)
    lake = result.reservoirs["lake"]
    level = case.reservoirs[0].level_curve((lake.storage[1:] + lake.storage[:-1]) / 2)
    assert result.feasible
    assert lake.outflow == approx(np.interp(level, levels, flows), abs=1e-5)


@pytest.mark.parametrize(("volume", "size"), [("af", 1.6e7), ("m3", 1e8)])
def test_a_straight_level_in_small_units_loses_no_digits(volume, size):
    lake = {"initial_storage": 0.4 * size, "max_storage": size, "level_curve": {"polynomial": [300, 20 / size]}}
    lake |= {"outlet": 0, "spillway": {"level": [310, 320], "outflow": [0, 0.2 * size]}}
    case = pond(
        size * np.array([0.05, 0.1, 0.2, 0.1]), top={"units": ro.Units(volume=volume, flow=f"{volume}/step")}, **lake
    )
    assert ro.solve(case).feasible
    assert ro.simulate(case).feasible


def test_the_standard_policy_passes_no_more_than_the_dam_can_and_the_lake_rises_instead():
    result = ro.simulate(pond([80, 0, 0], outlet=10))
    assert result.reservoirs["lake"].outflow == approx([10, 10, 10])
    assert [(v.limit, v.step, v.amount) for v in result.violations] == [("max_storage", 1, 20), ("max_storage", 2, 10)]


def test_a_schedule_that_breaks_a_rating_is_infeasible_also_to_the_public_kernel():
    outflow = np.array([10, 30, 0, 0, 20, 20, 20, 19, 5, 5, 5, 5, 5, 5.0])
    case = FLOOD.replace(junctions=[], goals=FLOOD.goals[1:], reservoirs=[LAKE.replace(downstream=None, delay_steps=0)])
    found = [(v.limit, v.step, v.amount) for v in ro.simulate(case, outflow=outflow).violations]
    assert found == [("outlet", 2, approx(15)), ("spillway", 4, approx(7.5))]
    assert water_balance(case.system, outflow[:, None])[3][0] == approx(22.5)


def test_a_step_so_long_that_the_lake_would_swing_gets_a_warning():
    steep = {"storage": [50, 55], "outflow": [0, 50]}
    assert any("swing" in text for text in ro.simulate(pond([10, 0], spillway=steep)).warnings)
    assert not ro.simulate(FLOOD).warnings


def test_routing_spreads_an_outflow_after_the_delay_and_loses_the_rest():
    sites = reach([0.5, 0.25], np.array([100, 200, 0, 40.0]), delay_steps=1, previous_outflow=[8, 20])
    assert sites["gauge"].outflow == approx([12, 55, 125, 50])
    assert sites["top"].in_transit == approx(0.0864 * 30)
    assert sites["top"].lost_in_transit == approx(0.0864 * 85)


def test_routing_between_uneven_steps_keeps_the_volume():
    time = ro.Time(edges=["2001-01-01", "2001-01-02", "2001-01-05", "2001-01-07"])
    assert reach([0.5, 0.5], np.array([60, 20, 0.0]), time)["gauge"].outflow == approx([30, 20, 15])


@pytest.mark.parametrize(("hours", "x", "parts"), [(30, 0.2, 1), (24, 0.5, 1), (60, 0.0, 1), (100, 0.3, 3)])
def test_muskingum_weights_are_the_recursion(hours, x, parts):
    flows, k = WAVE + 7, hours / parts
    now, before, kept = np.array([24 - 2 * k * x, 24 + 2 * k * x, 2 * k * (1 - x) - 24]) / (2 * k * (1 - x) + 24)
    found = reach({"muskingum_hours": hours, "muskingum_x": x}, flows, previous_outflow=7)["gauge"].outflow
    for _ in range(parts):
        routed = [7.0]
        for last, flow in zip([7, *flows], flows):
            routed.append(now * flow + before * last + kept * routed[-1])
        flows = routed[1:]
    assert found == approx(flows, rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_water_is_conserved_through_every_reach(seed):
    case = flood(seed)
    # What was under way at the start is left out, so that all water in a reach has been seen to enter it.
    case = case.with_sites(site.replace(previous_outflow=0.0) for site in case.sites)
    sites, hm3 = ro.simulate(case).reservoirs, 0.0036 * case.time.hours
    for site in case.sites:
        item, above = sites[site.name], [sites[s.name] for s in case.sites if s.downstream == site.name]
        sent = sum(s.outflow @ hm3 - s.in_transit - (s.lost_in_transit or 0) for s in above)
        assert sent == approx(0 if item.arrivals is None else item.arrivals @ hm3, abs=1e-9)
        gains = [item.inflow, item.arrivals, item.returns, item.pumped]
        losses = [
            item.outflow,
            item.evaporation,
            item.pumped_out,
            *(w.taken for w in (item.withdrawals or {}).values()),
        ]
        net = sum(v for v in gains if v is not None) - sum(v for v in losses if v is not None)
        assert np.diff(item.storage) == approx(net * hm3, abs=1e-9)


def test_the_river_with_no_dam_is_the_routed_inflow():
    town = ro.solve(dam(delay_steps=0, routing=[0.5, 0.5])).reservoirs["town"]
    assert town.natural_flow[:4] == approx([5 + 10, 10 + 20, 20 + 45, 40 + 45])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"output_coefficient": {"head": [40, 60], "output_coefficient": [8, 9]}}, [24, 42.5, 63]),
        ({"efficiency": {"head": [40, 60], "efficiency": [0.8, 0.9]}}, [23.544, 41.6925, 61.803]),
        ({"output_coefficient": 9, "output_limit": {"head": [40, 60], "mw": [20, 60]}}, [20, 40, 55]),
    ],
)
def test_a_plant_goes_by_its_net_head_and_keeps_its_end_values(keys, expected):
    capacity = 55 if "output_limit" in keys else 100
    for level, power in zip((42, 62, 82), expected):
        plant = {"capacity_mw": capacity, "tailwater": 10, "head_loss": 2} | keys
        case = pond([100], top={"units": ro.Units()}, level_curve=level, plant=plant)
        assert ro.simulate(case, outflow=[100]).reservoirs["lake"].power_mw == approx([power])


@pytest.mark.parametrize("name", ["dekad", "ten-day", "xun"])
def test_dekads_end_with_their_month(name):
    time = ro.Time(start="2000-01-21", step=name, steps=5)
    assert (time.hours / 24).tolist() == [11, 10, 10, 9, 10]
    assert time.dates == ["2000-01-21", "2000-02-01", "2000-02-11", "2000-02-21", "2000-03-01"]
    case = pond([0] * 5, of_lake("storage_above", limit={"monthly": [45, 40] + [50] * 10}), top={"time": time})
    assert ro.simulate(case).goals[0].value == approx(5 * 11 + 10 * 29)


def test_a_horizon_shows_and_hashes_as_it_was_given():
    time = ro.Time(steps=3, step="day", start="2020-01-01")
    assert repr(time) == "Time(steps=3, step='day', start='2020-01-01')"
    assert {time, ro.Time(**dict(time))} == {time}


def test_a_monthly_series_on_a_long_uneven_step_gets_a_warning():
    top = {"time": ro.Time(edges=["2000-03-21", "2000-03-31", "2000-06-01"])}
    assert not pond([1, 1], top=top).warnings
    (warning,) = pond([1, 1], top=top, demand={"monthly": [1] * 12}).warnings
    assert "step 2 (2000-03-31)" in warning
