"""What a model is fitted to: each target as numbers that are differences of one of the model's states."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Bools, Floats, Ints
from calib.errors import InputError
from calib.fitting.noise import Noise, estimate_noise
from calib.fitting.window import Window
from calib.preprocess import Prepared, active_cases, average7, shifted_cases
from calib.settings import Settings


@dataclass(frozen=True, eq=False)
class Reports:
    """The raw counts of a window: cases, or deaths on the day of their case."""

    totals: Floats  # by day of the window, which they may not fill
    spans: Ints  # each report counts the days after spans[0], through spans[1]
    noise: Noise
    people: float = 1.0  # cases that each count stands for

    @property
    def counts(self) -> Floats:
        return differences(self.totals, self.spans)

    @property
    def lengths(self) -> Ints:
        return self.spans[1] - self.spans[0]


@dataclass(frozen=True, eq=False)
class Observations:
    """values = factors · (series on day spans[1] − series on day spans[0]), where day −1 counts as 0."""

    days: Ints
    spans: Ints
    factors: Floats
    values: Floats  # people, or people a day
    meaning: str
    reports: Reports
    offset: float = 0.0  # cases of earlier waves, which the model does not count
    is_active: bool = False

    def of(self, series: Floats) -> Floats:
        return self.factors * differences(series, self.spans)


def differences(series: Floats, spans: Ints) -> Floats:
    return series[..., spans[1]] - np.where(spans[0] >= 0, series[..., spans[0]], 0.0)


def case_reports(prepared: Prepared, window: Window) -> Reports:
    return _reports(prepared.counts.cases[window.cut], prepared.counts.known[window.cut])


def death_reports(prepared: Prepared, window: Window, settings: Settings) -> Reports:
    counts, shift = prepared.counts, settings.death_shift
    totals = shifted_cases(counts, shift, 1.0)[window.cut]
    if len(totals) and totals[-1] - totals[0] < 5:
        raise InputError(
            f"{counts.place.name} has fewer than 5 deaths to infer cases from. Choose another --target."
        )
    return _reports(totals, counts.known[shift:][window.cut], settings.death_multiplier)


def _reports(totals: Floats, known: Bools, people: float = 1.0) -> Reports:
    days = np.flatnonzero(known)
    spans = np.array([days[:-1], days[1:]])
    return Reports(totals, spans, estimate_noise(differences(totals, spans), spans), people)


def each_report(reports: Reports, what: str) -> Observations:
    factors = 1 / reports.lengths
    weekly = len(factors) and np.median(reports.lengths) > 3
    meaning = f"{what}, as a mean a day between reports" if weekly else f"daily {what}"
    values = reports.people * factors * reports.counts
    return Observations(reports.spans[1], reports.spans, factors, values, meaning, reports)


def weekly_means(reports: Reports, what: str) -> Observations:
    """The centred 7-day average, over fewer days at the window's ends. The model is averaged alike."""
    if not len(reports.lengths) or np.median(reports.lengths) > 3:
        return each_report(reports, what)
    known, days = np.append(reports.spans[0, :1], reports.spans[1]), reports.spans[1]
    before = known[np.maximum(np.searchsorted(known, days - 4, "right") - 1, 0)]
    after = known[np.minimum(np.searchsorted(known, days + 3), len(known) - 1)]
    spans, factors = np.array([before, after]), 1 / (after - before)
    values = reports.people * factors * differences(reports.totals, spans)
    return Observations(days, spans, factors, values, f"daily {what}, 7-day average", reports)


def running_totals(reports: Reports, what: str, offset: float) -> Observations:
    values = reports.people * reports.totals - offset
    return _levels(values, reports, f"total {what}", offset=offset)


def active(prepared: Prepared, window: Window, reports: Reports, removal_rate: float) -> Observations:
    found = active_cases(prepared, removal_rate, window.end)
    meaning = f"active cases, 7-day average. {found.description.rstrip('.')}"
    return _levels(average7(found.values)[window.cut], reports, meaning, is_active=True)


def _levels(
    values: Floats, reports: Reports, meaning: str, offset: float = 0.0, is_active: bool = False
) -> Observations:
    days = np.append(reports.spans[0, :1], reports.spans[1])
    days = days[days < len(values)]
    days = days[np.isfinite(values[days])]
    spans = np.array([np.full_like(days, -1), days])
    return Observations(days, spans, np.ones(len(days)), values[days], meaning, reports, offset, is_active)
