"""Fleets from tables and from MATPOWER cases. All are synthetic."""

import json

import pytest
from pytest import approx

import reservopt as ro
from reservopt.cli import main

UNITS = """name,min_mw,max_mw,constant,linear,quadratic,amplitude,frequency,prohibited_mw,in_service
coal,100,400,500,7.9,0.0016,300,0.032,,true
gas,50,250,310,8.4,0.0019,,,120-160; 200-210,true
oil,20,9999,80,9.5,,,,,false
"""
CASE = 'demand_mw = 500\ngenerator = { file = "units.csv" }\n'

MATPOWER = """function mpc = three
%THREE  A synthetic case; mpc.gen = [ 1 2 3 ] here is a comment.
mpc.version = '2';
mpc.bus = [
	1	3	0	0	0	0	1	1	0	135	1	1.05	0.95;
	2	2	90.5	12	0	0	1	1	0	135	1	1.05	0.95;  % it's a town
	3	1	59.5	12	0	0	1	1	0	135	1	1.05	0.95;
	4	4	77	12	0	0	1	1	0	135	1	1.05	0.95;
];
%{
mpc.gen = [];
%}
mpc.gen = [
	1	0	0	Inf	-Inf	1	100	1	100	10;
	2	0	0	50	-50	1	100	0	500	0;
	2, 0, 0, 50, -50, ... the rest
	1, 100, 1, 8e1, 0
	4	0	0	50	-50	1	100	1	500	0;
];
mpc.branch = [1 2 0.02 0.06 0.03 130 130 130 0 0 1 -360 360];
mpc.branch(:, 3) = mpc.branch(:, 3) / 2;
mpc.gencost = [
	2	0	0	3	0.01	10	100	0	0	0;
	2	0	0	2	1	0	0	0	0	0;
	1	0	0	3	0	0	60	300	80	900;
	2	0	0	2	1	0	0	0	0	0;
];
mpc.bus_name = { 'a; mpc.gen = 1 %'; 'b' };
"""


@pytest.fixture
def load(tmp_path):
    def load(case=CASE, **files):
        for name, text in ({"units": UNITS} | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "case.toml").write_text(case)
        return ro.load_case(tmp_path / "case.toml")

    return load


def test_a_table_of_units(load):
    coal, gas, oil = (case := load()).generators
    assert (coal.min_mw, coal.max_mw, coal.cost.polynomial, coal.valve.frequency) == (
        100,
        400,
        (500, 7.9, 0.0016),
        0.032,
    )
    assert (gas.valve, gas.prohibited_mw, oil.max_mw, oil.in_service) == (None, ((120, 160), (200, 210)), 9999, False)
    assert not case.warnings


@pytest.mark.parametrize("mark", ",\t")
def test_cells_that_are_lists(load, mark):
    text = "name,min_mw,max_mw,cost.mw,cost.cost,zones\na,-30,90,-30; 50; 90,0; 600; 1400,[-20 -10]\nb,0,9,0; 9,0; 5,\n"
    first, _ = load(units=text.replace(",", mark)).generators
    assert (first.cost.mw.tolist(), first.prohibited_mw) == ([-30, 50, 90], ((-20, -10),))


def test_other_spellings(load):
    text = "Unit;Pmax;cost.mw;cost.cost;Fuel;zones;Status\n"
    text += 'A;600,0;0 300 600;0 10 30;coal;"[[1, 2], [5, 9]]";1\nB;100,5;0 100;5 9;gas;;0\n'
    first, second = (case := load(units=text)).generators
    assert (first.max_mw, list(first.cost.cost), first.prohibited_mw) == (600, [0, 10, 30], ((1, 2), (5, 9)))
    assert (second.max_mw, second.in_service) == (100.5, False) and "'Fuel'" in case.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("8.4", "8.x", "'linear': row 3"),
        ("8.4", "NaN", "row 3: column 'linear' has no value"),
        ("0.0019", "#DIV/0!", "'quadratic': row 3"),
        ("50,250", "350,250", "row 3: min_mw 350 is above"),
        ("50,250", "50,", "row 3: max_mw: is missing"),
        ("300,0.032", "300,", "row 2: valve: frequency: is missing"),
        ("120-160;", "120;", "row 3: .* is not a list"),
        ("false", "maybe", "row 4: 'maybe' is neither"),
        ("oil", "gas", "row 4: 'gas' is also in row 3"),
        ("quadratic", "quadratc", "did you mean 'quadratic'"),
        ("constant,linear,quadratic", "a,b,c", "no column for cost"),
        ("max_mw", "max_mw (kW)", "is in kW"),
        ("linear", "linear ($/kWh)", "is in kWh"),
        ("quadratic", "quadratic (x1e-3)", "is in 1e-3"),
        ("max_mw", "Pmax (p.u.)", r"is in p\.u\."),
        ("max_mw", "Pmax [W]", "is in W"),
        ("constant", "constant (k$/h)", r"is in k\$"),
        ("constant", "constant (EUR per day)", "is in day, as its header says .EUR per day"),
        ("frequency", "frequency (deg/MW)", "is in deg"),
        ("linear,quadratic", "b,c", "'b' does not say which term"),
        ("linear", "cost", "'cost' does not say which term"),
        ("0.0019", "?", "'quadratic': row 3"),
        ("gas,50,", "gas,", "row 3: has fewer than 10 cells"),
        ("gas", "#2", "row 3"),
        ("120-160; 200-210", '"120,5-160,5"', "row 3: .* decimal commas"),
        ("coal,100,400,500,7.9,0.0016,300,0.032,,true", "coal,100 MW,TBD,,,,,,,", "row 2"),
        ("oil,20,9999,80,9.5,,,,,false", "oil is being rebuilt", "row 4"),
        ("coal,100,400,500,7.9,0.0016,300,0.032", "coal,x,y,z,w,v,u,0.032", "row 2"),
    ],
)
def test_a_malformed_table_is_refused_with_its_row(load, old, new, message):
    with pytest.raises(ro.InputError, match=f"units.csv: .*{message}"):
        load(units=UNITS.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "0.003,0.001,0\n0.001,0.009,0\n0,0,0.012\n",
        "oil,coal,gas\n0.012,0,0\n0,0.003,0.001\n0,0.001,0.009\n",
        ",gas,coal,oil\ncoal,0.001,0.003,0\noil,0,0,0.012\ngas,0.009,0.001,0\n",
    ],
)
def test_a_loss_matrix_is_put_in_the_order_of_the_units(load, text):
    losses = load(
        CASE + '[losses]\nb = { file = "b.csv" }\nb0 = { file = "b0.csv" }', b=text, b0="0.01\n0.02\n0.03\n"
    ).losses
    assert losses.b.tolist() == [[0.003, 0.001, 0], [0.001, 0.009, 0], [0, 0, 0.012]]
    assert losses.b0.tolist() == [0.01, 0.02, 0.03]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,x,6\n7,8,9\n", "row 2"),
        ("x,0.2,3\n4,5,6\n7,8,9\n", "row 1"),
        ("coal,gas,peat\n1,2,3\n4,5,6\n7,8,9\n", "'peat'"),
    ],
)
def test_a_malformed_matrix(load, text, message):
    with pytest.raises(ro.InputError, match=f"b.csv: .*{message}"):
        load(CASE + '[losses]\nb = { file = "b.csv" }', b=text)


def test_a_demand_from_a_file_is_laid_over_the_horizon(load, tmp_path, capsys):
    text = (
        CASE.replace("500", '{ file = "load.csv", unit = "GW" }')
        + '[time]\nstep = "2 h"\nsteps = 2\nstart = "2020-01-01"'
    )
    case = load(text, load="time,load\n" + "".join(f"2020-01-01 0{k}:00,0.{k + 2}\n" for k in range(4)))
    assert case.demand_mw == approx([250, 450])
    assert main(["inspect", str(tmp_path / "case.toml"), "--json"]) == 0
    assert [found["for"] for found in json.loads(capsys.readouterr().out)["files"]] == ["generator", "demand_mw"]


def test_a_matpower_case(tmp_path, load):
    (path := tmp_path / "three.m").write_text(MATPOWER)
    result = ro.solve(path)
    assert result.output_mw == approx({"g1": 90, "g3": 60}) and result.objective == approx(100 + 900 + 81 + 300)
    assert result.case == "three" and "the network is ignored" in result.warnings[0]
    assert load(CASE.replace("units.csv", "three.m")).generators == ro.load_case(path).generators
    path.write_text(
        MATPOWER.replace("mpc.", "").replace(
            "function mpc", "function [baseMVA, bus, gen, ...\n branch, areas, gencost]"
        )
    )
    assert ro.solve(path).objective == result.objective


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("90.5", "181/2", r"bus row 2 \(line 6\): '181/2' is not a number"),
        ("100	1	100	10", "100	1	100	110", r"gen row 1 \(line 14\): min_mw 110 is above"),
        ("100	0	500	0", "100	0	500", r"gen row 2 \(line 15\): has 9 values, not 10"),
        ("8e1", "Inf", r"gen row 3 \(line 16\): Pmax is inf"),
        ("3	0.01	10	100	0", "4	1	0.01	10	100", "gencost row 1 .* above the quadratic"),
        ("1	0	0	3	0	0	60", "1	0	0	4	0	0	60", "gencost row 3 .* n is 4"),
        ("60	300	80", "90	300	80", "gencost row 3 .* point 3 is 80"),
        ("	2	0	0	3	0.01	10	100	0	0	0;\n", "", "3 costs for 4 generators"),
        ("mpc.gencost", "mpc.other", "no rows of mpc.gencost"),
        ("mpc.branch(:, 3) =", "mpc.bus(:, 3) =", "line 21: mpc.bus is changed by code"),
        ("mpc.branch(:, 3) =", "mpc.gen(mpc.gen(:, 1) == 2, 8) =", "line 21: mpc.gen is changed"),
        ("mpc.branch(:, 3) =", "for k = 1:2 mpc.gen([k; 3], 9) =", "line 21: .for k .* may change the case"),
        ("mpc.branch(:, 3) =", "mpc.bus(:, 3) ... twice\n =", "line 21: mpc.bus is changed by code"),
        ("mpc.branch(:, 3) =", "[mpc, n] =", "line 21: mpc is changed"),
        ("mpc.version = '2';", "mpc = loadcase('other');", "line 3: mpc is changed by code"),
        ("];\n%{", "] / 1000;\n%{", "line 4: mpc.bus is not a plain matrix"),
    ],
)
def test_a_malformed_matpower_case_is_refused_with_its_row(tmp_path, old, new, message):
    (path := tmp_path / "three.m").write_text(MATPOWER.replace(old, new))
    with pytest.raises(ro.InputError, match=f"three.m: .*{message}"):
        ro.load_case(path)


@pytest.mark.parametrize("block", ["%{\n%{\n%}\nROW\n%}\n", "  #{\nROW\n  #}\n"])
def test_a_bus_in_a_block_comment_has_no_load(tmp_path, block):
    block = block.replace("ROW", "9 1 999 0 0 0 1 1 0 135 1 1.05 0.95;")
    (path := tmp_path / "three.m").write_text(MATPOWER.replace("mpc.bus = [\n", "mpc.bus = [\n" + block))
    assert ro.load_case(path).demand_mw == 150


def test_a_matpower_struct_may_have_any_name(tmp_path):
    (path := tmp_path / "three.m").write_text(text := MATPOWER.replace("mpc", "s"))
    assert ro.load_case(path).demand_mw == 150
    path.write_text(text + "s = scale_load(2, s);")
    with pytest.raises(ro.InputError, match=r"line 29: .* changed by code"):
        ro.load_case(path)
