"""Slower, faster, smaller and larger copies of an outbreak.

First waves are few. The copies teach how the Phase-1 rule answers to pace and size, and their outcomes are
found by that rule again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from calib.arrays import Floats
from calib.preprocess import daily
from calib.series import Series

STRETCHES = (0.78, 1.28)
SHARES = (0.07, 0.25, 4.0)


def variants(series: Series, rng: np.random.Generator) -> Iterator[Series]:
    if series.known.all():  # stretching would invent reports between the real ones
        for factor in STRETCHES:
            yield _changed(series, partial(_stretched, factor=factor))
    for share in SHARES:
        people = series.place.population and max(round(series.place.population * share), 1)
        copy = _changed(series, partial(_rescaled, share=share, rng=rng))
        yield replace(copy, place=replace(series.place, population=people), known=series.known)


def _changed(series: Series, change: Callable[[Floats], Floats]) -> Series:
    cases = change(series.cases)
    deaths = None if series.deaths is None else change(series.deaths)
    return Series(series.place, series.start, cases, np.ones(len(cases), bool), series.provenance, deaths)


def _stretched(totals: Floats, factor: float) -> Floats:
    """The trend at another pace, with the weekday pattern and the noise of the matching week."""
    new = daily(totals).clip(0)
    trend = np.convolve(new, np.ones(7) / 7, "same")
    texture = np.divide(new, trend, out=np.ones(len(new)), where=trend > 0)
    days = np.arange(int(len(new) * factor))
    source = days / factor
    same_weekday = (days + 7 * np.round((source - days) / 7).astype(int)).clip(0, len(new) - 1)
    stretched = np.interp(source, np.arange(len(new)), trend) * texture[same_weekday] / factor
    return np.round(totals[0] + np.cumsum(stretched))


def _rescaled(totals: Floats, share: float, rng: np.random.Generator) -> Floats:
    """The outbreak as a random share of the people saw it, or in a multiple of them."""
    new = np.diff(totals, prepend=0).clip(0)
    return np.cumsum(rng.binomial(new.astype(np.int64), share) if share < 1 else new * share, dtype=float)
