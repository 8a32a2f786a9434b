from dataclasses import replace

import numpy as np
import pytest

from calib.preprocess import daily, prepare
from calib.series import Artefact
from calib.settings import Settings
from tests.preprocess.outbreaks import START, kinds, prepared_from, reported_on, series_of, wave

TRUTH = wave(1000) + 50
DAYS = np.arange(140)


def distortion(prepared, truth=TRUTH):
    """Repaired over true daily counts, as logarithms."""
    return np.log(daily(prepared.counts.cases)[1:] / truth[1 : len(prepared.counts)])


def listed(prepared):
    return [(each.kind, (each.day - START).days, each.size) for each in prepared.repairs]


@pytest.mark.parametrize(
    "mean",
    [
        TRUTH,
        np.exp(0.7 * DAYS[:22]),
        np.exp(1.1 * DAYS[:14]),
        5 + 5000 * np.exp(-0.6 * abs(DAYS - 70)),
        np.r_[[10] * 30, 40, 160, 60, 15, [10] * 30],
        TRUTH * np.resize([1.2, 1.3, 1.2, 1.2, 1, 0.6, 0.5], 140),
        np.full(300, 0.1),
        np.full(300, 0.7),
        np.full(300, 4),
    ],
    ids=["bell", "doubling", "tripling", "sharp", "point-source", "weekdays", "rare", "sparse", "low"],
)
def test_clean_counts_are_left_alone(mean):
    for seed in range(10):
        prepared = prepared_from(np.random.default_rng(seed).poisson(mean))
        assert prepared.repairs == ()
        np.testing.assert_array_equal(prepared.counts.cases, prepared.reported.cases)


@pytest.mark.parametrize(("count", "kind"), [(-3000, "falling-total"), (6000, "backlog")])
def test_revision_is_moved_to_the_past_without_an_edge(count, kind):
    new = TRUTH.copy()
    new[70] = count
    prepared = prepared_from(new)
    assert listed(prepared) == [(kind, 70, abs(count))]
    assert abs(np.diff(distortion(prepared))).max() < 0.04
    np.testing.assert_array_equal(prepared.counts.cases[70:], prepared.reported.cases[70:])


@pytest.mark.parametrize("error", [50_000, -9000])
def test_mistyped_total_touches_only_its_own_days(error):
    series = series_of(TRUTH)
    prepared = prepare(replace(series, cases=series.cases + error * (DAYS == 60)), Settings())
    assert kinds(prepared) == ["falling-total"]
    assert np.flatnonzero(~prepared.counts.known).tolist() == [60]
    assert abs(distortion(prepared)).max() < 0.02


def test_backlog_on_the_last_day_is_found():
    assert listed(prepared_from(np.r_[TRUTH[:70], 9000])) == [("backlog", 70, 9000)]


def test_backlog_cleared_in_lots_is_found_whole():
    new = TRUTH.copy()
    new[[60, 62, 64]] = 20_000, 5000, 3500
    assert [day for _, day, _ in listed(prepared_from(new))] == [60, 62, 64]


def test_backlog_after_a_change_of_definition_fills_the_jump():
    truth = np.full(200, 4000.0)
    new = np.where(np.arange(200) < 150, 1000, truth)
    alone = prepared_from(new)
    assert [(each.kind, each.repaired) for each in alone.repairs] == [("definition-change", False)]
    new[165] += 150_000
    prepared = prepared_from(new)
    assert kinds(prepared) == ["definition-change", "backlog"]
    assert abs(np.diff(distortion(prepared, truth))).max() < 0.08


@pytest.mark.parametrize(
    ("days", "absent", "kind"),
    [
        (DAYS[DAYS != 60], False, "missed-days"),
        (DAYS[DAYS % 7 < 5], False, "weekend-zeros"),
        (DAYS[::7], False, "weekly-reporting"),
        (DAYS[::7], True, "weekly-reporting"),
        (DAYS[::14], False, "fortnightly-reporting"),
        (np.cumsum(np.resize([3, 1, 6, 2, 4], 42)), True, "irregular-dates"),
    ],
)
def test_gaps_are_one_entry_and_are_filled_along_the_curve(days, absent, kind):
    prepared = prepare(reported_on(series_of(TRUTH), days, absent), Settings())
    assert kinds(prepared) == [kind]
    assert set(np.flatnonzero(prepared.counts.known)) == {0, *days}
    np.testing.assert_array_equal(prepared.counts.cases[days], np.cumsum(TRUTH)[days])
    assert abs(distortion(prepared)).max() < 0.15


def test_switch_to_weekly_reporting_is_dated():
    series = reported_on(series_of(TRUTH), DAYS[(DAYS <= 63) | (DAYS % 7 == 0)], absent=False)
    (artefact,) = prepare(series, Settings()).repairs
    assert (artefact.kind, (artefact.day - START).days) == ("weekly-reporting", 64)
    assert "switched" in artefact.message


def test_weekly_reports_of_few_cases_are_still_weekly():
    series = reported_on(series_of(np.random.default_rng(0).poisson(0.6, 141)), slice(0, None, 7), False)
    assert not (np.flatnonzero(prepare(series, Settings()).counts.known) % 7).any()


def test_gap_that_is_never_made_up_leaves_no_hole():
    new = TRUTH.copy()
    new[80:90] = 0
    prepared = prepared_from(new)
    assert kinds(prepared) == ["missed-days"]
    assert abs(distortion(prepared)).max() < 0.3


def test_total_that_falls_to_zero_for_good_is_a_stop():
    series = series_of(TRUTH)
    prepared = prepare(replace(series, cases=series.cases * (DAYS < 60)), Settings())
    assert (kinds(prepared), len(prepared.counts)) == (["reporting-stop"], 60)
    assert not prepared.phase1.turned


def test_deaths_are_repaired_too():
    deaths = np.round(TRUTH / 20)
    deaths[90] = 400
    prepared = prepare(series_of(TRUTH, deaths=deaths), Settings())
    assert (kinds(prepared), kinds(prepared, "deaths")) == ([], ["backlog"])
    assert daily(prepared.counts.deaths)[90] < 6
    assert prepared.counts.deaths[-1] == deaths.sum()


def test_without_repair_faults_are_listed_and_left():
    duplicate = Artefact("duplicate-rows", "cases", START, 1, "A row came twice.")
    series = replace(series_of(np.where(DAYS == 70, 6000, TRUTH)), artefacts=(duplicate,))
    prepared = prepare(series, Settings(repair=False))
    assert prepared.counts is prepared.reported
    assert [(each.kind, each.repaired) for each in prepared.repairs] == [
        ("duplicate-rows", True),
        ("backlog", False),
    ]
    assert prepared.waves == prepare(series, Settings()).waves


def test_weekly_lots_on_top_of_daily_counts_stay_in_their_week():
    prepared = prepared_from(np.where(DAYS % 7 == 0, 900, 100))
    assert kinds(prepared) == ["weekly-reporting"]
    np.testing.assert_allclose(daily(prepared.counts.cases)[14:126], 1500 / 7, rtol=0.05)


def test_backlog_after_a_long_lull_makes_no_new_spike():
    new = np.r_[wave(500), np.zeros(250), 2, np.zeros(9), 3000, np.zeros(20)]
    assert daily(prepared_from(new).counts.cases)[140:].max() < 30


def test_a_later_report_leaves_no_trace_before_it():
    weekly = series_of(np.arange(71) % 7 == 0)
    weekly = replace(weekly, cases=500 * weekly.cases, known=np.arange(len(weekly)) % 7 == 0)
    settings = Settings(as_of=weekly.date(59))
    with_later, without = (prepare(each, settings) for each in (weekly, weekly.until(weekly.date(56))))
    assert with_later.as_of == without.as_of == weekly.date(56)
    assert with_later.reported.digest() == without.reported.digest()


def test_a_backlog_larger_than_all_earlier_cases_is_found():
    new = TRUTH.copy()
    new[60] += 10 * TRUTH[:60].sum()
    prepared = prepared_from(new)
    assert "backlog" in kinds(prepared)
    assert prepared.counts.cases[-1] == new.sum()


def test_a_fall_that_ends_a_wider_definition_comes_off_the_latest_days():
    truth = np.round(8000 * np.exp(-DAYS / 40))
    new = truth.copy()
    new[50:60] = np.round(truth[50:60] * np.linspace(1.2, 1.7, 10))
    new[60] -= (new - truth).sum()
    repaired = daily(prepared_from(new).counts.cases)
    assert repaired[1:] == pytest.approx(truth[1:], rel=0.3)
