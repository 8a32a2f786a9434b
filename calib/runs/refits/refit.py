"""One scheduled run of a pipeline."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from calib.errors import CalibError
from calib.runs.refits.history import HISTORY_FILE, open_history
from calib.runs.refits.pipeline import Pipeline
from calib.runs.refits.summary import Summary

log = logging.getLogger(__name__)
LOCK_FILE = ".refit.lock"
LOCK_SECONDS = 0.2  # the workers of a run that was just killed hold its lock for a moment


def refit(
    pipeline: Pipeline,
    replayed: Sequence[date] = (),
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Summary:
    """Refits the places whose data or settings changed; as of each `replayed` date, if there are any."""
    with _alone(pipeline.out):
        # Imported here, so that a second run leaves without waiting for the numerical libraries.
        from calib.runs.refits.batch import run_batch
        from calib.runs.refits.retention import forget_old_runs

        days, keep = sorted(set(replayed)), pipeline.keep
        if keep and len(days) > keep:
            log.warning("The pipeline keeps %d runs a place, fewer than these dates. Raise its `keep`.", keep)
        _clear_unfinished(pipeline.out)
        with open_history(pipeline.out / HISTORY_FILE) as history:
            summary = run_batch(pipeline, history, days, workers=workers, scheduler=scheduler)
            if keep:  # last, when the index links to none of them
                for outcome in {each.place: each for each in summary.outcomes}.values():
                    forget_old_runs(outcome, history, pipeline.out, keep, replay=bool(days))
        return summary


@contextmanager
def _alone(out: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so none is ever stale."""
    out.mkdir(parents=True, exist_ok=True)
    lock = FileLock(out / LOCK_FILE)
    try:
        lock.acquire(timeout=LOCK_SECONDS)
    except Timeout:
        raise CalibError(
            f"Another refit is already running in {out}, so this one leaves. Nothing was changed."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _clear_unfinished(out: Path) -> None:
    for pattern in (".index.html.*.partial", ".forecasts.csv.*.partial"):
        for path in out.glob(pattern):
            path.unlink(missing_ok=True)
