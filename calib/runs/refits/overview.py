"""The two files that cover all places: the index page and forecasts.csv."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from calib.report.history.index_page import Entry, write_index
from calib.report.hubverse import Row, forecast_rows, write_forecasts
from calib.runs.refits.history import History
from calib.runs.refits.summary import FORECASTS_FILE, Outcome


def write_overview(out: Path, outcomes: Sequence[Outcome], history: History, time: str, replay: bool) -> None:
    """A place that failed keeps its last good report, and a replay of the past leaves a newer one on show."""
    last = {each.place: each for each in outcomes}.values()

    def entries() -> Iterator[Entry]:
        return (_entry(outcome, history, out, replay) for outcome in last)

    write_forecasts(out / FORECASTS_FILE, (row for entry in entries() for row in _rows(entry)))
    write_index(out, entries(), time)


def _entry(outcome: Outcome, history: History, out: Path, replay: bool) -> Entry:
    place = outcome.place
    status, message, as_of = outcome.status, outcome.message, outcome.as_of
    if replay and as_of and (newest := history.latest(place)) and newest.as_of > as_of:
        status, message, as_of = newest.status, newest.message, newest.as_of
    good = history.latest(place, as_of, "fitted")
    link = good and good.report and f"{good.report}/report.html"
    problem = (status, message) if status in ("skipped", "failed") else None
    return Entry(
        place, good.to_json() if good else None, link if link and (out / link).is_file() else None, problem
    )


def _rows(entry: Entry) -> Iterator[Row]:
    if entry.run and entry.run["forecast"]:
        yield from forecast_rows(entry.place.name, entry.run["forecast"])
