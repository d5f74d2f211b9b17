"""A unit that a file states is used or refused, wherever it stands and however it is spelt."""

import re

import pytest
from pytest import approx

import reservopt as ro
from tests.io.files import THREE_DAYS, WANTED, daily

CFS, AF_A_DAY, MGD = 0.3048**3, 1233.48183754752 / 86400, 3785.411784 / 86400
IN_M3S = {
    "flow (ft3/s)": CFS,
    "flow [ft³ s⁻¹]": CFS,
    "flow (cu. ft./sec)": CFS,
    "Flow in cubic feet per second": CFS,
    "flow_cfs_mean": CFS,
    "cfs_flow": CFS,
    "flowCFS": CFS,
    "Qcfs": CFS,
    "水量(百万m3)": 1e6 / 86400,
    "flow (daily mean, cusecs)": CFS,
    "flow (thousands of cfs)": 1e3 * CFS,
    "flow (x1000 cfs)": 1e3 * CFS,
    "flow ('000 acre-feet)": 1e3 * AF_A_DAY,
    "flow (1,000 AF)": 1e3 * AF_A_DAY,
    "flow (ac-ft/day)": AF_A_DAY,
    "flow (million acre feet)": 1e6 * AF_A_DAY,
    "flow_maf": 1e6 * AF_A_DAY,
    "flow (Mgal/d)": MGD,
    "flow (million gallons per day)": MGD,
    "flow (gpm)": MGD * 1440e-6,
    "flow (10^6 m3)": 1e6 / 86400,
    "flow (10⁶ m³/d)": 1e6 / 86400,
    "flow (Mio. m³)": 1e6 / 86400,
    "flow_1e4_m3": 1e4 / 86400,
    "入库水量（亿立方米）": 1e8 / 86400,  # noqa: RUF001
    "水量/万m³": 1e4 / 86400,
    "flow (ML/day)": 1e3 / 86400,
    "flow (litres per second)": 1e-3,
    "flow [l/s]": 1e-3,
    "flow (m3 d-1)": 1 / 86400,
    "flow (hm3/a)": 1e6 / (365.25 * 86400),
    "flow (m3/min)": 1 / 60,
    "flow (100 m3/s)": 100,
    "flow_dm3_s": 1e-3,
    "flow AFD": AF_A_DAY,
    "flow_ft3d": CFS / 86400,
    "Q_m3h": 1 / 3600,
    "Qm3yr": 1 / (365.25 * 86400),
    "flow_MCMD": 1e6 / 86400,
    "flow in second-feet": CFS,
}
PLACES = {
    "row of units": daily("date,flow\n,cubic feet per second"),
    "row of units with a label": daily("date,flow\nUnit,ft^3/s"),
    "row of units further up": daily("Units,m,cfs\nType,mean,mean\nBy,us,us\ndate,stage,flow", "{d},1,{v}"),
    "group": daily(",Gauge 7 (cfs)\ndate,flow"),
    "column": daily("date,flow,uom", "{d},{v},cfs"),
    "column with no telling name": daily("date,flow,u", "{d},{v},ft3/s"),
    "the nearer column": daily("date,stage,unit,flow,unit", "{d},1,m,{v},cfs"),
    "the column named for it": daily("date,flow_unit,stage_unit,flow,stage", "{d},cfs,m,{v},1"),
    "title": "Daily flows at Alder in cfs\n" + daily(),
    "title with a comma": "Alder, mean discharge in cfs\n" + daily("date,code,flow", "{d},A,{v}"),
    "detail": "Station: Alder\nCatchment area (km2): 12\nUnits: cfs\n" + daily(),
    "detail in cells": "Station,Alder\nUnit of measure,cfs\n" + daily(),
    "glued detail": "#SNAMEAlder|*|CUNITft3/s|*|\n" + daily(),
    "comment on the column": "# stage: metres\n# flow: cubic feet per second\n# spill: m3/s\n" + daily(),
    "comment on a code": "# 00060 Discharge, cubic feet per second\n" + daily("code,date,flow", "00060,{d},{v}"),
    "footnote": daily() + "\nAll values are in cubic feet per second.\n",
}


def advised_unit(read, text, **options):
    with pytest.raises(ro.InputError, match="but the case is in") as refusal:
        read(text, THREE_DAYS, **options)
    return re.search(r'add unit = "(.*?)"', str(refusal.value))[1]


@pytest.mark.parametrize("header", IN_M3S)
def test_the_advised_unit_converts(read, header):
    text = daily(f'date,"{header}"')
    assert read(text, THREE_DAYS, unit=advised_unit(read, text)) == approx([IN_M3S[header] * v for v in WANTED])
    assert not read.notes


@pytest.mark.parametrize("place", PLACES)
def test_a_unit_is_found_wherever_it_stands(read, place):
    assert advised_unit(read, PLACES[place], column="flow") == "cfs"
    assert read(PLACES[place], THREE_DAYS, column="flow", units=ro.Units(flow="cfs")) == WANTED
    assert not read.notes


@pytest.mark.parametrize(
    "header",
    [
        *("flow (mm)", "flow (in/day)", "flow (l/s/km2)", "flow (m3 s-1 km-2)", "flow (TMC)", "flow (barrels/day)"),
        *("flow (%)", "flow (x 1000)", "flow (thousands)", "flow (m3/s x 10)", "flow (m3/s) (x1000)", "flow x10^3"),
        *(
            "stage (m)",
            "Q/1000 (m3/s)",
            "runoff_mm",
            "Q_mmd",
            "flow (1/10 m3/s)",
            "flow 1/100 m3/s",
            "flow 1000s",
            "flow (GWh)",
            "flow\n,kg/s",
            "flow\n,x1000 m3/s/km2",
        ),
    ],
)
def test_an_unknown_unit_is_refused_until_it_has_a_scale(read, header):
    with pytest.raises(ro.InputError, match=r'no known unit of flow; add unit = "m3/s", and a scale'):
        read(daily(f"date,{header}"), THREE_DAYS)
    assert read(daily(f"date,{header}"), THREE_DAYS, unit="m3/s", scale=2) == [2 * value for value in WANTED]
    assert not read.notes


@pytest.mark.parametrize(
    "text",
    [
        *(daily(f"date,{name}") for name in ("flow (m³/s)", "Q [m3 s-1]", "flow (mean) (cumecs)", "flow (m?/s)")),
        *(daily(f"date,{name}") for name in ("flow (observed)", "dry (10%)", "m_de_moraes", "flow (1990-2020)")),
        *(daily(f"date,{name}") for name in ("flow_ts", "flow_mcmc", "Glen Falls", "LS inflow", "flow_va")),
        *(
            daily(f"date,{name}")
            for name in ("flow in", "Q100 m3/s", "万家寨", "flow (m3/s) (area 12 km2)", "site_100")
        ),
        *(
            daily(f"date,{name}")
            for name in ("Caudal (metros cúbicos por segundo)", "Rio Acre inflow", "Q (mc/s)", "Q (u/s)", "Q (m3/seg)")
        ),
        "Alder dam, 520 MW, capacity 3000 acre-feet\nElevation (m): 12\n" + daily(),
        "# flow in m3/s, converted from cfs\n" + daily(),
        "Storage in acre-feet\n" + daily("date,flow,storage", "{d},{v},-"),
        "Storage is given in hm3\nBusiness unit: North\n" + daily(),
        "Old records were in cfs\n" + daily("date,flow (m3/s)"),
    ],
)
def test_what_states_no_other_unit_is_read_in_silence(read, text):
    assert read(text, THREE_DAYS) == WANTED
    assert not read.notes


@pytest.mark.parametrize(
    "text",
    [
        daily("date,flow (Sv)"),
        daily("date,flow\n,Sv"),
        daily("date,flow (log m3/s)"),
        "Runoff in mm\n" + daily(),
        daily("date,flow,unit", "{d},{v},G1"),
        "Converted from cfs\n" + daily(),
        *(daily(f"date,{name}") for name in ("Inflow (M)", "Inflow (Acre)", "Inflow (ML model)", "Q 1/100")),
        *(daily(f"date,{name}") for name in ("flow (at 100 m)", "flow (1000 km2)", "flow kg/s", "Flow (meter)")),
        *(daily(f"date,{name}") for name in ("Q_ls", "Qls", "Flow_AFY", "flow_gph", "Flow in litres", "flow_pct")),
        *(daily(f"date,{name} {end}") for name in ("flow", "Dam") for end in ("kl", "ccf", "kcf", "tcm", "kgal")),
        *(daily(f"date,{name}") for name in ("cfm", "Dam pct")),
        *(f"{note}\n{daily()}" for note in ("Values in thousands", "# scale_factor: 0.01", "# multiply by 0.1")),
    ],
)
def test_what_may_be_a_unit_gets_a_warning(read, text):
    assert read(text, THREE_DAYS) == WANTED
    assert "was read as m3/s, though" in read.notes[0]


def test_a_unit_that_contradicts_the_file_gets_a_warning(read):
    assert read(daily("date,flow (1000 m3/s)"), THREE_DAYS, unit="m3/s") == WANTED
    assert "says '1000 m3/s'" in read.notes[0]


def test_a_price_for_a_kwh_is_told_its_scale(read):
    text = daily("date,price (EUR/kWh)")
    assert read(text, THREE_DAYS, quantity="price") == WANTED
    assert "add scale = 1000" in read.notes[0]
    assert read(text, THREE_DAYS, quantity="price", scale=1000) == [15500, 16500, 17500]


@pytest.mark.parametrize("name", ["level (m a.s.l.)", "Cota (m s.n.m.)", "level_masl", "W [m ü. NN]"])
def test_a_level_may_name_its_datum(read, name):
    assert read(daily(f"date,{name}"), THREE_DAYS, quantity="level") == WANTED
    assert not read.notes
    with pytest.raises(ro.InputError, match="says m, but the case is in ft"):
        read(daily(f"date,{name}"), THREE_DAYS, quantity="level", units=ro.Units(length="ft"))


@pytest.mark.parametrize("corner", ["Year (cfs)", "cfs"])
def test_a_unit_above_the_years_of_a_matrix(read, corner):
    text = f"{corner},Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2020{',5' * 12}\n2021{',6' * 12}\n"
    assert advised_unit(read, text) == "cfs"


@pytest.mark.parametrize(
    ("unit", "quantity", "factor"),
    [
        ("in/day", "depth", 25.4 / 24),
        ("cm/d", "depth", 10 / 24),
        ("1e4m3/day", "flow", 1e-2 / 24 / 3600e-6),
        ("millionm3/week", "flow", 1 / 168 / 3600e-6),
        ("cfs", "flow", CFS * 3600e-6 / 3600e-6),
    ],
)
def test_a_conversion_keeps_its_last_bit_for_stored_studies(read, unit, quantity, factor):
    assert read("q\n1\n", ro.Time(steps=1, step="hour"), unit=unit, quantity=quantity) == [factor]


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("pet (l/m2)", "depth"), ("pet (kg/m2)", "depth"), ("pet (mm d-1)", "depth"), ("load (MWh/h)", "power")],
)
def test_another_name_for_the_unit_of_the_case(read, name, quantity):
    assert read(daily(f"date,{name}"), THREE_DAYS, quantity=quantity) == WANTED
    assert not read.notes


@pytest.mark.parametrize(
    "text",
    [
        daily("date,flow,stage,unit", "{d},{v},5,m"),
        "Volumes in hm3\n" + daily("date,flow,storage", "{d},{v},5"),
    ],
)
def test_a_unit_that_may_be_another_columns_gets_a_warning(read, text):
    assert read(text, THREE_DAYS, column="flow") == WANTED
    assert "was read as m3/s, though" in read.notes[0]


def test_the_thousandth_scenario_is_no_scale(read):
    assert read(daily("date,run (999),run (1000)", "{d},1,{v}"), THREE_DAYS, column=3) == WANTED
    assert not read.notes
