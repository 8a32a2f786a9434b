"""Which days hold a real report: zeros that stand for "no report" are told from days without a case."""

from typing import Literal, NamedTuple

import numpy as np

from calib.arrays import Bools, Floats, Ints
from calib.preprocess.counts import daily

QUIET_DAYS = 28  # without a case, after which an outbreak that had dwindled is over
SURPRISE = 10.0  # cases expected in a run of zeros that rule out chance: e⁻¹⁰ for Poisson counts
BUSY = 20.0  # cases a day at which a zero is no report, even if nothing catches up on it
TRICKLE = 3.0  # cases a day from which an outbreak can plausibly drop to none
WEEKLY_EVIDENCE = 12.0  # cases that must all fall on one weekday

Tail = Literal["current", "stopped", "died-out"]


class Reporting(NamedTuple):
    real: Bools  # the days whose total is real, up to the last of them
    tail: Tail
    last_rise: int  # the last day on which the total rose; 0 if it never did


def find_reporting(totals: Floats, known: Bools) -> Reporting:
    """The real days among the `known` ones of a series that is not empty, and how it ends."""
    new = daily(totals)
    real = known | (new != 0)
    real[0] = True
    last_row = int(np.flatnonzero(real)[-1])
    rises = np.flatnonzero(new > 0)
    if not len(rises):
        return Reporting(real[: last_row + 1], "current", 0)
    days = np.concatenate(([0], np.flatnonzero(new)))
    risen = np.cumsum(np.maximum(new, 0))
    if days[-1] >= len(days):
        real[1 : days[-1] + 1] &= ~np.repeat(_missed(days, risen), np.diff(days))
        real[days] = True
    period = _keep_cadence(real, days, risen)
    tail, silenced = _tail(days, risen, int(rises[-1]), last_row, period)
    end = days[-1] if silenced else np.flatnonzero(real)[-1]
    return Reporting(real[: end + 1], tail, int(rises[-1]))


def _missed(days: Ints, risen: Floats) -> Bools:
    """For each report, whether the zeros before it are too unlikely to be true."""
    opens, closes = days[:-1], days[1:]
    spans, amounts = closes - opens, risen[closes] - risen[opens]
    earlier = days[np.maximum(np.searchsorted(days, opens - 7, "right") - 1, 0)]
    later = days[np.minimum(np.searchsorted(days, closes + 7), len(days) - 1)]
    before = _rate(risen, earlier, opens)
    resumed = np.where(later > closes, _rate(risen, closes, later), before)
    expected = np.minimum(before, _rate(risen, opens, later))
    caught_up = (amounts >= expected * spans / 2) & (amounts >= 1.5 * resumed)
    unlikely = (expected * (spans - 1) >= SURPRISE) & caught_up
    return (spans > 1) & (unlikely | (np.minimum(before, resumed) >= BUSY))


def _rate(risen: Floats, first: Ints, last: Ints) -> Floats:
    return (risen[last] - risen[first]) / np.maximum(last - first, 1)


def _keep_cadence(real: Bools, days: Ints, risen: Floats) -> int:
    """Where reports keep to one weekday, clears the days between. Returns the period at the end, or 1."""
    reports = days[1:]
    spans = np.diff(reports)
    aligned = spans % 7 == 0
    if not aligned.any():
        return 1
    closing_period = 1
    for first, last in runs(aligned):
        period = int(np.gcd.reduce(spans[first:last]))
        cases = risen[reports[last]] - risen[reports[first]]
        if last - first < 2 or period > 28 or cases < WEEKLY_EVIDENCE:
            continue
        start, stop = reports[first], reports[last]
        if first == 0 or start - days[first] >= period:
            start = max(start - period, 0)
        if last == len(spans):
            stop, closing_period = len(real), period
        between = np.arange(start + 1, stop)
        real[between[(between - reports[first]) % period != 0]] = False
    return closing_period


def runs(flags: Bools) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate(([False], flags, [False])))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _tail(days: Ints, risen: Floats, last_rise: int, last_row: int, period: int) -> tuple[Tail, bool]:
    """How the series ends, and whether its closing zeros are to be dropped."""
    silent = last_row - int(days[-1])
    if silent == 0:
        return "current", False
    # Rates over whole reports that cover at least the last 3, 7 and 28 days.
    marks = np.maximum(np.searchsorted(days, last_rise - np.array([3, 7, 28]), "right") - 1, 0)
    closing = _rate(risen, np.maximum(days[marks[:2]], last_rise - 28), np.full(2, last_rise)).min()
    busiest = (risen[7:] - risen[:-7]).max(initial=0) / 7
    if closing < 1 or closing <= min(TRICKLE, busiest / 3):
        return ("died-out" if last_row - last_rise >= max(QUIET_DAYS, period) else "current"), False
    if closing * silent < SURPRISE:
        return "current", False
    usual_wait = np.diff(days[max(marks[2], 1) :]).max(initial=period)
    return ("stopped" if silent >= min(usual_wait, max(QUIET_DAYS, period)) else "current"), True
