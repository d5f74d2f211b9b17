"""What a refusal or a warning advises, works."""

import re
import tomllib

import pytest

import reservopt as ro
from tests.io.files import THREE_DAYS, WANTED, daily, dated

OPTION = re.compile(r'\b([a-z_]+) = ("[^"]*"|\[.*?\]|\{.*?\}|-?\d+)')
LEVELS = daily("", "{d},level,1.25")
FLOWS = daily("date,what,value", "{d},flow,{v}")
HOURS = dated([f"2020-10-25 0{hour}:00" for hour in (0, 1, 2, 2, 3)], [14.5, 15.5, 16.5, 17.5, 18.5])


def split(header, first, second, at=6):
    """A record whose rows change their form in the middle of the three days."""
    return "".join(daily(header, first).splitlines(True)[:at] + daily(header, second).splitlines(True)[at:])


def advice(message, *names):
    """The first value that a message gives for each of these options."""
    given = dict(reversed(OPTION.findall(message)))
    return tomllib.loads("\n".join(f"{name} = {given[name]}" for name in names))


REFUSED = {
    "one below the other": (FLOWS + LEVELS, ["where"]),
    "no header": (daily("", "{d},7,{v}") + daily("", "{d},8,1.25"), ["where"], {"column": 3}),
    "in turn": (daily("date,gauge,value", "{d},A,{v}\n{d},B,3.5"), ["where"]),
    "by two columns": (daily("date,site,var,value", "{d},A,Q,{v}\n{d},A,H,1\n{d},B,Q,2\n{d},B,H,3"), ["where"]),
    "numbered steps": (
        "run,step,q\n" + "".join(f"{r},{k},{r * (14.5 + k)}\n" for r in (1, 2) for k in (1, 2, 3)),
        ["where"],
        {"column": "q"},
    ),
    "a date's form": (daily("date,flow", "{d:%d%m%Y},{v}"), ["date_format"]),
    "digits that are dates": (daily("", "{d:%d%m%Y} {v}"), ["date_column", "date_format"], {"column": 2}),
    "a second table": (daily() + "2020,1.5\n" + "2021,2.5\n", ["last_row"]),
    "a wide row below": (daily() + "2020-02-20,1,2,3\n", ["last_row"]),
    "an open quote below": (daily() + '"Provisional\n', ["last_row"]),
    "two columns": (daily("date,stage,flow", "{d},1.5,{v}"), ["column"]),
    "a word for a gap": (daily(changes={6: "Eqp"}), ["missing"], {"fill": "linear"}),
    "a code": (daily(changes={6: -555, 20: -555}), ["fill"]),
    "a repeated hour": (HOURS, ["timezone"], {"time": ro.Time(steps=3, step="hour", start="2020-10-25T01:00")}),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_advice_of_a_refusal(read, name):
    text, names, *given = REFUSED[name]
    options = {"time": THREE_DAYS, **dict(*given)}
    with pytest.raises(ro.InputError) as refusal:
        read(text, **options)
    assert read(text, **options, **advice(str(refusal.value), *names)) == WANTED


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("date,Variable,value", "{d},Q,900{v}", "{d},H,{v}"),
        ("date,ParameterCode,value", "{d},60,900{v}", "{d},65,{v}"),
        ("date,unit,value", "{d},m3/s,{v}", "{d},cfs,{v}"),
    ],
)
def test_one_series_that_runs_into_another_is_refused(read, header, first, second):
    text = split(header, first, second)
    with pytest.raises(ro.InputError, match=f"several series, by column '{header.split(',')[1]}'") as refusal:
        read(text, THREE_DAYS, column="value")
    where = advice(str(refusal.value), "where")
    assert len(read(text, THREE_DAYS.replace(start="2020-01-11"), column="value", **where)) == 3
    assert not read.notes


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (split("date,station,value", "{d},A,{v}", "{d},B,{v}"), "station"),
        (split("date,variable,value", "{d},observed,{v}", "{d},forecast,{v}"), "variable"),
        (split("date,param,value", "{d},1,7", "{d},2,{v}", at=3), "param"),
        (split("date,art,value", "{d},Q,{v}", "{d},W,0.25", at=20), "art"),
    ],
)
def test_what_may_be_several_series_gets_a_warning(read, text, column):
    assert read(text, THREE_DAYS, column="value") == WANTED
    assert f"several series, by column '{column}'" in read.notes[0]


@pytest.mark.parametrize("name", ["quality", "Approval Status", "77_00060_cd", "demand"])
def test_a_flag_is_no_series(read, name):
    assert read(split(f"date,{name},value", "{d},1,{v}", "{d},2,{v}"), THREE_DAYS, column="value") == WANTED
    assert not read.notes


@pytest.mark.parametrize(
    "changes", [{6: -777}, {6: -200}, {6: -99.99}, {6: 88888}, {6: 65535}, {6: 123456, 9: 123456}, {6: -555, 9: -888.8}]
)
def test_a_value_that_gives_itself_away_is_a_code(read, changes):
    with pytest.raises(ro.InputError, match=rf"row 7: {changes[6]} is a missing-value code.*missing = \[\]"):
        read(daily(changes=changes), THREE_DAYS)
    assert read(daily(changes=changes), THREE_DAYS, missing=[])[1] == changes[6]


@pytest.mark.parametrize("note", ["# missing values: -1", "NODATA_value -1", "Gaps are coded as -1.0"])
def test_a_code_that_the_file_declares(read, note):
    assert read(f"{note}\n{daily(changes={6: -1})}", THREE_DAYS, fill="linear") == WANTED
    assert "filled 1 missing" in read.notes[-1]


@pytest.mark.parametrize(
    "changes",
    [
        *({6: -1}, {6: -9}, {6: -1, 9: -1, 12: -1}, {6: 5000, 9: 5000}, {6: 41234.5}, {6: -1234.5}),
        *({6: 99999999}, {6: 999, 9: 999}, {6: 1111}, {6: 4321.5, 9: 4321.5}),
    ],
)
def test_a_value_that_may_be_a_code_gets_a_warning(read, changes):
    assert read(daily(changes=changes), THREE_DAYS)[1] == changes[6]
    assert read(daily(changes=changes), THREE_DAYS, fill="linear", **advice(read.notes[0], "missing")) == WANTED


@pytest.mark.parametrize(
    ("changes", "quantity"),
    [
        ({6: -16}, "flow"),
        ({6: -100, 8: -3.5, 9: -42}, "flow"),
        ({6: 950.5}, "flow"),
        ({6: -500, 7: 4000, 8: 4000}, "price"),
    ],
)
def test_net_inflows_floods_and_price_caps_are_real(read, changes, quantity):
    assert read(daily(changes=changes), THREE_DAYS, quantity=quantity)[1] == changes[6]
    assert not read.notes


@pytest.mark.parametrize(
    "text",
    [
        daily() + "\nMean of 40 days,16.3\n1991-2020,15.2\n",
        daily() + "(1) Estimated from 2019 onwards\n* 2020 is provisional\n",
        daily() + "\nCode,Meaning\n1,Good\n2,Estimated\n",
        daily("", "{d}  {v}") + "End of file, 40 rows written on 2020-03-01\n",
        "Created,2021-02-03\nFrom,2020-01-11\nTo,2020-02-19\nLatitude,51.2\n" + daily(""),
        "2021-02-03 10:15,exported by ABC\n\n" + daily(),
    ],
)
def test_notes_around_the_table(read, text):
    assert read(text, THREE_DAYS) == WANTED


def test_the_advice_keeps_a_filter_that_is_given(read):
    text = REFUSED["by two columns"][0]
    with pytest.raises(ro.InputError) as refusal:
        read(text, THREE_DAYS, where={"site": "A"})
    assert read(text, THREE_DAYS, **advice(str(refusal.value), "where")) == WANTED


def test_months_of_several_series_are_refused(read):
    text = "site,month,q\n" + "".join(f"{site},{month},{month}\n" for site in "AB" for month in range(1, 13))
    time = ro.Time(steps=2, step="month", start="2020-01")
    with pytest.raises(ro.InputError, match="several series, by column 'site'") as refusal:
        read(text, time)
    assert read(text, time, **advice(str(refusal.value), "where")) == [1, 2]


@pytest.mark.parametrize("code", ["-777", "88888", "9.96921e36"])
def test_a_typed_code_shows_even_in_a_steady_column(read, code):
    text = daily(row="{d},5.5").replace("01-16,5.5", f"01-16,{code}")
    assert read(text, THREE_DAYS, fill="previous") == [5.5] * 3


@pytest.mark.parametrize("mark", ["\t", ";", "|", ","])
@pytest.mark.parametrize(
    "rows",
    [
        ["name:q:a:b:zones:on", "coal:15.5:3:4::true", "gas:16.5:::120 160 200 210:true", "oil:17.5::::false"],
        ["name:a:q:zones", "coal::15.5:10 20", "gas::16.5:30 40", "oil::17.5:50 60"],
    ],
)
def test_a_space_in_a_cell_beside_empty_cells_separates_nothing(read, rows, mark):
    assert read("\n".join(rows).replace(":", mark), ro.Time(steps=3, step="day"), column="q") == WANTED


def test_spaces_and_tabs_may_both_separate(read):
    assert read(daily("", "{d:%Y %m %d}\t{v}"), THREE_DAYS) == WANTED


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ([50, 99999999, 99999999, 50, 50, 50], ""),
        ([20, -100, -100, 35, 40, 60, 80, 120], ""),
        ([0.5, -22.2, 2.5, 3.5, 4.5, 1.5], ""),
        ([15.5, -1, 17.5, 3, 4, 5], "# no missing data in run-1\n"),
    ],
)
def test_no_limit_and_real_losses_are_not_filled(read, values, note):
    text = note + "\n".join(map(str, ["q", *values]))
    assert read(text, ro.Time(steps=len(values), step="day"), fill="linear") == values


def test_a_dry_season_may_run_into_a_flood(read):
    text = split("date,type,value", "{d},dry,{v}", "{d},flood,9{v}")
    assert read(text, THREE_DAYS, column="value") == [15.5, 916.5, 917.5]
    assert "several series, by column 'type'" in read.notes[0]
