"""The quantile levels of forecast hubs, and how quantile forecasts are scored."""

import numpy as np

from calib.arrays import Bools, Floats

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
# Where the median and the ends of the 50% and 90% intervals stand in LEVELS.
MARKS = {"low90": 2, "low50": 6, "median": 11, "high50": 16, "high90": 20}


def wis(quantiles: Floats, observed: Floats) -> Floats:
    """The weighted interval score of each row of quantiles: twice the mean pinball loss."""
    miss = observed[:, None] - quantiles
    return 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)


def covered(quantiles: Floats, observed: Floats, width: int) -> Bools:
    """Whether each row's 50% or 90% interval holds what was observed."""
    low, high = quantiles[:, MARKS[f"low{width}"]], quantiles[:, MARKS[f"high{width}"]]
    return (low <= observed) & (observed <= high)


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")
