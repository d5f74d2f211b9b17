"""Real stored files, and every way to damage one of their fields."""

import json

import numpy as np

import reservopt as ro
from reservopt.core.files import csv_text
from reservopt.kinds import kind_of_result
from reservopt.rules.report import columns as rule_columns
from tests.rules.records import QUICK, supply
from tests.water.small import flat_plant

_REMOVED = object()


def _river():
    """With every kind of series that a result can hold."""
    time, users = ro.Time(steps=3, step="month", start="2000-01"), [{"name": "town", "demand": 2, "to": "b"}]
    lake = {"inflow": 10, "demand": 30, "initial_storage": 20, "max_storage": 50}
    upper = lake | flat_plant(firm_mw=[1, 2, 50]) | {"name": "a", "downstream": "b", "withdrawals": users}
    upper |= {"pump": {"capacity_mw": 1, "max_flow": 1, "efficiency": 0.9}, "soft": {"firm_mw": 1}}
    lakes = [upper, lake | {"name": "b"}]
    return ro.Case(objective="revenue", price=[1, 2, 3], firm_mw=1, time=time, reservoirs=lakes)


def samples():
    """By name: an object, and the function that loads its JSON."""
    river, record = _river(), supply(9)
    units = [{"name": "coal", "max_mw": 90, "cost": {"linear": 10}, "prohibited_mw": [[1, 2]]}]
    load = {"time": river.time, "demand_mw": [50, 60, 70], "generators": units}
    short = record.replace(time=river.time, reservoirs=[record.reservoirs[0].replace(inflow=20, min_outflow=90)])
    results = {
        "river": ro.solve(river),
        "infeasible swarm": ro.solve(short, "pso", seed=1, iterations=2),
        "dispatch": ro.solve(ro.DispatchCase(demand_mw=50, generators=units)),
        "day": ro.solve(ro.DispatchCase(**load)),
        "hydrothermal": ro.solve(ro.HydrothermalCase(**load, reservoirs=[river.reservoirs[1].replace(**flat_plant())])),
    }
    rules = {
        "sdp": ro.fit_rule(record, storages=3, inflow_classes=2),
        "curves": ro.fit_rule(record, "curves", **QUICK),
    }
    studies = {
        "comparison": ro.compare(river, ["pso", "auto"], 1, seed=1, evaluations=100),
        "ensemble": ro.scenarios(short, np.array([[90.0] * 3, [0.0] * 3])),
    }
    results["by rule"] = ro.simulate(record, rule=rules["curves"])
    groups = (results, ro.load_result), (rules, ro.load_rule), (studies, ro.load_study)
    return {name: (found, load) for group, load in groups for name, found in group.items()}


def _damaged(value):
    """What may stand in the place of a value."""
    yield from (_REMOVED, None, "text", 7 if isinstance(value, list | dict | str) else [1.0])
    if isinstance(value, list):
        yield from ([], value[:-1], [value])
    elif isinstance(value, dict):
        yield {}
    elif isinstance(value, str):
        yield ""
    elif isinstance(value, int | float):
        yield from (0, -1, float("nan"))


def mutants(data, path=()):
    """The path of each damaged field, and the file's content with that damage. Of a list, the first item is tried."""
    for key in data if isinstance(data, dict) else range(min(len(data), 1)) if isinstance(data, list) else ():
        inner = mutants(data[key], (*path, key))
        for place, value in (*(((*path, key), own) for own in _damaged(data[key])), *inner):
            if value is _REMOVED or value != data[key]:
                copy = data.copy()
                if value is _REMOVED:
                    del copy[key]
                else:
                    copy[key] = value
                yield place, copy


def use(found, *, plot):
    """Everything that a user can ask of a loaded object."""
    assert found.summary() and repr(found) and json.loads(found.to_json())
    if hasattr(found, "tables"):
        tables = found.tables().values()
    else:
        tables = [rule_columns(found) if isinstance(found, ro.Rule) else kind_of_result(found).columns(found)]
    assert all(len(set(map(len, columns.values()))) == 1 and csv_text(columns) for columns in tables)
    if isinstance(found, ro.Rule):
        assert found.advise("2026-12", {p.reservoir.name: p.max_storage[-1] for p in found.year.profiles}).summary()
    if plot:
        found.plot()
