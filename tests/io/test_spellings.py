"""One record, saved in many ways, gives one result."""

import datetime

import numpy as np
import pytest

import reservopt as ro
from tests.io.files import MONTHS, TIME, VALUES, spoilt, table, write

CLEAN = table()
GERMAN = [f"{value:,.2f}".translate(str.maketrans(",.", ".,")) for value in VALUES]
COMMAS = [str(value).replace(".", ",") for value in VALUES]
HEAD, *BODY = CLEAN.splitlines(keepends=True)

NAMED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": table("date,Inflow (m³/s)").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": table("date;inflow", "{d:%d.%m.%Y};{v}", GERMAN),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": table("date   inflow (m3/s)", " {d:%Y-%m}   {v}"),
    "spaces and commas": table("date inflow", "{d:%Y-%m} {v}", COMMAS),
    "spaces and times": table("datetime inflow", "{d:%Y-%m-%d} 00:00 {v}"),
    "aligned": table("Date           Inflow", "{d:%d %b %Y}    {v}"),
    "markdown": table("| date | inflow |\n|---|---:|", "| {d:%Y-%m} | {v} |"),
    "quoted": table('"date", "inflow"', '"{d:%Y-%m}", "{v:,}"'),
    "thin spaces": table("date;inflow", "{d:%Y-%m};{v}", [cell.replace(".", "\u202f") for cell in GERMAN]),
    "exponents": table(row="{d:%Y-%m},{v:.8E}"),
    "minus sign": CLEAN.replace("-12.5", "\u221212.5"),
    "titles": "Dez dam, 1999 to 2000\nStation,12345\nExported,2024-03-01\n\n# provisional\n" + CLEAN,
    "units row": table("date,inflow\n,m3/s"),
    "groups": table(",Gauge 7\ndate,inflow"),
    "commented header": table("# date inflow", "{d:%Y-%m} {v}"),
    "usgs": "# notes\n"
    + table("agency\tsite\tdatetime\tinflow\tcode\n5s\t15s\t20d\t14n\t10s", "US\t0114\t{d}\t{v}\tA"),
    "empty rows": CLEAN.replace("\n", "\n\n") + ",\n,\n",
    "footers": CLEAN + "Total,12345\nSource: the agency\n",
    "header case": table(" DATE , Inflow "),
    "date last": table("inflow,note,when", "{v},ok,{d}"),
    "newest first": HEAD + "".join(reversed(BODY)),
    "year and month": table("Year,Month,inflow", "{d.year},{d.month},{v}"),
    "year and month name": table("yr,mon,inflow", "{d.year},{d:%B},{v}"),
    "year, month, day": table("YYYY MM DD inflow", "{e:%Y %m %d} {v}"),
    "year and month by their values": table("site,Y,M,inflow", "7,{d.year},{d.month},{v}"),
    "underscores": table("when,inflow", "{d:%Y_%m},{v}"),
    "compact with time": table("ID,DATE TIME,OBS DATE,INFLOW,FLAG", "FOL,{d:%Y%m%d} 0000,{d:%Y%m%d} 0000,{v}, "),
    "serial": "date,inflow\n"
    + "".join(f"{day + 25569},{v}\n" for day, v in zip(MONTHS.astype("datetime64[D]").astype(int), VALUES)),
    "start and end": table("end,start,inflow", "{e},{d},{v}"),
    "steps": table("step,inflow", "{k},{v}"),
    "one column": table("Report\n\ninflow", "{v}"),
    "one column, commas": table("inflow", "{v}", COMMAS),
    "one column, unit": table("Inflow, m3/s", "{v}", COMMAS),
    "one column, unit, title": table("Station,1234\nInflow, m3/s", "{v}", COMMAS),
}
DATES = "{d} {e} {d:%Y/%m/%d} {d:%d/%m/%Y} {d:%m/%d/%Y} {e.month}/{e.day}/{e:%y} {d:%m/%Y} {d:%m.%Y} {d:%Y.%m} {d:%Y%m}"
DATES += " {e:%Y%m%d} {d:%b-%y} {d:%d-%b-%y} {d:%YM%m} {d}T00:00:00Z {d:%Y-%m}-15 {d.year}年{d.month}月 {d:%d%b%Y}"
NAMED |= {form: table(row=form + ",{v}") for form in [*DATES.split(), '"{e:%a, %B %d, %Y}"', "{e:%m/%d/%Y} 11:59 PM"]}
UNNAMED = {
    "bare": table("", "{v}"),
    "bare dated": table("", "{d},{v}"),
    "bare numbered": table("", "{k} {v}"),
    "one row": ",".join(map(str, VALUES)),
    "bare year and month": table("", "{d.year} {d.month} {v}"),
    "r": table('"x"', '"{k}",{v}'),
    "pandas": table(",0", "{k},{v}"),
    "years by months": "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n"
    f"1999{',' * 11}{VALUES[0]},{VALUES[1]},\n2000,{','.join(map(str, VALUES[2:]))},5\n",
    "water years": "Water Year,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct\n"
    f"2000,{','.join(map(str, VALUES[:12]))}\n2001,{VALUES[12]},{VALUES[13]}\n",
}


@pytest.mark.parametrize("name", NAMED)
def test_named_column(tmp_path, name):
    assert ro.read_series(write(tmp_path, NAMED[name]), "inflow", time=TIME).tolist() == VALUES


@pytest.mark.parametrize("name", [*UNNAMED, "steps", "year and month", "serial", "one column", "one column, unit"])
def test_only_column(tmp_path, name):
    assert ro.read_series(write(tmp_path, (UNNAMED | NAMED)[name]), time=TIME).tolist() == VALUES


@pytest.mark.parametrize("name", [name for name in NAMED if not name.startswith(("steps", "one column"))])
def test_dates_are_used_and_not_passed_over(tmp_path, name):
    later = ro.Time(steps=3, step="month", start="2000-02")
    assert ro.read_series(write(tmp_path, NAMED[name]), "inflow", time=later).tolist() == VALUES[3:6]


@pytest.mark.parametrize(("name", "encoding"), [("Приток", "cp1251"), ("入库流量", "gbk"), ("Vazão", "cp1252")])
def test_the_column_name_finds_the_code_page(tmp_path, name, encoding):
    path = write(tmp_path, table(f"date,{name},other", "{d},{v},1").encode(encoding))
    assert ro.read_series(path, name, time=TIME).tolist() == VALUES


@pytest.mark.parametrize("cell", ["NaN", "#N/A", "-9999", "-999.0", "about 12", "inf", "1_0", "1e999"])
@pytest.mark.parametrize(
    "layout", [("date,inflow", "{d},{v}"), ("inflow", "{v}"), ("inflow,other", "{v},5"), ("site,inflow", "a,{v}")]
)
@pytest.mark.parametrize("at", [0, 1, 11])
def test_a_bad_cell_is_named_and_never_shifts_the_rest(tmp_path, cell, layout, at):
    path = write(tmp_path, table(*layout, spoilt(cell, at)))
    with pytest.raises(ro.InputError, match=f"data.csv: column 'inflow': row {at + 2}: "):
        ro.read_series(path, "inflow", time=TIME.replace(steps=12))


REFUSED = {
    "row 6: the cell is empty": table(values=spoilt("")),
    "row 4: there is a gap before it, with no row for 2000-01": HEAD + "".join(BODY[:2] + BODY[3:]),
    "row 16: 2000-01 is a duplicate of row 4": CLEAN + BODY[2],
    "row 4: there is a gap before it, with no row for step 3": table("step,inflow", "{k},{v}").replace("3,-12.5\n", ""),
    "runs from 1999-11 to 2000-11, but 1999-11 to 2000-12": HEAD + "".join(BODY[:-1]),
    "has 13 rows of data for 14 steps": table("inflow", "{v}", VALUES[:-1]),
    "row 2: has 3 cells for 2 columns": table(values=COMMAS),
    "row 2: 1,234 could be 1.234 or 1234.*decimal =": table(row='{d},"{v}"', values=["1,234", "987"] * 7),
    "1.234 could be": table("date;inflow", "{d};{v}", ["1.234", "987"] * 7),
    "12.345 could be": table("date\tinflow", "{d}\t{v}", ["12.345"] * 13 + ["12,5"]),
    "row 5: '2000-02-30' is not a date": table(row="{e},{v}").replace("02-29", "02-30"),
    "row 2: 'x1999-11' is not a date": CLEAN.replace("1999-11", "x1999-11"),
    "is not a date.*date_column = false": table("week,inflow", "{d:%Y}-W{k},{v}"),
    'header says cfs, but the case is in m3/s; add unit = "cfs"': table("date,INFLOW_CFS"),
    "columns 2 and 3 are each named": table("date,inflow,inflow", "{d},{v},1"),
    "did you mean 'inflw'": table("date,inflw"),
    "row 2: has 4 cells for 3 columns": table("date,inflow,note", "{d},{v},", spoilt("1,234", 0)),
    "row 2: 'abc' is not": table("inflow", "{v}", ["abc", *VALUES]),
    "row 6: a quote": table(values=spoilt('"3')),
    "is empty": "",
    "no rows of numbers": HEAD,
    "not a text file": b"\x89PNG\0\0\0\1\2",
    "cannot be read as an .xlsx": b"PK\x03\x04 and no more",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    with pytest.raises(ro.InputError, match=message):
        ro.read_series(write(tmp_path, REFUSED[message]), "inflow", time=TIME)


@pytest.mark.parametrize(("mark", "value"), [(".", 1234), (",", 1.234)])
def test_decimal_settles_a_number(tmp_path, mark, value):
    path = write(tmp_path, table("date;inflow", "{d};1,234"))
    assert (ro.read_series(path, time=TIME, decimal=mark) == value).all()


def test_date_order_settles_a_date(tmp_path):
    path = write(tmp_path, "date,q\n" + "".join(f"01/{k:02}/2000,{k}\n" for k in range(1, 13)))
    months, days = (ro.Time(steps=2, step=step, start="2000-01") for step in ("month", "day"))
    with pytest.raises(ro.InputError, match=r"row 3: '01/02/2000' .*date_order"):
        ro.read_series(path, time=months)
    assert ro.read_series(path, time=months, date_order="dmy").tolist() == [1, 2]
    assert ro.read_series(path, time=days, date_order="MDY").tolist() == [1, 2]


def test_missing_codes_can_be_added_or_switched_off(tmp_path):
    path = write(tmp_path, table(values=spoilt(-999)))
    assert ro.read_series(path, time=TIME, missing=[])[4] == -999
    assert ro.read_series(path, time=TIME, missing=88, fill=7).tolist()[4::4] == [7, 7, 33.5]
    assert ro.read_series(write(tmp_path, table(values=spoilt(-99))), time=TIME)[4] == -99


def test_options_are_checked(tmp_path):
    path = write(tmp_path, CLEAN)
    for options, message in [({"decimel": ","}, "did you mean 'decimal'"), ({"unit": "cfz"}, "did you mean 'cfs'")]:
        with pytest.raises(ro.InputError, match=message):
            ro.read_series(path, time=TIME, **options)


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("reservopt.core.limits.FILE_BYTES", 100)
    with pytest.raises(ro.InputError, match="over the limit of 100"):
        ro.read_series(write(tmp_path, CLEAN), time=TIME)


def test_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes, with no data"])
    for name, factor in (("wet", 2), ("dry", 1)):
        sheet = book.create_sheet(name)
        for row in (["Inflows"], [], ["Date", "Inflow"]):
            sheet.append(row)
        for month, value in zip(MONTHS.tolist(), VALUES):
            sheet.append([datetime.datetime(month.year, month.month, 1), value * factor])
    book.save(path := tmp_path / "book.xlsx")
    assert ro.read_series(path, time=TIME, sheet="Dry").tolist() == VALUES
    with pytest.raises(ro.InputError, match="sheets 'wet', 'dry'; choose one with sheet"):
        ro.read_series(path, time=TIME)


def test_matlab(tmp_path):
    from scipy.io import savemat

    savemat(
        path := tmp_path / "data.mat", {"Q": VALUES, "short": [1, 2], "both": np.array([VALUES, VALUES]).T * [2, 1]}
    )
    assert ro.read_series(path, "Q", time=TIME).tolist() == VALUES
    assert ro.read_series(path, 2, sheet="both", time=TIME).tolist() == VALUES
    with pytest.raises(ro.InputError, match="has 2 rows of data for 14 steps"):
        ro.read_series(path, "short", time=TIME)
