"""Whatever is written, the reader gives back the same counts or refuses; it never crashes."""

import gzip
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.errors import InputError
from tests.sources.synthetic_tables import jhu_global, lines, outbreak, owid, two_columns

NAMES = ["Austria", "Korea, South", "Curaçao", "NA", "St. Mary's", "New York"]
styles = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t|"),
        "dates": st.sampled_from(
            ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d %b %Y", "%Y%m%d", "%b %d, %Y"]
        ),
        "thousands": st.sampled_from(["", ",", ".", " "]),
        "layout": st.sampled_from(["long", "wide", "across"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "title": st.sampled_from(["", "Weekly bulletin\n\n", "# exported 2021-01-01\n"]),
        "cumulative": st.booleans(),
        "packed": st.booleans(),
    }
)
starts = st.dates(date(2001, 1, 1), date(2024, 1, 1))
seeds = st.integers(0, 10**6)


def written(style, start, dailies, seed):
    length = len(next(iter(dailies.values())))
    days = [(start + timedelta(days=day)).strftime(style["dates"]) for day in range(length)]
    cells = {
        name: [
            f"{n:,}".replace(",", style["thousands"])
            for n in (np.cumsum(daily) if style["cumulative"] else daily)
        ]
        for name, daily in dailies.items()
    }
    if style["layout"] == "long":
        header = ["Place", "Date", "Cases"]
        rows = [[name, *pair] for name in cells for pair in zip(days, cells[name], strict=True)]
    elif style["layout"] == "wide":
        header, rows = ["Date", *cells], list(zip(days, *cells.values(), strict=True))
    else:
        header, rows = ["Place", *days], [[name, *cells[name]] for name in cells]
    rows = [rows[index] for index in np.random.default_rng(seed).permutation(len(rows))]
    data = (style["title"] + lines(header, rows, style["separator"])).encode(style["encoding"])
    return gzip.compress(data) if style["packed"] else data


@settings(max_examples=150)
@given(
    styles,
    starts,
    st.lists(st.sampled_from(NAMES), min_size=2, max_size=3, unique=True),
    st.integers(40, 90),
    seeds,
)
def test_an_ordinary_table_is_read_exactly(table, style, start, names, length, seed):
    dailies = {name: outbreak(seed + index, 30 * 10**index, length) for index, name in enumerate(names)}
    dataset = table(written(style, start, dailies, seed))
    for name, daily in dailies.items():
        series = dataset.series(name)
        assert (series.start, series.cases.tolist()) == (start, np.cumsum(daily).tolist())


@settings(max_examples=150)
@given(styles, starts, st.integers(3, 39), st.sampled_from([1, 30, 3000]), seeds)
def test_the_start_of_an_outbreak_is_read_exactly_or_refused_with_a_flag(
    table, style, start, length, peak, seed
):
    daily = outbreak(seed, peak)[:length]
    try:
        series = table(written(style, start, {"Austria": daily}, seed)).series()
    except InputError as error:
        assert " --" in str(error)
    else:
        assert (series.start, series.cases.tolist()) == (start, np.cumsum(daily).tolist())


edits = st.tuples(
    st.floats(0, 1),
    st.integers(0, 30),
    st.one_of(st.binary(max_size=3), st.sampled_from([b",", b'"', b"\n", b";", b"-", b".", b"9" * 30])),
)


@settings(max_examples=300)
@given(
    st.sampled_from([two_columns(), owid()[:2500], jhu_global()[:1500]]),
    st.lists(edits, min_size=1, max_size=4),
)
def test_a_damaged_file_is_read_or_refused(table, text, changes):
    data = text.encode()
    for share, removed, added in changes:
        at = int(share**2 * len(data))
        data = data[:at] + added + data[at + removed :]
    with suppress(InputError):
        dataset = table(data)
        for place in dataset.places(regions=True):
            series = dataset.series(place)
            assert np.isfinite(series.cases).all() and series.known[[0, -1]].all()
