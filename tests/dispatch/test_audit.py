import numpy as np
import pytest

from reservopt.dispatch.results.report import dispatch_lines
from reservopt.dispatch.simulation.audit import audit
from reservopt.result import Result
from tests.dispatch.fleets import builtin, fleet, unit

RAMPED = {"previous_mw": 50, "ramp_up_mw": 30, "ramp_down_mw": 25, "prohibited_mw": [[40, 60]]}
PAPER_15 = [455, 455, 130, 130, 234.141, 460, 465, 60, 25, 29.6018, 77.6733, 79.9374, 25, 15.0004, 15.0003]


@pytest.mark.parametrize(
    ("p", "broken", "binding"),
    [
        (5, {"min_mw": 5, "ramp_down_mw": 20}, []),
        (25, {}, ["ramp_down_mw"]),
        (40, {}, ["prohibited_mw"]),
        (57, {"prohibited_mw": 3}, []),
        (70, {}, []),
        (80.00001, {}, ["ramp_up_mw"]),
        (100, {"ramp_up_mw": 20}, ["max_mw"]),
    ],
)
def test_broken_and_binding_limits(p, broken, binding):
    found = audit(fleet(p, unit(10, 100, **RAMPED)), np.array([p]))
    assert {v.limit: v.amount for v in found["violations"]} == broken
    assert found["generators"]["g1"].binding == binding
    assert found["feasible"] == (not broken)


def test_the_balance_has_an_absolute_tolerance():
    case = fleet(5000, unit(0, 9000))
    assert [audit(case, np.array([5000 + d]))["feasible"] for d in (-2e-6, 5e-7, 2e-6)] == [False, True, False]


def test_the_papers_dispatch_breaks_three_ramps_and_the_balance():
    found = audit(builtin("dispatch-15"), np.array(PAPER_15))
    assert found["objective"] == pytest.approx(32542.74, abs=0.01)
    assert found["imbalance_mw"] == pytest.approx(-0.97, abs=0.005)
    assert [v.asset for v in found["violations"]] == ["g2", "g5", "g7", "balance"]


def test_the_summary_lists_units_and_the_balance():
    case = fleet(100, unit(10, 100, **RAMPED), unit(0, 20, 2), losses={"b": np.zeros((2, 2)), "b00": 0.03})
    labels = {"case": "c", "method": "m", "objective_name": "fuel_cost", "sense": "min", "unit": ""}
    assert dispatch_lines(Result(**labels, **audit(case, np.array([80, 20])))) == [
        "generator  output MW    cost  window MW  binding",
        "g1           80.0000  800.00   25 to 80  ramp_up_mw",
        "g2           20.0000   40.00    0 to 20  max_mw",
        "total       100.0000  840.00",
        "demand 100 MW, loss 3 MW, imbalance -3 MW (short)",
    ]
