"""What the repair of a count found, in words, with runs of like faults as one entry."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.preprocess.gaps import runs
from calib.preprocess.repair import Repair
from calib.preprocess.reports import Reports
from calib.series import Artefact, Series

NOUNS = {"cases": "cases", "deaths": "deaths", "recovered": "recoveries"}
RUN_DAYS = 21  # gaps this close together are listed as one run
STALL_DAYS = 10  # a gap in recoveries this long is listed on its own


@dataclass(frozen=True)
class Findings:
    series: Series
    count: str
    repair: Repair
    repaired: bool

    def artefacts(self) -> list[Artefact]:
        return [*self._falls(), *self._backlogs(), *self._jumps(), *self._gaps(), *self._ending()]

    @property
    def _noun(self) -> str:
        return NOUNS[self.count]

    @property
    def _totals(self) -> Floats:
        totals: Floats = getattr(self.series, self.count)
        return totals

    def _entry(self, kind: str, day: int, size: float, fault: str, remedy: str | None) -> Artefact:
        done = self.repaired and remedy is not None
        message = f"{fault}; {remedy}." if done else f"{fault}."
        return Artefact(kind, self.count, self.series.date(day), float(size), message, done)

    def _falls(self) -> Iterator[Artefact]:
        totals = self._totals[: len(self.repair.real)]
        for day in (np.flatnonzero(totals[1:] < totals[:-1]) + 1).tolist():
            size = totals[day - 1] - totals[day]
            fault = f"The total of {self._noun} fell by {size:,.0f}"
            yield self._entry(
                "falling-total", day, size, fault, "the fall was spread over the days it corrects"
            )

    def _backlogs(self) -> Iterator[Artefact]:
        reports = self.repair.reports
        for index, kept in self.repair.backlogs.items():
            size = reports.amounts[index]
            fault = (
                f"{size:,.0f} {self._noun} came in one report, where about {kept:,.0f} were to be expected"
            )
            yield self._entry(
                "backlog", reports.days[index], size, fault, "the rest were moved to earlier days"
            )

    def _jumps(self) -> Iterator[Artefact]:
        for jump, filled in self.repair.jumps.items():
            if self.count != "cases" and not filled:
                continue
            fault = (
                f"Daily {self._noun} jumped from about {jump.before:,.0f} to {jump.after:,.0f} and stayed "
                "there, as when a definition or testing changes"
            )
            remedy = "the backlog that followed was used to raise the days before" if filled else None
            day = self.repair.reports.days[jump.report]
            yield self._entry("definition-change", day, jump.after - jump.before, fault, remedy)

    def _gaps(self) -> Iterator[Artefact]:
        real = self.repair.real
        if real.all():
            return
        reports = self.repair.reports
        listed = reports.spans == 1
        for first, stop, kind in _regular_stretches(reports):
            listed[first:stop] = True
            switched = first >= 7 and bool((reports.amounts[:first] > 0).sum() >= 7)
            verb = (
                "switched to" if switched and np.median(reports.spans[first - 7 : first]) < 5 else "came in"
            )
            yield self._gap(f"{kind}-reporting", list(range(first, stop)), f"{verb} {kind} reports")
        # Days merged around a fall are listed with the fall.
        falls = np.flatnonzero(np.diff(self._totals[: len(real)]) < 0) + 1
        listed[np.searchsorted(reports.days, falls)] = True
        for index in self.repair.holes:
            listed[index] = True
            remedy = "they were never made up, so the gap was filled at the expense of earlier days"
            yield self._gap(
                self._stall_kind, [index], f"all but ceased for {reports.spans[index]} days", remedy
            )
        if self.count == "recovered":
            for index in np.flatnonzero(~listed & (reports.spans > STALL_DAYS)).tolist():
                listed[index] = True
                yield self._gap(self._stall_kind, [index], f"stalled for {reports.spans[index] - 1} days")
        rest = np.flatnonzero(~listed)
        if len(rest):
            waits = (reports.days - reports.spans)[rest[1:]] - reports.days[rest[:-1]]
            for run in np.split(rest, np.flatnonzero(waits > RUN_DAYS) + 1):
                yield self._missed(run.tolist())

    @property
    def _stall_kind(self) -> str:
        return "stalled-recoveries" if self.count == "recovered" else "missed-days"

    def _missed(self, run: list[int]) -> Artefact:
        ends, spans = self.repair.reports.days[run], self.repair.reports.spans[run]
        days = int(spans.sum()) - len(run)
        if len(run) >= 3:
            # Sunday's figures often come out on Monday, so a weekend's gap may close as late as Tuesday.
            weekdays = (self.series.start.weekday() + ends) % 7
            if ((spans <= 4) & ((weekdays <= 1) | (weekdays == 6))).mean() >= 0.75:
                return self._gap("weekend-zeros", run, f"went unreported on {days} days, mostly at weekends")
            if (~self.series.known[ends - 1]).mean() >= 0.75:
                return self._gap(
                    "irregular-dates", run, f"came at irregular dates, up to {spans.max()} days apart"
                )
        return self._gap("missed-days", run, f"went unreported on {days} day{'s' if days > 1 else ''}")

    def _gap(self, kind: str, run: list[int], what: str, remedy: str | None = None) -> Artefact:
        reports = self.repair.reports
        first = reports.days[run[0]] - reports.spans[run[0]] + 1
        fault = f"{self._noun.capitalize()} {what}, up to {self.series.date(reports.days[run[-1]])}"
        size = np.maximum(reports.amounts[run], 0).sum()
        return self._entry(
            kind, first, size, fault, remedy or "each report was spread over the days it covers"
        )

    def _ending(self) -> Iterator[Artefact]:
        repair, last = self.repair, len(self.repair.real) - 1
        kind = "stalled-recoveries" if self.count == "recovered" else "reporting-stop"
        remedy = None if self.count == "deaths" else "the days after it are left out"
        if repair.reporting.tail == "stopped":
            week = min(last, 7)
            rate = (repair.totals[last] - repair.totals[last - week]) / week
            fault = (
                f"No {self._noun} were reported after {self.series.date(last)}, at about {rate:,.0f} a day"
            )
            silent = (repair.withdrawn or len(self.series)) - 1 - last
            yield self._entry(kind, last + 1, round(rate * silent), fault, remedy)
        if repair.withdrawn is not None:
            size = self._totals[repair.withdrawn - 1]
            fault = f"The total of {self._noun} fell from {size:,.0f} to zero and stayed there"
            yield self._entry(kind, repair.withdrawn, size, fault, "it is taken as no longer reported")


def _regular_stretches(reports: Reports) -> Iterator[tuple[int, int, str]]:
    """Runs of at least three reports a week or a fortnight apart, give or take holidays."""
    for first, stop in runs(reports.spans >= 5):
        spans = reports.spans[first:stop]
        for period, kind in ((7, "weekly"), (14, "fortnightly")):
            if (regular := int((spans == period).sum())) >= 3 and regular > len(spans) / 2:
                yield first, stop, kind
