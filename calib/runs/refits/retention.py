"""Forgets a place's old runs, with their reports. Files that users put beside a report stay."""

from contextlib import suppress
from pathlib import Path

from calib.report.folders import locked, replace_folder
from calib.report.publishing import OURS
from calib.runs.refits.history import History
from calib.runs.refits.summary import Outcome


def forget_old_runs(outcome: Outcome, history: History, out: Path, keep: int, *, replay: bool) -> None:
    """Keeps the newest `keep` fitted runs, and as many others, so that failures push out no result."""
    runs = history.runs(outcome.place)
    fitted = [run for run in runs if run.status == "fitted"]
    others = [run for run in runs if run.status != "fitted"]
    kept = fitted[-keep:] + others[-keep:]
    if not replay and (on_show := history.latest(outcome.place, outcome.as_of, "fitted")):
        kept.append(on_show)  # not among the newest if the source has gone back in time
    numbers, reports = {run.number for run in kept}, {run.report for run in kept}
    for run in runs:
        if run.number not in numbers:
            if run.report and run.report not in reports:
                _remove_report(out / run.report)
            history.remove(run)


def _remove_report(folder: Path) -> None:
    """In one step, so that no half of a report is ever left."""
    if folder.is_dir():
        with locked(folder.parent):
            replace_folder(folder, {}, OURS)
            with suppress(OSError):
                folder.rmdir()  # only if it is empty
