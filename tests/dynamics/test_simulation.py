import csv
import io
import json
from datetime import date

import numpy as np
import pytest
from pytest import approx

from calib.dynamics import Baseline, parse_changes, simulate
from calib.models import MODELS


def run(name, days, *changes, start=None, population=None, **values):
    model = MODELS[name]
    return simulate(Baseline.given(model, values, start, population), days, parse_changes(model, changes))


def rows_of(outcome):
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_a_step_takes_its_own_day_to_the_next():
    plain, stepped = run("seir-map", 20).states["I"], run("seir-map", 20, "beta=0.1@10").states["I"]
    assert (plain[:11] == stepped[:11]).all()
    assert stepped[11] < stepped[10] < plain[11]


def test_a_date_is_a_day_from_the_start():
    by_date = run("seirv", 40, "beta=0.1@2020-03-11", start=date(2020, 2, 20))
    assert (by_date.states["I"] == run("seirv", 40, "beta=0.1@20").states["I"]).all()


def test_changes_come_in_the_order_of_their_days_and_factors_multiply():
    beta = run("seir-map", 30, "beta*=0.5@20", "beta=0.4,gamma=0.1@10").theta[0]
    assert beta[[9, 10, 19, 20, 30]] == approx([0.5, 0.4, 0.4, 0.2, 0.2])


def test_a_threshold_fires_on_the_first_day_that_meets_it():
    result = run("seir-map", 100, "beta=0.1@cases>=40,000", population=10**6)
    day = int(result.events[0].day)
    assert result.counts["cases"][day - 1] < 40_000 <= result.counts["cases"][day]
    assert result.theta[0, day - 1 : day + 1] == approx([0.5, 0.1])


def test_reopening_waits_for_the_lockdown_before_it():
    result = run("seir-map", 300, "beta=0.1@I>=0.01; beta=0.5@I<=0.001")
    lock, reopen = (int(event.day) for event in result.events)
    assert 0 < lock < reopen
    assert result.states["I"][reopen] <= 0.001 < result.states["I"][reopen - 1]


def test_a_change_leaves_the_past_of_a_henon_total_alone():
    plain, changed = run("henon", 60, Nmax=1000), run("henon", 60, "gamma=0.3@30", Nmax=1000)
    assert changed.states["N"][:31] == approx(plain.states["N"][:31])
    assert changed.states["N"][-1] > 1000


def test_the_season_follows_the_start_date():
    north, south = (run("kinetics", 1, start=date(2020, 6, 1), season=side) for side in ("north", "south"))
    assert (north.states["season"][0], south.states["season"][0]) == approx((0, 1), abs=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_prints_days_0_to_n_as_finite_csv(cli, name):
    rows = rows_of(cli("simulate", name, "--days", 12))
    assert [row["day"] for row in rows] == [str(day) for day in range(13)]
    assert set(MODELS[name].states) <= rows[0].keys()
    assert np.isfinite([[float(cell) for cell in row.values()] for row in rows]).all()


def test_csv_has_dates_people_and_the_changing_parameter(cli):
    words = "simulate seirv --days 60 --start 2020-02-28 --population 1000000 --set I0=1e-4 --set beta=0.1@30"
    rows = rows_of(cli(*words.split()))
    assert rows[2]["date"] == "2020-03-01"
    assert (rows[29]["beta"], rows[30]["beta"]) == ("0.5", "0.1")
    assert float(rows[0]["cases"]) == approx(100)
    assert sum(float(row["daily"]) for row in rows[1:]) == approx(float(rows[-1]["cases"]) - 100)


def test_rows_within_a_day(cli):
    rows = rows_of(cli("simulate", "delay-logistic", "--days", 1, "--per-day", 4))
    assert [float(row["y"]) for row in rows] == approx([0, 25, 50, 75, 100])


def test_a_threshold_that_is_never_met_is_said_on_stderr(cli):
    outcome = cli("simulate", "seir-map", "--days", 5, "--set", "beta=0.1@I>0.5")
    assert len(rows_of(outcome)) == 6
    assert "never came about" in outcome.err


def test_an_escaping_map_stops_with_an_error(cli):
    outcome = cli("simulate", "delay-map", "--days", 500, "--set", "rho=4", "--set", "epsilon=0.5")
    assert outcome.code == 1
    assert f"escapes to infinity on day {len(outcome.out.splitlines()) - 1}" in outcome.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("seir --days 5", "Did you mean"),
        ("seir-map --days -1", "from 0 to 1,000,000"),
        ("seir-map --days 5 --set beta", "NAME=VALUE"),
        ("seir-map --days 5 --set rho=1", "no parameter 'rho'"),
        ("seir-map --days 5 --set beta=0,5", "beta of seir-map is a number"),
        ("seir-map --days 5 --set beta*=100@2", "from 0 to 5"),
        ("seir-map --days 5 --set beta=0.1@soon", "after @ comes a day"),
        ("seir-map --days 5 --set beta=0.1@2020-04-01", "--start"),
        ("seir-map --days 5 --start 2020-05-01 --set beta=0.1@2020-04-01", "before day 0"),
        ("seir-map --days 5 --set beta=0.1@cases>40000", "--population"),
        ("seir-map --days 5 --set beta=0.1@sick>0.1", "no column 'sick'"),
        ("seir-map --days 5 --set I0=0.1@3", "holds for a whole run"),
        ("seir-map --days 5 --per-day 2", "one row a day"),
        ("seir-map --days 999 --start 9999-01-01", "year 9999"),
        ("seir-map --days 5 --report nowhere", "Cannot read nowhere"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cli, words, message):
    outcome = cli("simulate", *words.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_list_of_models_fits_the_terminal_and_names_every_parameter(cli):
    lines = cli("models").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert {name for model in MODELS.values() for name in model.names} <= {
        line.split()[0] for line in lines if line
    }


def test_the_list_of_models_as_json(cli):
    listed = json.loads(cli("models", "seir-map", "--json").out)
    beta = listed["seir-map"]["parameters"]["beta"]
    assert list(listed) == ["seir-map"]
    assert (beta["unit"], beta["default"], beta["bounds"]) == ("1/day", 0.5, [0, 5])
