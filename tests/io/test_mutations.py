"""Whatever is done to a file, the answer is a result or an InputError that starts with the file."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reservopt as ro
from reservopt.cases import builtin_cases
from reservopt.dispatch.files.schedule_file import read_schedule as read_dispatch
from reservopt.tables.series import read_scenarios
from reservopt.water.files.schedule_file import read_schedule
from tests.io.files import TIME, VALUES, table, write
from tests.io.test_spellings import NAMED, UNNAMED

pytestmark = pytest.mark.filterwarnings("error")

TABLES = [text for text in (NAMED | UNNAMED).values() if isinstance(text, str)]
SCHEDULES = [
    table("step,date,reservoir,outflow,storage", "{k},{d},a,{v},{k}"),
    table("month,a.level,a.outflow", "{d.month},{v},{v}") + "1,5,\n",
    "generator,mw\n" + "".join(f"g{k},{k}\n" for k in range(1, 7)),
]
CELLS = [
    "",
    ",",
    ";",
    '"',
    "\n",
    " ",
    "\t",
    "#",
    "-",
    ".",
    "0",
    "13",
    "9999",
    "-999",
    "1e308",
    "9" * 30,
    "nan",
    "٣",
    "²",
]
CELLS += ["date", "year", "month", "day", "hour", "step", "Jan", "24:00", "0000", "1,234", "total", "(cfs)", "\0", "mm"]
TOML = ["0", "-1", "1e29", "1e-300", "5e-324", "nan", "inf", "true", '""', '"x"', "[]", "[1]", "[[1]]", "{}", "9" * 400]
TOML += ["2000-01-01", "06:00:00", "{ file = 3 }", '{ file = "." }', '{ file = "data.csv" }', "{ polynomial = [0] }"]
TOML += ['{ values = 1, unit = "af" }', "{ monthly = 1, unit = 2 }", "{ polynomial = [1, 1e-300, 1e29] }", '"1 h"']
CASES = [
    path.read_text().replace("dez-synthetic.csv", "data.csv").replace("1971-01", "1999-11").replace("= 480", "= 14")
    for name, path in builtin_cases().items()
    if name not in ("dispatch-15", "hongjiadu-synthetic")
]
TIMES = [TIME, ro.Time(steps=3, step="day", start="2000-02-28"), ro.Time(steps=14, step="720 h")]
TIMES += [ro.Time(steps=1, step="hour")]
OPTIONS = [{}, {}, {"fill": "linear"}, {"fill": "previous", "stamp": "end"}, {"decimal": ","}, {"header_row": 2}]
OPTIONS += [{"header_row": False}, {"date_column": 1}, {"date_order": "ymd"}, {"delimiter": " "}, {"column": 2}]
OPTIONS += [{"date_column": [1, 2]}, {"column": [2, 3]}, {"date_format": "%Y-%m"}, {"timezone": "Europe/Berlin"}]
OPTIONS += [{"first_row": 3}, {"last_row": 2}, {"where": {"1": ["a", 1999]}}, {"missing": ["date", 0], "scale": -2}]


@st.composite
def mutated(draw, texts, pieces, pattern):
    parts = re.split(pattern, draw(st.sampled_from(texts)))
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        at = random.randrange(min(len(parts), random.choice([12, 10_000])))
        choice = random.random()
        if choice < 0.8:
            parts[at | 1 if at | 1 < len(parts) else at] = random.choice(pieces)
        elif choice < 0.9:
            parts[at] = random.choice(parts)
        else:
            del parts[at + 1 : at + random.choice([3, 20, 10_000])]
    return "".join(parts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mutations")
    write(folder, table())
    return folder


def outcome(read, path, *args, **options):
    try:
        return read(path, *args, **options)
    except ro.InputError as error:
        assert str(error).startswith(f"{path}: ")
        return None


@settings(max_examples=500)
@given(mutated(TABLES, CELLS, r"(\w+)"), st.sampled_from(TIMES), st.sampled_from(OPTIONS))
def test_tables(folder, text, time, options):
    path = write(folder, text, "table.csv")
    values = outcome(ro.read_series, path, time=time, **options)
    scenarios, _ = outcome(read_scenarios, path, time=time, units=ro.Units(), **options) or ({}, ())
    for series in [*scenarios.values()] + ([] if values is None else [values]):
        assert series.shape == (time.steps,)
        assert np.isfinite(series).all()


@settings(max_examples=300)
@given(st.sampled_from([text for text in TABLES if "987.25" in text]), st.sampled_from(VALUES), st.sampled_from(CELLS))
def test_one_changed_cell_changes_no_other_value(folder, text, value, cell):
    changed = re.sub(rf"(?<![\d.]){value}(?!\d)", lambda _: cell, text)
    values = outcome(ro.read_series, write(folder, changed, "table.csv"), "inflow", time=TIME)
    assert values is None or set(np.flatnonzero(values != VALUES)) <= {VALUES.index(value)}


@settings(max_examples=200)
@given(mutated(SCHEDULES, [*CELLS, "a", "g1", "level"], r"(\w+)"), st.sampled_from(TIMES), st.sampled_from(OPTIONS))
def test_schedules(folder, text, time, options):
    reservoir = ro.Reservoir(name="a", initial_storage=1, max_storage=2, benefit=1)
    case = (
        ro.load_case("dispatch-ieee30")
        if "g5" in text
        else ro.Case(objective="benefit", time=time, reservoirs=[reservoir])
    )
    schedule = outcome(
        read_dispatch if "g5" in text else read_schedule, write(folder, text, "schedule.csv"), case, **options
    )
    assert schedule is None or len(schedule.keys() - {"also"}) == 1


@settings(max_examples=400)
@given(mutated(CASES, TOML, r"((?<== ).*|(?<=[\[ ])-?\d[\d.e-]*)") | mutated(CASES, TOML, r"((?<=[\[ ])-?\d[\d.e-]*)"))
def test_cases(folder, text):
    case = outcome(ro.load_case, write(folder, text, "case.toml"))
    assert case is None or all(isinstance(warning, str) for warning in case.warnings)
