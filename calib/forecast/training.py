"""Fits the network to past situations by minimising the pinball loss. Seeded, so it repeats exactly."""

from dataclasses import dataclass

import numpy as np

from calib.arrays import Floats, Ints
from calib.forecast import network
from calib.forecast.network import BETWEEN, CHANCES, DAYS, KNOTS, MIDDLE, OUTPUTS, SIZE, STACK, Layer, Network
from calib.forecast.scores import LEVELS

HINGES = (36, 18)  # in each layer
BATCH, LEARNING_RATE = 192, 0.01
PASSES, STEP_RANGE = 32, (200, 4500)  # over the situations, and the steps that this may come to
# A few hundred waves are little to learn from, so the fit is held back in three ways.
WEIGHT_DECAY, INPUT_NOISE, DROPOUT = 0.25, 0.35, 0.15
HIDDEN_SHARE = 0.1  # of the situations in which each optional group of features is hidden
ASINH_SHARE = 0.4  # of the loss taken on the asinh scale, which keeps short forecasts sharp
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
    fitted = _first_guess(lessons, weights, rng)
    arrays = [array for layer in fitted.layers for array in layer]
    means, squares = ([np.zeros_like(array) for array in arrays] for _ in range(2))
    steps = int(np.clip(PASSES * np.count_nonzero(weights) // BATCH, *STEP_RANGE))
    for step, rows in enumerate(rng.choice(len(weights), (steps, BATCH), p=weights / weights.sum()), 1):
        pace = LEARNING_RATE * min(step / 30, 1, 2 * (1 - step / steps) + 0.02)
        slopes = [slope for layer in gradient(fitted, lessons, rows, rng) for slope in layer]
        for array, slope, mean, square in zip(arrays, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            array *= 1 - pace * WEIGHT_DECAY * (array.ndim == 2)
            array -= pace * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-7)
    return fitted


def _first_guess(lessons: Lessons, weights: Floats, rng: np.random.Generator) -> Network:
    layers, sources = [], lessons.inputs.shape[1]
    for count in HINGES:
        layers.append(Layer(rng.normal(0, 0.6 / np.sqrt(sources), (sources, count)), np.zeros(count)))
        sources += count
    last = Layer(rng.normal(0, 0.01, (sources, len(OUTPUTS))), np.zeros(len(OUTPUTS)))
    last.intercepts[MIDDLE : -len(CHANCES) : len(KNOTS)] = np.average(lessons.targets, 0, weights)
    return Network((*layers, last))


def gradient(fitted: Network, lessons: Lessons, rows: Ints, rng: np.random.Generator) -> list[Layer]:
    """d loss / d each layer, by back-propagation. Only the first layer's hinges drop out."""
    *hinges, last = fitted.layers
    sources = _disturbed(lessons, rows, rng)
    gates: list[Floats] = []
    for layer in hinges:
        sums = sources @ layer.weights + layer.intercepts
        kept = 1.0 if gates else (rng.random(sums.shape) > DROPOUT) / (1 - DROPOUT)
        gates.append(np.where(sums > 0, kept, 0.0))
        sources = np.hstack([sources, sums * gates[-1]])
    by_sum = _loss_slopes(sources @ last.weights + last.intercepts, lessons, rows) / len(rows)
    slopes, by_source = [Layer(sources.T @ by_sum, by_sum.sum(0))], by_sum @ last.weights.T
    for layer, gate in zip(hinges[::-1], gates[::-1], strict=True):
        width = len(layer.weights)
        by_sum = by_source[:, width:] * gate
        slopes.append(Layer(sources[:, :width].T @ by_sum, by_sum.sum(0)))
        by_source = by_source[:, :width] + by_sum @ layer.weights.T
    return slopes[::-1]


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
    by_output = by_knot.reshape(-1, len(KNOTS)) @ STACK.T * by_gap.reshape(-1, len(KNOTS))
    return np.hstack([by_output.reshape(len(rows), -1), chances])
