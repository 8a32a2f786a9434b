"""Series that might have been reported instead, each taken through the steps that made the observations."""

from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.fitting.misses import Misses, accumulated, expected_counts, staying
from calib.fitting.observations import Observations
from calib.fitting.search import Solution


class Resampled(NamedTuple):
    """One series a row. The first has no noise: a refit to it shows what the others scatter around."""

    observed: Floats  # as the loss sees them
    history: Floats


def resample(solution: Solution, misses: Misses, replicates: int, rng: np.random.Generator) -> Resampled:
    design = solution.design
    seen, memory = design.observations, len(design.problem.history)
    means = misses.draw(replicates, rng)
    if seen.is_active:
        values = np.vstack([misses.centre, means + _active_noise(seen, replicates, rng)])
        return Resampled(values.clip(0), np.tile(design.problem.history, (len(values), 1)))
    totals = seen.reports.people * _totals(solution, misses.centre, means, rng) - seen.offset
    if design.size_is_held:
        # Each series is scaled by its own Nmax, as the real one was.
        totals *= (seen.reports.people * seen.reports.totals[-1] - seen.offset) / totals[:, -1:].clip(1)
    observed = design.counted(seen.of(totals))
    return Resampled(np.ascontiguousarray(observed), np.ascontiguousarray(totals[:, :memory]))


def _totals(solution: Solution, centre: Floats, means: Floats, rng: np.random.Generator) -> Floats:
    """Running totals by day, joined by straight lines between reports."""
    seen = solution.design.observations
    reports, noise = seen.reports, seen.reports.noise
    # Only the negative binomial expects the weekday pattern. To another loss it is part of the noise.
    noiseless = centre * noise.weekday if solution.design.loss == "negbin" else centre
    counts = np.vstack([noiseless, noise.varied(centre, reports.spans, len(means), rng).draw(means, rng)])
    first, stop = reports.spans[0, 0], reports.spans[1, -1]
    by_day = np.zeros((len(counts), len(reports.totals)))
    by_day[:, first + 1 : stop + 1] = np.repeat(counts / reports.lengths, reports.lengths, axis=1)
    # The cases before the window had the same noise. In steady growth, Σ mean² is half of total · last.
    earlier = max(reports.totals[first] - seen.offset / reports.people, 0)
    deviation = np.sqrt(earlier * (1 + centre[0] / noise.shape[0] / 2))
    by_day[:, 0] = reports.totals[first]
    by_day[1:, 0] += np.maximum(deviation * rng.standard_normal(len(means)), -earlier)
    return by_day.cumsum(axis=1)


def _active_noise(seen: Observations, replicates: int, rng: np.random.Generator) -> Floats:
    """What the noise of the new cases leaves in the 7-day average of the active ones."""
    reports = seen.reports
    means = expected_counts(reports)
    counts = reports.noise.varied(means, reports.spans, replicates, rng).draw(
        np.tile(means, (replicates, 1)), rng
    )
    left = accumulated(reports, counts - means * reports.noise.weekday, staying(seen.values, reports))
    sums, last = left.cumsum(axis=1), left.shape[1] - 1
    return (sums[:, np.minimum(seen.days + 3, last)] - sums[:, np.maximum(seen.days - 4, 0)]) / 7
