"""The repair of one count: cases, deaths or recoveries."""

from typing import NamedTuple

import numpy as np

from calib.arrays import Bools, Floats
from calib.preprocess.gaps import Reporting, find_reporting
from calib.preprocess.outliers import (
    Jump,
    drop_after,
    find_backlogs,
    find_holes,
    find_jumps,
    find_offsets,
    find_weekly_lots,
)
from calib.preprocess.reports import Reports, between
from calib.preprocess.spreading import backfill, revise, spread

CLUSTER_DAYS = 14  # faults this close together are one episode, and only their net is moved
BACKFILL_DAYS = 45  # how long after a jump a backlog is still taken to belong before it


class Repair(NamedTuple):
    totals: Floats  # never falling; as long as `real`
    real: Bools
    reporting: Reporting  # before any reports were merged
    withdrawn: int | None  # the day from which the total is zero again
    reports: Reports
    backlogs: dict[int, float]  # report: the count that was kept on its days
    holes: dict[int, float]
    jumps: dict[Jump, bool]  # whether a backlog filled it in


def repair_count(totals: Floats, known: Bools) -> Repair:
    """Repairs totals that are not empty. The last total that was reported stays as it is."""
    totals = np.maximum(totals, 0)
    withdrawn = withdrawn_on(totals)
    reporting = find_reporting(totals[:withdrawn], known[:withdrawn])
    real = reporting.real.copy()
    totals = totals[: len(real)]
    reports = Reports.of(totals, real)
    if not len(reports):
        return Repair(totals[:1], real, reporting, withdrawn, reports, {}, {}, {})
    if offsets := find_offsets(reports):
        for first, last in offsets:
            real[reports.days[first:last]] = False
        reports = Reports.of(totals, real)

    backlogs, shortfalls = find_backlogs(reports)
    if lots := find_weekly_lots(reports, backlogs):
        for day in lots:
            real[max(day - 6, 1) : day] = False
        reports = Reports.of(totals, real)
        backlogs, shortfalls = find_backlogs(reports)
    holes = find_holes(reports)
    faulty = backlogs | shortfalls | holes | set(np.flatnonzero(reports.amounts < 0).tolist())
    kept = {
        index: between(reports.sides(index, faulty)) * int(reports.spans[index]) for index in sorted(faulty)
    }
    jumps = dict.fromkeys(find_jumps(reports, faulty), False)
    mended = _move(reports, totals[real], kept, jumps) if kept else totals[real]
    return Repair(
        spread(mended, reports.spans), real, reporting, withdrawn, reports,
        {index: kept[index] for index in backlogs}, {index: kept[index] for index in holes}, jumps,
    )  # fmt: skip


def withdrawn_on(totals: Floats) -> int | None:
    """The day on which a total that had been kept fell to zero for good."""
    if totals[-1] > 0 or not (counted := np.flatnonzero(totals > 0)).size:
        return None
    return int(counted[-1]) + 1


def _move(reports: Reports, totals: Floats, kept: dict[int, float], jumps: dict[Jump, bool]) -> Floats:
    """The totals on the real days, once the faulty reports hold `kept` and the past holds the rest."""
    amounts, days, opening = reports.amounts.copy(), reports.days, totals[0]
    for episode in _episodes(list(kept), reports):
        stop = episode[-1] + 1
        jump = _jump_before(episode[-1], reports, jumps)
        for index in episode:
            at_jump = jump is not None and index == jump.report
            amounts[index] = jump.after * reports.spans[index] if jump and at_jump else kept[index]
        change = float((reports.amounts[episode] - amounts[episode]).sum())
        # A backlog too small to lift a fortnight would only turn the jump into a ramp as steep.
        if jump and change >= 7 * (jump.after - jump.before):
            change = backfill(amounts, days, jump.report, change, jump.after / jump.before)
            jumps[jump] = True
        elif change < 0 and (drop := drop_after(reports, episode, -change)):
            change = backfill(amounts, days, episode[0], change, drop)
        if change and not revise(amounts, days, stop, change):
            if (held := opening + amounts[:stop].sum()) > 0:
                opening *= totals[stop] / held
                amounts[:stop] *= totals[stop] / held
            else:
                amounts[stop - 1] = totals[stop]
    mended = opening + np.concatenate(([0.0], np.cumsum(np.maximum(amounts, 0))))
    # Totals that no repair reached stay exact, free of rounding.
    mended = np.where(np.abs(mended - totals) <= 1e-9 * totals, totals, mended)
    mended[-1] = totals[-1]
    return np.minimum.accumulate(mended[::-1])[::-1].copy()


def _episodes(faulty: list[int], reports: Reports) -> list[list[int]]:
    episodes: list[list[int]] = []
    for index in faulty:
        if episodes and reports.days[index] - reports.days[episodes[-1][0]] <= CLUSTER_DAYS:
            episodes[-1].append(index)
        else:
            episodes.append([index])
    return episodes


def _jump_before(index: int, reports: Reports, jumps: dict[Jump, bool]) -> Jump | None:
    for jump, filled in jumps.items():
        if not filled and 0 <= reports.days[index] - reports.days[jump.report] <= BACKFILL_DAYS:
            return jump
    return None
