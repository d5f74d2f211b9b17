import numpy as np
import pytest

import reservopt as ro
from tests.water.small import flat_plant, pond

GOOD = {"inflow": [1, 2, 3], "demand": 2}
TABLE = {"storage": [0, 100], "level": [10, 20]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"max_storag": 1}, "unknown key 'max_storag'; did you mean 'max_storage'"),
        ({"demand": [1, 2]}, "'pond': demand: has 2 values for 3 steps"),
        ({"demand": [1, np.inf, 1]}, "demand: value 2 is inf"),
        ({"demand": [1, "2", 1]}, "demand: value 2 should be a number"),
        ({"demand": -1}, "cannot be negative"),
        ({"demand": 0}, "supply needs a demand"),
        ({"demand": {"monthly": [1] * 11}}, "give 12"),
        ({"demand": {"monthly": [1] * 12}}, "need a calendar"),
        ({"initial_storage": np.nan}, "initial_storage: should be a finite number"),
        ({"initial_storage": True}, "should be a number"),
        ({"initial_storage": None}, "initial_storage is missing"),
        ({"min_storage": [0, 200, 0]}, "min_storage is above max_storage in step 2"),
        ({"min_outflow": 3, "max_outflow": 2}, "min_outflow is above max_outflow"),
        ({"final_storage": 101}, "final_storage: a storage of 101 is outside"),
        ({"final_storage": 1, "min_final_storage": 1}, "keep one"),
        ({"min_level": 3}, "needs a level_curve"),
        ({"min_level": 3, "level_curve": 5}, "no single storage"),
        ({"evaporation_mm": 3}, "needs an area_curve"),
        ({"level_curve": {"storage": [0, 50, 100], "level": [1, 3, 2]}}, "level goes from 3 to 2 at point 3"),
        ({"level_curve": {"storage": [0, 1], "level": [1, 2]}}, "covers storages 0 to 1"),
        ({"level_curve": {"polynomial": [0, 1, -0.01]}}, "falls between storages 50 and 100"),
        ({"level_curve": {"storage": [0, 100], "levels": [1, 2]}}, "did you mean 'level'"),
        ({"level_curve": TABLE, "plant": {"capacity_mw": 1, "efficiency": 90, "tailwater": 0}}, "write 0.9 for 90%"),
        ({"level_curve": TABLE, "plant": {"capacity_mw": 1, "tailwater": 0}}, "either output_coefficient"),
        ({"plant": flat_plant()["plant"]}, "a plant needs a level_curve"),
        ({"downstream": "pond"}, "form a loop"),
        ({"downstream": "sea"}, "no reservoir is named 'sea'"),
    ],
)
def test_bad_reservoirs(fields, message):
    with pytest.raises(ro.InputError, match=message):
        pond(**(GOOD | fields))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objective": "enrgy"}, "did you mean 'energy'"),
        ({"objective": "energy"}, "needs a power plant"),
        ({"format": 2}, "upgrade reservopt"),
        ({"units": {"volume": "tafs"}}, "did you mean 'taf'"),
        ({"time": {"steps": 3, "step": "month"}}, "need a start"),
        ({"time": {"steps": 3, "step": "month", "start": "2000-01-15"}}, "start on the first"),
        ({"time": {"steps": 3, "step": "days"}}, "did you mean 'day'"),
        ({"time": {"steps": 0, "step": "day"}}, "steps: should be greater"),
        ({"time": {"steps": 10**12, "step": "day"}}, "over the limit of 2,000,000"),
        ({"reservoirs": []}, "has no reservoir"),
    ],
)
def test_bad_cases(fields, message):
    with pytest.raises(ro.InputError, match=message):
        pond(**GOOD).replace(**fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"max_storage": 3.3e9}, "larger than any reservoir"),
        ({"demand": 2000}, "times the mean inflow"),
        ({"evaporation_mm": 900, "area_curve": 1}, "50 mm a day"),
        ({"initial_storage": 120}, "outside the storage limits"),
        ({"level_curve": {"storage": [0, 90], "level": [1, 2]}}, "continued in a straight line"),
        (flat_plant(capacity_mw=650_000), "times capacity_mw"),
        (flat_plant(tailwater=300), "one datum"),
        (flat_plant(output_coefficient=0.9), "outside 3 to 9.81"),
    ],
)
def test_unlikely_magnitudes_warn(fields, message):
    assert not pond(**GOOD).warnings
    assert any(message in warning for warning in ro.simulate(pond(**(GOOD | fields))).warnings)


def test_levels_become_storages_through_any_curve():
    for curve, storage in ((TABLE, 50), ({"polynomial": [10, 0.2, -0.001]}, 100 - 50 * 2**0.5)):
        case = pond(**GOOD, level_curve=curve, initial_storage=None, initial_level=15)
        assert ro.simulate(case).reservoirs["pond"].storage[0] == pytest.approx(storage, rel=1e-12)


def test_monthly_values_follow_the_calendar():
    case = pond(inflow=[0] * 3, step="month", start="2000-11", demand={"monthly": range(1, 13)})
    assert ro.simulate(case).reservoirs["pond"].demand.tolist() == [11, 12, 1]
