"""Series that might have been reported instead, each taken through the steps that made the observations."""

from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.fitting.misses import Misses, accumulated, expected_counts, staying
from calib.fitting.search import Solution


class Resampled(NamedTuple):
    """One series a row."""

    observed: Floats  # as the loss sees them
    history: Floats


def resample(solution: Solution, misses: Misses, replicates: int, rng: np.random.Generator) -> Resampled:
    design = solution.design
    seen, memory = design.observations, len(design.problem.history)
    if seen.is_active:
        values = misses.draw(replicates, rng) + _active_noise(solution, replicates, rng)
        return Resampled(np.maximum(values, 0), np.tile(design.problem.history, (replicates, 1)))
    totals = seen.reports.people * _totals(solution, misses.draw(replicates, rng), rng) - seen.offset
    if design.size_is_held:
        # Each series is scaled by its own Nmax, as the real one was.
        totals *= design.outline.size / np.maximum(totals[:, -1:] + seen.offset - design.window.base, 1)
    observed = design.counted(seen.of(totals))
    return Resampled(np.ascontiguousarray(observed), np.ascontiguousarray(totals[:, :memory]))


def _totals(solution: Solution, means: Floats, rng: np.random.Generator) -> Floats:
    """Running totals by day, joined by straight lines between reports."""
    seen = solution.design.observations
    reports = seen.reports
    counts = reports.noise.draw(means, rng)
    first, stop = reports.spans[0, 0], reports.spans[1, -1]
    by_day = np.zeros((len(means), len(reports.totals)))
    by_day[:, first + 1 : stop + 1] = np.repeat(counts / reports.lengths, reports.lengths, axis=1)
    # The cases before the window were counted with the same noise. For steady growth, Σ mean² = total·last/2.
    earlier = max(reports.totals[first] - seen.offset / reports.people, 0)
    variance = earlier * (1 + means[:, 0].mean() / reports.noise.shape[0] / 2)
    change = np.sqrt(variance) * rng.standard_normal(len(means))
    by_day[:, 0] = reports.totals[first] + np.maximum(change, -earlier)
    return by_day.cumsum(axis=1)


def _active_noise(solution: Solution, replicates: int, rng: np.random.Generator) -> Floats:
    """What the noise of the new cases leaves in the 7-day average of the active ones."""
    seen = solution.design.observations
    reports = seen.reports
    means = expected_counts(reports)
    noise = reports.noise.draw(np.tile(means, (replicates, 1)), rng) - means * reports.noise.weekday
    sums = accumulated(reports, noise, staying(seen.values, reports)).cumsum(axis=1)
    return (sums[:, np.minimum(seen.days + 3, sums.shape[1] - 1)] - sums[:, np.maximum(seen.days - 4, 0)]) / 7
