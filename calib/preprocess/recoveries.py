"""How far reported recoveries can be believed."""

from datetime import date

import numpy as np

from calib.arrays import Floats
from calib.preprocess.repair import Repair
from calib.series import Artefact, Series

LONGEST_STALL = 30  # days that may be bridged
SHORTEST_ILLNESS = 7
FEWEST = 100  # people that it takes to judge recoveries by


def within_cases(repaired: Floats, reported: Floats, counts: Series) -> Floats:
    """Repaired recoveries, with none moved back to a day before there were cases to recover."""
    old_enough = np.concatenate((np.zeros(SHORTEST_ILLNESS), counts.cases))[: len(counts)]
    survivors = old_enough if counts.deaths is None else old_enough - counts.deaths
    ceiling = np.maximum.accumulate(np.maximum(survivors, np.maximum(reported, 0)))
    return np.minimum(repaired, ceiling[: len(repaired)])


def judge_recoveries(
    counts: Series, repair: Repair, findings: list[Artefact], applied: bool
) -> tuple[date | None, list[Artefact]]:
    """The last day of usable recoveries, if any, and the findings that still matter given that."""
    recovered = repair.totals
    failure = _first_failure(counts, repair)
    if failure is None:
        return (counts.date(len(recovered) - 1) if recovered[-1] > 0 else None), findings
    day, size, fault = failure
    worked = bool((recovered[:day] >= np.maximum(counts.cases[:day] / 4, FEWEST)).any())
    remedy = "they are not used from then on" if worked else "they are not used"
    message = f"{fault}; {remedy}." if applied else f"{fault}."
    verdict = Artefact("unusable-recoveries", "recovered", counts.date(day), round(size), message, applied)
    if not worked:
        return None, [verdict]
    return counts.date(day - 1), [*(each for each in findings if each.day < verdict.day), verdict]


def _first_failure(counts: Series, repair: Repair) -> tuple[int, float, str] | None:
    recovered, reports = repair.totals, repair.reports
    cases = counts.cases[: len(recovered)]
    closed = recovered if counts.deaths is None else recovered + counts.deaths[: len(recovered)]
    failures = []
    for lag, share, done in ((30, 0.05, recovered), (60, 0.5, closed)):
        due = cases[: max(len(cases) - lag, 0)]
        if (behind := (due >= FEWEST) & (done[lag:] < share * due)).any():
            day = int(behind.argmax())
            fault = (
                f"Only {recovered[day + lag]:,.0f} had recovered of {due[day]:,.0f} cases over {lag} days old"
            )
            failures.append((day + lag, due[day] - done[day + lag], fault))
    if (surplus := closed > 1.1 * cases + 10).any():
        day = int(surplus.argmax())
        failures.append((day, closed[day] - cases[day], "Recoveries and deaths outnumber the cases"))
    if (stalled := (reports.spans > LONGEST_STALL + 1) & (reports.amounts >= FEWEST)).any():
        index = int(stalled.argmax())
        first = int(reports.days[index] - reports.spans[index]) + 1
        failures.append(
            (first, reports.amounts[index], f"Recoveries stalled for {reports.spans[index] - 1} days")
        )
    return min(failures, default=None)
