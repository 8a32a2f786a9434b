import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from calib.errors import InputError
from calib.preprocess import Rule, Wave, find_waves, prepare
from calib.settings import Settings
from tests.preprocess.outbreaks import START, kinds, prepared_from, reported_on, series_of, two_waves, wave


def day(index):
    return START + timedelta(days=index)


def test_rule_takes_the_first_peak_and_the_last_trough_on_ties():
    levels = np.array([np.nan, 10, 40, 40, 28, 4, 4, 8, 9, 50, np.nan])
    assert find_waves(levels) == [Wave(1, 2, 6, 8), Wave(6, 9)]
    assert find_waves(levels, Rule(min_peak=45)) == [Wave(1, 9)]
    assert find_waves(np.full(3, np.nan)) == []


@pytest.mark.parametrize(("floor", "kind"), [(-8, "type-1"), (30, "type-2"), (500, "interrupted")])
def test_kind_follows_the_depth_of_the_trough(floor, kind):
    assert prepared_from(np.maximum(two_waves(floor), 0)).phase1.kind == kind


def test_next_wave_starts_at_the_end_of_the_one_before():
    prepared = prepared_from(two_waves())
    first, second = prepared.waves
    assert (first.status, second.status) == ("ended", "ongoing")
    assert (second.day_zero, second.base) == (first.end, first.size)
    assert second.turned and second.size is None
    assert prepared.wave("latest") is prepared.wave(2) is second
    assert json.loads(json.dumps(first.to_json()))["end"] == first.end.isoformat()
    with pytest.raises(InputError, match="latest is wave 2"):
        prepared.wave(3)


@pytest.mark.parametrize(
    ("as_of", "status", "turned"), [(10, "not-started", False), (45, "ongoing", False), (90, "ongoing", True)]
)
def test_status_as_of_a_day(as_of, status, turned):
    phase = prepared_from(two_waves(-5).clip(0), as_of=day(as_of)).phase1
    assert (phase.status, phase.turned, phase.end) == (status, turned, None)


def test_as_of_after_the_data_is_its_last_day():
    prepared = prepared_from(two_waves(), as_of=day(999))
    assert prepared.as_of == day(219)
    assert "before the as-of date" in prepared.notes[0]


def test_outbreak_that_dwindled_ends_after_four_weeks_without_a_case():
    new = wave(200, days=200)
    last = int(np.flatnonzero(new)[-1])
    assert prepared_from(new[: last + 28]).phase1.status == "ongoing"
    phase = prepared_from(new[: last + 29]).phase1
    assert (phase.kind, phase.end, phase.size, phase.died_out) == ("type-1", day(last), new.sum(), True)


@pytest.mark.parametrize("repair", [True, False])
@pytest.mark.parametrize("stop", [45, 70])
def test_stop_in_reporting_neither_turns_nor_ends_a_wave(repair, stop):
    new = wave(1000)
    new[stop:] = 0
    prepared = prepared_from(new, repair=repair)
    assert prepared.phase1 == prepared_from(new[:stop]).phase1
    assert prepared.phase1.status == "ongoing"
    assert [(each.kind, each.day) for each in prepared.repairs] == [("reporting-stop", day(stop))]
    assert len(prepared.counts) == (stop if repair else len(new))


@pytest.mark.parametrize("absent", [True, False])
@pytest.mark.parametrize("period", [7, 14])
def test_rare_reports_give_the_daily_size(period, absent):
    series = series_of(two_waves())
    phase = prepare(reported_on(series, slice(3, None, period), absent), Settings()).phase1
    assert phase.size == pytest.approx(prepare(series, Settings()).phase1.size, rel=0.03)


@pytest.mark.parametrize("absent", [True, False])
def test_days_after_a_weekly_report_are_no_decline_and_no_stop(absent):
    series = reported_on(series_of(wave(1000)), slice(0, None, 7), absent)
    prepared = prepare(series, Settings(as_of=day(48)))
    assert not prepared.phase1.turned
    assert kinds(prepared) == ["weekly-reporting"]
    assert prepared.counts.end == day(42)


def test_end_inside_a_gap_in_reporting_is_doubted():
    new = np.full(120, 100.0)
    new[40:70], new[70] = 0, 3100
    assert "gap in reporting" in prepared_from(new).notes[-1]


@pytest.mark.parametrize("population", [None, 5_000_000])
def test_outbreak_of_sixty_cases_ends_under_scaled_thresholds(population):
    new = wave(4, peak=20, width=8, days=80)
    prepared = prepared_from(new, population)
    assert (prepared.phase1.status, prepared.phase1.size) == ("ended", new.sum())
    assert prepared.rule.min_peak < 4
    assert "scaled down" in prepared.notes[0]


@pytest.mark.parametrize("population", [None, 5_000_000])
def test_small_outbreak_that_has_subsided_can_be_fitted(population):
    prepared = prepared_from(wave(4, peak=20, width=8, days=40), population)
    assert prepared.phase1.status == "ongoing"
    assert "scaled down" in prepared.notes[0]


def test_young_outbreak_keeps_the_usual_thresholds():
    growing = np.round(np.exp(0.08 * np.arange(36)))
    assert prepared_from(growing[:25]).phase1.status == "not-started"
    assert prepared_from(growing).rule == Rule()


def test_small_waves_are_a_village_s_epidemic_and_a_country_s_prelude():
    new = np.round(two_waves(0) / 150)
    assert prepared_from(new, 20_000).phase1.status == "ended"
    country = prepared_from(new, 20_000_000)
    assert (country.phase1.status, country.rule) == ("ongoing", Rule())
    assert prepared_from(new, 20_000_000, min_peak=3).phase1.status == "ended"


def test_day_zero_can_be_set_but_not_past_the_end():
    assert prepared_from(two_waves(), day_zero_cases=1000).phase1.day_zero > day(10)
    phase = prepared_from(two_waves(), day_zero_cases=60_000).phase1
    assert phase.day_zero < phase.peak < phase.end


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ([], "no counts"),
        ([0] * 60, "no cases"),
        ([7], "too few days"),
        ([100, 200, 300, 400, 500], "too few days"),
        ([500] + [0] * 60, "never rises"),
        ([1] * 20, "Phase 1 starts at 100"),
    ],
)
def test_degenerate_series_has_not_started_and_says_why(new, words):
    prepared = prepared_from(new)
    assert prepared.phase1.status == "not-started"
    assert words in prepared.notes[-1]
    assert np.isfinite(prepared.counts.cases).all()


@pytest.mark.parametrize("days", [10, 100])
def test_constant_daily_counts_go_on(days):
    prepared = prepared_from([50] * days)
    assert (prepared.phase1.status, prepared.phase1.peak_level, prepared.repairs) == ("ongoing", 50, ())


def test_contradictory_input_is_refused():
    with pytest.raises(InputError, match=r"more cases .* than people"):
        prepared_from(wave(1000), population=5000)
    with pytest.raises(InputError, match="below zero"):
        prepared_from([5, -9])
    with pytest.raises(InputError, match="not finite"):
        prepare(replace(series_of([1, 2]), cases=np.array([1, np.inf])), Settings())
