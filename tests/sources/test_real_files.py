"""The real files, against sums that pandas makes of them."""

import pandas as pd
import pytest

from calib.errors import InputError
from calib.sources import DataRequest, open_dataset


def opened(path):
    return open_dataset(DataRequest(data=str(path)))


def last_totals(dataset):
    return {place.name: dataset.series(place).cases[-1] for place in dataset.places(regions=True)}


@pytest.mark.parametrize("folder", ["jhu", "jhu-vintages/2020-04-13", "jhu-vintages/2021-01-15"])
def test_jhu_countries(real_data, folder):
    frame = pd.read_csv(real_data / folder / "time_series_covid19_confirmed_global.csv")
    dataset = opened(real_data / folder)
    for name, totals in frame.groupby("Country/Region").sum(numeric_only=True).iloc[:, 2:].iterrows():
        assert dataset.series(name).cases.tolist() == totals.tolist()
    assert dataset.series("NA").place.population > 2e6


def test_jhu_states(real_data):
    frame = pd.read_csv(real_data / "jhu" / "time_series_covid19_deaths_US.csv")
    dataset, sums = opened(real_data), frame.groupby("Province_State")[frame.columns[-1]].sum()
    assert dataset.series("new york").deaths[-1] == sums["New York"]
    assert dataset.series("georgia, usa").deaths[-1] == sums["Georgia"]
    assert dataset.series("nyc").place.population > 8e6


@pytest.mark.parametrize(
    ("name", "place", "cases"),
    [
        ("owid/owid-covid-data-2020-05.csv", "location", "total_cases"),
        ("owid/owid-covid-data-2023-brazil.csv", "location", "total_cases"),
        ("owid/compact-sample.csv", "country", "total_cases"),
        ("other/austria-weekly-from-r.csv", "location", "total_cases"),
        ("other/who-weekly.csv", "Country", "Cumulative_cases"),
    ],
)
def test_running_totals(real_data, name, place, cases):
    expected = pd.read_csv(real_data / name).groupby(place)[cases].last().dropna()
    assert sorted(last_totals(opened(real_data / name)).values()) == sorted(expected)


def test_daily_counts(real_data):
    ecdc, zika = real_data / "other" / "ecdc-semicolon.csv", real_data / "other" / "zika-girardot-2015.csv"
    expected = pd.read_csv(ecdc, sep=";", encoding="cp1252").groupby("countriesAndTerritories")["cases"].sum()
    assert last_totals(opened(ecdc)) == expected.to_dict()
    assert opened(zika).series().cases[-1] == pd.read_csv(zika)["Cases"].sum()


def test_a_column_for_each_place(real_data):
    path = real_data / "other" / "ebola-2014.csv"
    newest, series = pd.read_csv(path).bfill().iloc[0], opened(path).series("sierra leone")
    assert (series.cases[-1], series.deaths[-1]) == (
        newest["Cases_SierraLeone"],
        newest["Deaths_SierraLeone"],
    )


def test_the_cut_short_file(real_data):
    path = real_data / "owid" / "owid-covid-data-2024-cut-short.csv"
    whole, series = pd.read_csv(path).iloc[-2], opened(path).series("algeria")
    assert (str(series.end), series.cases[-1]) == (whole["date"], whole["total_cases"])
    assert "cut short" in series.provenance.warnings[0]


def test_vaccinations_are_no_cases(real_data):
    with pytest.raises(InputError, match="vaccinations but no cases"):
        opened(real_data / "owid" / "vaccinations.csv")
