"""Refits to resampled series, in one compiled batch."""

from typing import NamedTuple

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.descent import ROUGH, descend
from calib.fitting.misses import Misses
from calib.fitting.problem import OBSERVED, Problem, evaluate, new_work
from calib.fitting.resampling import resample
from calib.fitting.search import Solution
from calib.jit import jit
from calib.settings import Settings

ITERATIONS = 30
CHI_SQUARED_90 = 2.706


class Refits(NamedTuple):
    points: Floats  # [replicate, entry]
    threshold: float  # the rise in the loss that one parameter's 90% interval spans


def bootstrap(solution: Solution, misses: Misses, settings: Settings) -> Refits:
    problem = solution.design.problem
    series = resample(solution, misses, settings.replicates, np.random.default_rng(settings.seed))
    points, gains = np.tile(solution.x, (settings.replicates, 1)), np.zeros(settings.replicates)
    scratch = problem._replace(data=problem.data.copy(), history=problem.history.copy())
    iterations = min(ITERATIONS, settings.max_iterations)
    _refit_all(scratch, series.observed, series.history, solution.movable, iterations, points, gains)
    # A refit's gain is a weighted sum of χ² variables; their typical weight is its variance over twice its mean.
    gains = np.minimum(gains, np.quantile(gains, 0.99))
    weight = max(gains.var() / (2 * gains.mean() + 1e-300), gains.mean() / len(solution.movable))
    return Refits(points, CHI_SQUARED_90 * max(float(weight), 1e-300))


@jit
def _refit_all(
    problem: Problem,
    observed: Floats,
    history: Floats,
    entries: Ints,
    iterations: int,
    points: Floats,
    gains: Floats,
) -> None:
    """Overwrites the problem's data and history."""
    work = new_work(problem)
    for replicate in range(len(points)):
        for j in range(observed.shape[1]):
            problem.data[OBSERVED, j] = observed[replicate, j]
        for day in range(history.shape[1]):
            problem.history[day] = history[replicate, day]
        before = evaluate(problem, points[replicate], work)
        gains[replicate] = before - descend(problem, points[replicate], entries, iterations, ROUGH)[0]
