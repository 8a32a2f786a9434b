"""How far reported recoveries can be believed."""

from datetime import date

import numpy as np

from calib.preprocess.repair import Repair
from calib.series import Artefact, Series

LONGEST_STALL = 30  # days that may be bridged
FEWEST_CASES = 100  # overdue cases that it takes to call recoveries too few


def judge_recoveries(
    counts: Series, repair: Repair, findings: list[Artefact], applied: bool
) -> tuple[date | None, list[Artefact]]:
    """The last day of usable recoveries, if any, and the findings that still matter given that."""
    if repair.totals[-1] <= 0 and counts.cases[-1] <= 0:
        return None, []
    failure = _first_failure(counts, repair)
    if failure is None:
        return (counts.date(len(repair.totals) - 1) if repair.totals[-1] > 0 else None), findings
    day, size, fault = failure
    # Recoveries that fail before they have ever covered a quarter of the cases never worked.
    worked = bool((repair.totals[:day] >= np.maximum(counts.cases[:day] / 4, FEWEST_CASES)).any())
    remedy = "they are not used from then on" if worked else "they are not used"
    message = f"{fault}; {remedy}." if applied else f"{fault}."
    verdict = Artefact("unusable-recoveries", "recovered", counts.date(day), round(size), message, applied)
    if not worked:
        return None, [verdict]
    return counts.date(day - 1), [*(each for each in findings if each.day < verdict.day), verdict]


def _first_failure(counts: Series, repair: Repair) -> tuple[int, float, str] | None:
    recovered = repair.totals
    cases = counts.cases[: len(recovered)]
    closed = recovered if counts.deaths is None else recovered + counts.deaths[: len(recovered)]
    failures = []
    for lag, share, done in ((30, 0.05, recovered), (60, 0.5, closed)):
        due = cases[: max(len(cases) - lag, 0)]
        if (behind := (due >= FEWEST_CASES) & (done[lag:] < share * due)).any():
            day = int(behind.argmax())
            fault = (
                f"Only {recovered[day + lag]:,.0f} had recovered of {due[day]:,.0f} cases over {lag} days old"
            )
            failures.append((day + lag, due[day] - done[day + lag], fault))
    if (surplus := closed > 1.1 * cases + 10).any():
        day = int(surplus.argmax())
        failures.append((day, closed[day] - cases[day], "Recoveries do not square with the cases"))
    reports = repair.reports
    if (stalled := reports.spans > LONGEST_STALL + 1).any():
        index = int(stalled.argmax())
        fault = f"Recoveries stalled for {reports.spans[index] - 1} days"
        failures.append(
            (int(reports.days[index] - reports.spans[index]) + 1, abs(reports.amounts[index]), fault)
        )
    return min(failures, default=None)
