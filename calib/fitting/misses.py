"""A fit's systematic misses: what is left in its smoothed residuals beyond the noise of the counts."""

import math
from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats
from calib.fitting.observations import Reports, differences
from calib.fitting.search import Solution

SMOOTHING_DAYS = 3.0  # the standard deviation of the smoothing window
LARGEST = 1.0  # of a miss's logarithm, when it is used as a spread
FLOOR = 1.0  # people, added before taking logarithms


@dataclass(frozen=True, eq=False)
class Misses:
    """By report, or by observation when active cases were fitted."""

    centre: Floats  # the fit with its misses: what the data would have been without noise
    logs: Floats  # the logarithm of centre over fit
    excess: float  # the variance of the smoothed residuals, over what noise alone would give
    stretches: float  # how many independent pieces of evidence `excess` rests on

    @property
    def evident(self) -> bool:
        return self.excess > 1 + 4 * math.sqrt(2 / self.stretches) and self.typical > 0.05

    @property
    def typical(self) -> float:
        """The relative size of a miss, for the typical case."""
        return float(np.average(np.abs(np.expm1(-self.logs)), weights=self.centre + 1e-9))

    def draw(self, replicates: int, rng: np.random.Generator) -> Floats:
        """The centre, with each run of misses on one side scaled by a normal number. One series a row."""
        runs = np.cumsum(np.diff(self.logs > 0, prepend=self.logs[0] > 0))
        spread = np.minimum(np.abs(self.logs), LARGEST)
        factors = rng.standard_normal((replicates, runs[-1] + 1))[:, runs]
        return self.centre * np.exp(factors * spread - spread**2 / 2)


def find_misses(solution: Solution) -> Misses:
    seen = solution.design.observations
    if seen.is_active:
        return _of_active(solution)
    reports = seen.reports
    weekday, window = reports.noise.weekday, _window(reports)
    fitted = np.maximum(differences(solution.total, reports.spans) / reports.people, 0)
    exposure = _smooth(weekday, window)
    data, model = (_smooth(each, window) / exposure for each in (reports.counts.clip(0), fitted * weekday))
    variance = _smooth(reports.noise.variance(data), window**2) / exposure**2
    return _shrunk(fitted, data, model, variance, len(data) * np.sum(window**2))


def _of_active(solution: Solution) -> Misses:
    design = solution.design
    seen, reports = design.observations, design.observations.reports
    fitted = np.maximum(solution.run.fitted[:-1], 0)
    stay = staying(seen.values, reports)
    variance = accumulated(reports, reports.noise.variance(expected_counts(reports)), stay**2)[seen.days]
    stretches = design.window.days / max(2 / (1 - stay), 10)
    return _shrunk(fitted, seen.values.clip(0), fitted, variance, stretches)


def _shrunk(fitted: Floats, data: Floats, model: Floats, variance: Floats, stretches: float) -> Misses:
    """`data` and `model` are smoothed alike. Without shrinking, their noise would count twice."""
    logs = np.log((data + FLOOR) / (model + FLOOR))
    excess = float(np.mean((data - model) ** 2 / (variance + FLOOR)))
    logs *= math.sqrt(1 - 1 / excess) if excess > 1 else 0.0
    centre = np.maximum((fitted + FLOOR) * np.exp(logs) - FLOOR, 0)
    return Misses(centre, logs, excess, max(stretches, 1.0))


def expected_counts(reports: Reports) -> Floats:
    window = _window(reports)
    usual = _smooth(reports.counts.clip(0), window) / _smooth(reports.noise.weekday * reports.lengths, window)
    return usual * reports.lengths


def staying(active: Floats, reports: Reports) -> float:
    """The share of active cases that is still active a day later, by the balance of the window."""
    left = (reports.counts.sum() - (active[-1] - active[0])) / reports.lengths.sum()
    return float(np.clip(1 - left / max(active.mean(), FLOOR), 0, 0.995))


def accumulated(reports: Reports, amounts: Floats, stay: float) -> Floats:
    """By day: the amounts of all reports so far, each dwindling by `stay` a day. Along the last axis."""
    by_day = np.zeros((len(reports.totals), *amounts.shape[:-1]))
    by_day[reports.spans[1]] = amounts.T
    for day in range(1, len(by_day)):
        by_day[day] += stay * by_day[day - 1]
    return by_day.T


def _window(reports: Reports) -> Floats:
    width = max(SMOOTHING_DAYS / float(np.median(reports.lengths)), 0.7)
    weights = np.exp(-0.5 * (np.arange(-round(3 * width), round(3 * width) + 1) / width) ** 2)
    return weights / weights.sum()


def _smooth(values: Floats, window: Floats) -> Floats:
    reach = len(window) // 2
    return np.convolve(values, window)[reach:-reach]
