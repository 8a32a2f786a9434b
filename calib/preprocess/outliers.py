"""Reports that cannot be a day's true count: falls, holes, backlogs and jumps to a new definition."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from calib.preprocess.reports import COARSE_DAYS, REACH, Reports, between

MIN_BACKLOG = 30.0  # a smaller excess may well be one cluster
BACKLOG_RATIO = 3.0
MIN_JUMP_RATE = 50.0
ESTABLISHED = 1000.0  # cases, after which an outbreak has a past for a backlog of any size


class Jump(NamedTuple):
    """An overnight rise to a new plateau, as when a wider case definition comes in."""

    report: int
    before: float
    after: float


def find_offsets(reports: Reports) -> list[tuple[int, int]]:
    """Runs of reports, first to last, in which a fall or a shortfall is made good by an excess."""
    rates, typical = reports.rates, reports.typical
    short = np.where(reports.spans > 1, 0.6, 0.2)  # one low day may be a Sunday; several in a row hardly
    low = (rates < 0) | ((rates < short * typical) & (typical * reports.spans >= MIN_BACKLOG))
    offsets: list[tuple[int, int]] = []
    for index in np.flatnonzero(low).tolist():
        free = offsets[-1][1] + 1 if offsets else 0
        if index < free:
            continue
        sides = reports.sides(index, set())
        in_a_dip = len(sides) == 2 and rates[index] < short[index] * min(sides)
        if (rates[index] < 0 or in_a_dip) and (run := _offset(reports, index, free, between(sides))):
            offsets.append(run)
    return offsets


def _offset(reports: Reports, index: int, free: int, rate: float) -> tuple[int, int] | None:
    """The shortest run around a low report, from `free` on, that comes to about `rate` a day."""
    falls = reports.rates[index] < 0
    back, ahead = (REACH, REACH) if falls else (1, 3)
    if reports.coarse(index):
        back, ahead = min(back, 1), 1
    start = max(index - back, free)
    near = slice(start, index + ahead + 1)
    amounts, due = reports.amounts[near].tolist(), (rate * reports.spans[near]).tolist()
    here = index - start
    ends = [each for each, amount in enumerate(amounts) if amount > 1.4 * due[each] or each == here]
    candidates = [(first, last) for first in ends for last in ends if first <= here <= last and first < last]
    for first, last in sorted(candidates, key=lambda run: run[1] - run[0]):
        got, wanted = sum(amounts[first : last + 1]), sum(due[first : last + 1])
        excess = sum(amounts[each] - due[each] for each in {first, last} - {here})
        lacking = sum(due[each] - amounts[each] for each in range(first, last + 1) if amounts[each] < 0)
        if falls and not -0.7 * amounts[here] <= excess <= 2 * lacking:
            continue  # the two do not answer each other
        if got >= 0 and abs(got - wanted) <= 0.3 * wanted + 2 * math.sqrt(wanted + 1):
            return start + first, start + last
    # A token report of a few cases is no report, wherever the rest of them went.
    if not falls and due[here] >= 100 and amounts[here] < due[here] / 10 and here + 1 < len(amounts):
        return (index - 1, index) if here and amounts[here - 1] > amounts[here + 1] else (index, index + 1)
    return None


def find_backlogs(reports: Reports) -> tuple[set[int], set[int]]:
    """Reports far above those on both sides, and the shortfalls that lead up to them."""
    rates, typical = reports.rates, reports.typical
    high = (rates > 2 * typical) & ((rates - typical) * reports.spans >= MIN_BACKLOG)
    backlogs: set[int] = set()
    shortfalls: set[int] = set()
    so_far = np.cumsum(reports.amounts) - reports.amounts
    suspects = np.flatnonzero(high & ((reports.spans > 1) | (rates > BACKLOG_RATIO * typical)))
    for index in sorted(suspects.tolist(), key=lambda each: -rates[each]):
        # With hardly any past for it to have come from, a spike is an outbreak's true start.
        if index in backlogs or so_far[index] < min(reports.amounts[index] / 3, ESTABLISHED):
            continue
        if (usual := _usual_if_backlog(reports, index, backlogs)) is None:
            continue
        backlogs.add(index)
        # A backlog is often cleared in several lots, each of which would hide the others.
        for other in range(max(index - REACH, 0), min(index + REACH + 1, len(reports))):
            if high[other] and rates[other] > (2 if abs(other - index) == 1 else BACKLOG_RATIO) * usual:
                backlogs.add(other)
        if 0 <= rates[index - 1] < 0.3 * typical[index - 1] and typical[index - 1] >= MIN_BACKLOG:
            shortfalls.add(index - 1)
    return backlogs, shortfalls - backlogs


def _usual_if_backlog(reports: Reports, index: int, found: set[int]) -> float | None:
    rate, span, coarse = float(reports.rates[index]), int(reports.spans[index]), reports.coarse(index)
    before, after = reports.around(index, found)
    if len(before) < 3:
        return None
    if len(after) < (1 if coarse else 3):
        # Nothing shows yet that the counts came down again, so only a leap beyond any growth will do.
        growth = max((before[0] + 1) / (before[1] + 1), 1) if coarse else 1
        usual = max(before + after) * growth
        ratio = 8.0 if coarse or len(before) < REACH or median(before) < 5 else 3.5
    else:
        if all(side[0] > max(1.5 * median(side), rate / 10) for side in (before, after)):
            return None  # a true peak has flanks
        usual = max(side[0] if coarse else max(median(side[:3]), median(side)) for side in (before, after))
        ratio = BACKLOG_RATIO if span == 1 or coarse else 2.0
    if rate <= ratio * usual or (rate - usual) * span < max(MIN_BACKLOG, 8 * math.sqrt(usual * span)):
        return None
    swing = median(abs(math.log((a + 1) / (b + 1))) for side in (before, after) for a, b in pairwise(side))
    return usual if rate > min(math.exp(3.5 * swing), 8) * usual else None


def find_weekly_lots(reports: Reports, backlogs: set[int]) -> list[int]:
    """The days of backlogs that come week after week, as when one laboratory or region reports weekly."""
    days = set(reports.days[list(backlogs)].tolist())
    middles = [day for day in days if day - 7 in days and day + 7 in days]
    return sorted({day + offset for day in middles for offset in (-7, 0, 7)})


def find_holes(reports: Reports) -> set[int]:
    """Long gaps amid frequent reports whose cases were never made up."""
    low = (reports.spans >= COARSE_DAYS) & (reports.rates >= 0) & (reports.rates < 0.4 * reports.typical)
    holes = set()
    for index in np.flatnonzero(low).tolist():
        sides = reports.sides(index, set())
        if len(sides) < 2 or reports.coarse(index) or min(sides) < max(10, reports.rates[index] / 0.4):
            continue
        if max(sides) * reports.spans[index] <= reports.amounts[max(index - 180, 0) : index].sum() / 2:
            holes.add(index)
    return holes


def find_jumps(reports: Reports, faulty: set[int]) -> list[Jump]:
    """Places where a week of steady counts is followed at once by a week of steady, far higher ones."""
    sound = np.delete(np.arange(len(reports)), list(faulty)) if faulty else np.arange(len(reports))
    rates = reports.rates[sound]
    jumps = []
    doubles = (rates[2:] > 2 * rates[1:-1]) & (rates[2:] > 2 * rates[:-2]) & (rates[1:-1] >= MIN_JUMP_RATE)
    for place in (np.flatnonzero(doubles) + 2).tolist():
        before, after = rates[max(place - REACH, 0) : place].tolist(), rates[place : place + REACH].tolist()
        if min(len(before), len(after)) < REACH or min(after) < 1.75 * max(before):
            continue
        old, new = median(before[-3:]), median(after)
        steady = max(before) <= 2.5 * min(before) and max(after) <= 2.5 * min(after)
        steady &= median(after[-3:]) <= 1.5 * after[0]
        if steady and new >= 2.5 * old > 0 and not reports.coarse(sound[place]):
            jumps.append(Jump(int(sound[place - 1]) + 1, old, new))
    return jumps


def drop_after(reports: Reports, episode: list[int], fall: float) -> float | None:
    """The factor by which counts drop for good, beyond their trend, at a fall of a day's cases or more.

    Such a fall takes back cases of a kind that is no longer counted, so they belong to the latest days.
    """
    first, stop = episode[0], episode[-1] + 1
    if stop - first > 3 or reports.amounts[episode].min() >= 0:
        return None
    around = np.r_[first - 2 * REACH : first, stop : stop + 2 * REACH]
    if around[0] < 0 or around[-1] >= len(reports) or (reports.spans[around] > 1).any():
        return None
    weeks = reports.rates[around].reshape(4, REACH).mean(axis=1)
    if weeks.min() < MIN_JUMP_RATE or fall < weeks[1]:
        return None
    earlier, across, later = np.diff(np.log(weeks))
    factor = math.exp(across - (earlier + later) / 2 * (1 + (stop - first) / REACH))
    return factor if factor < 0.75 else None
