"""The same table, however it is saved."""

import bz2
import gzip
import io
import sys
import zipfile
from datetime import UTC, date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from calib.errors import InputError
from calib.sources import DataRequest, dataset_from_frame, load_series
from tests.sources.synthetic_tables import DAILY, DAYS, START, TOTALS, lines, two_columns

PLAIN = two_columns()
ROWS = list(zip(DAYS, DAILY.tolist(), strict=True))


def assert_whole(series):
    assert series.start == START
    assert series.cases.tolist() == TOTALS.tolist()
    assert series.known.all()


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


def workbook(**sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(packed)
    return packed.getvalue()


SAVED = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-le"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "bzip2": bz2.compress(PLAIN.encode()),
    "zip": zipped(cases=PLAIN),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Cases by date, all ages\n\nExported:,2020-05-01\nPopulation,9000\n" + PLAIN,
    "comments": "# from the lab, unchecked\n" + PLAIN + "# end, at last, really\n",
    "units": PLAIN.replace("\n", "\n(day),(people)\n", 1),
    "footer": PLAIN + "\n,\nSource: our own survey",
    "empty rows": PLAIN.replace("\n", "\n\n,\n"),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "no header": PLAIN.partition("\n")[2],
    "newest first": lines(["date", "cases"], ROWS[::-1]),
    "quoted": "".join(f'"{day}", "{cases}"\n' for day, cases in [("date", "cases"), *ROWS]),
    "row names of R": lines(["date", "cases"], [(number, *row) for number, row in enumerate(ROWS)]),
    "index of pandas": lines(["", "date", "cases"], [(number, *row) for number, row in enumerate(ROWS)]),
    "note of two lines": lines(["date", "cases", "note"], [(*row, '"a\nb"') for row in ROWS]),
    "year, month, day": lines(["Year", "Month", "Day", "N"], [(*day.timetuple()[:3], n) for day, n in ROWS]),
    "transposed": lines(["date", *DAYS], [["cases", *DAILY], ["deaths", *DAILY // 50]]),
    "workbook": workbook(
        notes=[["Exported", date(2020, 5, 1)]], data=[["Title"], [], ["Date", "Cases"], *ROWS]
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_way_of_saving(table, way):
    series = table(SAVED[way]).series()
    assert_whole(series)
    assert not series.provenance.warnings


@pytest.mark.parametrize(
    "pattern",
    [
        "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%m-%y", "%y-%m-%d", "%Y/%m/%d", "%Y%m%d",
        "%d %b %Y",
        "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%Y-%m-%dT17:00:00Z", "%Y-%m-%d 00:00:00+01:00",
        "%m/%d/%Y 12:00:00 AM", "%Y年%m月%d日", "%d. %m. %Y", "%b %dth %Y",
    ],
)  # fmt: skip
def test_spelling_of_dates(table, pattern):
    assert_whole(table(two_columns(days=[day.strftime(pattern) for day in DAYS])).series())


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: int(datetime(*day.timetuple()[:3], tzinfo=UTC).timestamp() * 1000),
        lambda day: f"{day.day}. {['Februar', 'März', 'April'][day.month - 2]} {day.year}",
    ],
)
def test_dates_as_numbers_and_in_german(table, spell):
    assert_whole(table(two_columns(days=map(spell, DAYS))).series())


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize(
    "spell",
    [
        "{:,}".format, "{:.1f}".format, "{:,.2f}".format, "{:.6E}".format, " {} ".format, "{}*".format,
        lambda n: f"{n:,}".replace(",", "."), lambda n: f"{n:,}".replace(",", "\u00a0"),
        lambda n: f"{n:,}".replace(",", "'"), lambda n: f"{n},0", lambda n: f"{n}.000",
    ],
)  # fmt: skip
def test_spelling_of_numbers(table, spell, separator):
    assert_whole(table(two_columns(map(spell, TOTALS), separator=separator)).series())


def test_one_number_typed_with_a_mark(table):
    cells = [f"{total:,}" if day == 40 else total for day, total in enumerate(TOTALS)]
    assert_whole(table(two_columns(cells, separator=";")).series())


def test_three_decimals_are_not_taken_for_thousands(table):
    sevenths = [f"{cases / 7 + 2:.3f}".removesuffix(".000") for cases in DAILY]
    series = table(two_columns(sevenths, "new cases")).series()
    assert series.cases[-1] == pytest.approx(TOTALS[-1] / 7 + 2 * len(DAILY), abs=0.1)


def test_ambiguous_mark_names_its_flag(table):
    text = two_columns([f"{1 + total / 1000:.3f}" for total in TOTALS], "total", separator=";")
    with pytest.raises(InputError, match=r"could be 1000 or 1\b.*--decimal comma"):
        table(text)
    assert table(text, decimal="comma").series().cases[-1] == TOTALS[-1] + 1000


def test_ambiguous_dates_name_their_flag(table):
    text = two_columns(name="new cases", days=[f"{day:02}/03/2020" for day in range(1, 13)])
    with pytest.raises(
        InputError, match=r"--date-order dmy \(2020-03-01\) or --date-order mdy \(2020-01-03\)"
    ):
        table(text)
    assert table(text, date_order="dmy").series().end == date(2020, 3, 12)
    assert table(text, date_order="mdy").series().end == date(2020, 12, 3)


def test_dates_in_two_orders_are_refused(table):
    days = [day.strftime("%m/%d/%Y" if day == date(2020, 3, 25) else "%d/%m/%Y") for day in DAYS]
    with pytest.raises(InputError, match=r"Line 36 .*03/25/2020.*order of the others"):
        table(two_columns(days=days))


def test_dates_half_converted_by_a_spreadsheet_are_refused(table):
    days = [date(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS]
    with pytest.raises(InputError, match="day and month swapped"):
        table(workbook(data=[["date", "cases"], *zip(days, DAILY.tolist(), strict=True)]))


@pytest.mark.parametrize(
    ("header", "cell"),
    [(["week"], "2020-W{:02}"), (["year_week"], "2020-{:02}"), (["year", "week"], "2020,{}")],
)
def test_weeks_end_on_sunday(table, header, cell):
    text = ",".join([*header, "new cases"]) + "".join(
        f"\n{cell.format(week)},{week}" for week in range(5, 20)
    )
    series = table(text).series()
    assert (series.start, series.end) == (date(2020, 1, 26), date(2020, 5, 10))
    assert np.flatnonzero(series.known).tolist() == list(range(0, 106, 7))


def test_numbered_days_are_said_to_have_no_real_dates(table):
    series = table(lines(["day", "cases"], enumerate(DAILY))).series()
    assert series.cases.tolist() == TOTALS.tolist()
    assert "not real" in series.provenance.warnings[0]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Curaçao", "cp1252"), ("Московская область", "cp1251"), ("Łódź", "utf-8")]
)
def test_names_in_other_encodings(table, name, encoding):
    text = lines(["place", "date", "cases"], [(name, *row) for row in ROWS])
    assert table(text.encode(encoding)).series().place.name == name


def test_encoding_can_be_given(table):
    data = lines(["place", "date", "cases"], [("Łódź", *row) for row in ROWS]).encode("cp1250")
    assert "--encoding" in table(data).series().provenance.reading[0]
    assert table(data, encoding="cp1250").series().place.name == "Łódź"
    with pytest.raises(InputError, match="not utf-8 text"):
        table(data, encoding="utf-8")


def test_several_sheets_of_data_need_a_choice(table):
    data = workbook(a=[["date", "cases"], *ROWS[:30]], b=[["date", "cases"], *ROWS])
    with pytest.raises(InputError, match="--sheet"):
        table(data)
    assert_whole(table(data, sheet="B").series())


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["gzip"])))
    assert_whole(load_series(None, DataRequest(data="-")))


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"date": DAYS, "cases": DAILY}),
        pd.DataFrame({"total_cases": TOTALS.astype("float32")}, index=pd.to_datetime(DAYS)),
        pd.DataFrame({"Date": pd.to_datetime(DAYS, utc=True), "cases": pd.array(DAILY), "deaths": pd.NA})[
            ::-1
        ],
        pd.DataFrame({"location": "Here", "date": DAYS, "cases": DAILY}).set_index(["location", "date"]),
        pd.Series(DAILY, index=pd.period_range(START, periods=len(DAILY))),
    ],
)
def test_data_frames(frame):
    assert_whole(dataset_from_frame(frame, DataRequest()).series())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "is empty"),
        ("date,cases\n", "no rows"),
        ("<!DOCTYPE html><html>", "web page"),
        ('[{"date": "2020-03-01"}]', "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old or password-protected"),
        (bytes(range(256)) * 8, "not a text file"),
        (SAVED["gzip"][:-30], "damaged or cut short"),
        (SAVED["workbook"][:-300], "damaged"),
        (zipped(a=PLAIN, b=PLAIN), "holds 2 files"),
        (PLAIN.replace("2020-03-01,", '2020-03-01,"'), "Line 12 .* never closed"),
        (two_columns(TOTALS).replace(f",{TOTALS[-2]}", f",{TOTALS[-2]:,}"), "Line 60 .* 3 fields"),
        (PLAIN.replace("2020-03-01", "2020-02-30"), "Line 12 .*'2020-02-30'.* not a date"),
        (two_columns(days=[f"{day:%d %b}" for day in DAYS]), "with their year"),
        (two_columns([*DAILY[:10], "<5", *DAILY[11:]]), "Line 12 .*'<5'.* not a count"),
        (two_columns([*DAILY[:10], "1e400", *DAILY[11:]]), "not a count"),
        (two_columns(days=[START - timedelta(days=40_000), *DAYS[1:]]), "limit of 36,525 days"),
        (two_columns(name="deaths"), "--cases-column"),
        (two_columns(name="cases per 100k"), "--cases-column"),
        ("name,age\nAnn,3\n", "no column of dates"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusal_names_the_cause(table, data, cause):
    with pytest.raises(InputError, match=cause):
        table(data).series()
