import pytest
from pytest import approx

import reservopt as ro
from tests.faults import FAULTS
from tests.water.small import pond

# End-of-month levels and annual energy from Tables 5 and 6 of Liu et al. 2021, doi:10.2166/hydro.2021.174.
TABLE_5 = [
    (9950, [626.24, 626.24, 627.03, 627.20, 630, 630, 629.20, 625.63, 620.48, 620.95, 620.22, 620]),
    (9957, [626.24, 626.24, 628.12, 630, 630, 630, 627.79, 623.67, 620.84, 618.65, 617.73, 620]),
    (9931, [626.24, 626.24, 628.12, 630, 630, 630, 627.67, 621.85, 616.00, 612.87, 615.00, 620]),
]
TABLE_6 = [
    (9883, [623.91, 626.24, 628.12, 630, 630, 630, 627.38, 622.85, 616.84, 610.30, 608.45, 620]),
    (9922, [626.24, 626.24, 628.12, 630, 630, 630, 627.81, 623.88, 618.26, 612.12, 610.65, 620]),
    (9870, [623.83, 626.18, 628.07, 629.93, 629.94, 629.89, 626.95, 622.21, 616.48, 609.60, 606.38, 620]),
]


@pytest.mark.parametrize(("energy", "levels"), TABLE_5 + TABLE_6)
def test_the_published_goupitan_schedules(energy, levels):
    result = ro.simulate("goupitan", level=levels)
    assert result.objective == approx(energy, rel=2e-4)
    if (energy, levels) in TABLE_5:
        assert not result.feasible
        assert {violation.limit for violation in result.violations} == {"min_outflow", "firm_mw"}


def test_a_violation_names_its_asset_step_limit_and_amount():
    case = pond(inflow=[10, 0], start="2020-02-28", max_storage=5, final_storage=1, demand=1)
    found = [(v.asset, v.step, v.date, v.limit, v.amount) for v in ro.simulate(case, outflow=[2, 4]).violations]
    assert found == [("pond", 1, "2020-02-28", "max_storage", 3), ("pond", 2, "2020-02-29", "final_storage", 3)]


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ({"outflow": [1, 2, 3]}, "3 values for 2 steps"),
        ({"outflow": [1, float("nan")]}, "value 2 is nan"),
        ({"outflow": {"pnod": [1, 2]}}, "did you mean 'pond'"),
        ({"outflow": [[1, 2], [1, 2]]}, "2 rows for 1 reservoirs"),
        ({"outflow": "12"}, "list of numbers"),
        ({"storage": [9, 1, 1]}, "the case starts at 0"),
        ({"level": [1, 1]}, "need a level_curve"),
        ({"outflow": [1, 1], "storage": [1, 1]}, "give one of them"),
        ({"output_mw": [1]}, "is for a dispatch"),
    ],
)
def test_bad_schedules(schedule, message):
    with pytest.raises(ro.InputError, match=message):
        ro.simulate(pond(inflow=[1, 1], demand=1), **schedule)


def test_a_schedule_that_overflows_is_bad_input():
    case = pond(inflow=[1] * 12, demand=1, evaporation_mm=10, area_curve={"polynomial": [1, 0.01, 0.001]})
    with pytest.raises(ro.InputError, match="overflows"):
        ro.simulate(case, outflow=1e9)


def test_an_unmet_demand_is_shown_under_any_objective():
    result = ro.solve(FAULTS / "unmet_demand.toml")
    short = result.reservoirs["lake"].shortage
    assert f"{short.sum() * 0.0864:.4g} hm3, {short.mean() / 15:.1%} of the demand" in result.summary()
    assert short.mean() > 5 and "reliability" in result.summary()
