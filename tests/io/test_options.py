"""Each option means the same in Python, in a case file and after --read."""

import json

import pytest
from pytest import approx

import reservopt as ro
from reservopt.cli import main
from reservopt.dispatch.files.schedule_file import read_schedule
from reservopt.tables.options import as_toml
from tests.io.files import THREE_DAYS, WANTED, daily, write

CASE = """objective = "benefit"
time = { start = "2020-01-15", step = "day", steps = 3 }
[[reservoir]]
name = "a"
benefit = 1
initial_storage = 50
max_storage = 100
"""
HEADER = "date,outflow"
FILES = {
    "date_format": (daily(HEADER, "{d:%d%m%Y},{v}"), {"date_format": "%d%m%Y"}),
    "date parts": (daily("p,q,r,outflow", "{d.day},{d.year},{d.month},{v}"), {"date_column": ["q", "r", "p"]}),
    "rows": (daily("outflow", "{v}"), {"first_row": 6, "last_row": 8}),
    "where": (daily("date,id,outflow", "{d},007,{v}\n{d},8,1"), {"where": {"id": 7}}),
    "where, by position": (daily("date,id,outflow", "{d},b,1\n{d},a,{v}"), {"where": {"2": ["A"]}}),
    "scale": (daily(HEADER, "{d},{v}e-2"), {"scale": 100}),
    "text as a code": (daily(HEADER, changes={6: "ICE"}), {"missing": ["Ice", -5], "fill": "linear"}),
    "sum": (daily("date,left outflow,right", "{d},{d.day},0.5"), {"column": ["left outflow", 3]}),
    "unit": (daily(HEADER, "{d},{v}e1"), {"unit": "100 l/s"}),
}


@pytest.mark.parametrize("name", FILES)
def test_an_option_works_everywhere(tmp_path, capsys, name):
    text, options = FILES[name]
    path, flags = str(write(tmp_path, text)), [f"--read={key}={as_toml(value)}" for key, value in options.items()]
    case = str(write(tmp_path, CASE + f"inflow = {as_toml({'file': 'data.csv'} | options)}", "case.toml"))
    assert ro.read_series(path, time=THREE_DAYS, **options) == approx(WANTED)
    assert ro.load_case(case).reservoirs[0].inflow == approx(WANTED)
    assert main(["simulate", case, "--schedule", path, "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["reservoirs"]["a"]["outflow"] == approx(WANTED)
    (run,) = ro.scenarios(case, path, read=options).runs
    assert run.objective == approx(ro.solve(case).objective)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"flo": 1}}, "where: has no column 'flo'; did you mean 'flow'"),
        ({"where": {"flow": 99}}, "where: no row has 99 in column 'flow'; choose from '11.5'"),
        ({"where": "flow"}, "should give a value for each column"),
        ({"first_row": 9, "last_row": 3}, "last_row = 3 is not below first_row = 9"),
        ({"first_row": 99}, "check first_row and last_row"),
        ({"scale": 0}, "should not be 0"),
        ({"scale": "big"}, "scale: "),
        ({"column": ["flow", 2]}, "name each once"),
        ({"date_format": "YYYY-MM-DD"}, "codes of strptime"),
        ({"date_format": "%d.%m.%Y"}, "row 2: '2020-01-11' is not a date of the form"),
        ({"timezone": "Mars/Olympus"}, "timezone: 'Mars/Olympus' is not known"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(ro.InputError, match=message):
        read(daily(), THREE_DAYS, **options)


def curve(folder, text, options=""):
    write(folder, text)
    line = f'level_curve = {{ file = "data.csv"{options} }}'
    found = ro.load_case(write(folder, CASE + line, "case.toml")).reservoirs[0].level_curve
    return found.x.tolist(), found.y.tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lake,storage,level\na,0,1\na,9,2\nb,0,10\nb,100,20\n", ', where = { lake = "b" }'),
        ("storage,level\n0,1\n9,2\n0,10\n100,20\n5,5\n", ", first_row = 4, last_row = 5"),
        ("storage (sacks),level\n0,10\n40,20\n", ', storage_unit = "2.5 hm3"'),
    ],
)
def test_options_of_a_curve(tmp_path, text, options):
    assert curve(tmp_path, text, options) == ([0, 100], [10, 20])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# synthetic\n\n0,40,70,100\n10,14,x,20\n", "row 4: column 3: 'x' is not"),
        ("0,40,70,100\n\n10,14,13,20\n", "row 3: column 3: the curve is not monotone"),
        ("0,40,,100\n10,14,17,20\n", "row 1: column 3: the cell is empty"),
        ("0,5,70,100\n10,14,x,20\n", "row 2: column 3: 'x' is not"),
        ("storage,0,40,70,100\nlevel,10,14,x,20\n", "row 2: column 4: 'x' is not"),
    ],
)
def test_a_bad_cell_of_a_curve_along_rows(tmp_path, text, message):
    with pytest.raises(ro.InputError, match=message):
        curve(tmp_path, text, ", storage = 1, level = 2")


def test_a_dispatch_in_kilowatts(tmp_path):
    case = ro.load_case("dispatch-ieee30")
    path = write(tmp_path, "generator,output (kW)\n" + "".join(f"{unit.name},50000\n" for unit in case.generators))
    with pytest.raises(ro.InputError, match='add unit = "kW"'):
        read_schedule(path, case, column=2)
    assert list(read_schedule(path, case, unit="kW")["output_mw"].values()) == approx([50] * 6)
