"""What holds for any series, however badly it was reported."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.preprocess import active_cases, prepare
from calib.settings import Settings
from tests.preprocess.outbreaks import reported_on, series_of, wave

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@st.composite
def faulty_counts(draw, days):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    height = draw(st.sampled_from([0.3, 5, 80, 20_000]))
    new = rng.poisson(wave(height, days // 2, days=days) + height * draw(st.sampled_from([0, 0.1])))
    for _ in range(draw(st.integers(0, 6))):
        first = rng.integers(days)
        if draw(st.booleans()):
            new[first : first + rng.integers(1, 40)] = 0
        else:
            new[first] += height * rng.uniform(-30, 30)
    totals = np.maximum(np.cumsum(new), 0)
    totals[-1] = max(totals[-1], totals.any())
    return np.diff(totals, prepend=0)


@st.composite
def faulty_series(draw):
    days = draw(st.integers(1, 160))
    cases, deaths, recovered = (draw(faulty_counts(days)) for _ in range(3))
    series = series_of(cases, deaths=deaths, recovered=recovered)
    rows = [*range(0, days, draw(st.sampled_from([1, 1, 3, 7, 14]))), days - 1]
    return reported_on(series, rows, absent=draw(st.booleans()))


@settings(max_examples=200)
@given(faulty_series())
def test_repaired_totals_never_fall_and_keep_the_final_total(series):
    counts = prepare(series, Settings()).counts
    assert counts.cases[-1] == series.cases[-1]
    assert counts.known[-1] and len(counts.known) == len(counts)
    for name in ("cases", "deaths", "recovered"):
        totals = getattr(counts, name)
        assert len(totals) == len(counts)
        assert np.isfinite(totals).all() and totals[0] >= 0 and (np.diff(totals) >= 0).all()
        assert getattr(series, name)[len(counts) - 1] in (0, totals[-1])


@settings(max_examples=100)
@given(faulty_series())
def test_no_count_changes_without_an_entry(series):
    prepared = prepare(series, Settings())
    if not np.allclose(prepared.counts.cases, series.cases[: len(prepared.counts)]):
        assert any(artefact.count == "cases" for artefact in prepared.repairs)
    assert all(series.start <= each.day <= series.end and each.size >= 0 for each in prepared.repairs)


@given(faulty_series(), st.floats(0, 1))
def test_nothing_after_the_as_of_date_matters(series, share):
    last = int(share * (len(series) - 1))
    later = np.arange(len(series)) > last
    changed = {name: getattr(series, name) + 999 * later for name in ("cases", "deaths", "recovered")}
    as_of = Settings(as_of=series.date(last))
    one, other = (
        prepare(series, as_of),
        prepare(replace(series, known=series.known | later, **changed), as_of),
    )
    assert one.counts.digest() == other.counts.digest()
    assert (one.waves, one.repairs, one.notes) == (other.waves, other.repairs, other.notes)


@settings(max_examples=100)
@given(faulty_series(), st.booleans())
def test_waves_are_ordered_and_nothing_is_nan(series, repair):
    before = series.digest()
    prepared = prepare(series, Settings(repair=repair))
    assert series.digest() == before
    json.dumps([phase.to_json() for phase in prepared.waves], allow_nan=False)
    assert all(phase.status == "ended" for phase in prepared.waves[:-1])
    for phase in prepared.waves:
        if phase.status == "ended":
            assert max(phase.day_zero, phase.peak) <= phase.end < phase.confirmed <= prepared.as_of
    assert np.isfinite(active_cases(prepared, 0.2, series.end).values).all()
