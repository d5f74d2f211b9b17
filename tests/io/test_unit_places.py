"""What stands where a unit would stand is understood or named, by every reader; and what is assumed is said."""

import json
import pickle

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import reservopt as ro
from reservopt.cases import builtin_cases
from reservopt.cli import main
from tests.faults import FAULTS
from tests.io.files import THREE_DAYS, WANTED, daily, write

CFS = 0.3048**3
LAKE = 'objective = "supply"\ntime = {{ start = "2020-01-15", step = "day", steps = 3 }}\n{units}\n[[reservoir]]\n'
LAKE += 'name = "lake"\ndemand = 10\ninitial_storage = 50\nmax_storage = 100\n{keys}\n'


def lake(tmp_path, keys, units="", **files):
    for name, text in files.items():
        write(tmp_path, text, f"{name}.csv")
    return write(tmp_path, LAKE.format(keys=keys, units=units), "case.toml")


def said(read, text, **options):
    """The refusal, or else the warnings."""
    try:
        read(text, THREE_DAYS, **options)
    except ro.InputError as error:
        return str(error)
    return " ".join(read.notes)


@pytest.mark.parametrize(
    ("name", "column", "time"),
    [
        ("usgs_code.csv", None, ro.Time(start="2023-01-13", step="day", steps=3)),
        ("monthly_statistics.rdb", "mean_va", ro.Time(start="2018-01", step="month", steps=12)),
    ],
)
def test_usgs_files_are_in_cfs(name, column, time):
    notes = []
    as_it_is = ro.read_series(FAULTS / name, column, time=time, notes=notes)
    assert 'says cfs, but the case is in m3/s; add unit = "cfs"' in notes.pop()
    assert ro.read_series(FAULTS / name, column, time=time, unit="cfs", notes=notes) == approx(CFS * as_it_is)
    ro.read_series(FAULTS / name, column, time=time, units=ro.Units(flow="cfs"), notes=notes)
    assert not notes


@pytest.mark.parametrize(
    ("header", "quantity", "named"),
    [
        ("Flow, barrels a day", "flow", "barrels a day"),
        ("Flow in barrels", "flow", "Flow in barrels"),
        ("flow_sv", "flow", "flow_sv"),
        ("flow_sv_mean", "flow", "flow_sv_mean"),
        ("flow_kcms", "flow", "flow_kcms"),
        ("flow_yd3s", "flow", "flow_yd3s"),
        ("flow per day", "flow", "flow per day"),
        ("flow (per day)", "flow", "per day"),
        ("flow m3 (per hour)", "flow", "m3/h"),
        ("flow (x 0.1)", "flow", "x 0.1"),
        ("flow (m3/s * 0.1)", "flow", "m3/s * 0.1"),
        ("flow (10^-3 m3/s)", "flow", "1e-3 m3/s"),
        ("flow (m3/s anomaly)", "flow", "m3/s anomaly"),
        ("Flow_100m3s", "flow", "Flow_100m3s"),
        ("Flow 0.1 m3/s", "flow", "Flow 0.1 m3/s"),
        ("Flow (m3/s)*10", "flow", "*10"),
        ("Flow (m3/s km2)", "flow", "m3/s km2"),
        ("Flow (m3/s-day)", "flow", "m3/s-day"),
        ("log_flow_m3s", "flow", "log_flow"),
        ("Flow cfs (m3/s)", "flow", "cfs"),
        ("Flow c.f.s.", "flow", "cfs"),
        ("dischargecfs", "flow", "cfs"),
        ("Inflow ML Hume", "flow", "ML"),
        ("Zufluss Liter", "flow", "Liter"),
        ("Runoff inches", "flow", "inches"),
        ("Storage_100_million_m3", "storage", "1e8 m3"),
        ("Storage hundred million m3", "storage", "1e8 m3"),
        ("Pool_ft_NAVD88", "level", "ft"),
        ("Price ($000/MWh)", "price", "scale = 1000"),
        ("X_00060_00003", "flow", "cfs"),
        ("00065_Mean", "level", "ft"),
        ("Elevation, ft City Datum", "level", "ft"),
        ("elev_ft_navd88", "level", "ft"),
        ("Level in fathoms", "level", "fathoms"),
        ("Storage, Mft3", "storage", "Mft3"),
        ("storage_k", "storage", "storage_k"),
        ("area_sqft", "area", "ft2"),
        ("Area, square miles", "area", "mi2"),
        ("Area, dunams", "area", "dunams"),
        ("Load, kVA", "power", "kVA"),
        ("price (k$/MWh)", "price", "scale = 1000"),
        ("price (ct/kWh)", "price", "scale = 10 "),
        ("price_eur_kwh", "price", "scale = 1000"),
        ("price (pence/MWh)", "price", "pence/MWh"),
        ("price ($/MMBtu)", "price", "$/MMBtu"),
        ("benefit ($/m3)", "benefit", "scale = 1000000"),
    ],
)
def test_what_stands_in_a_units_place_is_named(read, header, quantity, named):
    assert named in said(read, daily(f'date,"{header}"'), quantity=quantity).partition(f"{header!r}: ")[2]


@pytest.mark.parametrize(
    ("note", "named"),
    [
        ("Values are in barrels", "barrels"),
        ("Daily discharge in Sv.", "Sv"),
        ("Mean flow (kg/s)", "kg/s"),
        ("All values in GWh", "GWh"),
        ("Peak flow 12000 cfs", "cfs"),
        ("Flow x 1000", "x 1000"),
        ("Units - ML", "ML"),
        ("Values in cfs, by date", "cfs"),
    ],
)
def test_so_is_what_stands_there_in_a_note(read, note, named):
    assert named in said(read, f"# {note}\n{daily()}").partition("row 1 says")[2]


def test_a_note_is_not_about_a_column_of_time(read):
    text = "# Values in ML/day\n" + daily("year,month,day,flow", "{d:%Y,%m,%d},{v}")
    assert "row 1 says ML/day" in said(read, text)


@pytest.mark.parametrize(
    ("name", "quantity"), [("Rio Grande, RS", "flow"), ("Level Ft Peck", "level"), ("Load W", "power")]
)
def test_what_may_be_a_name_is_never_refused(read, name, quantity):
    assert read(daily(f'date,"{name}"'), THREE_DAYS, quantity=quantity) == WANTED and read.notes


def test_and_in_the_name_of_the_file(tmp_path):
    notes = []
    ro.read_series(write(tmp_path, daily(), "alder_cfs.csv"), time=THREE_DAYS, notes=notes)
    assert "the file's name says cfs" in notes[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (daily("date,inflow_dez,inflow_kar", "{d},{v},1"), {"column": 2}),
        *((daily(f"date,{name}"), {}) for name in ("inflow_powell", "demand_env", "Inflow to dam", "Flow w/o dam")),
        *((daily(f"date,{name}"), {"quantity": "power"}) for name in ("CT", "load_DE")),
        (daily("date,flow,state", "{d},{v},CT"), {}),
        ("# Values are in local time\n" + daily(), {}),
        (daily("date,W"), {}),
        (daily("date,Q (m$^3$ s$^{-1}$)"), {}),
        (daily("date,flow (hm3/day)"), {"units": ro.Units(flow="hm3/step")}),
        (daily("date,Stage (m above datum)"), {"quantity": "level"}),
        ("Flows in Alder Creek\n" + daily(), {}),
        *(
            (daily(f"date,price ({u})"), {"quantity": "price"})
            for u in ("EUR/MWh", "R$/MWh", "kr/MWh", "$/MWHr", "SEK/MWh", "€ MWh-1")
        ),
    ],
)
def test_a_name_or_the_cases_own_unit_gets_no_word(read, text, options):
    assert read(text, THREE_DAYS, **options) == WANTED
    assert not read.notes


def test_an_area_in_square_feet(tmp_path):
    with pytest.raises(ro.InputError, match='add area_unit = "ft2"'):
        ro.load_case(FAULTS / "area_ft2.toml")
    text = (FAULTS / "area_ft2.toml").read_text().replace('.csv" }', '.csv", area_unit = "ft2" }')
    write(tmp_path, (FAULTS / "area_ft2.csv").read_text(), "area_ft2.csv")
    assert ro.load_case(write(tmp_path, text, "case.toml")).reservoirs[0].area_curve.y == approx([10, 100, 200])


def test_a_capital_j_is_a_year(capsys):
    assert main(["inspect", str(FAULTS / "per_year.csv")]) == 0
    assert 'unit = "1e6 m3/year"' in capsys.readouterr().out


def test_the_units_of_a_case_have_the_same_spellings():
    spelt = ro.Units(volume="1000 acre-feet", flow="ft³/s", length="feet", area="hectares")
    assert spelt == ro.Units(volume="taf", flow="cfs", length="ft", area="ha")
    assert ro.Units(volume="MCM", flow="10^6 m3/step") == ro.Units(volume="mcm", flow="hm3/step")


DAYS = pd.date_range("2020-01-15", periods=3)


def with_units(units, dated=True, values=WANTED):
    return xr.DataArray(values, {"time": DAYS} if dated else None, "time", attrs={"units": units})


def python_lake(**keys):
    reservoir = ro.Reservoir(**{"name": "a", "inflow": 9, "demand": 9, "initial_storage": 5, "max_storage": 9} | keys)
    return ro.Case(objective="supply", time=THREE_DAYS, reservoirs=[reservoir])


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"inflow": with_units("ft3 s-1")}, "inflow: was taken as m3/s, though its units are 'ft3 s-1'"),
        ({"inflow": with_units("Sv", dated=False)}, "its units are 'Sv'"),
        ({"inflow": pd.Series(WANTED, DAYS, name="00060_Mean")}, "its name says 'cfs'"),
        ({"inflow": pd.Series(WANTED, name="flow_cfs")}, "its name says 'cfs'"),
        ({"inflow": pd.Series(WANTED, name="00060_Mean")}, "its name says 'cfs'"),
        ({"inflow": pd.Series(WANTED, name="flow (barrels)")}, "its name says 'barrels'"),
        ({"demand": {"monthly": with_units("cfs", False, [9] * 12)}}, "demand: was taken as m3/s"),
        ({"level_curve": {"storage": [0, 5, 9], "level": with_units("ft", False)}}, "level: was taken as m, though"),
    ],
)
def test_an_array_that_states_another_unit(keys, named):
    case = python_lake(**keys)
    for copy in (case, case.replace(name="b"), pickle.loads(pickle.dumps(case))):
        assert sum(named in warning for warning in copy.warnings) == 1


def test_arrays_elsewhere():
    case, flows = (
        python_lake(inflow=with_units("meter ** 3 / second"), evaporation=pd.Series([0, 0, 0], DAYS, name="x")),
        [],
    )
    assert not case.warnings and case.reservoirs[0].inflow.tolist() == WANTED
    flows += ro.simulate(case, outflow=with_units("cfs")).warnings
    flows += ro.scenarios(case, xr.concat([with_units("cfs")] * 2, "member")).warnings
    unit = ro.Generator(name="a", max_mw=99, cost={"linear": 1})
    flows += ro.DispatchCase(demand_mw=with_units("GW"), time=THREE_DAYS, generators=[unit]).warnings
    assert [warning.split("its units are ")[1][:4] for warning in flows] == ["'cfs", "'cfs", "'GW'"]


def test_the_summary_says_once_what_was_assumed(tmp_path):
    keys = 'inflow = { file = "flow.csv" }\nlevel_curve = { file = "survey.csv" }'
    case = ro.load_case(lake(tmp_path, keys, flow=daily(), survey="storage,level (m)\n0,0\n100,10\n"))
    result = ro.solve(case.replace(name="other"))
    wanted = "m3/s for column 'flow' of flow.csv (mean 16.5); hm3 for column 'storage' of survey.csv (mean 50)."
    assert result.summary().endswith(wanted) and result.summary().count("assumed") == 1
    assert json.loads(result.to_json())["assumed_units"][0]["mean"] == 16.5 and not result.warnings
    assert ro.load_result(write(tmp_path, result.to_json(), "result.json")).summary() == result.summary()


@pytest.mark.parametrize(("header", "more"), [("flow (m3/s)", ""), ("flow", ', unit = "m3/s"')])
def test_nothing_is_assumed_where_the_file_or_the_case_states_it(tmp_path, header, more):
    case = lake(tmp_path, f'inflow = {{ file = "flow.csv"{more} }}', flow=daily(f"date,{header}"))
    assert "assumed" not in ro.solve(case).summary()


def test_every_other_summary_says_it_too(tmp_path):
    century = builtin_cases()["century-synthetic"]
    write(tmp_path, century.with_suffix(".csv").read_text().replace(" (m3/s)", ""), "century-synthetic.csv")
    case = ro.load_case(write(tmp_path, century.read_text(), "case.toml"))
    wanted = f"m3/s for column 'inflow' of century-synthetic.csv (mean {case.reservoirs[0].inflow.mean():.4g})"
    drawn, rule = ro.synthetic_inflows(case, 2, years=5, seed=1), ro.fit_rule(case)
    studies = ro.compare(case, ["dp"], runs=1), ro.scenarios(case, drawn), ro.scenarios(case, drawn, rule)
    for found in (drawn, rule, ro.firm_yield(case), *studies):
        assert found.summary().count(wanted) == 1
    members = write(tmp_path, daily("date,a,b,c", "{d},{v},20,30"))
    assert "m3/s for 3 columns of data.csv (means 16.5 to 30)" in ro.scenarios(python_lake(), members).summary()


def test_only_the_way_in_which_a_curve_was_read_is_reported():
    assumed = ro.load_case(FAULTS / "curve-in-rows.toml").assumed_units
    assert [(item.column, item.unit) for item in assumed] == [("row 1", "m3/s"), ("row 2", "m")]


def test_no_built_in_case_leaves_a_unit_open():
    assert [name for name in builtin_cases() if ro.load_case(name).assumed_units] == []


def test_a_schedule_that_states_no_unit(tmp_path, capsys):
    case = lake(tmp_path, "inflow = 20", mine=daily("date,outflow"))
    assert main(["simulate", str(case), "--schedule", str(tmp_path / "mine.csv")]) == 0
    assert "m3/s for column 'outflow' of mine.csv (mean 16.5)" in capsys.readouterr().out
