"""A small quantile network: a linear model of the features, and of a few layers of hinges on them.

Every quantity is forecast as asinh(quantity / its unit), which is a logarithm for large values and still
allows the negative ones of a trough that is already past.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from calib.arrays import Floats
from calib.forecast.scores import LEVELS

HORIZONS = (7, 21, 56, 140)  # days ahead at which the path is forecast
QUANTITIES = ("size", "days", *(f"cases_in_{days}_days" for days in HORIZONS))
SIZE, DAYS, ENDPOINT, PATH = 0, 1, slice(2), slice(2, None)
CHANCES = ("peak_past", "interrupted")
KNOTS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
MIDDLE = 3
OUTPUTS = (*(f"{name}@{knot:g}" for name in QUANTITIES for knot in KNOTS), *CHANCES)
REACH = 4.0  # standard deviations at which a feature is clipped
SIZE_UNIT_DAYS, DAYS_UNIT = 14, 30

_normal = np.vectorize(NormalDist().inv_cdf)
# Quantiles between the knots lie on straight lines against the normal score.
BETWEEN = np.array([np.interp(_normal(LEVELS), _normal(KNOTS), row) for row in np.eye(len(KNOTS))])
# Knots from the median and the gaps outwards from it, so that they can never cross.
STACK = np.triu(np.ones((len(KNOTS), len(KNOTS))))
STACK[:MIDDLE] = -STACK.T[:MIDDLE]
STACK[MIDDLE] = 1


class Layer(NamedTuple):
    weights: Floats  # [source, unit]; the sources are the inputs and the hinges of all earlier layers
    intercepts: Floats  # [unit]


@dataclass(frozen=True, eq=False)
class Network:
    layers: tuple[Layer, ...]  # of hinges, max(0, sum); the last gives the outputs

    def __call__(self, sources: Floats) -> Floats:
        *hinges, last = self.layers
        for layer in hinges:
            sources = np.hstack([sources, np.maximum(sources @ layer.weights + layer.intercepts, 0)])
        return sources @ last.weights + last.intercepts


def units(rate: Floats) -> Floats:
    """[situation, quantity]: the unit of each quantity, for situations with these cases a day."""
    return np.column_stack([rate * SIZE_UNIT_DAYS, np.full(len(rate), DAYS_UNIT), np.outer(rate, HORIZONS)])


def by_quantity(outputs: Floats) -> Floats:
    return outputs[:, : -len(CHANCES)].reshape(len(outputs), len(QUANTITIES), len(KNOTS))


def knots_of(outputs: Floats) -> Floats:
    """[situation, quantity, knot]: ordered quantiles on the asinh scale."""
    raw = by_quantity(outputs)
    gaps = np.log1p(np.exp(np.minimum(raw - 1, 30)))
    gaps[..., MIDDLE] = raw[..., MIDDLE]
    return (gaps.reshape(-1, len(KNOTS)) @ STACK).reshape(gaps.shape)  # one product is faster than many


def logistic(values: Floats) -> Floats:
    return (1 + np.tanh(values / 2)) / 2


def chances_of(outputs: Floats) -> Floats:
    return logistic(outputs[:, -len(CHANCES) :])
