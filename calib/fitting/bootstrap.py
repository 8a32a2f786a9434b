"""Refits to resampled series, in one compiled batch."""

from typing import NamedTuple

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.change_days import Alternatives
from calib.fitting.descent import ROUGH, descend
from calib.fitting.edits import spaced
from calib.fitting.misses import Misses
from calib.fitting.problem import HIGH, LOW, OBSERVED, Problem, evaluate, new_work, slot_of
from calib.fitting.resampling import resample
from calib.fitting.results import LEVEL
from calib.fitting.search import Solution
from calib.jit import jit
from calib.settings import Settings

ITERATIONS = 30
CHI_SQUARED_90 = 2.706


class Refits(NamedTuple):
    points: Floats  # [series, entry]; the first series is the one without noise
    histories: Floats
    threshold: float  # the rise in the loss that one parameter's 90% interval spans


def bootstrap(solution: Solution, misses: Misses, days: list[Alternatives], settings: Settings) -> Refits:
    problem, entries = solution.design.problem, solution.movable
    series = resample(solution, misses, settings.replicates, np.random.default_rng(settings.seed))
    scratch = problem._replace(data=problem.data.copy(), history=problem.history.copy())
    points = np.tile(solution.x, (len(series.observed), 1))
    before, after = np.empty((2, len(points), len(solution.run.residuals)))
    _refit_all(scratch, *series, entries, 0, points, before)
    if days:
        points += sum(each.best_for(before) - solution.x for each in days)
        _keep_within_limits(problem, points, len(days))
    _refit_all(scratch, *series, entries, min(ITERATIONS, settings.max_iterations), points, after)
    gains = np.sum(before**2 - after**2, axis=1)[1:]
    gains = gains.clip(0, max(np.quantile(gains, 0.99), 0))
    # A gain is a weighted sum of χ² variables. Their typical weight is its variance over twice its mean.
    weight = max(gains.var() / (2 * gains.mean() + 1e-300), gains.mean() / len(entries))
    return Refits(points, series.history, CHI_SQUARED_90 * max(float(weight), 1e-300))


def percentiles(refitted: Floats) -> tuple[Floats, Floats]:
    """The central 90% of the refits to noisy series, which run along the first axis."""
    ordered = np.sort(refitted[1:], axis=0)
    outside = max(round((1 - LEVEL) / 2 * (len(ordered) + 1)) - 1, 0)
    return ordered[outside], ordered[-1 - outside]


def interval(refitted: Floats, value: float) -> Floats:
    """The percentiles, moved against the bias that noise gave the refits, and stretched to hold the value."""
    noiseless, median = refitted[0], np.median(refitted[1:])
    biased = abs(np.mean(np.sign(refitted[1:] - noiseless))) > 2 / np.sqrt(len(refitted))
    shift = value - noiseless - (2 * (median - noiseless) if biased else 0.0)
    low, high = np.array(percentiles(refitted)) + shift
    return np.array([np.fmin(low, value), np.fmax(high, value)])


def _keep_within_limits(problem: Problem, points: Floats, changes: int) -> None:
    slots = [slot_of(problem, entry) for entry in range(points.shape[1] - changes)]
    points[:, :-changes] = points[:, :-changes].clip(problem.limits[LOW, slots], problem.limits[HIGH, slots])
    points[:, -changes:] = spaced(problem, points[:, -changes:])


@jit
def _refit_all(
    problem: Problem,
    observed: Floats,
    history: Floats,
    entries: Ints,
    iterations: int,
    points: Floats,
    residuals: Floats,
) -> None:
    """Moves each point, and fills in its residuals. Overwrites the problem's data and history."""
    work = new_work(problem)
    for replicate in range(len(points)):
        for j in range(observed.shape[1]):
            problem.data[OBSERVED, j] = observed[replicate, j]
        for day in range(history.shape[1]):
            problem.history[day] = history[replicate, day]
        descend(problem, points[replicate], entries, iterations, ROUGH)
        evaluate(problem, points[replicate], work)
        for j in range(residuals.shape[1]):
            residuals[replicate, j] = work.residuals[j]
