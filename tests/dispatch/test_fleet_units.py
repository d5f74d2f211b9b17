"""What a table of generators says of its units, and its cells and rows that may be no data."""

import pytest
from pytest import approx

import reservopt as ro
from tests.faults import FAULTS

QUARTER_HOURS = '[time]\nstep = "0.25 h"\nsteps = 2'
FLEET = "name,max_mw,linear,ramp_up_mw\ncheap,200,10,20\ndear,100,50,\n"


@pytest.fixture
def load(tmp_path):
    def load(text, time=QUARTER_HOURS):
        (tmp_path / "fleet.csv").write_text(text)
        (tmp_path / "case.toml").write_text(f'demand_mw = 100\ngenerator = {{ file = "fleet.csv" }}\n{time}')
        return ro.load_case(tmp_path / "case.toml")

    return load


def test_a_ramp_for_an_hour_in_quarter_hours():
    assert ro.solve(FAULTS / "ramp_per_hour.toml").objective == approx(1200)


@pytest.mark.parametrize(
    ("old", "new", "ramp"),
    [
        ("ramp_up_mw", "ramp up (MW/h)", 5),
        ("ramp_up_mw", "ramp up MW per minute", 300),
        ("ramp_up_mw", "ramp_up_mw_per_hr", 5),
        ("ramp_up_mw", "ramp_up_mw (per hour)", 5),
        ("ramp_up_mw", "ramp up (MW/step)", 20),
        ("ramp_up_mw", "ramp up (MW)", 20),
        ("ramp_up_mw\n", "ramp_up_mw\n,MW,$/MWh,MW/min\n", 300),
        ("ramp_up_mw", "ramp up (MW/15min)", 20),
        ("ramp_up_mw", "ramp up (MW/5 min)", 60),
        ("ramp_up_mw", "ramp up (MW/interval)", 20),
        ("name", "# Units: MW, $/h\nname", 20),
        ("name,max_mw,linear,ramp_up_mw\ncheap", "unit,Pmax,linear,ramp up\nCT", 20),
    ],
)
def test_a_ramp_is_converted_to_the_step(load, old, new, ramp):
    case = load(FLEET.replace(old, new))
    assert case.generators[0].ramp_up_mw == approx(ramp) and not case.warnings


def test_a_note_converts_nothing_and_is_named(load):
    case = load("# Ramp rates in MW/min\nname,min_mw,Pmax,linear,ramp up\na,0,200,10,20\n")
    assert case.generators[0].ramp_up_mw == 20 and "row 1 says 'MW/min'" in case.warnings[0]


def test_a_ramp_with_no_horizon_is_for_an_hour_and_months_have_no_one_length(load):
    text = FLEET.replace("ramp_up_mw", "ramp up (MW/min),previous_mw").replace("20\n", "2,9\n").replace(",\n", ",,\n")
    assert load(text, time="").generators[0].ramp_up_mw == approx(120)
    with pytest.raises(ro.InputError, match="MW/min"):
        load(text, '[time]\nstart = "2020-01"\nstep = "month"\nsteps = 2')


@pytest.mark.parametrize(
    ("old", "new", "unit"),
    [
        ("ramp_up_mw", "ramp up (p.u.)", r"p\.u\."),
        ("ramp_up_mw", "ramp up (%/min)", "%"),
        ("max_mw", "Pmax_kw", "kW"),
        ("max_mw", "Pmax_pu", "pu"),
        ("max_mw", "Pmax (MWh)", "MWh"),
        ("linear", "linear (k$/MWh)", r"k\$"),
        ("linear", "linear (kEUR/MWh)", "kEUR"),
        ("linear", "linear (ct/kWh)", "ct"),
        ("linear", "linear ($/MMBtu)", "MMBtu"),
        ("linear", "linear (GJ/MWh)", "GJ"),
        ("linear", "linear (lakh Rs/MWh)", "lakh"),
        ("name,max_mw", "# All in p.u.\nname,Pmax", "pu"),
        ("name", "Costs are in k$/MWh\nname", r"1e3 \$"),
    ],
)
def test_another_unit_is_refused_by_name(load, old, new, unit):
    with pytest.raises(ro.InputError, match=f"is in {unit}"):
        load(FLEET.replace(old, new))


@pytest.mark.parametrize(
    "quadratic", ["$/MW^2h", "kr/MW2hr", "$/MW²/h", "EUR/(MW^2 h)", "R$/MWh^2", "$/h/MW2", "$/(MWh)^2"]
)
def test_the_ways_to_write_a_cost(load, quadratic):
    header = f"name,Pmax [MW],constant (US$/h),linear (€/MWh),quadratic ({quadratic}),amplitude ($),frequency (1/MW)"
    case = load(f"{header}\na,600,1,2,0.1,5,0.04\n")
    assert case.generators[0].cost.polynomial == (1, 2, 0.1) and not case.warnings and not case.assumed_units


def test_an_unknown_word_is_named_and_no_unit_is_said_to_be_assumed(load):
    case = load(FLEET.replace("max_mw", "Pmax (summer)").replace("ramp_up_mw", "ramp up"))
    assert "was read as MW, though its header says 'summer'" in case.warnings[0]
    found = [(item.unit, item.mean) for item in case.assumed_units]
    assert found == [("MW", 150), ("MW/step", 20), ("currency/MWh", 30)]


@pytest.mark.parametrize("cell", ["NaN", "n/a", "null"])
def test_a_cell_that_is_no_number_is_named(load, cell):
    assert (
        f"'ramp_up_mw': row 3: {cell!r} was taken as left out" in load(FLEET.replace(",\n", f",{cell}\n")).warnings[0]
    )


@pytest.mark.parametrize(
    "row", ["Average,150,30,20", "MAX,200,50,20", "Total,300,60,20", "Fleet total,300,1,1", "Subtotal,300,1,1"]
)
def test_a_row_that_sums_up_is_no_generator(load, row):
    for text in (f"{FLEET}{row}\n", FLEET.replace("dear", f"{row}\ndear")):
        with pytest.raises(ro.InputError, match=rf"row [34]: '{row.split(',')[0]}"):
            load(text)


def test_a_generator_may_be_called_max(load):
    case = load(f"{FLEET}Max,70,20,\n")
    assert len(case.generators) == 3 and "row 4: 'Max' looks like a summary" in case.warnings[0]
