from dataclasses import replace

import numpy as np
import pytest

from calib.runs.refits.revisions import Snapshot, find_revisions
from calib.runs.refits.surprises import find_surprises
from calib.sources import DataRequest
from tests.preprocess.outbreaks import reported_on, series_of


def seen(series, **hints):
    return Snapshot.unpack(Snapshot.of(series, DataRequest(**hints)).pack())


def test_a_revision_gives_its_first_and_its_largest_change():
    before, now = (
        series_of([5, 5, 5, 5], deaths=[0, 1, 0, 0]),
        series_of([5, 6, 0, 9, 7], deaths=[0, 1, 0, 0, 3]),
    )
    (revision,) = find_revisions(seen(before), seen(now))
    assert (revision.count, revision.days, revision.first) == ("cases", 2, "2021-01-05")
    assert (revision.largest, revision.largest_on, revision.against) == (-4, "2021-01-06", "2021-01-07")


def test_new_days_filled_gaps_and_another_source_are_no_revision():
    series = series_of(np.arange(20))
    other = replace(series, cases=2 * series.cases)
    elsewhere = replace(other, provenance=replace(series.provenance, source="owid"))
    befores = [seen(series.until(series.date(9))), seen(reported_on(series, [6, 13], absent=True))]
    for before in [*befores, seen(elsewhere), seen(other, cases_column="probable")]:
        assert find_revisions(before, seen(series)) == ()
    assert find_revisions(seen(other), seen(series)) != ()


def forecast(size=150, end="2021-05-01", basis="calibrated", wave=1):
    return {
        "wave": wave, "basis": basis, "reference_date": "2021-03-01",
        "size": {"low90": 100, "median": size, "high90": 200},
        "end": {"low90": "2021-04-01", "median": end, "high90": "2021-06-01"},
    }  # fmt: skip


@pytest.mark.parametrize(
    ("before", "now", "targets"),
    [
        (forecast(), forecast(200, "2021-04-01"), []),
        (forecast(), forecast(201), ["size"]),
        (forecast(), forecast(99, "2021-06-02", "observed"), ["size", "end"]),
        (forecast(), forecast(999, wave=2), []),
        (forecast(basis="prior"), forecast(999), []),
        (forecast(basis="reference-curve"), forecast(999), []),
    ],
)
def test_only_leaving_a_real_interval_is_a_surprise(before, now, targets):
    assert [each.target for each in find_surprises(before, now)] == targets
