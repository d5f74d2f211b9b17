"""Records whose rows are not the steps."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.tables.series import read_scenarios
from tests.io.files import TIME, VALUES, dated, days, spoilt, table, write

SPRING = ro.Time(steps=2, step="month", start="2000-02")
VOLUMES = ro.Units(flow="hm3/step")


def test_daily_rows_in_a_leap_year(read):
    text = dated(days("2000-01-01", "2000-05-01"), range(1, 200))
    assert read(text, SPRING) == approx([46, 76])
    assert read(text, SPRING, quantity="price") == approx([46, 76])
    assert read(text, SPRING, quantity="storage") == [60, 91]
    assert read(text, SPRING, quantity="depth", unit="in") == approx([46 * 29 * 25.4, 76 * 31 * 25.4])
    assert read(text, SPRING, unit="hm3") == approx([46e6 / 86400, 76e6 / 86400])
    assert read(text, SPRING, unit="m3/s", units=VOLUMES) == approx([46 * 29 * 0.0864, 76 * 31 * 0.0864])
    assert not read.notes
    assert read(text, SPRING, units=VOLUMES) == approx([46 * 29, 76 * 31])
    assert "summed" in read.notes[0]


def test_a_daily_reading_stands_for_its_date(read):
    text = dated([f"{day} 09:00" for day in days("2000-02-01", "2000-04-01")], range(32, 200))
    assert read(text, SPRING) == approx([46, 76])


def test_coarser_rows(read):
    text, daily = "month,q\n2000-02,58\n2000-03,31\n", ro.Time(steps=3, step="day", start="2000-02-28")
    assert read(text, daily) == [58, 58, 31]
    assert "longer than the steps" in read.notes[0]
    assert read(text, daily, units=VOLUMES, unit="hm3") == approx([2, 2, 1])
    with pytest.raises(ro.InputError, match="for a row or for a step"):
        read(text, daily, units=VOLUMES)


def test_weeks_are_shared_between_months(read):
    text = dated(days("2000-01-31", "2000-04-10")[::7], [7] * 10)
    assert read(text, SPRING, units=VOLUMES, unit="hm3") == approx([29, 31])
    assert "shared" in read.notes[0]


def test_ten_day_rows(read):
    text = dated([f"2000-{month:02}-{day:02}" for month in (2, 3) for day in (1, 11, 21)], [0, 0, 29, 0, 0, 31])
    assert read(text, SPRING) == approx([9, 11])


def test_years(read):
    assert read("year,q\n1999,1\n2000,366\n2001,3\n", SPRING, units=VOLUMES, unit="hm3") == approx([29, 31])


def test_months_are_the_steps_of_720_hours(read):
    assert read(table(), ro.Time(steps=14, step="720 h"), units=VOLUMES) == VALUES
    assert not read.notes
    assert read(table(row="{e},{v}"), ro.Time(steps=3, step="720 h", start="2000-01")) == VALUES[2:5]
    assert "one step of 720 h" in read.notes[0]


def test_without_a_start_the_record_is_used_from_its_beginning(read):
    assert read(dated(days("2000-01-05", "2000-03-01"), range(99)), ro.Time(steps=2, step="week")) == approx([3, 10])
    assert "2000-01-05" in read.notes[0]


def test_hours(read):
    day = ro.Time(steps=1, step="day", start="2000-01-01")
    ending = dated([f"2000-01-01 {hour:02}:00" for hour in range(1, 25)], range(24))
    with pytest.raises(ro.InputError, match='stamp = "end"'):
        read(ending, day)
    assert read(ending, day, stamp="end") == approx([11.5])
    assert read(dated([f"2000-01-01,{h}" for h in range(1, 25)], range(24), "date,hour,q"), day) == approx([11.5])
    with pytest.raises(ro.InputError, match=r"row 4: .* out of step"):
        read(ending.replace("03:00", "03:10"), day, stamp="end")


def test_summer_time(read):
    stamps = [f"2021-03-28T0{h}:00+0{1 + (h > 2)}:00" for h in (0, 1, 3, 4, 5)]
    assert read(dated(stamps, range(5)), ro.Time(steps=3, step="hour", start="2021-03-28T00:00")) == [0, 1, 2]
    assert read(dated(stamps, range(5)), ro.Time(steps=2, step="hour", start="2021-03-28T04:00")) == [3, 4]


def test_twelve_named_months_repeat(read):
    names = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
    assert read(dated(names, range(1, 13), "month,q"), TIME) == [11, 12, *range(1, 13)]


def test_filling_is_reported(read):
    text = table(values=spoilt("", 1)).replace("2000-01,-12.5\n", "")
    assert read(text, TIME, fill="linear")[:4] == approx(np.linspace(1234.5, 2000, 4))
    assert "filled 2 missing of 14 values" in read.notes[0]
    assert "1999-12, 2000-01" in read.notes[0]
    assert read(text, TIME, fill="previous")[:4] == [1234.5, 1234.5, 1234.5, 2000]
    with pytest.raises(ro.InputError, match="no value before it"):
        read(table(values=spoilt("", 0)), TIME, fill="linear")
    with pytest.raises(ro.InputError, match="not a finite number"):
        read(table(values=spoilt("1O")), TIME, fill=0)


def test_faults_outside_the_horizon_do_not_matter(read):
    assert read(table(values=spoilt("ice", 0)) + "2000-12,5\n2003-01,5\n", SPRING) == VALUES[3:5]


def test_an_empty_row_that_could_be_a_missing_value_is_reported(read):
    assert read("q\n1\n\n2\n3\n", SPRING) == [1, 2]
    assert "row 3 holds no data" in read.notes[0]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (table("date,dry,wet", "{d},1,{v}"), ["dry", "wet"]),
        (table("step,1990,1991", "{k},1,{v}"), ["1990", "1991"]),
        (table(",0,1", "{k},1,{v}"), ["0", "1"]),
        (table("0,1,2", "1,1,{v}"), ["0", "1", "2"]),
        (table("", "1.5 {v}"), ["1", "2"]),
        ("\n".join([",".join(map(str, VALUES))] * 20), [str(k) for k in range(1, 21)]),
    ],
)
def test_scenarios(tmp_path, text, names):
    scenarios, _ = read_scenarios(write(tmp_path, text), time=TIME, units=ro.Units())
    assert list(scenarios) == names
    assert scenarios[names[-1]].tolist() == VALUES
