"""The publishers' layouts, and places as people type them."""

import gzip
import json
import shutil
import subprocess
import sys

import pytest

from calib.errors import CalibError, InputError
from calib.series import Place
from calib.sources import DataRequest, load_series, open_dataset
from tests.sources.synthetic_tables import DAYS, TOTALS, jhu_global, owid

pytestmark = pytest.mark.usefixtures("mirror")
CONFIRMED = "time_series_covid19_confirmed_global.csv"


@pytest.mark.parametrize(
    ("typed", "name", "size"),
    [
        ("austria", "Austria", 1),
        ("AUT", "Austria", 1),
        ("at", "Austria", 1),
        ("south korea", "South Korea", 2),
        ("Korea, South", "South Korea", 2),
        ("republic of korea", "South Korea", 2),
        ("usa", "United States", 3),
        ("U.S.", "United States", 3),
        ("the united states of america", "United States", 3),
        ("NA", "Namibia", 4),
        ("georgia", "Georgia", 5),
        ("new-zealand", "New Zealand", 7),
        ("mainland new zealand", "New Zealand (mainland)", 6),
        ("cook_islands", "Cook Islands", 1),
        ("china", "China", 17),
        ("hubei, china", "Hubei", 8),
        ("drc", "Congo (Kinshasa)", 10),
        ("new york", "New York", 43),
        ("NY", "New York", 43),
        ("georgia, us", "Georgia, US", 15),
        ("kings county", "Kings, New York", 13),
        ("fulton, ga", "Fulton, Georgia", 15),
        ("New York, New York", "New York, New York", 14),
    ],
)
def test_place_as_typed(typed, name, size):
    series = load_series(typed, DataRequest())
    assert series.place.name == name
    assert series.cases.tolist() == (size * TOTALS).tolist()


def test_every_listed_name_finds_its_own_place():
    dataset = open_dataset(DataRequest())
    assert len(dataset.places()) == 10
    for place in dataset.places(regions=True):
        assert load_series(place.name, DataRequest()).place == place


def test_a_country_has_its_population_deaths_recoveries_and_sources():
    series = load_series("namibia", DataRequest())
    assert series.place == Place("Namibia", 2_500_000, "NAM")
    assert (series.deaths[-1], series.recovered[-1]) == (4 * TOTALS[-1] // 50, 2 * TOTALS[-1])
    assert len(series.provenance.files) == 4
    assert load_series("diamond princess", DataRequest()).place.population is None


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("austira", "Did you mean 'Austria'"),
        ("new yrok", "Did you mean 'New York'"),
        ("zealand", "'New Zealand'"),
        ("congo", "fits several"),
        ("fulton", "'Fulton, Georgia', 'Fulton, New York'"),
        ("qqq", "calib places"),
    ],
)
def test_typo_or_ambiguity(typed, advice):
    with pytest.raises(InputError, match=advice):
        load_series(typed, DataRequest())


def test_a_folder_of_older_files_gets_populations_from_the_mirror(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / f"{CONFIRMED}.gz").write_bytes(gzip.compress(jhu_global().encode()))
    series = load_series("austria", DataRequest(data=str(tmp_path / "old")))
    assert (series.place.population, series.deaths) == (9_000_000, None)
    assert "no deaths" in series.provenance.warnings[0]


def test_a_file_under_its_upstream_name_brings_its_fellows(mirror):
    series = load_series("austria", DataRequest(data=str(mirror / "jhu" / CONFIRMED)))
    assert series.deaths[-1] == TOTALS[-1] // 50


def test_a_file_of_deaths_is_not_read_as_cases(mirror):
    with pytest.raises(InputError, match="holds deaths"):
        open_dataset(DataRequest(data=str(mirror / "jhu" / CONFIRMED.replace("confirmed", "deaths"))))


def test_jhu_as_a_spreadsheet_saves_it(table):
    text = jhu_global().replace(",", ";").replace("Korea; ", "Korea, ").replace(";China", ";CHINA", 1).lower()
    assert table(text.encode("utf-16")).series("china").cases[-1] == 17 * TOTALS[-1]


def test_a_repeated_jhu_row_counts_once(table):
    series = table(jhu_global() + jhu_global().splitlines()[1]).series("austria")
    assert (series.cases[-1], series.artefacts[0].kind) == (TOTALS[-1], "duplicate-rows")


def test_owid_editions_in_a_mirror(mirror):
    (mirror / "owid" / "compact.csv").rename(mirror / "owid" / "late.csv")
    (mirror / "owid" / "early.csv").write_text("".join(owid(2).splitlines(keepends=True)[:40]))
    series = load_series("aut", DataRequest(source="owid"))
    assert (series.end, series.cases[-1]) == (DAYS[-1], TOTALS[-1])
    assert "early.csv" in series.provenance.warnings[0]


@pytest.mark.parametrize("source", ["jhu", "owid"])
def test_vaccinations(source):
    series = load_series("austria", DataRequest(source=source), vaccinations=True)
    assert series.vaccinated[28:34].tolist() == [0, 0, 1000, 1000, 2000, 2000]


def test_a_state_does_not_get_a_country_s_vaccinations():
    series = load_series("georgia, us", DataRequest(), vaccinations=True)
    assert series.vaccinated is None
    assert "no vaccinations" in series.provenance.warnings[0]


def test_a_mirror_without_the_files_names_the_ways_out(mirror):
    shutil.rmtree(mirror / "jhu")
    with pytest.raises(CalibError, match=r"confirmed_global\.csv in .*--data.*CALIB_MIRROR"):
        open_dataset(DataRequest())


def test_a_country_needs_no_heavy_library():
    code = (
        "import sys; from calib.sources import *; load_series('austria', DataRequest());"
        "print({'pandas', 'requests', 'pycountry'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_places_command(cli):
    listed = cli("places").out
    assert "South Korea" in listed and "51,000,000" in listed and "Hubei" not in listed
    assert "Hubei" in cli("places", "--regions").out
    assert [each["name"] for each in json.loads(cli("places", "kings", "--json").out)] == ["Kings, New York"]
    assert cli("places", "austira").code == 2
