"""Synthetic series for the tests of preprocessing."""

from dataclasses import replace
from datetime import date

import numpy as np

from calib.preprocess import prepare
from calib.series import Place, Provenance, Series
from calib.settings import Settings

START = date(2021, 1, 4)  # a Monday


def wave(height, peak=50, width=15, days=140):
    """Whole daily counts on a bell-shaped curve."""
    return np.round(height / np.cosh((np.arange(days) - peak) / width) ** 2)


def two_waves(floor=30):
    return wave(1000, days=220) + wave(2000, peak=170, days=220) + floor


def series_of(new, population=None, **others):
    """A series from daily counts; `others` are the daily deaths or recovered."""
    totals = {name: np.cumsum(counts, dtype=float) for name, counts in {"cases": new, **others}.items()}
    known = np.ones(len(new), dtype=bool)
    place, provenance = Place("Testland", population), Provenance("synthetic", "synthetic")
    return Series(place, START, known=known, provenance=provenance, **totals)


def reported_on(series, days, absent):
    """The series if reported only on `days`; the other days are absent from the file, or else zeros."""
    known = np.zeros(len(series), dtype=bool)
    known[days] = known[0] = True
    latest = np.maximum.accumulate(np.where(known, np.arange(len(series)), 0))
    return replace(series, cases=series.cases[latest], known=known if absent else series.known)


def prepared_from(new, population=None, **settings):
    return prepare(series_of(new, population), Settings(**settings))


def kinds(prepared, count="cases"):
    return [artefact.kind for artefact in prepared.repairs if artefact.count == count]
