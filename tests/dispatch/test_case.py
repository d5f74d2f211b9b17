import pickle

import numpy as np
import pytest

from reservopt.core.limits import GENERATORS
from reservopt.dispatch.case import DispatchCase
from reservopt.errors import InputError
from tests.dispatch.fleets import builtin, fleet, unit


@pytest.mark.parametrize(
    ("more", "segments"),
    [
        ({"prohibited_mw": []}, [[10, 100]]),
        ({"prohibited_mw": [[40, 60], [20, 50], [45, 46]]}, [[10, 20], [60, 100]]),
        ({"prohibited_mw": [[10, 20], [20, 30], [90, 100]]}, [[10, 10], [20, 20], [30, 90], [100, 100]]),
        ({"prohibited_mw": [[0, 20], [50, 50], [90, 120], [130, 140]]}, [[20, 90]]),
        ({"prohibited_mw": np.array([[30, 70]]), "previous_mw": 50, "ramp_up_mw": 20}, [[10, 30], [70, 70]]),
        ({"previous_mw": 0, "ramp_up_mw": 10}, [[10, 10]]),
        ({"previous_mw": 50}, [[10, 100]]),
        ({"min_mw": 0.8, "previous_mw": 0.7, "ramp_up_mw": 0.1}, [[0.8, 0.8]]),
    ],
)
def test_zones_and_ramps_leave_these_segments(more, segments):
    assert fleet(50, unit(10, 100, **more)).fleet.segments.tolist() == segments


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"min_mw": 200}, "min_mw 200 is above max_mw 100"),
        ({"ramp_up_mw": 5}, "ramp_up_mw needs previous_mw"),
        ({"previous_mw": 0, "ramp_up_mw": 5}, "ramp_up_mw 5 does not reach min_mw 10"),
        ({"previous_mw": 120, "ramp_down_mw": 5}, "ramp_down_mw 5 does not reach max_mw 100"),
        ({"prohibited_mw": [[0, 60], [50, 200]]}, "prohibited_mw covers all"),
        ({"prohibited_mw": [[60, 50]]}, r"prohibited_mw: .*write \[50, 60\]"),
        ({"prohibited_mw": [50, 60]}, "prohibited_mw: should be a list of rows"),
        ({"prohibited_mw": [[1, 2, 3]]}, "prohibited_mw: .*pairs"),
        ({"valve": {"amplitude": 1, "frequency": 1e6}}, "valve: .*over the limit"),
        ({"cost": {"linear": float("nan")}}, "cost: linear: should be a finite number"),
    ],
)
def test_a_bad_generator_is_named(more, message):
    with pytest.raises(InputError, match=f"'g1': .*{message}"):
        fleet(50, unit(10, 100, **more))


def test_a_bad_fleet_is_refused():
    one = unit(0, 9, name="a")
    for fields, message in [
        ({"generator": []}, "has no generator"),
        ({"generator": [one, one]}, "named 'a'"),
        ({"generator": [one] * (GENERATORS + 1)}, "over the limit"),
        ({"generator": [one], "losses": {"b": [[1, 2]]}}, "losses: b: is 1 x 2"),
        ({"generator": [one], "losses": {"b": [[1]], "b0": [1, 2]}}, "losses: b0: has 2 values"),
        ({"generator": [one], "objective": "energy"}, "fuel_cost"),
    ]:
        with pytest.raises(InputError, match=message):
            DispatchCase(demand_mw=5, **fields)


@pytest.mark.parametrize("name", ["dispatch-15", "dispatch-ieee30"])
def test_doubtful_loss_matrices_get_a_warning(name):
    case = builtin(name)
    misprint = case.losses.b.copy()
    misprint[0, 1] *= -1
    assert case.warnings == ()
    for change, words in [
        ({"b": misprint}, "asymmetric: row 1, column 2"),
        ({"b": case.losses.b / 100}, "if it is per MW"),
        ({"base_mva": 1}, "if it is per unit"),
    ]:
        (warning,) = case.replace(losses=case.losses.replace(**change)).warnings
        assert warning.startswith("losses: b:") and words in warning


def test_a_case_pickles():
    case = builtin("dispatch-15")
    copy = pickle.loads(pickle.dumps(case))
    assert copy == case
    assert np.array_equal(copy.fleet.units, case.fleet.units)
