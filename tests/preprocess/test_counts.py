import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calib.errors import InputError
from calib.preprocess import average7, daily, half_day, level, scaled, shifted_cases
from tests.preprocess.outbreaks import prepared_from, series_of, two_waves


def test_daily_counts_keep_the_calendar_and_the_falls():
    assert daily(np.array([5.0, 7, 6])).tolist() == [0, 2, -1]
    assert daily(np.array([])).size == 0


def test_average_needs_a_full_window():
    np.testing.assert_array_equal(average7(np.arange(8.0)), [np.nan] * 3 + [3, 4] + [np.nan] * 3)
    assert np.isnan(average7(np.ones(6))).all()


@given(st.lists(st.integers(-50, 500), min_size=1, max_size=60))
def test_level_equals_its_definition_in_pandas(new):
    totals = pd.Series(np.cumsum(new), dtype=float)
    mean = totals.diff().clip(lower=0).rolling(7, center=True).mean()
    expected = mean.rolling(15, center=True, min_periods=8).median().round(6)
    np.testing.assert_array_equal(level(totals.to_numpy()), expected)


def test_level_does_not_read_absent_days_as_zeros():
    days = np.arange(57)
    assert set(level(days // 14 * 140.0, days % 14 == 0)[4:-3]) == {10}


def test_death_shift_ends_early():
    series = series_of(np.ones(5), deaths=[0, 0, 1, 2, 3])
    assert shifted_cases(series, 2, 100).tolist() == [100, 300, 600]
    assert shifted_cases(series, 9, 100).size == 0
    with pytest.raises(InputError, match="no deaths"):
        shifted_cases(series_of(np.ones(5)), 2, 100)


def test_half_day_is_interpolated():
    totals = np.array([10.0, 20, 60, 100])
    assert half_day(totals, 100) == 1.75
    assert half_day(totals, 20) == 0
    assert half_day(totals, 300) is None


def test_scaled_curve_passes_through_a_half_at_one():
    prepared = prepared_from(two_waves())
    phase = prepared.phase1
    tau, r = scaled(prepared.reported, phase.day_zero, phase.size, phase.t_half, phase.end)
    assert (tau[0], r[-1]) == (0, 1)
    assert np.interp(1, tau, r) == pytest.approx(0.5)
    with pytest.raises(InputError, match="day-zero-cases"):
        scaled(prepared.reported, phase.day_zero, phase.size, 0)
