"""What is too large is refused for its true cause, before the memory is taken; and the manual lists every limit."""

import ast
import importlib
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse

import reservopt as ro
from reservopt.core import limits
from reservopt.solver.solver import Solver
from reservopt.water.methods.river import size
from reservopt.water.methods.river.river import split
from reservopt.water.methods.river.terms import inside, operation
from tests.faults import FAULTS
from tests.network.real_rivers import real_river

ROOT = Path(__file__).parents[1]
HOURS = ro.Time(steps=8760, step="hour")
PLANT = {"capacity_mw": 10, "efficiency": 0.9, "tailwater": 50}


def river(count, time, delay=0, **changes):
    lake = {"inflow": 10, "demand": 11, "initial_storage": 5, "max_storage": 10, "level_curve": 100, "plant": PLANT}
    links = [{"downstream": f"r{k + 1}", "delay_steps": delay} for k in range(count - 1)]
    lakes = [lake | changes | link | {"name": f"r{k}"} for k, link in enumerate([*links, {}])]
    return ro.Case(objective="energy", time=time, reservoirs=lakes)


def fleet(count, **changes):
    return [{"name": f"g{k}", "max_mw": 100, "cost": {"linear": 10 + k}} | changes for k in range(count)]


def refused(job, message, most_bytes):
    """The job raises this, and has by then never held more memory than that."""
    tracemalloc.start()
    try:
        with pytest.raises(ro.InputError, match=message):
            job()
        assert tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()


def test_the_manual_lists_every_limit():
    page = (ROOT / "docs" / "reference" / "limits.md").read_text().partition("## Of size")[2].partition("\n## ")[0]
    listed = [float(cell.replace(",", "")) for cell in re.findall(r"\| (\d[\d,e]*) \|", page)]
    assert listed == [value for name, value in vars(limits).items() if name.isupper() and name[0] != "_"]
    numbers = {int(number.replace(",", "")) for number in re.findall(r"\d+(?:,\d{3})+", page)}
    used = {}  # Each limit that the source checks against. Only for valve points is that a local name, `most`.
    for path in (ROOT / "reservopt").rglob("*.py"):
        if "limits.check_size(" in (text := path.read_text()):
            names = vars(importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
            for node in ast.walk(ast.parse(text)):
                if isinstance(node, ast.Call) and ast.unparse(node.func) == "limits.check_size":
                    used[path.name, node.lineno] = eval(ast.unparse(node.args[2]), names | {"most": limits.COST_PIECES})
    assert used and {place: limit for place, limit in used.items() if limit not in numbers} == {}


@pytest.mark.parametrize(("name", "delays"), [("huge_border", 228), ("wide_band", 216)])
def test_delays_are_named_as_the_cause(name, delays):
    case = ro.load_case(FAULTS / f"{name}.toml")
    refused(lambda: ro.solve(case), f"firm_mw across delay_steps that add up to {delays}.*shorter delays", 50e6)


@pytest.fixture(scope="module")
def long_river():
    """Its matrix is over the limit only for the ramps."""
    return river(400, ro.Time(steps=600, step="month", start="2000-01"), max_outflow_rise=5, previous_outflow=10)


@pytest.mark.parametrize(
    "job",
    [
        ro.solve,
        ro.firm_yield,
        lambda case: ro.solve(case, "pso", polish=True),
        lambda case: ro.compare(case, "pso"),
        lambda case: ro.scenarios(case, {"r0": np.ones((2, 600))}),
    ],
)
def test_a_long_river_is_refused_in_less_memory_than_its_case(long_river, job):
    message = "600 steps of 400 reservoirs that are solved together, the size of the Newton matrix"
    refused(lambda: job(long_river), message, long_river.system.steps.nbytes)


def test_a_rule_is_not_fitted_if_it_cannot_be_scored(monkeypatch):
    monkeypatch.setattr(limits, "NEWTON_CELLS", 100)
    monkeypatch.setattr("reservopt.rules.fit._fitted", lambda *_: pytest.fail("it fitted first"))
    with pytest.raises(ro.InputError, match=r"scorecard.* 36 steps of 2 reservoirs"):
        ro.fit_rule(river(2, ro.Time(steps=120, step="month", start="2000-01")))


def test_the_size_that_is_foretold_is_near_the_true_one():
    ratios = []
    for seed in range(30):
        for part in split(real_river(seed, steps=60, size=2 + seed % 4)):
            terms = operation(part, inside(part, part.level, 1.0), 1.0)
            (columns, width, border), foretold = Solver(terms, 1.0, 1.0).shape, size.newton_shape(part)
            variables = terms.quantities.copy()[np.concatenate([rows for rows, _ in terms.starts])]
            free = variables["constant"][:, None] * np.concatenate(terms.series)[variables["constant_series"]]
            assert foretold.variables == np.count_nonzero(free)
            assert {foretold.border, border} <= {0, part.count * len(part.system.load[:1])}
            assert foretold.variables >= columns - part.count  # A load's multiplier may stand in the band.
            if foretold.variables == columns:  # Nothing was eliminated.
                ratios.append(foretold.width / width)
    assert len(ratios) > 5 and 0.7 <= min(ratios) <= max(ratios) <= 1


def test_days_and_hydrothermal_cases():
    def day(units, **more):
        return ro.DispatchCase(demand_mw=500, time=HOURS, generators=units, **more)

    def joined(units, lakes, **more):
        return ro.HydrothermalCase(demand_mw=500, time=HOURS, generators=units, reservoirs=lakes.reservoirs, **more)

    mw, losses = np.linspace(0, 100, 1000), {"b": 1e-6 * np.eye(170)}
    tables = fleet(25, cost={"mw": mw, "cost": mw**2})
    for case, message in (
        (day(fleet(170), losses=losses), "8,760 steps of 170 generators with losses"),
        (day(tables), "steps x the corners"),
        (joined(tables, river(1, HOURS)), "steps x the corners"),
        (joined(fleet(170), river(1, HOURS), losses=losses), r"with losses, steps x generators\^2"),
        (
            joined(fleet(170, ramp_up_mw=10), river(1, HOURS)),
            "1 reservoir and 170 generators that are solved together, the size",
        ),
        (joined(fleet(2), river(5, HOURS, delay=150)), "demand_mw across delay_steps that add up to 600"),
    ):
        refused(lambda case=case: ro.solve(case), message, 120e6)


def test_minimize_with_constraints_on_very_many_variables():
    count = 40_000
    for constraint in ({"type": "ineq", "fun": np.sum}, optimize.LinearConstraint(sparse.eye(count), 0, 1)):
        bounds = np.tile([0.0, 1.0], (count, 1))
        refused(lambda: ro.minimize(np.sum, bounds, constraints=constraint), "40,000 variables", 20e6)  # noqa: B023


def test_synthetic_records_longer_than_any_case_are_not_drawn(monkeypatch):
    case = river(2, ro.Time(steps=60, step="month", start="2000-01"))
    monkeypatch.setattr("reservopt.rules.synthetic._check", lambda *_: pytest.fail("it drew first"))
    with pytest.raises(ro.InputError, match="steps x reservoirs is 2,400,000"):
        ro.synthetic_inflows(case, 1, years=100_000)
    monkeypatch.setattr(limits, "INFLOW_MODEL_CELLS", 10_000)
    with pytest.raises(ro.InputError, match="for 2 reservoirs, the size of the model of their inflows is 12,000"):
        ro.synthetic_inflows(case, 1)


def test_withdrawals_are_counted_before_their_files_are_read(tmp_path):
    users = "[[reservoir.withdrawal]]\ndemand = { file = 'none.csv' }\n" * 2
    (path := tmp_path / "case.toml").write_text(f"[time]\nstep = 'hour'\nsteps = 1_000_000\n[[reservoir]]\n{users}")
    with pytest.raises(ro.InputError, match=r"withdrawals \+ pumps\) is 3,000,000"):
        ro.load_case(path)


def test_what_this_machine_cannot_hold_is_refused_within_a_limit(monkeypatch):
    assert limits.memory_bytes() > 1e8
    monkeypatch.setattr(limits, "memory_bytes", lambda: 1e9)
    refused(lambda: ro.scenarios("goupitan", np.broadcast_to(1.0, (10**6, 12))), "1.5 GB, .* only 1.0 GB", 10e6)
    case = river(12, ro.Time(steps=3400, step="hour"), delay=24).replace(firm_mw=1)
    refused(lambda: ro.solve(case), "delay_steps that add up to 264.* 2.2 GB", 20e6)
