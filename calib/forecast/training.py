"""Fits the network to past situations by minimising the pinball loss. Seeded, so it repeats exactly."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints
from calib.forecast import network
from calib.forecast.network import BETWEEN, CHANCES, DAYS, KNOTS, MIDDLE, OUTPUTS, SIZE, STACK, Network
from calib.forecast.scores import LEVELS

HINGES, STEPS, BATCH, LEARNING_RATE = 24, 2000, 192, 0.01
# A few hundred waves are little to learn from, so the fit is held back in three ways.
WEIGHT_DECAY, INPUT_NOISE, DROPOUT = 0.25, 0.25, 0.15
HIDDEN_SHARE = 0.1  # of the situations in which each optional group of features is hidden
ASINH_SHARE = 0.15  # of the loss taken on the asinh scale, which keeps short forecasts sharp
SIDE_WEIGHT = 0.05  # of the path and the chances, beside size and days
# The loss at the hub's levels, gathered onto the knots, costs a third of taking it level by level.
KNOT_WEIGHTS = BETWEEN.sum(axis=1) / len(LEVELS)


@dataclass(frozen=True, eq=False)
class Lessons:
    inputs: Floats  # [situation, input], standardised
    targets: Floats  # [situation, quantity], on the asinh scale
    events: Floats  # [situation, chance]: 0 or 1
    leverage: Floats  # the unit of size against the cases so far
    optional: tuple[tuple[Ints, int], ...]  # the columns of each optional group, and that of its flag


def train(lessons: Lessons, weights: Floats, seed: int = 0) -> Network:
    """Adam with decoupled weight decay, on batches drawn in proportion to `weights`."""
    rng = np.random.default_rng(seed)
    width = lessons.inputs.shape[1]
    fitted = Network(
        direct=np.zeros((width, len(OUTPUTS))),
        into=rng.normal(0, 0.5 / np.sqrt(width), (width, HINGES)),
        thresholds=np.zeros(HINGES),
        out_of=rng.normal(0, 0.02, (HINGES, len(OUTPUTS))),
        intercepts=np.zeros(len(OUTPUTS)),
    )
    fitted.intercepts[MIDDLE : -len(CHANCES) : len(KNOTS)] = np.average(lessons.targets, 0, weights)
    arrays = vars(fitted)
    means = {name: np.zeros_like(array) for name, array in arrays.items()}
    squares = {name: np.zeros_like(array) for name, array in arrays.items()}
    batches = rng.choice(len(weights), (STEPS, BATCH), p=weights / weights.sum())
    for step, rows in enumerate(batches, 1):
        pace = LEARNING_RATE * min(step / 30, 1, 2 * (1 - step / STEPS) + 0.02)
        for name, slope in vars(_gradient(fitted, lessons, rows, rng)).items():
            means[name] += 0.1 * (slope - means[name])
            squares[name] += 0.01 * (slope**2 - squares[name])
            move = means[name] / (np.sqrt(squares[name] / (1 - 0.99**step)) + 1e-7)
            arrays[name] -= pace * (move + WEIGHT_DECAY * arrays[name] * (slope.ndim == 2))
    return fitted


def _gradient(fitted: Network, lessons: Lessons, rows: Ints, rng: np.random.Generator) -> Network:
    inputs = _disturbed(lessons, rows, rng)
    sums = inputs @ fitted.into + fitted.thresholds
    passing = (sums > 0) * (rng.random(sums.shape) > DROPOUT) / (1 - DROPOUT)
    hinges = sums * passing
    outputs = inputs @ fitted.direct + hinges @ fitted.out_of + fitted.intercepts
    slopes = _loss_slopes(outputs, lessons, rows) / len(rows)
    back = slopes @ fitted.out_of.T * passing
    return Network(inputs.T @ slopes, inputs.T @ back, back.sum(0), hinges.T @ slopes, slopes.sum(0))


def _disturbed(lessons: Lessons, rows: Ints, rng: np.random.Generator) -> Floats:
    """The batch with noise added, and optional features hidden now and then, as users' data lacks them."""
    inputs = lessons.inputs[rows]
    noisy = inputs + INPUT_NOISE * np.sqrt(12) * (rng.random(inputs.shape) - 0.5)
    for columns, flag in lessons.optional:
        hidden = (rng.random(len(rows)) < HIDDEN_SHARE) | (inputs[:, flag] > 0)
        noisy[:, columns] *= ~hidden[:, None]
        noisy[:, flag] = hidden
    return noisy


def _loss_slopes(outputs: Floats, lessons: Lessons, rows: Ints) -> Floats:
    """d loss / d output. Size and days are scored mostly as users score them: log(size), and days."""
    knots = network.knots_of(outputs)
    stakes = np.full(knots.shape, SIDE_WEIGHT)
    size, leverage = knots[:, SIZE].clip(0, 15), lessons.leverage[rows, None]
    stakes[:, SIZE] = 1.5 * leverage * np.cosh(size) / (1 + leverage * np.sinh(size))
    stakes[:, DAYS] = np.cosh(knots[:, DAYS].clip(-3.5, 3.5)) / 2
    stakes[:, [SIZE, DAYS]] = ASINH_SHARE + (1 - ASINH_SHARE) * stakes[:, [SIZE, DAYS]]
    by_knot = ((knots > lessons.targets[rows, :, None]) - KNOTS) * stakes * KNOT_WEIGHTS
    by_gap = network.logistic(network.by_quantity(outputs) - 1)
    by_gap[..., MIDDLE] = 1
    chances = SIDE_WEIGHT * (network.chances_of(outputs) - lessons.events[rows])
    return np.hstack([(by_knot @ STACK.T * by_gap).reshape(len(rows), -1), chances])
