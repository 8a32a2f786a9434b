from dataclasses import replace

import numpy as np
import pytest

from calib.preprocess import active_cases, prepare
from calib.settings import Settings
from tests.preprocess.outbreaks import kinds, series_of, wave

NEW = wave(1000) + 50
DAYS = np.arange(140)
CLOSING = np.r_[np.zeros(14), NEW[:-14]]
SERIES = series_of(NEW, deaths=np.round(CLOSING / 50), recovered=CLOSING - np.round(CLOSING / 50))
ACTIVE = SERIES.cases - np.cumsum(CLOSING)


def active(recovered, last=139, repair=True):
    prepared = prepare(replace(SERIES, recovered=recovered), Settings(repair=repair))
    return active_cases(prepared, 0.2, SERIES.date(last)), kinds(prepared, "recovered")


def test_usable_recoveries_are_subtracted_beyond_the_last_day_too():
    found, faults = active(SERIES.recovered, last=100)
    assert found.reported and not faults
    np.testing.assert_array_equal(found.values, ACTIVE)


@pytest.mark.parametrize("repair", [True, False])
@pytest.mark.parametrize("recovered", [None, np.zeros(140)])
def test_without_recoveries_they_are_derived(recovered, repair):
    found, _ = active(recovered, repair=repair)
    assert not found.reported and "20.0%" in found.description
    np.testing.assert_allclose(found.values[1:], 0.8 * found.values[:-1] + NEW[1:])


def test_stall_is_bridged_unless_repair_is_off():
    stalled = np.where((DAYS > 70) & (DAYS < 86), SERIES.recovered[70], SERIES.recovered)
    found, faults = active(stalled)
    assert faults == ["stalled-recoveries"]
    np.testing.assert_allclose(found.values, ACTIVE, rtol=0.1)
    np.testing.assert_array_equal(
        active(stalled, repair=False)[0].values, SERIES.cases - SERIES.deaths - stalled
    )


@pytest.mark.parametrize(
    ("after", "repair"),
    [(0, True), (0, False), (SERIES.recovered[79], True)],
    ids=["zero", "zero-raw", "flat"],
)
def test_recoveries_that_stop_serve_only_until_then(after, repair):
    recovered = np.where(DAYS < 80, SERIES.recovered, after)
    early, faults = active(recovered, last=75, repair=repair)
    assert faults == ["stalled-recoveries"]
    np.testing.assert_array_equal(early.values, ACTIVE[:80])
    assert not active(recovered, repair=repair)[0].reported


def test_long_stall_ends_their_use():
    stalled = np.where((DAYS > 70) & (DAYS < 120), SERIES.recovered[70], SERIES.recovered)
    assert active(stalled, last=70)[0].reported
    assert "usable only up to" in active(stalled)[0].description


def test_recoveries_that_never_worked_are_rejected():
    found, faults = active(np.round(SERIES.recovered / 100), last=40)
    assert (found.reported, faults) == (False, ["unusable-recoveries"])
