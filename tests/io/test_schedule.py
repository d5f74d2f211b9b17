import numpy as np
import pytest

import reservopt as ro
from reservopt.core.files import csv_text
from reservopt.dispatch.files.schedule_file import read_schedule as read_dispatch
from reservopt.water.files.schedule_file import read_schedule
from tests.io.files import write

MONTHS = ro.Time(steps=2, step="month", start="2000-01")


@pytest.fixture
def read(tmp_path):
    def run(text, names="a", time=MONTHS, **options):
        reservoirs = [ro.Reservoir(name=name, initial_storage=1, max_storage=9, benefit=1) for name in names]
        case = ro.Case(objective="benefit", time=time, reservoirs=reservoirs)
        return plain(read_schedule(write(tmp_path, text), case, **options))

    return run


def plain(value):
    return {name: plain(item) for name, item in value.items()} if isinstance(value, dict) else value.tolist()


@pytest.mark.parametrize(
    ("text", "kind", "values"),
    [
        ("Release (m3/s)\n3\n4\n", "outflow", [3, 4]),
        ("3\n4\n", "outflow", [3, 4]),
        ("month,Water level (m)\n1,3\n2,4\n", "level", [3, 4]),
        ("step,end_storage\n2,4\n1,3\n0,1\n", "storage", [1, 3, 4]),
        ("date,storage\n2000-01-01,1\n2000-02-01,3\n2000-03-01,4\n", "storage", [1, 3, 4]),
        ("date,storage\n1999-12-31,1\n2000-01-31,3\n2000-02-29,4\n", "storage", [1, 3, 4]),
        ("date,storage\n2000-01-31,3\n2000-02-29,4\n2000-03-31,5\n", "storage", [3, 4]),
        ("step,outflow\n0,\n1,3\n2,4\n", "outflow", [3, 4]),
        ("start storage,inflow,outflow\n1,9,3\n2,9,4\n", "outflow", [3, 4]),
    ],
)
def test_one_reservoir(read, text, kind, values):
    assert read(text) == {kind: {"a": values}}


@pytest.mark.parametrize(
    "text",
    [
        "a,B\n1,3\n2,4\n",
        "step,b.outflow,a_outflow\n1,3,1\n2,4,2\n",
        "outflow a;b release (m3/s)\n1;3\n2;4\n",
        ",a,,b,\nstep,inflow,outflow,inflow,outflow\n1,9,1,9,3\n2,9,2,9,4\n",
        "reservoir,outflow\na,1\nb,3\na,2\nb,4\n",
        "date,Reservoir,outflow\n2000-02,b,4\n2000-01,b,3\n2000-01,a,1\n2000-02,a,2\n",
    ],
)
def test_networks(read, text):
    assert read(text, "ab") == {"outflow": {"a": [1, 2], "b": [3, 4]}}


@pytest.mark.parametrize("steps", [1, 2, 3, 30])
@pytest.mark.parametrize("step", ["month", "720 h", "week", "day", "0.25 h", None])
def test_written_schedules_are_read_back(read, step, steps):
    time = ro.Time(steps=steps, step=step or "hour", start=step and "1971-01")
    names, values = ["=a", '-b, "c"', "12", "Total"], (np.arange(steps) + 1.125).tolist()
    columns = {"step": [k + 1 for k in range(steps)] * 4} | ({"date": time.dates * 4} if step else {})
    columns |= {"reservoir": [name for name in names for _ in values], "inflow": [5.0] * 4 * steps}
    columns |= {"outflow": values * 4, "storage": values * 4, "level": values + [None] * 3 * steps}
    every = dict.fromkeys(names, values)
    assert read(csv_text(columns), names, time) == {
        "storage": every,
        "also": {"level": {"=a": values}, "outflow": every},
    }
    assert read(csv_text(columns), names, time, column="outflow") == {"outflow": every}


def test_column_and_kind(read):
    assert read("x,y\n1,3\n2,4\n", column="y", kind="level") == {"level": {"a": [3, 4]}}
    assert read("a,b\n1,3\n2,4\n", "ab", kind="storage") == {"storage": {"a": [1, 2], "b": [3, 4]}}


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("outflow\n1\n2\n3\n", "a", "3 outflows for 2 steps"),
        ("storage\n1\n2\n3\n4\n", "a", "4 rows of data for 2 steps"),
        ("inflow\n1\n2\n", "a", "no outflow, storage or level"),
        ("a\n1\n2\n", "ab", "no outflow for reservoir 'b'"),
        ("reservoir,outflow\na,1\nc,2\n", "ab", "row 3: the case has no reservoir 'c'"),
        ("outflow,release\n1,1\n2,2\n", "a", "both give the outflow"),
    ],
)
def test_refusals(read, text, names, message):
    with pytest.raises(ro.InputError, match=message):
        read(text, names)


def test_dispatch(tmp_path):
    case, expected = ro.load_case("dispatch-ieee30"), {f"g{k}": k + 0.5 for k in range(1, 7)}
    long = "Unit;MW\n" + "".join(f"G{k};{k},5\n" for k in range(6, 0, -1)) + "Total;24\n"
    wide = f"{','.join(expected)},loss\n{','.join(map(str, expected.values()))},1\n"
    for text in (long, wide):
        assert read_dispatch(write(tmp_path, text), case) == {"output_mw": expected}
    for old, new, message in [("G2", "G1", "duplicate"), ("6,5", "NaN", "row 2: "), ("G3;3,5\n", "", "generator 'g3'")]:
        with pytest.raises(ro.InputError, match=message):
            read_dispatch(write(tmp_path, long.replace(old, new)), case)
